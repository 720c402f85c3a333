"""Forecasts of the average claim given the count, and of the total loss."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from claimdep.arrays import Array, ragged, run_starts
from claimdep.errors import InputError
from claimdep.forecasts.amounts import AmountForecast
from claimdep.forecasts.counts import CountForecast
from claimdep.forecasts.forecast import Forecast
from claimdep.margins.counts import NegativeBinomial
from claimdep.models.two_part.averages import AverageLaw

_MOST_TERMS, _BLOCK = 30_000_000, 100_000


_HEAVY_EFFECT = "the severity effect needs (k + 1 + Σn/φ)·p > 2"
_STEEP_COUNT = "the count effect θ outgrows the tail of the count"


class AverageForecast(AmountForecast):
    """The average claim, given each row's count."""

    def __init__(self, index: pd.Index, law: AverageLaw, counts: Array) -> None:
        super().__init__(index)
        self._law, self._counts = law, counts

    @property
    def variance(self) -> pd.Series:
        square = self._law.effect_moment(2) * self._law.noise_square(self._counts)
        variance = np.exp(2 * self._log_typical) * square - self._mean**2
        return self._series(variance, "variance", _HEAVY_EFFECT)

    @property
    def _zero(self) -> Array:
        return np.zeros(len(self.index))

    @property
    def _log_typical(self) -> Array:
        return self._law.log_mean(self._rows, self._counts)

    @cached_property
    def _mean(self) -> Array:
        return np.exp(self._log_typical) * self._law.effect_moment(1)

    def _log_above(self, rows: Array, log_y: Array) -> Array:
        return self._law.log_tail(rows, self._counts[rows], log_y, upper=True)

    def _take(self, rows: Array) -> Forecast:
        return AverageForecast(self.index[rows], self._law[rows], self._counts[rows])

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        below, above = super()._log_tails(outcome)
        rows = np.flatnonzero((outcome > 0) & (below < -10))
        below[rows] = self._law.log_tail(
            rows, self._counts[rows], np.log(outcome[rows]), upper=False
        )
        return below, above

    def _mean_below(self, rows: Array, log_y: Array) -> Array:
        share = self._law.log_tail(rows, self._counts[rows], log_y, upper=False, biased=True)
        return self._mean[rows] * np.exp(share)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        rows = self._rows.repeat(size)
        return self._law.draw(rows, self._counts[rows], rng).reshape(-1, size)


class CompoundForecast(AmountForecast):
    """The total N × average, as a sum over the count."""

    _why_infinite = _STEEP_COUNT

    def __init__(self, index: pd.Index, counts: NegativeBinomial, law: AverageLaw) -> None:
        super().__init__(index)
        self._counts, self._law = counts, law

    @property
    def count(self) -> CountForecast:
        return CountForecast(self.index, self._counts)

    def _take(self, rows: Array) -> Forecast:
        return type(self)(self.index[rows], self._counts[rows], self._law[rows])

    @property
    def variance(self) -> pd.Series:
        law = self._law
        growth, tilted = self._counts.tilted(2 * law.theta)
        rows = np.flatnonzero(np.isfinite(growth))
        square = np.full(len(growth), np.inf)
        square[rows] = over_counts(
            tilted[rows], lambda _, n: 2 * np.log(n) + np.log(law.noise_square(n))
        )
        square = np.exp(square + 2 * law.eta) * growth * law.effect_moment(2)
        variance = square - np.where(np.isinf(square), 0, self._mean**2)
        reason = _HEAVY_EFFECT if len(rows) == len(growth) else _STEEP_COUNT
        return self._series(variance, "variance", reason)

    @cached_property
    def _mean(self) -> Array:
        """E[N exp(θN)] · exp(η) · E[U]."""
        growth, tilted = self._counts.tilted(self._law.theta)
        return growth * tilted.mean * np.exp(self._law.eta) * self._effect

    @cached_property
    def _effect(self) -> Array:
        return self._law.effect_moment(1)

    @property
    def _zero(self) -> Array:
        return np.exp(self._counts.logpmf(0))

    @property
    def _log_typical(self) -> Array:
        return self._law.eta + np.log1p(self._counts.mean)

    def _log_above(self, rows: Array, log_y: Array) -> Array:
        def given_count(i: Array, n: Array) -> Array:
            return self._law.log_tail(rows[i], n, log_y[i] - np.log(n), upper=True)

        return over_counts(self._counts[rows], given_count)

    def _mean_below(self, rows: Array, log_y: Array) -> Array:
        def given_count(i: Array, n: Array) -> Array:
            share = self._law.log_tail(rows[i], n, log_y[i] - np.log(n), upper=False, biased=True)
            return np.log(n) + self._law.log_mean(rows[i], n) + share

        return np.exp(over_counts(self._counts[rows], given_count)) * self._effect[rows]

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        counts = self.count._sample(size, rng)
        rows, draws = np.nonzero(counts)
        totals, n = np.zeros(counts.shape), counts[rows, draws]
        totals[rows, draws] = n * self._law.draw(rows, n, rng)
        return totals


def over_counts(counts: NegativeBinomial, log_term: Callable[[Array, Array], Array]) -> Array:
    """log Σ P(n) · term(row, n) over n ≥ 1, as far as the count's tail exceeds 1e-13."""
    if not np.size(counts.mean):
        return np.zeros(0)
    # The reach of an enormous mean would overflow.
    if not np.max(counts.mean) <= _MOST_TERMS or (reach := counts.reach()).max() > _MOST_TERMS:
        raise InputError(
            f"A row expects {np.max(counts.mean):,.3g} claims, which are too many terms to sum. "
            "See whether the forecast's flags show a mistake in that row, or use sample()."
        )

    def of(rows: Array) -> Array:
        row, place = ragged(reach[rows])
        terms = counts[rows].logpmf_from_one(reach[rows]) + log_term(rows[row], place + 1)
        starts = np.cumsum(reach[rows]) - reach[rows]
        top = np.maximum(np.maximum.reduceat(terms, starts), -1e300)
        with np.errstate(divide="ignore"):
            return top + np.log(np.add.reduceat(np.exp(terms - top.repeat(reach[rows])), starts))

    blocks = np.split(np.arange(len(reach)), run_starts(np.cumsum(reach) // _BLOCK)[1:])
    return np.concatenate([of(rows) for rows in blocks])
