"""A mixture of normal distributions, as a smooth summary of a sample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.numerics.interpolation import interpolated

_EDGES = special.ndtr(np.linspace(-2.4, 3.2, 15))  # finer in the tails, as levels
_LEAST_IN_A_BIN = 8


@dataclass(frozen=True, eq=False)
class NormalMixture:
    weights: Array
    means: Array
    sds: Array

    @classmethod
    def smoothing(cls, sample: Array) -> Self:
        """One component for each bin of the sorted sample, widened as a kernel would widen it.

        It has the sample's mean and variance, and no record can be read from it.
        """
        cuts = np.unique(np.round(_EDGES * len(sample) / _LEAST_IN_A_BIN)) * _LEAST_IN_A_BIN
        cuts = cuts[(cuts > 0) & (cuts <= len(sample) - _LEAST_IN_A_BIN)].astype(int)
        bins = np.split(np.sort(sample), cuts)
        weights, means, variances = np.array([[len(b), b.mean(), b.var()] for b in bins]).T
        bandwidth = 0.9 * len(sample) ** -0.2
        narrowing = 1 / np.sqrt(1 + bandwidth**2)
        return cls(
            weights / len(sample),
            sample.mean() + narrowing * (means - sample.mean()),
            narrowing * np.sqrt(variances + bandwidth**2 * sample.var()),
        )

    def _tilted_log_weights(self, tilt: Array) -> Array:
        """A line for each tilt. They add up to E[exp(tilt·X)]."""
        return np.log(self.weights) + np.outer(tilt, self.means) + np.outer(tilt, self.sds) ** 2 / 2

    def log_mean_of_exp(self, tilt: Array) -> Array:
        def exactly(tilt: Array) -> Array:
            return special.logsumexp(self._tilted_log_weights(tilt), axis=1)

        return interpolated(exactly, tilt, tolerance=1e-10)

    def log_tilted_tail(self, x: Array, tilt: Array, upper: bool) -> Array:
        """log P(X ≤ x) or log P(X > x), with outcomes weighted by exp(tilt·X)."""
        log_weights = special.log_softmax(self._tilted_log_weights(tilt), axis=1)
        z = (x[:, None] - self.means) / self.sds - np.outer(tilt, self.sds)
        return special.logsumexp(log_weights + special.log_ndtr(-z if upper else z), axis=1)

    def _exact_score(self, x: Array) -> Array:
        below, above = (self.log_tilted_tail(x, 0 * x, upper) for upper in (False, True))
        return np.where(below < above, special.ndtri_exp(below), -special.ndtri_exp(above))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        low, high = (self.means - 40 * self.sds).min(), (self.means + 40 * self.sds).max()
        grid = np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(high), 8001))
        return grid, self._exact_score(grid)

    def normal_score(self, x: Array) -> Array:
        """Φ⁻¹(F(x)) from a table, to about 1e-5. It stops at ±40 or beyond."""
        return np.interp(x, *self._table)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        component = rng.choice(len(self.weights), size, p=self.weights)
        return rng.normal(self.means[component], self.sds[component])
