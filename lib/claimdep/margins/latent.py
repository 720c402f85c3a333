"""Counts and claim sizes on a copula's latent scale, and the chain rule back to their margins."""

import numpy as np

from claimdep.arrays import Array
from claimdep.margins.count_law import CountLaw
from claimdep.margins.size_law import ObservedSizes, SizeLaw
from claimdep.numerics.elliptical import Student


class LatentCounts:
    """The interval of the latent variable that gives each count.

    Rows of one `cell` share their law and their count, which are given once for each cell.
    """

    def __init__(self, law: CountLaw, counts: Array, cell: Array, latent: Student) -> None:
        both = np.tile(np.arange(len(counts)), 2)
        self._law, self._n, self._latent = law[both], np.append(counts - 1, counts), latent
        self._low_at, self._high_at = cell, cell + len(counts)
        self._z = self._law.edges(self._n)
        self._finite = np.isfinite(self._z)
        self._v = self._z.copy()
        self._v[self._finite] = latent.from_normal(self._z[self._finite])
        self.low, self.high = self._v[self._low_at], self._v[self._high_at]

    def pull_back(self, in_low: Array, in_high: Array) -> tuple[Array, dict[str, Array]]:
        """From each row's slopes in the two ends to those in the log mean and in each shape."""
        v_in_z = np.where(self._finite, self._latent.slope(self._z, self._v), 0.0)
        z_in_log_mean, z_in_shapes = self._law.edge_slopes(self._n, self._z)
        return self._by_row(v_in_z * z_in_log_mean, in_low, in_high), {
            key: self._by_row(v_in_z * slope, in_low, in_high) for key, slope in z_in_shapes.items()
        }

    def in_inverse_df(self, in_low: Array, in_high: Array) -> Array:
        """From the same slopes."""
        of_ends = np.zeros(len(self._v))
        of_ends[self._finite] = self._latent.in_inverse_df(self._v[self._finite])[0]
        return self._by_row(of_ends, in_low, in_high)

    def _by_row(self, of_ends: Array, in_low: Array, in_high: Array) -> Array:
        return in_low * of_ends[self._low_at] + in_high * of_ends[self._high_at]


class LatentSizes:
    """Each claim's latent variate `v`, and `log_ratio`: its own log density less that of v."""

    def __init__(self, law: SizeLaw, log_sizes: Array, latent: Student) -> None:
        self._observed, self._latent = ObservedSizes(law, log_sizes), latent
        self.score = self._observed.score
        self.v = latent.from_normal(self.score)
        self.log_ratio = self._observed.logpdf - latent.density(self.v)

    def in_score(self, in_v: Array) -> Array:
        """From the joint density's slope in v to the copula's slope in the normal score."""
        return (in_v - self._latent.density_slope(self.v)) * self._latent.slope(self.score, self.v)

    def pull_back(self, in_score: Array) -> tuple[Array, dict[str, Array]]:
        """From that, and the margin's own density, to slopes in the log scale and each shape."""
        return self._observed.pull_back(in_score)

    def in_inverse_df(self, in_v: Array) -> Array:
        """From a slope in v, and `log_ratio`'s own."""
        v_slope, density_slope = self._latent.in_inverse_df(self.v)
        return (in_v - self._latent.density_slope(self.v)) * v_slope - density_slope
