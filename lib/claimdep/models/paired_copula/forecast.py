"""Forecasts of a pair of amounts."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.errors import InputError
from claimdep.forecasts.amounts import mean_where_finite
from claimdep.forecasts.forecast import Forecast
from claimdep.margins.size_law import SizeLaw
from claimdep.models.paired_copula.copula import Copula, Params
from claimdep.models.paired_copula.families import COPULAS
from claimdep.numerics.normal_expectations import normal_expectation
from claimdep.numerics.special import log1mexp

_NODES, _WEIGHTS = special.roots_legendre(96)
_REACH = 30.0  # beyond e³⁰ retentions, the reinsurer's share of the expense is 1 to every digit


class MarginForecast(Forecast):
    """One amount, given the other's normal score. Under independence that is its margin."""

    def __init__(
        self,
        index: pd.Index,
        margin: SizeLaw,
        copula: Copula = COPULAS["independent"],
        params: Params | None = None,
        given: Array | None = None,
    ) -> None:
        super().__init__(index)
        self._margin, self._copula, self._params = margin, copula, params or {}
        self._given = np.zeros(len(index)) if given is None else given

    def _take(self, rows: Array) -> "MarginForecast":
        parts = self._margin[rows], self._copula, self._params, self._given[rows]
        return MarginForecast(self.index[rows], *parts)

    def _per_claim(self, deductibles: Array, limits: Array) -> Forecast:
        return _Payment(self, deductibles, limits)

    def _at(self, level_scores: Array) -> Array:
        scores = self._copula.conditional_quantile(level_scores, self._given, self._params)
        return self._margin.amount(scores)

    @cached_property
    def _mean(self) -> Array:
        def of(rows: Array) -> Array:
            margin = self._margin[rows]
            kind = row_codes([self._given[rows], *margin.beyond_scale])
            distinct, given = margin[first_of_each(kind)], self._given[rows[first_of_each(kind)]]

            def weighted(z: float) -> Array:
                scores = np.full(len(given), z)
                log_size = distinct.log_relative(scores)
                return np.exp(log_size + self._copula.logpdf(scores, given, self._params))

            return np.exp(margin.log_scale) * normal_expectation(weighted)[kind]

        tail_index = self._margin.tail_index * self._copula.tail_power(self._params)
        return mean_where_finite(np.full(len(self.index), tail_index), of)

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        is_reported = outcome > self._margin.least
        inside = is_reported & (outcome < np.inf)
        scores = self._margin.score(np.where(inside, outcome, np.exp(self._margin.log_scale)))
        below = np.minimum(self._copula.log_conditional(scores, self._given, self._params), 0)
        below = np.where(inside, below, np.where(is_reported, 0, -np.inf))
        return below, log1mexp(below)

    def _cdf(self, outcome: Array) -> Array:
        return np.exp(self.log_tails(outcome)[0])

    def _quantile(self, level: float) -> Array:
        return self._at(np.full(len(self.index), special.ndtri(level)))

    def _tvar(self, level: float) -> Array:
        return self._tvar_from_mean(level)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        repeated = self._take(np.arange(len(self.index)).repeat(size))
        return repeated._at(rng.standard_normal(len(repeated.index))).reshape(-1, size)


class _Payment(Forecast):
    """min(max(amount − deductible, 0), limit), of one claim."""

    def __init__(self, amount: Forecast, deductibles: Array, limits: Array) -> None:
        super().__init__(amount.index)
        self._amount, self._deductibles, self._limits = amount, deductibles, limits

    def _take(self, rows: Array) -> Forecast:
        return _Payment(self._amount._take(rows), self._deductibles[rows], self._limits[rows])

    @cached_property
    def _mean(self) -> Array:
        return self._limited_mean(self._limits)

    def _limited_mean(self, cap: Array) -> Array:
        up_to, top = self._amount._capped_mean, self._deductibles + np.minimum(cap, self._limits)
        return np.maximum(up_to(top) - up_to(self._deductibles), 0)

    def _cdf(self, outcome: Array) -> Array:
        below = self._amount._cdf(self._deductibles + outcome)
        return np.where(outcome < 0, 0, np.where(outcome < self._limits, below, 1))

    def _quantile(self, level: float) -> Array:
        return np.clip(self._amount._quantile(level) - self._deductibles, 0, self._limits)

    def _tvar(self, level: float) -> Array:
        return self._tvar_from_mean(level)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return np.clip(self._amount._sample(size, rng).T - self._deductibles, 0, self._limits).T


