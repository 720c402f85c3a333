"""A model of the average claim whose shape is that of its own residuals.

    log average = severity terms + θ·log n + σ·Z + exp(spread + κ·log n)·E

Z is the policyholder's, and standard normal. The estimates take E as normal too. Forecasts take it
from the smoothed residuals, so ties, limits and a heavy tail keep their place, and the mean exists.

With `proportional`, θ·log n gives way to the term that keeps the mean of the average the same for
every n. The expected total is then proportional to the expected count.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, run_starts
from claimdep.core.model import Fit
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.display.markup import TextTable
from claimdep.errors import InputError
from claimdep.fitting.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.fitting.parameters import Block, Real, Regression
from claimdep.margins.counts import NegativeBinomial
from claimdep.margins.regressions import size_blocks
from claimdep.models.two_part.averages import AverageLaw
from claimdep.models.two_part.forecast import CompoundForecast, over_counts
from claimdep.models.two_part.severity import AverageSeverity, claiming_periods
from claimdep.numerics.special import LOG_ROOT_2PI
from claimdep.plans.normal_mixture import NormalMixture
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@registered("blend/log-average")
@dataclass(frozen=True, kw_only=True)
class LogAverage(AverageSeverity):
    """`residuals` holds the weights, means and standard deviations of E's normal components."""

    title: ClassVar[str] = "Log average with its own residuals"
    dependence_parameters: ClassVar[tuple[str, ...]] = ("theta", "sigma")
    proportional: bool = False
    residuals: Any = ((1.0,), (0.0,), (1.0,))

    @property
    def formulas(self) -> dict[str, str]:
        return {"severity": self.severity, "spread": "1"}

    def compound(self, index: pd.Index, counts: NegativeBinomial, law: Any) -> CompoundForecast:
        return LogAverageTotal(index, counts, law)

    def problem(self, book: Portfolio) -> Problem:
        book = claiming_periods(book)
        average, log_counts = book.totals / book.counts, np.log(book.counts)
        log_average, holder = np.log(average), book.holder
        terms, designs, names = {}, {}, {}
        for (part, formula), slope in zip(self.formulas.items(), ("theta", "kappa"), strict=True):
            terms[part], designs[part] = Terms.learn(formula, book.policies)
            names[part] = [f"{part}.{name}" for name in terms[part].columns]
            if self.count_effect and not (self.proportional and slope == "theta"):
                designs[part] = designs[part].with_column("the log count", log_counts)
                names[part].append(slope)
        location, sd = size_blocks(
            designs["severity"], average, holder, "lognormal", names=names["severity"]
        )
        assert isinstance(location, Regression)
        if not self.proportional:
            location.start -= location.nearest(sd.value(sd.start) ** 2 / 2)
        spread = Regression("spread", designs["spread"], sd.start[0], holder, names=names["spread"])
        blocks: list[Block] = [location, spread]
        if len(book.ids) < len(book):
            blocks.append(Real("sigma", 0.3, lower=0))

        def loglik(values: Values) -> Evaluation:
            precisions = np.exp(-2 * values["spread"])
            correction = 0.5 / precisions if self.proportional else 0.0
            gaps = log_average - values["severity"] + correction
            sigma = values.get("sigma", 0.0)
            weight, pull = book.by_policy(precisions), book.by_policy(precisions * gaps)
            growth = 1 + sigma**2 * weight

            def derivatives() -> Derivatives:
                variance = sigma**2 / growth
                left = gaps - (variance * pull)[holder]
                return {
                    "severity": precisions * left,
                    "spread": precisions * (left**2 + variance[holder] - 2 * correction * left) - 1,
                    "sigma": sigma * ((pull / growth) ** 2 - weight / growth),
                }

            rows = -precisions * gaps**2 / 2 - values["spread"] - log_average - LOG_ROOT_2PI
            shared = (sigma**2 * pull**2 / growth - np.log(growth)) / 2
            return book.by_policy(rows) + shared, derivatives

        return Problem(Likelihood(blocks, loglik), book, average, terms)

    def _prior(self, fit: Fit, rows: pd.DataFrame) -> "LogAverageLaw":
        params = fit.params.to_dict()
        return LogAverageLaw(
            eta=fit.linear_predictor("severity", rows),
            log_spread=fit.linear_predictor("spread", rows),
            shapes=np.zeros(len(rows)),
            ratios=np.zeros(len(rows)),
            phi=np.nan,
            count_slope=params.get("theta", 0.0),
            spread_slope=params.get("kappa", 0.0),
            sigma=params.get("sigma", 0.0),
            proportional=self.proportional,
            residuals=NormalMixture(*np.array(self.residuals, dtype=float)),
        )

    def _evidence(self, fit: Fit, past: Portfolio) -> tuple[Array, Array]:
        """Each row's terms in the two sums through which a history informs Z."""
        law, rows = self._prior(fit, past.policies), np.arange(len(past))
        gaps = np.log(past.totals / past.counts) - law.normal_location(rows, past.counts)
        precisions = law.noise(rows, past.counts) ** -2
        return precisions, precisions * gaps

    def law(self, fit: Fit, rows: pd.DataFrame, outlook: Outlook | None = None) -> "LogAverageLaw":
        law = self._prior(fit, rows)
        if outlook and (past := outlook.history) and ((past.counts > 0) & (past.totals > 0)).any():
            past = claiming_periods(past)
            sums = [outlook.carry(past, past.by_policy(x), 0.0) for x in self._evidence(fit, past)]
            return replace(law, shapes=sums[0], ratios=sums[1])
        return law

    def with_own_residuals(self, fit: Fit) -> Fit:
        """From each fitted row's forecast by the earlier rows of its policyholder."""
        book = fit._book_or_fitted(None)

        def earlier(terms: Array) -> Array:
            before = np.cumsum(terms) - terms
            return before - before[run_starts(book.holder)][book.holder]

        shapes, ratios = map(earlier, self._evidence(fit, book))
        law = replace(self._prior(fit, book.policies), shapes=shapes, ratios=ratios)
        rows = np.arange(len(book))
        gaps = np.log(book.totals / book.counts) - law.normal_location(rows, book.counts)
        mixture = NormalMixture.smoothing(gaps / law.scale(rows, book.counts))
        components = (mixture.weights, mixture.means, mixture.sds)
        return replace(
            fit, model=replace(self, residuals=[values.tolist() for values in components])
        )

    def _summary_table(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        return super()._summary_table(fit, [f"severity = {self.severity}", *notes[1:]], robust)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        raise InputError("This model has no joint law of a policyholder's periods to draw from.")


@dataclass(frozen=True, kw_only=True)
class LogAverageLaw(AverageLaw):
    """`shapes` is the sum of the past precisions, and `ratios` that of precision × residual."""

    log_spread: Array
    count_slope: float = 0.0
    spread_slope: float = 0.0
    sigma: float = 0.0
    proportional: bool = False
    residuals: NormalMixture

    def __getitem__(self, rows: Array) -> Self:
        return replace(super().__getitem__(rows), log_spread=self.log_spread[rows])

    @cached_property
    def _effect_variance(self) -> Array:
        return self.sigma**2 / (1 + self.sigma**2 * self.shapes)

    def normal_location(self, rows: Array, n: Array) -> Array:
        """The mean of the log average if E is normal, as the estimates take it."""
        effect = self._effect_variance[rows] * self.ratios[rows]
        by_count = (
            -(self.noise(rows, n) ** 2) / 2 if self.proportional else self.count_slope * np.log(n)
        )
        return self.eta[rows] + by_count + effect

    def location(self, rows: Array, n: Array) -> Array:
        if not self.proportional:
            return self.normal_location(rows, n)
        return self.log_mean(rows, n) - self.residuals.log_mean_of_exp(self.scale(rows, n))

    def noise(self, rows: Array, n: Array) -> Array:
        return np.exp(self.log_spread[rows] + self.spread_slope * np.log(n))

    def scale(self, rows: Array, n: Array) -> Array:
        return np.sqrt(self.noise(rows, n) ** 2 + self._effect_variance[rows])

    def log_mean(self, rows: Array, n: Array) -> Array:
        """With the effect, which does not factor out here."""
        if self.proportional:  # the mean of one claim serves for every count
            return self._log_mean_of_one[rows]
        return self._log_mean_given(rows, n)

    def _log_mean_given(self, rows: Array, n: Array) -> Array:
        return self.normal_location(rows, n) + self.residuals.log_mean_of_exp(self.scale(rows, n))

    @cached_property
    def _log_mean_of_one(self) -> Array:
        return self._log_mean_given(np.arange(len(self.eta)), np.ones(len(self.eta)))

    def effect_moment(self, order: int) -> Array:
        return np.ones(len(self.eta))

    def log_tail(
        self, rows: Array, n: Array, log_c: Array, upper: bool, biased: bool = False
    ) -> Array:
        scale = self.scale(rows, n)
        residual = (log_c - self.location(rows, n)) / scale
        if biased:
            return self.residuals.log_tilted_tail(residual, scale, upper)
        score = self.residuals.normal_score(residual)
        return special.log_ndtr(-score if upper else score)

    def draw_effects(self, rows: Array, rng: np.random.Generator) -> Array:
        return self.residuals.draw(len(rows), rng)

    def draw_given(self, rows: Array, n: Array, effects: Array, rng: np.random.Generator) -> Array:
        return np.exp(self.location(rows, n) + self.scale(rows, n) * effects)


class LogAverageTotal(CompoundForecast):
    """The mean of this average is not exponential in the count, so the total's is a sum."""

    _law: LogAverageLaw

    @cached_property
    def _mean(self) -> Array:
        def given_count(rows: Array, n: Array) -> Array:
            return np.log(n) + self._law.log_mean(rows, n)

        if self._law.proportional or not (self._law.count_slope or self._law.spread_slope):
            return self._counts.mean * np.exp(
                self._law.log_mean(self._rows, np.ones(len(self.index)))
            )
        return np.exp(over_counts(self._counts, given_count))
