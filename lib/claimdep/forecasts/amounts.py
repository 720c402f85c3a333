"""Quantiles and tail means of any amount whose upper tail can be computed."""

from abc import abstractmethod

import numpy as np
from scipy.optimize import elementwise

from claimdep.arrays import Array
from claimdep.errors import counted, warn
from claimdep.forecasts.forecast import Forecast


class AmountForecast(Forecast):
    """An amount from zero up, continuous but for an atom at zero."""

    @property
    def _rows(self) -> Array:
        return np.arange(len(self.index))

    @property
    @abstractmethod
    def _zero(self) -> Array:
        """P(Y = 0)."""

    @property
    @abstractmethod
    def _log_typical(self) -> Array:
        """Where the search for a quantile starts."""

    @abstractmethod
    def _log_above(self, rows: Array, log_y: Array) -> Array:
        """log P(Y > y)."""

    @abstractmethod
    def _mean_below(self, rows: Array, log_y: Array) -> Array:
        """E[Y; Y ≤ y]."""

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            above = np.where(outcome < 0, 0.0, np.log1p(-self._zero))
            above[outcome == np.inf] = -np.inf
            rows = np.flatnonzero((outcome > 0) & (outcome < np.inf))
            above[rows] = np.minimum(self._log_above(rows, np.log(outcome[rows])), 0)
            return np.log(-np.expm1(above)), above

    def _cdf(self, outcome: Array) -> Array:
        return np.exp(self._log_tails(outcome)[0])

    def _quantile(self, level: float) -> Array:
        def gap(log_y: Array, rows: Array) -> Array:
            return np.maximum(self._log_above(rows.astype(int), log_y), -1e300) - np.log1p(-level)

        result, rows = np.zeros(len(self.index)), np.flatnonzero(self._zero < level)
        if len(rows):
            start = self._log_typical[rows]
            with np.errstate(divide="ignore"):
                ends = elementwise.bracket_root(gap, start - 1, start + 2, args=(rows,)).bracket
                root = elementwise.find_root(gap, ends, args=(rows,), tolerances={"xatol": 1e-9})
            result[rows] = np.exp(root.x)
        return result

    def _tvar(self, level: float) -> Array:
        var, beyond = self._quantile(level), self._mean.copy()
        rows = np.flatnonzero((var > 0) & np.isfinite(beyond))
        beyond[rows] -= self._mean_below(rows, np.log(var[rows]))
        return beyond / (1 - level)


def say_if_infinite(values: Array, what: str, reason: str) -> Array:
    if np.isinf(values).any():
        warn(f"The {what} is infinite for {counted(np.isinf(values).sum(), 'row')}: {reason}.")
    return values
