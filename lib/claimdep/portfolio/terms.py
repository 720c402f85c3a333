"""What a formula learns from the fitted rows, and the same columns again for new ones."""

import copy
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, messages
from claimdep.errors import InputError, listing
from claimdep.portfolio import columns, levels
from claimdep.portfolio.columns import column
from claimdep.portfolio.design import Design
from claimdep.portfolio.expressions import Evaluator, is_text
from claimdep.portfolio.formulas import Formula, parse
from claimdep.portfolio.matrices import (
    Levels,
    covariate,
    evaluate,
    explaining,
    is_unmarked_text,
    look_like_numbers,
)
from claimdep.portfolio.roles import Roles
from claimdep.reading.names import find, folded

_reused: ContextVar[dict[str, Iterator[Any]] | None] = ContextVar("reused", default=None)


@dataclass(frozen=True)
class Terms:
    """A formula, with the factor levels, centres and knots that it learnt from the fitted rows.

    Make one with `Terms.learn(formula, table)`, which also returns the design matrix for
    `Regression`. Hand the terms to `Problem`, and `fit.linear_predictor` will then apply them to
    new rows.

    Attributes
    ----------
    formula : str
        The formula, as it was given.
    columns : tuple of str
        The names of the design matrix's columns.

    Examples
    --------
    >>> import pandas as pd
    >>> from claimdep.extend import Terms
    >>> table = pd.DataFrame({"age": [20, 35, 50], "area": ["city", "rural", "city"]})
    >>> terms, design = Terms.learn("age + area", table)
    >>> terms.columns
    ('Intercept', 'age', 'area[T.rural]')
    """

    formula: str
    columns: tuple[str, ...]
    means: tuple[float, ...]
    levels: Levels
    transforms: dict[str, Any]
    diagnostics: tuple[Diagnostic, ...] = ()  # about the fitted rows
    mean_offset: float = 0.0
    averages_new_levels: bool = False  # in place of refusing them
    ranges: tuple[tuple[float, float], ...] = ()  # each column's least and greatest fitted value

    @classmethod
    def learn(
        cls, formula: str, table: pd.DataFrame, rows: Array | None = None
    ) -> tuple[Self, Design]:
        """The terms, and their design for the table, or for the chosen rows of it."""
        table = table if rows is None else table[rows]
        if formula in (reused := _reused.get() or {}):
            terms = next(reused[formula])
            return terms, terms.design(table)
        transforms: dict[str, Any] = {}
        design, learnt = evaluate(formula, table, transforms, known=None)
        for factor in [factor for factor in learnt if len(learnt[factor]) == 1]:
            raise InputError(
                f"The term {factor} has the one level {learnt[factor][0]!r} in the fitted rows, "
                "so it is collinear with the intercept. Leave it out."
            )
        means = tuple((design.sums() @ design.distinct / len(design)).tolist())
        found = (
            *_unclear_levels(parse(formula), table, learnt),
            *_unlogged(parse(formula), design),
        )
        offset = float(np.mean(design.row_offsets))
        ends = design.distinct.min(axis=0).tolist(), design.distinct.max(axis=0).tolist()
        terms = cls(formula, design.columns, means, learnt, transforms, found, offset)
        return replace(terms, ranges=tuple(zip(*ends, strict=True))), design

    @property
    def doubts(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`, under the name that earlier releases gave them."""
        return messages(self.diagnostics)

    def design(self, table: pd.DataFrame) -> Design:
        """The same columns for new rows."""
        transforms, lenient = copy.deepcopy(self.transforms), self.averages_new_levels
        design, _ = evaluate(self.formula, table, transforms, self.levels, lenient)
        if design.columns != self.columns:
            raise InputError(
                f"The new rows give the terms {listing(design.columns)}, but the fit has "
                f"{listing(self.columns)}."
            )
        for factor, positions in self._positions(table).items() if lenient else ():
            if len(new := np.unique(design.pattern[positions < 0])):
                own = [j for j, name in enumerate(self.columns) if factor in self.factors_in(name)]
                design.distinct[new[:, None], own] = np.take(self.means, own)
        return design

    def factors_in(self, column: str) -> frozenset[str]:
        """Those that the column is a product of. The columns of one term have the same."""
        if column in parse(self.formula).factors:
            return frozenset([column])
        return frozenset(
            factor
            for factor in parse(self.formula).factors
            if re.search(rf"(^|:){re.escape(factor)}(\[|:|$)", column)
        )

    def at_the_means(self) -> Design:
        """One row, whose linear predictor is the mean of the fitted rows'."""
        return Design(self.columns, np.array([self.means]), np.zeros(1, int), self.mean_offset)

    def unseen(self, table: pd.DataFrame) -> Array:
        """The rows with a level that was not among the fitted ones."""
        new = [positions < 0 for positions in self._positions(table).values()]
        return np.any([np.zeros(len(table), dtype=bool), *new], axis=0)

    def outside(self, design: Design, period: str | None) -> Array:
        """The rows of a design that lie beyond a fitted range by over a quarter of its width.

        Forecasts are always beyond the fitted periods, so a term in the period gets a whole width.
        """
        if not self.ranges:  # an earlier release saved none
            return np.zeros(len(design), dtype=bool)
        factors = parse(self.formula).factors
        of_period = {
            name
            for name, own in factors.items()
            if folded(period) in map(folded, own.columns.values())
        }
        allowed = [
            1.0 if of_period and of_period & self.factors_in(k) else 0.25 for k in self.columns
        ]
        least, most = np.array(self.ranges).T
        beyond = np.maximum(least - design.distinct, design.distinct - most)
        return (beyond > 1.000001 * (most - least) * allowed).any(axis=1)[design.pattern]

    def with_levels_of(self, table: pd.DataFrame) -> Self:
        """For `unseen` alone: as if only the levels of these rows had been fitted."""
        kept = {
            name: [self.levels[name][j] for j in np.unique(positions[positions >= 0])]
            for name, positions in self._positions(table).items()
        }
        return replace(self, levels=kept)

    def _positions(self, table: pd.DataFrame) -> dict[str, Array]:
        """For each factor, each row's place among the levels, or −1."""
        positions, transforms = {}, copy.deepcopy(self.transforms)
        for name, known in self.levels.items():
            expression = parse(self.formula).factors[name]
            data = {k: covariate(column(table, own)) for k, own in expression.columns.items()}
            with explaining(self.formula):
                evaluator = Evaluator(data, slice(None), transforms)
                labels = evaluator.labels(expression.marked_factor or expression.tree)
            positions[name] = levels.positions(pd.Series(labels), known)
        return positions

    def factor_columns(self, table: pd.DataFrame) -> set[str]:
        """Those whose values the formula takes as levels. It reads all others as numbers, even if
        they are stored as text."""
        parsed = parse(self.formula)
        found = {parsed.factors[name].bare_column for name in self.levels}
        texts = {name for name in parsed.columns if is_text(column(table, name))}
        worded = {name for own in parsed.factors.values() for name, _ in own.compared_words}
        for name in texts - found:
            if name in worded or not look_like_numbers(column(table, name).unique()).all():
                found.add(name)
        return {name for name in found if name is not None}

    @property
    def text_columns(self) -> list[str]:
        """Those whose levels are text, and so must be read as text in a new file."""
        factors = parse(self.formula).factors
        named = (
            factors[k].bare_column for k, own in self.levels.items() if isinstance(own[0], str)
        )
        return [*filter(None, named), *parse(self.formula).code_columns]


@contextmanager
def reusing(fitted: Iterable[Terms]) -> Iterator[None]:
    """Make `Terms.learn` give these terms, so that a user's model can be scored on other rows.

    Terms with the same formula are given in turn.
    """
    by_formula: dict[str, list[Terms]] = {}
    for terms in fitted:
        by_formula.setdefault(terms.formula, []).append(terms)
    token = _reused.set({formula: itertools.cycle(same) for formula, same in by_formula.items()})
    try:
        yield
    finally:
        _reused.reset(token)


def period_as_number(table: pd.DataFrame, roles: Roles, terms: Iterable[Terms]) -> list[Diagnostic]:
    """A diagnostic if a term does arithmetic on periods that are spelt like 202301."""
    period = find(table, roles.period)
    as_numbers = [
        find(table, name)
        for own in terms
        for factor, expression in parse(own.formula).factors.items()
        for name in expression.columns.values()
        if factor not in own.levels
    ]
    if period is None or period not in as_numbers:
        return []
    largest = pd.to_numeric(table[period].astype(object), errors="coerce").max()
    text = (
        f"A term takes the period {largest:.0f} as a number, though it spells a month or a date. "
        "For a trend, add a column that counts the periods."
    )
    return [Diagnostic(Kind.FORMULA, text)] if largest > 190_000 else []


def _unlogged(formula: Formula, design: Design) -> Iterator[Diagnostic]:
    """Rates and amounts of money are seldom the logarithm of anything."""
    if len(formula.offsets) == 1 and formula.factors[formula.offsets[0]].calls == {"offset"}:
        least, most = design.offset.min(), design.offset.max()
        if most > 30 or 0 < least < most < 1:
            yield Diagnostic(
                Kind.FORMULA,
                f"{formula.offsets[0]} runs from {least:.3g} to {most:.3g}, and is added to the "
                "linear predictor as it is. Under a log link, a tariff goes in as "
                "offset(log(...)).",
            )


def _unclear_levels(formula: Formula, table: pd.DataFrame, learnt: Levels) -> Iterator[Diagnostic]:
    for compared in formula.code_columns:
        yield from columns.merged_codes(table, compared)
    for factor, own in learnt.items():
        expression = formula.factors[factor]
        if (name := expression.bare_column) is None:
            continue
        yield from levels.lookalikes(name, own)
        values = column(table, name)
        yield from columns.merged_codes(table, name)
        if is_unmarked_text(expression, values) and look_like_numbers(own).all():
            yield Diagnostic(
                Kind.FORMULA,
                f"Column {name!r} holds numbers as text, and is fitted as a factor. "
                f"Write C({name}) to confirm that, or I({name}) for the numbers.",
            )
