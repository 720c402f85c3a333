"""Likelihood-ratio tests that respect boundaries."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from claimdep.core.model import Fit, Model, is_built_in
from claimdep.core.options import methods_of
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, listing
from claimdep.fitting.likelihood import allowed_error
from claimdep.portfolio.formulas import parse


@dataclass(frozen=True)
class LikelihoodRatio:
    statistic: float
    df: int
    pvalue: float
    boundary: bool


def likelihood_ratio(restricted: Fit, full: Fit, boundary: bool | None = None) -> LikelihoodRatio:
    """Test a model against a larger one that contains it.

    Independence often lies at the edge of a parameter's range, such as r = ∞. The statistic then
    follows an equal mixture of χ² distributions with df − 1 and df degrees of freedom. That is
    exact for one such parameter, and conservative for several.

    Parameters
    ----------
    restricted, full : Fit
        Fits of the same outcomes by maximum likelihood. Models that are not nested are refused.
    boundary : bool, optional
        Whether the restriction lies on such an edge. By default the models decide.

    Returns
    -------
    LikelihoodRatio
        It has `statistic`, `df`, `pvalue` and `boundary`. If the full fit ends on a boundary within
        the quadrature's error of the restricted fit, the p-value is 1.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> test = cd.likelihood_ratio(cd.Poisson().fit(book), cd.MVNB().fit(book))
    >>> round(test.statistic), test.df, test.boundary
    (1136, 1, True)
    """
    if not (np.isfinite(restricted.llf) and np.isfinite(full.llf)):
        raise InputError("A likelihood-ratio test needs two fits by maximum likelihood.")
    if restricted.parts or full.parts:
        raise InputError("Test the parts one at a time. They are in each fit's attribute parts.")
    if restricted.response != full.response:
        raise InputError("The two fits are not of the same outcomes.")
    df = methods_of(full.model).dimension(full) - methods_of(restricted.model).dimension(restricted)
    if reason := _why_not_nested(restricted, full, df):
        raise InputError(f"The first model must be a special case of the second. {reason}")
    statistic = 2 * (full.llf - restricted.llf)
    noise = 2 * allowed_error(full.npolicies)
    if statistic < -noise:
        raise InputError("The full model fits worse: it is not nested, or missed its maximum.")
    if boundary is None:
        absent = (
            set(full.bounded) - set(restricted.names) - set(methods_of(restricted.model).options)
        )
        boundary = bool(absent)
    if statistic < (noise if full.boundary else 1e-8):
        return LikelihoodRatio(0.0, df, 1.0, boundary)
    tails = [special.chdtrc(k, statistic) if k else 0.0 for k in (df - boundary, df)]
    return LikelihoodRatio(statistic, df, float(np.mean(tails)), boundary)


def _why_not_nested(restricted: Fit, full: Fit, df: int) -> str:
    """Empty if nothing shows that the models are not nested."""
    foreign = [name for name in restricted.names if name not in full.names]
    # A user's own model may have the same shape or dependence parameter under another name.
    may_be_renamed = not is_built_in(full.model) and not any("." in name for name in foreign)
    if foreign and not may_be_renamed:
        return f"Only the first has {listing(foreign)}."
    if df <= 0:
        return "It must have fewer parameters."
    if not methods_of(full.model).nests(restricted.model):
        return f"{restricted.model!r} is not one of {full.model!r}."
    if restricted.bounded and restricted.npolicies != full.npolicies:
        return "They do not group the rows into the same policyholders."
    for which, one, other in [("first", restricted, full), ("second", full, restricted)]:
        if unmatched := _offsets(one, full) - _offsets(other, full):
            return f"Only the {which} has {listing(sorted(unmatched))}."
    if foreign and type(full.model).nests is Model.nests:
        text = (
            f"It has no parameter {listing(foreign)}, so the p-value holds only if you know that "
            "it contains the first model. Give it a method nests to say so."
        )
        report(Diagnostic(Kind.ESTIMATE, text, full.title))
    return ""


def _offsets(fit: Fit, full: Fit) -> set[str]:
    """The exposure and the offsets of `fit`, but for those that a term of `full` can undo."""
    free = {part: set(map(str, parse(terms.formula).terms)) for part, terms in full.terms.items()}
    fixed = {
        f"{name} in the {part}"
        for part, terms in fit.terms.items()
        for name in parse(terms.formula).offsets
        if name.removeprefix("offset(")[:-1] not in free.get(part, ())
    }
    exposure = f"log({fit.roles.exposure})"
    reads_exposure = fit.roles.has_exposure and fit.terms.keys() & {"frequency", "mean"}
    if reads_exposure and not any(exposure in terms for terms in free.values()):
        fixed.add("an exposure")
    return fixed
