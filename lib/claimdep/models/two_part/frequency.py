"""Jeong and Valdez's models of the number of claims: Poisson, and its gamma mixture."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.errors import InputError, check_choice
from claimdep.forecasts.counts import CountForecast
from claimdep.margins.counts import NegativeBinomial
from claimdep.models.log_linear import LogLinearModel
from claimdep.models.two_part.fading import Effect, Timeline
from claimdep.models.two_part.frequency_likelihood import fading_problem, mvnb_problem
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio


@registered("poisson")
@dataclass(frozen=True, kw_only=True)
class Poisson(LogLinearModel):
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
    _log_rate: ClassVar[str] = "frequency"
    _rates_experience: ClassVar[bool] = False
    frequency: str = "1"

    def _effect_variance(self, fit: Fit) -> float:
        return 0.0

    def problem(self, book: Portfolio) -> Problem:
        return mvnb_problem(book, self.frequency, has_effect=False)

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

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        return self.forecast(fit, outlook).law.logpmf(new.counts)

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
    _rates_experience: ClassVar[bool] = True
    memory: str = "lasting"

    def __post_init__(self) -> None:
        check_choice("memory", self.memory, ("lasting", "fading"))

    @property
    def _fades(self) -> bool:
        return self.memory == "fading"

    @property
    def options(self) -> dict[str, Any]:
        return super().options if self._fades else {"frequency": self.frequency}

    def _effect_variance(self, fit: Fit) -> float:
        return 1 / fit["r"]

    def problem(self, book: Portfolio) -> Problem:
        if not self._fades:
            return mvnb_problem(book, self.frequency, has_effect=True)
        book.check_panel("the persistence cannot be estimated. Use memory=lasting.")
        return fading_problem(book, self.frequency)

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
