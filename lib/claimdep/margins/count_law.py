"""The distribution of each row's count, as the steps of a latent normal score."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array, ragged
from claimdep.margins.count_margin import LOG_MEAN_STEP, CountMargin
from claimdep.margins.margin import Shapes
from claimdep.numerics.special import log1mexp, normal_logpdf


@dataclass(frozen=True)
class CountLaw:
    """A count exceeds n when its latent normal score exceeds the edge Φ⁻¹(F(n)).

    If `positive`, F is the law of the count given that it is not zero.
    """

    margin: CountMargin
    shapes: Shapes
    mean: Array
    positive: bool = False

    def __getitem__(self, rows: Any) -> "CountLaw":
        return CountLaw(self.margin, self.shapes, self.mean[rows], self.positive)

    @property
    def log_zero(self) -> Array:
        """log P(N = 0), before any condition that the count is positive."""
        return self.margin.log_zero(self.mean, *self.shapes)

    def log_zero_slopes(self) -> tuple[Array, dict[str, Array]]:
        """In the log mean, and in each shape."""
        in_log_mean, *in_shapes = self.margin.log_zero_slopes(self.mean, *self.shapes)
        return in_log_mean, dict(zip(self.margin.keys(), in_shapes, strict=True))

    def edges(self, n: Array) -> Array:
        """For one n per row. Below the least count the edge is −∞."""
        z = np.full(len(n), -np.inf)
        if not self.positive:
            z[n == 0] = special.ndtri_exp(self[n == 0].log_zero)
        rows = np.flatnonzero(n > 0)
        log_zero = self[rows].log_zero if self.positive else np.full(len(rows), -np.inf)
        log_some = log1mexp(log_zero)
        log_sf = self.margin.log_sf(n[rows], self.mean[rows], *self.shapes) - log_some
        z[rows] = -special.ndtri_exp(np.minimum(log_sf, 0))
        if (low := log_sf > -1e-3).any():  # there the upper tail has lost the lower one's digits
            rows = rows[low]
            log_cdf = self.margin.log_cdf(n[rows], self.mean[rows], *self.shapes)
            if self.positive:
                log_cdf += log1mexp(log_zero[low] - log_cdf) - log_some[low]
            z[rows] = special.ndtri_exp(log_cdf)
        return z

    def edge_slopes(self, n: Array, z: Array) -> tuple[Array, dict[str, Array]]:
        """The derivatives of the edges z in the log mean, and in each shape."""
        slopes = np.zeros((1 + len(self.shapes), len(n)))
        if len(rows := np.flatnonzero(np.isfinite(z) & (n == 0))):
            law = self[rows]
            in_log_zero = np.exp(law.log_zero - normal_logpdf(z[rows]))
            slopes[:, rows] = in_log_zero * self.margin.log_zero_slopes(law.mean, *self.shapes)
        if len(rows := np.flatnonzero(np.isfinite(z) & (n > 0))):
            slopes[:, rows] = self[rows]._slopes_above_zero(n[rows], z[rows])
        return slopes[0], dict(zip(self.margin.keys(), slopes[1:], strict=True))

    def _slopes_above_zero(self, n: Array, z: Array) -> list[Array]:
        def edges(*shapes: float) -> Array:
            return replace(self, shapes=shapes).edges(n)

        # The larger the counts, the more a small change of shape moves their probabilities.
        in_shapes = self.margin.differenced(edges, self.shapes, 1 / (1 + n.max() + self.mean.max()))
        return [self._edges_in_log_mean(n, z), *in_shapes]

    def _edges_in_log_mean(self, n: Array, z: Array) -> Array:
        log_flow = self.margin.log_sf_slope(n, self.mean, *self.shapes)
        if log_flow is None:
            ahead = replace(self, mean=self.mean * np.exp(LOG_MEAN_STEP))
            behind = replace(self, mean=self.mean * np.exp(-LOG_MEAN_STEP))
            return (ahead.edges(n) - behind.edges(n)) / (2 * LOG_MEAN_STEP)
        if not self.positive:
            return -np.exp(log_flow - normal_logpdf(z))
        log_density = normal_logpdf(z) + log1mexp(self.log_zero)
        log_from_zero = self.margin.log_sf_slope(np.zeros(1), self.mean, *self.shapes)
        from_zero = np.exp(log_from_zero + special.log_ndtr(-z) - log_density)
        return from_zero - np.exp(log_flow - log_density)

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
        top = np.full(len(self.mean), -np.inf)
        np.maximum.at(top, rows, z)
        row, n, edges = self.table(top)
        # One sorted sequence for all rows: each row's edges, bounded and shifted past the last's.
        least, most = z.min(initial=0) - 1, z.max(initial=0) + 1
        ladder = np.clip(edges, least, most) + row * (most - least)
        return n[np.searchsorted(ladder, z + rows * (most - least))]