class PairedForecast(MarginForecast):
    """The whole first amount of a reported claim, before any limit, and what is tied to it."""

    def __init__(
        self, index: pd.Index, first: SizeLaw, second: SizeLaw, copula: Copula, params: Params
    ) -> None:
        super().__init__(index, first)
        self._second, self._joining, self._joining_params = second, copula, params

    @property
    def second(self) -> Forecast:
        """The second amount, with the first unknown."""
        return MarginForecast(self.index, self._second)

    def second_given(self, first: Any) -> Forecast:
        """The second amount given the first, which is one number or one per row."""
        amounts = self.per_row(first)
        if not ((amounts > self._margin.least) & (amounts < np.inf)).all():
            least = "zero" if self._margin.cut is None else "its deductible"
            raise InputError(f"The first amount must be finite and above {least}.")
        joining = self._joining, self._joining_params
        return MarginForecast(self.index, self._second, *joining, self._margin.score(amounts))

    def reinsurance(self, retention: Any, limit: Any = np.inf) -> pd.Series:
        """The reinsurer's expected payment, E[(M − R)⁺ (1 + X₂ / M)] with M = min(X₁, limit).

        That is the layer of the first amount, and the same share of the second.
        """
        low, high = self.checked_layer(retention, limit)
        shares = np.zeros(len(low))
        if len(rows := np.flatnonzero(low < high)):
            may_miss = low[rows] > self._margin.least[rows]
            power = np.where(may_miss, self._joining.joint_tail_power(self._joining_params), 1)
            shares[rows] = mean_where_finite(
                self._second.tail_index * power,
                lambda finite: self._second_shared(rows[finite], low, high),
            )
        return self._series(self.layer(low, high).to_numpy() + shares, "reinsurance")

    def _second_shared(self, rows: Array, low: Array, high: Array) -> Array:
        """E[X₂ (1 − R/M)⁺], which is the integral of (R/t²) E[X₂; X₁ > t] from R to the limit."""
        first, second = self._margin, self._second
        kind = row_codes([first.log_scale[rows], *first[rows].beyond_scale, low[rows], high[rows]])
        distinct = rows[first_of_each(kind)]
        is_ground_up = low[distinct] == 0  # then the whole of the second amount is ceded
        retention = np.where(is_ground_up, np.exp(first.log_scale[distinct]), low[distinct])
        # Up to the deductible, X₁ > t is certain, so only the rest of the integral needs nodes.
        start = np.clip(first.least[distinct], retention, np.maximum(high[distinct], retention))
        certain = 1 - retention / start
        half = np.minimum(np.log(high[distinct] / start), _REACH) / 2
        growth = np.outer(1 + _NODES, half)  # log(t / start), with a line for each node
        weights = np.outer(_WEIGHTS, half) * np.exp(-growth) * retention / start
        thresholds = first[distinct].score(start * np.exp(growth))

        def given(y: float) -> Array:
            scores = np.full(thresholds.shape, y)
            below = self._joining.log_conditional(thresholds, scores, self._joining_params)
            share = np.where(is_ground_up, 1, certain + (weights * -np.expm1(below)).sum(axis=0))
            return share * np.exp(second.log_relative(np.array([y])))

        return np.exp(second.log_scale[rows]) * normal_expectation(given)[kind]
