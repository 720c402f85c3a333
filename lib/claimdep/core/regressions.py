"""The terms of a model's regressions, for a fit whose parameters come from no likelihood."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from claimdep.core.options import methods_of
from claimdep.diagnostics import unreported
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


def learnt_terms(model: Any, book: Portfolio, parameters: Collection[str]) -> dict[str, Terms]:
    """Those of the model's `formulas`, and of each other regression that has an intercept.

    A parameter "location.Intercept" belongs to the regression "location". The model's `problem`
    knows its terms, and failing that, they are the option of that name.
    """
    formulas = methods_of(model).formulas
    terms = {part: Terms.learn(formula, book.policies)[0] for part, formula in formulas.items()}
    parts = [name.removesuffix(".Intercept") for name in parameters if name.endswith(".Intercept")]
    others = [part for part in parts if part not in terms]
    of_problem = _terms_of_problem(model, book) if others else {}
    for part in others:
        if part in of_problem:
            terms[part] = of_problem[part]
        elif isinstance(formula := vars(model).get(part), str):
            terms[part] = Terms.learn(formula, book.policies)[0]
    return terms


def _terms_of_problem(model: Any, book: Portfolio) -> dict[str, Terms]:
    """A likelihood needs outcomes, so a book without any gets made-up ones."""
    if not (book.has_counts or book.has_totals):
        amounts = book.deductibles + np.linspace(1, 2, len(book))
        book = book.with_outcomes(counts=np.ones(len(book), dtype=int), sizes=amounts)
    with unreported(), suppress(ValueError, ArithmeticError):  # as when there is no likelihood
        return dict(model.problem(book).terms)
    return {}
