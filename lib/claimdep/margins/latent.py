"""Counts and claim sizes on a copula's latent scale, and the chain rule back to their margins."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array, ragged
from claimdep.margins.counts import NegativeBinomial
from claimdep.margins.sizes import SizeMargin
from claimdep.numerics.differences import partial_derivative
from claimdep.numerics.elliptical import Student
from claimdep.numerics.special import log1mexp, normal_logpdf


@dataclass(frozen=True)
class CountMargin:
    """A count exceeds n when its latent normal score exceeds the edge Φ⁻¹(F(n)).

    If `positive`, F is the law of the count given that it is not zero.
    """

    law: NegativeBinomial
    positive: bool = False

    def __getitem__(self, rows: Any) -> "CountMargin":
        return CountMargin(self.law[rows], self.positive)

    def edges(self, n: Array) -> Array:
        """For one n per row. Below the least count the edge is −∞."""
        z = np.full(len(n), -np.inf)
        log_zero = self.law.log_zero
        if not self.positive:
            z[n == 0] = special.ndtri_exp(log_zero[n == 0])
        rows = np.flatnonzero(n > 0)
        log_some = log1mexp(log_zero[rows]) if self.positive else np.zeros(len(rows))
        log_sf = self.law[rows].log_sf(n[rows]) - log_some
        z[rows] = -special.ndtri_exp(np.minimum(log_sf, 0))
        if (low := log_sf > -1e-3).any():  # there the upper tail has lost the lower one's digits
            rows = rows[low]
            log_cdf = self.law[rows].log_cdf(n[rows])
            if self.positive:
                log_cdf += log1mexp(log_zero[rows] - log_cdf) - log_some[low]
            z[rows] = special.ndtri_exp(log_cdf)
        return z

    def edge_slopes(self, n: Array, z: Array) -> Array:
        """The derivative of each edge in the log mean."""
        law, log_density = self.law, normal_logpdf(z)
        log_rate = np.log(law.mean / (1 + law.a * law.mean))
        log_flow = law.logpmf(np.maximum(n, 0)) + log_rate + np.log1p(law.a * np.maximum(n, 0))
        if not self.positive:
            return np.where(np.isfinite(z), -np.exp(log_flow - log_density), 0.0)
        log_density = log_density + log1mexp(law.log_zero)
        from_zero = np.exp(law.log_zero + log_rate + special.log_ndtr(-z) - log_density)
        return np.where(np.isfinite(z), from_zero - np.exp(log_flow - log_density), 0.0)

    def reach(self, z: Array) -> Array:
        """For each row, a count whose edge is at least z."""
        n = np.zeros(len(z), dtype=np.int64)
        short = np.arange(len(z))
        while len(short := short[self[short].edges(n[short]) < z[short]]):
            n[short] += 1 + n[short] // 3
        return n

    def table(self, z: Array) -> tuple[Array, Array, Array]:
        """Rows, counts and edges: each row's edges from 0 up, until they pass its z."""
        row, n = ragged(self.reach(z) + 1)
        return row, n, self[row].edges(n)

    def counts_at(self, rows: Array, z: Array) -> Array:
        """The count of each of these rows at a latent normal score."""
        top = np.full(len(self.law.mean), -np.inf)
        np.maximum.at(top, rows, z)
        row, n, edges = self.table(top)
        # One sorted sequence for all rows: each row's edges, bounded and shifted past the last's.
        least, most = z.min(initial=0) - 1, z.max(initial=0) + 1
        ladder = np.clip(edges, least, most) + row * (most - least)
        return n[np.searchsorted(ladder, z + rows * (most - least))]


class LatentCounts:
    """The interval of the latent variable that gives each count, for distinct cells."""

    def __init__(self, margin: CountMargin, counts: Array, latent: Student) -> None:
        both = np.tile(np.arange(len(counts)), 2)
        self._margin, self._n, self._latent = margin[both], np.append(counts - 1, counts), latent
        self._z = self._margin.edges(self._n)
        self._finite = np.isfinite(self._z)
        self._v = self._z.copy()
        self._v[self._finite] = latent.from_normal(self._z[self._finite])
        self.low, self.high = self._v.reshape(2, -1)

    def slopes(self, dispersed: bool) -> tuple[Array, Array]:
        """Of (low, high) in the log mean, and in the dispersion a if there is one."""
        margin, z = self._margin, self._z
        v_in_z = np.where(self._finite, self._latent.slope(z, self._v), 0.0)
        in_a = np.zeros(len(z))
        if dispersed:  # the incomplete beta function has no closed-form derivative in its shape

            def edges(a: Array) -> Array:
                law = NegativeBinomial(margin.law.mean, a[0])
                return np.where(self._finite, CountMargin(law, margin.positive).edges(self._n), 0.0)

            step = 2e-5 * (margin.law.a + 1 / (1 + self._n.max() + margin.law.mean.max()))
            in_a = partial_derivative(edges, np.array([margin.law.a]), 0, step, lower=0)
        in_mean = margin.edge_slopes(self._n, z)
        return (v_in_z * in_mean).reshape(2, -1), (v_in_z * in_a).reshape(2, -1)

    def in_inverse_df(self) -> Array:
        """The slopes of (low, high)."""
        slopes = np.zeros(len(self._v))
        slopes[self._finite] = self._latent.in_inverse_df(self._v[self._finite])[0]
        return slopes.reshape(2, -1)


class LatentSizes:
    """Each claim's latent variate `v`, and `log_ratio`: its own log density less that of v."""

    def __init__(
        self, margin: SizeMargin, log_sizes: Array, log_means: Array, shape: float, latent: Student
    ) -> None:
        self._margin, self._shape, self._latent = margin, shape, latent
        self._u = log_sizes - log_means
        self._z = margin.normal_score(self._u, shape)
        self.v = latent.from_normal(self._z)
        self.log_ratio = margin.logpdf(self._u, shape) - log_sizes - latent.density(self.v)

    def pull_back(self, in_v: Array) -> tuple[Array, Array]:
        """From a slope in v, and `log_ratio`'s own, to slopes in the log mean and the shape."""
        in_z = (in_v - self._latent.density_slope(self.v)) * self._latent.slope(self._z, self.v)
        own_in_u, own_in_shape = self._margin.logpdf_slopes(self._u, self._shape)
        z_in_u, z_in_shape = self._margin.normal_score_slopes(self._u, self._shape, self._z)
        return -(own_in_u + in_z * z_in_u), own_in_shape + in_z * z_in_shape

    def in_inverse_df(self, in_v: Array) -> Array:
        """From a slope in v, and `log_ratio`'s own."""
        v_slope, density_slope = self._latent.in_inverse_df(self.v)
        return (in_v - self._latent.density_slope(self.v)) * v_slope - density_slope
