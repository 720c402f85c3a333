"""Fits whose coefficients are pulled towards no effect, as far as the data advise.

Each term has a normal prior with a spread of its own, which is estimated by empirical Bayes. That
is credibility for rating factors: a level with few claims stays near the others, and one with none
still gets a finite premium. See docs/derivations.md, "Shrinkage".
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.core.model import Fit, Model, fit_at
from claimdep.core.problem import Problem
from claimdep.fitting.climb import made_positive
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.maximise import maximise
from claimdep.fitting.maximum import Maximum
from claimdep.fitting.parameters import Regression
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.portfolio import Portfolio

_WIDE = 1.0  # the spread of the first fit, on the scale of the linear predictor
_USUAL = 0.1  # a term's spread before any data
_TRUST = 0.5  # how many coefficients that is worth


@dataclass(frozen=True)
class _Term:
    """`root` takes the working parameters to effects that are independent under the prior."""

    root: Array
    coefficients: slice  # of its regression, among all parameters


def shrunk_fit(model: Model, book: Portfolio, hinges: Collection[str] = ()) -> Fit:
    """The posterior mode. The `hinges` of a regression share one spread."""
    problem = model.problem(book)
    likelihood = problem.likelihood
    terms = list(_terms(problem, {name for hinge in hinges for name in parse(hinge).factors}))
    maximum = maximise(_with_prior(likelihood, terms, np.full(len(terms), _WIDE)))
    if terms and np.isfinite(maximum.robust_covariance).all():
        spreads = _learnt_spreads(maximum, terms)
        maximum = maximise(_with_prior(likelihood, terms, spreads), maximum.working)
    fit = fit_at(model, problem, maximum)
    lenient = {
        part: replace(learnt, averages_new_levels=True) for part, learnt in fit.terms.items()
    }
    return replace(fit, terms=lenient, llf=np.nan)


def _terms(problem: Problem, hinges: set[str]) -> Iterator[_Term]:
    """A factor's levels are exchangeable, whichever is the base. A number's units do not matter."""
    size = len(problem.likelihood.names)
    for block, at in problem.likelihood.parts():
        if not isinstance(block, Regression):
            continue
        terms = problem.terms[block.key]
        roots: dict[object, list[Array]] = {}
        to_estimates = block.jacobian(block.start)
        keys = [terms.factors_in(name) for name in terms.columns]
        for key in dict.fromkeys(keys[1:]):
            columns = [j for j, factors in enumerate(keys) if factors == key and j]
            values = block.design.distinct[:, columns]
            values = values[first_of_each(row_codes(values.T))]
            scaled = (values - values.mean(axis=0)) * np.sqrt((len(columns) + 1) / len(values))
            root = np.zeros((len(columns), size))
            root[:, at] = np.linalg.qr(scaled, mode="r") @ to_estimates[columns]
            roots.setdefault("hinges" if key <= hinges else key, []).append(root)
        yield from (_Term(np.vstack(of_term), at) for of_term in roots.values())


def _with_prior(likelihood: Likelihood, terms: list[_Term], spreads: Array) -> Likelihood:
    if not terms:
        return likelihood
    root = np.vstack([term.root / spread for term, spread in zip(terms, spreads, strict=True)])
    return likelihood.penalised(lambda x: (root @ x, root))


def _learnt_spreads(maximum: Maximum, terms: list[_Term]) -> Array:
    """MacKay's fixed point, on the normal approximation around the first fit.

    Where the sandwich errors exceed the model's, the data count for that much less.
    """
    free = ~maximum.on_boundary
    roots = [term.root[:, free] for term in terms]
    priors = np.array([root.T @ root for root in roots])
    information = made_positive(maximum.information - priors.sum(axis=0) / _WIDE**2)
    pull = maximum.information @ maximum.working[free]
    robust, plain = np.diag(maximum.robust_covariance), np.diag(maximum.covariance)
    excess = np.array([np.median(robust[t.coefficients] / plain[t.coefficients]) for t in terms])
    excess, variances = np.maximum(excess, 1), np.full(len(terms), _WIDE**2)
    for _ in range(40):
        precisions = excess / variances
        covariance = np.linalg.inv(information + np.tensordot(precisions, priors, 1))
        mode = covariance @ pull
        left_to_prior = precisions * np.einsum("tij,ij->t", priors, covariance)
        determined = np.maximum([len(root) for root in roots] - left_to_prior, 0)
        variances = (priors @ mode @ mode + _TRUST * _USUAL**2) / (determined + _TRUST)
    return np.sqrt(variances / excess)
