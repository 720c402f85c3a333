"""The forecast of a Poisson or negative binomial count."""

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.forecasts.forecast import Forecast, least_count
from claimdep.margins.counts import NegativeBinomial


class CountForecast(Forecast):
    _is_count = True

    def __init__(self, index: pd.Index, law: NegativeBinomial) -> None:
        super().__init__(index)
        self.law = law

    @property
    def _mean(self) -> Array:
        return self.law.mean

    def _take(self, rows: Array) -> Forecast:
        return CountForecast(self.index[rows], self.law[rows])

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        n = np.floor(np.clip(outcome, 0, 1e15))
        below, above = self.law.log_cdf(n), self.law.log_sf(n)
        return np.where(outcome < 0, -np.inf, below), np.where(outcome < 0, 0, above)

    def _cdf(self, outcome: Array) -> Array:
        return np.exp(self._log_tails(outcome)[0])

    def _quantile(self, level: float) -> Array:
        return least_count(self._cdf, level, len(self.index))

    def _share_above(self, count: Array) -> Array:
        """E[N; N > count] / E[N]. Weighted by its size, N − 1 is negative binomial with r + 1."""
        law = self.law
        biased = NegativeBinomial(law.mean * (1 + law.a), law.a / (1 + law.a))
        return np.where(count > 0, np.exp(biased.log_sf(np.maximum(count - 1, 0))), 1)

    def _limited_mean(self, cap: Array) -> Array:
        count = np.floor(np.minimum(cap, 1e15))
        return self.law.mean * (1 - self._share_above(count)) + cap * np.exp(self.law.log_sf(count))

    def _tvar(self, level: float) -> Array:
        var = self._quantile(level)
        return (self.law.mean * self._share_above(var) + var * (self._cdf(var) - level)) / (
            1 - level
        )

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return self.law[np.arange(len(self.index)).repeat(size)].draw(rng).reshape(-1, size)
