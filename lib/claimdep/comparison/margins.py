"""The choice of a copula model's margins, which sees only the rows that will be fitted."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from claimdep.core.model import Fit
from claimdep.diagnostics import unreported
from claimdep.errors import InputError
from claimdep.margins.sizes import SIZES
from claimdep.portfolio.portfolio import Portfolio

_COUNTS = ["poisson", "negative-binomial", "zero-inflated-negative-binomial"]
_SIZES = ["gamma", "weibull", "lognormal", "gb2", "spline"]
_FAIR_BALANCE = 1.25  # and its reciprocal


def best_margins(independent: Any, book: Portfolio) -> dict[str, str]:
    """The options with the lowest AIC under independence, among those that have a mean.

    The likelihood is then a product, so the counts and the sizes are chosen in turn.
    """
    chosen = {"sizes": "lognormal"}
    choices = {"counts": _COUNTS} if hasattr(independent, "counts") else {}
    for option, names in (choices | {"sizes": _SIZES}).items():
        fits = {}
        for name in names:
            with unreported(), suppress(InputError):  # too few claims for a flexible margin
                fits[name] = replace(independent, **chosen | {option: name}).estimate(book)
        usable = {name: fit.aic for name, fit in fits.items() if _has_a_mean(fit)}
        chosen[option] = min(usable, key=usable.__getitem__, default=names[0])
    return dict(sorted(chosen.items()))


def in_balance(fit: Fit, book: Portfolio) -> Fit:
    """The fit, unless its premiums are out of balance and those with spline sizes are less so.

    The likelihood hardly sees the far tail, so the lowest AIC may go to a GB2 with a huge mean.
    """
    model: Any = fit.model
    if model.sizes == "spline" or _imbalance(fit) <= np.log(_FAIR_BALANCE):
        return fit
    with suppress(InputError), unreported():
        return min(fit, replace(model, sizes="spline").fit(book), key=_imbalance)
    return fit


def _imbalance(fit: Fit) -> float:
    return abs(np.log(fit.balance))


def _has_a_mean(fit: Fit) -> bool:
    model: Any = fit.model
    margin = SIZES[model.sizes]
    return margin.tail_index(*margin.shapes_of(fit)) > 1
