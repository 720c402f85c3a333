"""Jeong and Valdez's models of the number of claims: Poisson, and its gamma mixture."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, run_starts
from claimdep.core.fit import Fit
from claimdep.core.model import Model, Problem
from claimdep.core.registry import registered
from claimdep.errors import InputError, check_choice
from claimdep.fitting.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.fitting.parameters import Block, Real, Reciprocal
from claimdep.fitting.rates import frequency_block
from claimdep.forecasts.counts import CountForecast
from claimdep.margins.counts import NegativeBinomial
from claimdep.models.two_part.fading import Effect, Timeline
from claimdep.numerics.special import log_gamma_moment, log_gamma_moment_slope
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@registered("poisson")
@dataclass(frozen=True, kw_only=True)
class Poisson(Model):
    """Poisson regression for claim counts, with no dependence between periods.

    The expected number of claims is exposure × exp(x′β), and a history does not change it.

    Parameters
    ----------
    frequency : str, default "1"
        Formula for the log of the expected number of claims per unit of exposure.

    References
    ----------
    Jeong and Valdez, A Predictive Random Effects Model of Dependent Claims.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> round(cd.Poisson(frequency="female").fit(book)["frequency.female"], 2)
    0.48
    """

    title: ClassVar[str] = "Poisson GLM"
    log_rate: ClassVar[str] = "frequency"
    rates_experience: ClassVar[bool] = False
    frequency: str = "1"

    def _effect_blocks(self) -> list[Block]:
        return []

    def _effect_variance(self, fit: Fit) -> float:
        return 0.0

    def problem(self, book: Portfolio) -> Problem:
        terms, design = Terms.learn(self.frequency, book.policies)
        # A policyholder's periods with the same covariates enter through their sums alone.
        cell = _runs(book.holder, design.pattern)
        rows = run_starts(cell)
        counts, exposures = np.bincount(cell, book.counts), np.bincount(cell, book.exposures)
        owner, units = book.holder[rows], len(book.ids)
        totals = np.bincount(owner, counts).astype(np.int64)
        claiming, paid = np.flatnonzero(book.counts), np.flatnonzero(counts)
        own = book.counts[claiming]
        constant = own * np.log(book.exposures[claiming]) - special.gammaln(own + 1)
        constant = np.bincount(book.holder[claiming], constant, units)
        rate, has_effect = frequency_block(design[rows], counts, exposures, owner), self._has_effect

        def expectations(values: Values) -> tuple[Array, Array, float]:
            means = exposures * np.exp(values["frequency"])
            return means, np.bincount(owner, means), values.get("r", 0.0)

        def loglik(values: Values) -> Evaluation:
            """The slide "Multivariate NB Distribution", with a = 1/r."""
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

        likelihood = Likelihood([rate, *self._effect_blocks()], loglik, curvature=curvature)

        def balance_with_history(values: Values) -> float:
            _, expected, a = expectations(values)
            return expected @ ((1 + a * totals) / (1 + a * expected)) / totals.sum()

        problem = _problem(likelihood, book, terms, exposures)
        return replace(problem, balance_with_history=balance_with_history)

    @property
    def _has_effect(self) -> bool:
        return bool(self._effect_blocks())

    def experience(self, fit: Fit, outlook: Outlook) -> tuple[Array, Array]:
        """Each new row's past number of claims, and the number that was expected."""
        if (past := outlook.history) is None:
            return np.zeros(len(outlook.rows)), np.zeros(len(outlook.rows))
        expected = past.exposures * np.exp(fit.linear_predictor("frequency", past.policies))
        seen, due = (outlook.carry(past, past.by_policy(x), 0.0) for x in (past.counts, expected))
        return seen, due

    def credibility(self, fit: Fit, outlook: Outlook) -> Array:
        """The weight on the ratio of seen to expected claims."""
        information = self._effect_variance(fit) * self.experience(fit, outlook)[1]
        return information / (1 + information)

    def forecast(self, fit: Fit, outlook: Outlook) -> CountForecast:
        """Given the history, the effect is gamma with shape r + seen and rate r + expected."""
        a, (seen, due) = self._effect_variance(fit), self.experience(fit, outlook)
        prior = outlook.exposures * np.exp(fit.linear_predictor("frequency", outlook.rows))
        law = NegativeBinomial(prior * (1 + a * seen) / (1 + a * due), a / (1 + a * seen))
        return CountForecast(outlook.rows.index, law)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        means = book.exposures * np.exp(fit.linear_predictor("frequency", book.policies))
        if a := self._effect_variance(fit):
            means = means * rng.gamma(1 / a, a, len(book.ids))[book.holder]
        return book.with_outcomes(counts=rng.poisson(means))


