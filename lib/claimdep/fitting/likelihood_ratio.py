"""Likelihood-ratio tests that respect boundaries."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from claimdep.errors import InputError, listing
from claimdep.fitting.fit import Fit
from claimdep.fitting.likelihood import allowed_error
from claimdep.portfolio.formulas import parse


@dataclass(frozen=True)
class LikelihoodRatio:
    statistic: float
    df: int
    pvalue: float
    boundary: bool


def likelihood_ratio(restricted: Fit, full: Fit, boundary: bool | None = None) -> LikelihoodRatio:
    """Test a restricted model against one that contains it.

    When the restriction puts a parameter on the edge of its range, the null law is an equal
    mixture of χ² with df − 1 and df degrees of freedom: exact for one such parameter, and
    conservative for several. `boundary` overrides the automatic choice.
    """
    if not (np.isfinite(restricted.llf) and np.isfinite(full.llf)):
        raise InputError("A likelihood-ratio test needs two fits by maximum likelihood.")
    if restricted.response != full.response:
        raise InputError("The two fits are not of the same outcomes.")
    df = full.model.dimension(full) - restricted.model.dimension(restricted)
    foreign = [name for name in restricted.names if "." in name and name not in full.names]
    if df <= 0 or foreign or not full.model.nests(restricted.model):
        detail = f" Only the first has {listing(foreign)}." if foreign else ""
        raise InputError(f"The first model must be a special case of the second.{detail}")
    if unmatched := _offsets(full) - _offsets(restricted):
        raise InputError(
            "The first model must be a special case of the second. "
            f"Only the second has {listing(sorted(unmatched))}."
        )
    statistic = 2 * (full.llf - restricted.llf)
    noise = 2 * allowed_error(full.npolicies)
    if statistic < -noise:
        raise InputError("The full model fits worse: it is not nested, or missed its maximum.")
    if boundary is None:
        absent = set(full.bounded) - set(restricted.names) - set(restricted.model.options)
        boundary = bool(absent)
    if statistic < (noise if full.boundary else 1e-8):
        return LikelihoodRatio(0.0, df, 1.0, boundary)
    tails = [special.chdtrc(k, statistic) if k else 0.0 for k in (df - boundary, df)]
    return LikelihoodRatio(statistic, df, float(np.mean(tails)), boundary)


def _offsets(fit: Fit) -> set[str]:
    """Those that no term of the same part can undo."""
    formulas = {part: parse(terms.formula) for part, terms in fit.terms.items()}
    return {
        f"{name} in the {part}"
        for part, formula in formulas.items()
        for name in formula.offsets
        if name.removeprefix("offset(")[:-1] not in map(str, formula.terms)
    }
