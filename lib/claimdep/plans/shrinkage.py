"""Fits whose coefficients are pulled towards no effect, as far as the data advise.

Each term has a normal prior with a spread of its own, which is estimated by empirical Bayes. That
is credibility for rating factors: a level with few claims stays near the others, and one with none
still gets a finite premium. See docs/derivations.md, "Shrinkage".
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.core.model import Fit, Model, fit_at
from claimdep.fitting.climb import made_positive
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.maximise import maximise
from claimdep.fitting.maximum import Maximum
from claimdep.fitting.parameters import Regression
from claimdep.portfolio.design import Design
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms

_WIDE = 1.0  # the spread of the first fit, on the scale of the linear predictor
_USUAL = 0.1
_TRUST = 0.5  # how many coefficients the usual spread is worth


@dataclass(frozen=True)
class _Term:
    """`root` takes the working parameters to effects that are independent under the prior."""

    root: Array
    coefficients: slice  # of its regression, among all parameters


def shrunk_fit(model: Model, book: Portfolio, hinges: Collection[str] = ()) -> Fit:
    """The posterior mode. The `hinges` of a regression share one spread."""
    problem = model.problem(book)
    fit = fit_at(model, problem, shrunk_maximum(problem.likelihood, problem.terms, hinges))
    lenient = {
        part: replace(learnt, averages_new_levels=True) for part, learnt in fit.terms.items()
    }
    return replace(fit, terms=lenient, llf=np.nan)


def shrunk_maximum(
    likelihood: Likelihood,
    learnt: Mapping[str, Terms],
    hinges: Collection[str],
    usual: float = _USUAL,
) -> Maximum:
    """`learnt` has each regression's terms, and `usual` is a term's spread before any data."""
    hinge_names = {name for hinge in hinges for name in parse(hinge).factors}
    terms = []
    for block, at in likelihood.parts():
        if isinstance(block, Regression):
            to_estimates = np.zeros((len(block.names), len(likelihood.names)))
            to_estimates[:, at] = block.jacobian(block.start)
            roots = _roots(learnt[block.key], block.design, hinge_names)
            terms += [_Term(root @ to_estimates, at) for root in roots]
    maximum = maximise(_with_prior(likelihood, terms, np.full(len(terms), _WIDE)))
    if terms and np.isfinite(maximum.robust_covariance).all():
        spreads = _learnt_spreads(maximum, terms, usual)
        maximum = maximise(_with_prior(likelihood, terms, spreads), maximum.working)
    return maximum


def _roots(terms: Terms, design: Design, hinges: set[str]) -> list[Array]:
    """For each term, a matrix that takes the coefficients to its independent effects.

    Terms that read the same columns, such as a number and its square, count as one. Its effect is
    what it adds to the terms in fewer columns, as in an analysis of variance. So neither a factor's
    base level nor a number's unit matters. All the hinges are one further term.
    """
    values, effects = design.distinct.copy(), np.eye(len(design.columns))
    factors, used = parse(terms.formula).factors, [terms.factors_in(k) for k in terms.columns]
    is_hinge = [bool(names) and names <= hinges for names in used]
    read = [
        frozenset(c for name in names for c in factors[name].columns.values()) for names in used
    ]
    # The pieces of a spline with a direction get the prior of a straight line and its hinges.
    for j in reversed(range(len(used))):
        if is_hinge[j] and terms.columns[j] in design.directions:
            values[:, j - 1] += values[:, j]
            effects[j] -= effects[j - 1]
    groups: dict[object, list[int]] = {}
    for j in range(1, len(used)):
        groups.setdefault(j if is_hinge[j] else read[j], []).append(j)
    roots: dict[object, list[Array]] = {}
    for own in sorted(groups.values(), key=lambda own: len(read[own[0]]), reverse=True):
        key = frozenset() if is_hinge[own[0]] else read[own[0]]
        within = [0, *(j for j in range(1, len(used)) if read[j] < key and not is_hinge[j])]
        distinct = values[first_of_each(row_codes(values[:, within + own].T))]
        lengths = np.linalg.norm(distinct[:, within], axis=0)
        explained = np.linalg.lstsq(distinct[:, within] / lengths, distinct[:, own])[0]
        explained /= lengths[:, None]
        added = distinct[:, own] - distinct[:, within] @ explained
        scaled = added * np.sqrt((len(own) + 1) / len(distinct))
        root = np.linalg.qr(scaled, mode="r") @ effects[own]
        roots.setdefault(key, []).append(root)
        effects[within] += explained @ effects[own]
    return [np.vstack(of_term) for of_term in roots.values()]


def _with_prior(likelihood: Likelihood, terms: list[_Term], spreads: Array) -> Likelihood:
    if not terms:
        return likelihood
    root = np.vstack([term.root / spread for term, spread in zip(terms, spreads, strict=True)])
    return likelihood.penalised(lambda x: (root @ x, root))


def _learnt_spreads(maximum: Maximum, terms: list[_Term], usual: float) -> Array:
    """MacKay's fixed point, on the normal approximation around the first fit.

    Where the sandwich errors exceed the model's, the data count for that much less.
    """
    free = ~maximum.on_boundary
    roots = [term.root[:, free] for term in terms]
    priors = np.array([root.T @ root for root in roots])
    information = made_positive(maximum.information - priors.sum(axis=0) / _WIDE**2)
    pull = maximum.information @ maximum.working[free]
    excess = np.array([_design_effect(maximum, term.coefficients) for term in terms])
    variances = np.full(len(terms), _WIDE**2)
    for _ in range(40):
        precisions = excess / variances
        covariance = np.linalg.inv(information + np.tensordot(precisions, priors, 1))
        mode = covariance @ pull
        left_to_prior = precisions * np.einsum("tij,ij->t", priors, covariance)
        determined = np.maximum([len(root) for root in roots] - left_to_prior, 0)
        variances = (priors @ mode @ mode + _TRUST * usual**2) / (determined + _TRUST)
    return np.sqrt(variances / excess)


def _design_effect(maximum: Maximum, coefficients: slice) -> float:
    """How far a regression's sandwich variances exceed the model's own, and at least 1.

    It is the median ratio over the directions that both matrices keep apart. The ratios of single
    coefficients would depend on the base levels.
    """
    free = np.arange(len(maximum.working))[coefficients][~maximum.on_boundary[coefficients]]
    units = np.sqrt(np.diag(maximum.covariance)[free])
    plain, robust = (
        matrix[np.ix_(free, free)] / np.outer(units, units)
        for matrix in (maximum.covariance, maximum.robust_covariance)
    )
    return max(float(np.median(np.linalg.eigvals(np.linalg.solve(plain, robust)).real)), 1.0)