@registered("mvnb")
@dataclass(frozen=True, kw_only=True)
class MVNB(Poisson):
    """Multivariate negative binomial regression for claim counts observed over several periods.

    Counts are Poisson with mean ν = exposure × exp(x′β), times a gamma random effect with mean 1
    and variance 1/r that each policyholder keeps over time. A history multiplies the forecast by

        (r + past claims) / (r + past expected claims).

    An infinite `r` means no dependence.

    Parameters
    ----------
    frequency : str, default "1"
        Formula for the log of the expected number of claims per unit of exposure.
    memory : {"lasting", "fading"}, default "lasting"
        Whether old claims count as much as recent ones. If memory fades, the random effect drifts.
        It keeps its mean and variance, and its correlation over g periods is `persistence` to the
        power g. A persistence of 1 is the lasting memory.

    References
    ----------
    Jeong and Valdez, A Predictive Random Effects Model of Dependent Claims.

    Fading memory is the constant-variance member of the family in Ahn, Jeong, Lu and Wüthrich
    (2023), arXiv:2308.16058, which extends the model of Harvey and Fernandes (1989).

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> fit = cd.MVNB(frequency="female + disea").fit(book)
    >>> fit.experience_table(years=2, claims=2).round(2).to_numpy().tolist()
    [[0.79, 2.47, 4.14], [0.65, 2.04, 3.43]]
    """

    title: ClassVar[str] = "Multivariate negative binomial"
    dependence_parameters: ClassVar[tuple[str, ...]] = ("r", "persistence")
    rates_experience: ClassVar[bool] = True
    memory: str = "lasting"

    def __post_init__(self) -> None:
        check_choice("memory", self.memory, ("lasting", "fading"))

    @property
    def _fades(self) -> bool:
        return self.memory == "fading"

    @property
    def options(self) -> dict[str, Any]:
        return super().options if self._fades else {"frequency": self.frequency}

    def _effect_blocks(self) -> list[Block]:
        return [Reciprocal("r", start=2.0)]

    def _effect_variance(self, fit: Fit) -> float:
        return 1 / fit["r"]

    def problem(self, book: Portfolio) -> Problem:
        if not self._fades:
            return super().problem(book)
        book.check_panel("the persistence cannot be estimated. Use memory=lasting.")
        terms, design = Terms.learn(self.frequency, book.policies)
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
        blocks = [rate, *self._effect_blocks(), Real("persistence", 0.8, lower=0, upper=1)]
        return _problem(Likelihood(blocks, loglik), book, terms, book.exposures)

    def estimated_as_zero(self, params: pd.Series) -> list[str]:
        """Where there is no effect, nothing persists."""
        return ["persistence"] if self._fades and params["r"] == np.inf else []

    def _effect(self, fit: Fit, outlook: Outlook) -> Effect:
        """Of each new row, given the history."""
        a, persistence, size = 1 / fit["r"], fit["persistence"], len(outlook.rows)
        if not 0 <= persistence <= 1:
            raise InputError("The persistence must lie from 0 to 1.")
        if (past := outlook.history) is None:
            return Effect(np.ones(size), np.full(size, a))
        expected = past.exposures * np.exp(fit.linear_predictor("frequency", past.policies))
        effects = Timeline(past.holder, past.periods, past.counts).effects(expected, a, persistence)
        holder = outlook.holder_in(past)
        last = past.last_rows[holder]
        gaps = np.where(holder >= 0, outlook.periods - past.periods[last], 1)
        kept = np.where(holder >= 0, persistence**gaps, 0.0)
        return effects.seeing(past.counts, expected)[last].faded(kept, a)

    def credibility(self, fit: Fit, outlook: Outlook) -> Array:
        """Under a fading memory, the weight of all past periods together."""
        if not self._fades or outlook.history is None:
            return super().credibility(fit, outlook)
        claim_free = outlook.history.without_claims()
        return 1 - self._effect(fit, replace(outlook, history=claim_free)).m

    def forecast(self, fit: Fit, outlook: Outlook) -> CountForecast:
        if not self._fades:
            return super().forecast(fit, outlook)
        prior = outlook.exposures * np.exp(fit.linear_predictor("frequency", outlook.rows))
        return CountForecast(outlook.rows.index, self._effect(fit, outlook).counts(prior))

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        if not self._fades:
            return super().draw(fit, book, rng)
        expected = book.exposures * np.exp(fit.linear_predictor("frequency", book.policies))
        line = Timeline(book.holder, book.periods, np.zeros(len(book), dtype=np.int64))
        return book.with_outcomes(counts=line.draw(expected, 1 / fit["r"], fit["persistence"], rng))


def _runs(holder: Array, pattern: Array) -> Array:
    """Number the runs of neighbouring rows that agree in both."""
    is_new = (holder[1:] != holder[:-1]) | (pattern[1:] != pattern[:-1])
    return np.append(0, np.cumsum(is_new))


def _problem(likelihood: Likelihood, book: Portfolio, terms: Terms, exposures: Array) -> Problem:
    def balance(values: Values) -> float:
        return exposures @ np.exp(values["frequency"]) / book.counts.sum()

    return Problem(likelihood, book, book.counts, {"frequency": terms}, balance=balance)
