"""A weighted pool of forecasts, and an amount behind a hurdle."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.forecasts.amounts import amount_at
from claimdep.forecasts.forecast import Forecast, least_count


def solved_quantile(forecast: Forecast, level: float) -> Array:
    """From the distribution function of a count, or of an amount with an atom at zero."""
    if forecast._is_count:
        return least_count(forecast._cdf, level, len(forecast.index))

    def log_above(rows: Array, log_y: Array) -> Array:
        return forecast._take(rows)._log_tails(np.exp(log_y))[1]

    result = np.zeros(len(forecast.index))
    chance = 1 - forecast._cdf(result)
    if len(rows := np.flatnonzero(chance > 1 - level)):
        typical = np.log(forecast._mean[rows] / chance[rows])
        result[rows] = amount_at(level, log_above, rows, typical)
    return result


class PooledForecast(Forecast):
    """With each weight's probability, the outcome is that member's times its scale."""

    def __init__(self, members: Sequence[Forecast], weights: Array, scales: Array) -> None:
        super().__init__(members[0].index)
        self._members, self._weights, self._scales = members, weights, scales
        self._is_count = members[0]._is_count
        self._quantiles: dict[float, Array] = {}  # by level, since the TVaR needs the VaR again

    def _take(self, rows: Array) -> "PooledForecast":
        members = [member._take(rows) for member in self._members]
        return PooledForecast(members, self._weights, self._scales)

    @cached_property
    def _mean(self) -> Array:
        return (self._weights * self._scales) @ [member._mean for member in self._members]

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        pairs = zip(self._members, self._scales, strict=True)
        with np.errstate(divide="ignore"):
            tails = np.array([member._log_tails(outcome / scale) for member, scale in pairs])
            below, above = special.logsumexp(tails, axis=0, b=self._weights[:, None, None])
        return np.minimum(below, 0), np.minimum(above, 0)

    def _cdf(self, outcome: Array) -> Array:
        return np.exp(self._log_tails(outcome)[0])

    def _quantile(self, level: float) -> Array:
        if level not in self._quantiles:
            self._quantiles[level] = solved_quantile(self, level)
        return self._quantiles[level]

    def _limited_mean(self, cap: Array) -> Array:
        pairs = zip(self._members, self._scales, strict=True)
        return (self._weights * self._scales) @ [
            member._limited_mean(cap / s) for member, s in pairs
        ]

    def _tvar(self, level: float) -> Array:
        return self._tvar_from_mean(level)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        shape = len(self.index), size
        chosen = rng.choice(len(self._weights), shape, p=self._weights)
        draws = np.zeros(shape, dtype=np.int64 if self._is_count else float)
        for i, (member, scale) in enumerate(zip(self._members, self._scales, strict=True)):
            rows, places = np.nonzero(chosen == i)
            needed = np.bincount(rows, minlength=shape[0])
            if len(rows):
                turn = np.arange(len(rows)) - (np.cumsum(needed) - needed)[rows]
                draws[rows, places] = scale * member._sample(needed.max(), rng)[rows, turn]
        return draws


class HurdleForecast(Forecast):
    """An amount that may be zero.

    Parameters
    ----------
    chance : float or array
        Each row's probability of a positive amount.
    amount : Forecast
        The distribution of the amount, given that it is positive.

    Examples
    --------
    >>> import pandas as pd
    >>> from scipy import stats
    >>> from claimdep.extend import HurdleForecast, ScipyForecast
    >>> amount = ScipyForecast(pd.RangeIndex(2), stats.expon(scale=1000))
    >>> HurdleForecast([0.1, 0.25], amount).mean.round().tolist()
    [100.0, 250.0]
    """

    def __init__(self, chance: Array, amount: Forecast) -> None:
        super().__init__(amount.index)
        self._chance, self._amount = self.per_row(chance), amount
        if ((self._chance < 0) | (self._chance > 1)).any():
            raise InputError("The chance of a positive amount must lie between 0 and 1.")

    def _take(self, rows: Array) -> "HurdleForecast":
        return HurdleForecast(self._chance[rows], self._amount._take(rows))

    @property
    def _mean(self) -> Array:
        return self._chance * self._amount._mean

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        above = np.where(outcome < 0, 0, np.log(self._chance) + self._amount.log_tails(outcome)[1])
        return np.log(-np.expm1(above)), above

    def _cdf(self, outcome: Array) -> Array:
        return np.exp(self.log_tails(outcome)[0])

    def _quantile(self, level: float) -> Array:
        return solved_quantile(self, level)

    def _limited_mean(self, cap: Array) -> Array:
        return self._chance * self._amount._limited_mean(cap)

    def _tvar(self, level: float) -> Array:
        return self._tvar_from_mean(level)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        has_claim = rng.random((len(self.index), size)) < self._chance[:, None]
        return has_claim * self._amount._sample(size, rng)
