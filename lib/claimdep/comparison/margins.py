"""The choice of a copula model's margins, which sees only the rows that will be fitted."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from claimdep.core.model import Fit
from claimdep.diagnostics import unreported
from claimdep.errors import InputError
from claimdep.margins.sizes import SIZES
from claimdep.portfolio.portfolio import Portfolio

_COUNTS = ["poisson", "negative-binomial", "zero-inflated-negative-binomial"]
_SIZES = ["gamma", "weibull", "lognormal", "gb2", "spline"]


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


def _has_a_mean(fit: Fit) -> bool:
    model: Any = fit.model
    margin = SIZES[model.sizes]
    return margin.tail_index(*margin.shapes_of(fit)) > 1
