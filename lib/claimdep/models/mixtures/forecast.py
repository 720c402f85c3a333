"""The number of trials with a claim, when the claim probability is itself uncertain."""

from functools import cached_property, reduce

import numpy as np
import pandas as pd
import scipy  # whose slow submodules load when they are first used
from scipy import special

from claimdep.arrays import Array, Seed, first_of_each, row_codes
from claimdep.forecasts.forecast import Forecast, least_count
from claimdep.forecasts.total import Total


class BinomialMixtureForecast(Forecast):
    """Each row is binomial given its group's effect. With one trial, `mean` is its probability.

    `weights` has one line per group and `chances` one per row, with a column for each value of
    the effect. With `has_shock`, the groups are periods.
    """

    _is_count = _ties_rows = True

    def __init__(
        self,
        index: pd.Index,
        trials: Array,
        group: Array,
        weights: Array,
        chances: Array,
        has_shock: bool = False,
    ) -> None:
        super().__init__(index)
        self._has_shock = has_shock
        self._trials, self._group, self._weights, self._chances = trials, group, weights, chances

    @property
    def _largest(self) -> Array:
        return self._trials

    def _total(self, draws: int, seed: Seed) -> Total:
        """The exact distribution of the sum over all rows, with their shared effects. No draws."""
        alone = np.bincount(self._group, self._trials)[self._group] == 1
        parts = [_sum_of_binomials(self._trials[alone], self._mean[alone, None], np.ones(1))]
        for group in np.unique(self._group[~alone]):
            rows = self._group == group
            parts.append(
                _sum_of_binomials(self._trials[rows], self._chances[rows], self._weights[group])
            )
        probabilities = np.maximum(reduce(scipy.signal.convolve, parts), 0)  # rounding, near 1e-16
        return Total(np.arange(len(probabilities)), probabilities)

    def _take(self, rows: Array) -> Forecast:
        trials, group, chances = self._trials[rows], self._group[rows], self._chances[rows]
        return BinomialMixtureForecast(
            self.index[rows], trials, group, self._weights, chances, self._has_shock
        )

    def log_chances(self, hits: Array) -> Array:
        """Of each row's sequence of trials. A period's rows are each given those before them."""
        misses = self._trials - hits
        by_node = special.xlogy(hits[:, None], self._chances)
        by_node += special.xlog1py(misses[:, None], -self._chances)
        with np.errstate(divide="ignore"):
            log_weights = np.log(self._weights)[self._group]
        if not self._has_shock:
            return special.logsumexp(log_weights + by_node, axis=1)
        so_far = pd.DataFrame(np.maximum(by_node, -1e200)).groupby(self._group).cumsum()
        joint = pd.Series(special.logsumexp(log_weights + so_far.to_numpy(), axis=1))
        return (joint - joint.groupby(self._group).shift(fill_value=0.0)).to_numpy()

    def _mixed(self, values: Array) -> Array:
        return np.einsum("ij,ij->i", self._weights[self._group], values)

    @cached_property
    def _mean(self) -> Array:
        return self._trials * self._mixed(self._chances)

    def _cdf(self, outcome: Array) -> Array:
        if (self._trials == 1).all():
            return np.select([outcome < 0, outcome < 1], [0.0, 1 - self._mean], 1.0)
        return self._mixed(
            scipy.stats.binom.cdf(outcome[:, None], self._trials[:, None], self._chances)
        )

    def _quantile(self, level: float) -> Array:
        return least_count(self._cdf, level, len(self.index))

    def _tvar(self, level: float) -> Array:
        var, trials = self._quantile(level), self._trials[:, None]
        beyond = (
            trials
            * self._chances
            * scipy.stats.binom.sf(var[:, None] - 1, trials - 1, self._chances)
        )
        return (self._mixed(beyond) + var * (self._cdf(var) - level)) / (1 - level)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        def draws(row: int) -> Array:
            chances = rng.choice(self._chances[row], size, p=self._weights[self._group[row]])
            return rng.binomial(self._trials[row], chances)

        return np.array([draws(row) for row in range(len(self.index))])


def _sum_of_binomials(trials: Array, chances: Array, weights: Array) -> Array:
    """Probabilities of 0, 1, ...: a mixture over the columns of `chances`.

    Each term comes from its characteristic function, on a window that holds all its mass.
    """
    result = np.zeros(trials.sum() + 1)
    if not len(trials):
        return result + 1
    kind = row_codes([chances[:, chances.shape[1] // 2]])
    trials, chances = np.bincount(kind, trials), chances[first_of_each(kind)]
    for p, weight in zip(chances.T[weights > 1e-16], weights[weights > 1e-16], strict=True):
        mean, variance = trials @ p, trials @ (p * (1 - p))
        reach = 9 * np.sqrt(variance) + 15
        first, last = int(max(mean - reach, 0)), int(min(mean + reach, len(result) - 1))
        size = last - first + 1
        angles = 2 * np.pi * np.arange(size // 2 + 1) / size
        angles = angles[variance * (1 - np.cos(angles)) < 40]  # the rest are below exp(−40)
        logs = np.array([trials @ special.log1p(p * turn) for turn in np.expm1(-1j * angles)])
        transform = np.exp(logs + 1j * first * angles)
        result[first : last + 1] += weight * np.fft.irfft(transform, size)
    return result
