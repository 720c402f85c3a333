"""The probability of a policyholder's counts under the MVNB. The Poisson is its case r = ∞."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, run_starts
from claimdep.core.problem import Problem
from claimdep.fitting.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.fitting.parameters import Block, Real, Reciprocal
from claimdep.fitting.rates import frequency_block
from claimdep.models.two_part.fading import Timeline
from claimdep.numerics.special import log_gamma_moment, log_gamma_moment_slope
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


def mvnb_problem(book: Portfolio, formula: str, has_effect: bool) -> Problem:
    """Jeong and Valdez's slide "Multivariate NB Distribution", with a = 1/r."""
    terms, design = Terms.learn(formula, book.policies)
    # A policyholder's periods with the same covariates enter through their sums alone.
    cell = _runs(book.holder, design.pattern)
    rows = run_starts(cell)
    counts, exposures = np.bincount(cell, book.counts), np.bincount(cell, book.exposures)
    owner, units = book.holder[rows], len(book.ids)
    totals = np.bincount(owner, counts).astype(np.int64)
    claiming, paid = np.flatnonzero(book.counts), np.flatnonzero(counts)
    claims = book.counts[claiming]
    constant = claims * np.log(book.exposures[claiming]) - special.gammaln(claims + 1)
    constant = np.bincount(book.holder[claiming], constant, units)
    rate = frequency_block(design[rows], counts, exposures, owner)

    def expectations(values: Values) -> tuple[Array, Array, float]:
        means = exposures * np.exp(values["frequency"])
        return means, np.bincount(owner, means), values.get("r", 0.0)

    def loglik(values: Values) -> Evaluation:
        means, expected, a = expectations(values)

        def derivatives() -> Derivatives:
            if not has_effect:
                return {"frequency": counts - means}
            effect = (1 + a * totals) / (1 + a * expected)
            in_a = log_gamma_moment_slope(a, totals, expected)
            return {"frequency": counts - means * effect[owner], "r": in_a}

        kernel = np.bincount(owner[paid], counts[paid] * values["frequency"][paid], units)
        mixing = log_gamma_moment(a, totals, expected) if has_effect else -expected
        return constant + kernel + mixing, derivatives

    def curvature(values: Values) -> Array:
        """The Poisson's given the posterior effect, less what the effect's variance takes."""
        means, expected, a = expectations(values)
        if not a:
            return rate.gram(means)
        effect = (1 + a * totals) / (1 + a * expected)
        variance = a * effect / (1 + a * expected)
        return rate.gram(means * effect[owner]) - rate.products(means, variance)

    blocks = [rate, _effect_block()] if has_effect else [rate]
    likelihood = Likelihood(blocks, loglik, curvature=curvature)

    def balance_with_history(values: Values) -> float:
        _, expected, a = expectations(values)
        return expected @ ((1 + a * totals) / (1 + a * expected)) / totals.sum()

    problem = _problem(likelihood, book, terms, exposures)
    with_history = balance_with_history if has_effect else problem.balance
    return replace(problem, balance_with_history=with_history)


def fading_problem(book: Portfolio, formula: str) -> Problem:
    """Each period's negative binomial, given the earlier periods. See the module `fading`."""
    terms, design = Terms.learn(formula, book.policies)
    counts, line = book.counts, Timeline(book.holder, book.periods, book.counts)
    constant = counts * np.log(book.exposures) - special.gammaln(counts + 1)

    def loglik(values: Values) -> Evaluation:
        eta, a, persistence = values["frequency"], values["r"], values["persistence"]
        expected = book.exposures * np.exp(eta)
        effect = line.effects(expected, a, persistence)

        def derivatives() -> Derivatives:
            in_eta, in_a, in_persistence = line.slopes(effect, expected, a, persistence)
            return {
                "frequency": counts + in_eta,
                "r": book.by_policy(in_a),
                "persistence": book.by_policy(in_persistence),
            }

        rows = constant + counts * eta + line.loglik(effect, expected)
        return book.by_policy(rows), derivatives

    rate = frequency_block(design, counts, book.exposures, book.holder)
    blocks = [rate, _effect_block(), Real("persistence", 0.8, lower=0, upper=1)]
    problem = _problem(Likelihood(blocks, loglik), book, terms, book.exposures)

    def vanished(params: pd.Series, working: Array) -> list[str]:
        """Where there is no effect, nothing persists."""
        return ["persistence"] if params["r"] == np.inf else []

    return replace(problem, vanished=vanished)


def _effect_block() -> Block:
    return Reciprocal("r", start=2.0)


def _runs(holder: Array, pattern: Array) -> Array:
    """Number the runs of neighbouring rows that agree in both."""
    is_new = (holder[1:] != holder[:-1]) | (pattern[1:] != pattern[:-1])
    return np.append(0, np.cumsum(is_new))


def _problem(likelihood: Likelihood, book: Portfolio, terms: Terms, exposures: Array) -> Problem:
    def balance(values: Values) -> float:
        return exposures @ np.exp(values["frequency"]) / book.counts.sum()

    return Problem(likelihood, book, book.counts, {"frequency": terms}, balance=balance)
