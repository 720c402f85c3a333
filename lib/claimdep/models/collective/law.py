"""The joint law of one period's count and claim sizes, as both micro-level copulas give it.

Each row is a mixture over nodes. At a node, with independent standard normal ξ, V and ε,

    count variable = scale · (count_centre + count_sd · ξ)
    size variable  = scale · (size_centre + slope · ξ + shared · V + own · ε)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array, ragged, run_starts
from claimdep.models.collective.claim_correlation import (
    AutoregressiveRuns,
    autoregressive_weight,
    largest_valid_count,
)
from claimdep.models.collective.noise import Noise
from claimdep.numerics.elliptical import Student
from claimdep.numerics.latent_margins import CountMargin
from claimdep.numerics.normal_expectations import hermite_expectation, normal_expectation
from claimdep.numerics.sizes import SizeMargin


@dataclass(frozen=True, kw_only=True)
class PeriodLaw:
    """`weights`, `factor` and `scale` have a line for each `group` of rows, and a column per node.

    The centres are the factor times the two loadings. `occurrence` is the probability of a hurdle
    that is independent of the rest. `serial` makes the sizes AR(1) in place of exchangeable.
    """

    counts: CountMargin
    occurrence: Array
    margin: SizeMargin
    log_mean: Array
    shape: float
    latent: Student
    group: Array
    weights: Array
    factor: Array
    scale: Array
    count_loading: float = 0.0
    size_loading: float = 0.0
    slope: float
    own: float
    serial: float | None = None
    is_rough: bool = False  # whether means may be off by 1e-3, for much less work on large counts

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Array | slice) -> "PeriodLaw":
        groups, group = np.unique(self.group[rows], return_inverse=True)
        nodes = {name: getattr(self, name)[groups] for name in ("weights", "factor", "scale")}
        own = {name: getattr(self, name)[rows] for name in ("counts", "occurrence", "log_mean")}
        return replace(self, group=group, **nodes, **own)

    def given(self, factor: Array, scale: Array) -> "PeriodLaw":
        """Each row at one known node."""
        nodes = {"weights": np.ones(len(self)), "factor": factor, "scale": scale}
        columns: dict[str, Any] = {name: values[:, None] for name, values in nodes.items()}
        return replace(self, group=np.arange(len(self)), **columns)

    @property
    def _count_sd(self) -> float:
        return np.sqrt(1 - self.count_loading**2)

    @property
    def _size_sd(self) -> float:
        return np.sqrt(1 - self.size_loading**2)

    def _gaps(self, rows: Array, edges: Array) -> Array:
        """How far each node's count centre lies above a latent edge, before the scale."""
        group, finite, v = self.group[rows], np.isfinite(edges), edges.copy()
        v[finite] = self.latent.from_normal(edges[finite])
        return self.count_loading * self.factor[group] - v[:, None] / self.scale[group]

    def _exceeding(self, rows: Array, edges: Array) -> Array:
        return self.weights[self.group[rows]] * special.ndtr(
            self._gaps(rows, edges) / self._count_sd
        )

    def count_tail(self, rows: Array, n: Array) -> Array:
        """P(N > n)."""
        return self.occurrence[rows] * self._exceeding(rows, self.counts[rows].edges(n)).sum(axis=1)

    @cached_property
    def table(self) -> tuple[Array, Array, Array]:
        """Rows, counts and edges, as far as about 1e-10 of each row's probability is left."""
        reach = np.sqrt(2 * np.log(np.maximum(self.weights, 1e-10) / 1e-10))
        top = self.scale * (self.count_loading * self.factor + self._count_sd * reach)
        top = np.where(reach > 0, top, -np.inf).max(axis=1)
        return self.counts.table(self.latent.to_normal(top)[self.group])

    def over_counts(self, of_score: Callable[[Array], Array], *weights: Array) -> Array:
        """Σₙ weightₙ · E[g(Z); N > n], for each of the weights on `table` and each row.

        Z is the normal score of any one of the period's claims, and g is `of_score`.
        """
        row, n, edges = self.table
        if self.is_rough:  # the middle count of each block stands for all of it
            starts = run_starts(row * 2**20 + np.where(n < 81, n, 27 + 6 * np.sqrt(n)).astype(int))
            weights = tuple(np.add.reduceat(1.0 * own, starts) for own in weights)
            middle = starts + (np.diff(starts, append=len(n)) - 1) / 2
            row, edges = (
                row[starts],
                (edges[np.floor(middle).astype(int)] + edges[np.ceil(middle).astype(int)]) / 2,
            )
        correlation = self.slope / self._size_sd
        spread = self._count_sd * np.sqrt(1 - correlation**2)
        # Only the nodes that carry weight are followed.
        group_of, node = np.nonzero(self.weights > (1e-10 if self.is_rough else 1e-14))
        pair = np.full(self.weights.shape, -1)
        pair[group_of, node] = np.arange(len(node))
        entry, entry_node = np.nonzero(pair[self.group[row]] >= 0)
        gaps = self._gaps(row, edges)[entry, entry_node] / spread
        entry_pair = pair[self.group[row[entry]], entry_node]
        centre, scale = self.size_loading * self.factor[group_of, node], self.scale[group_of, node]

        def given(y: float) -> Array:
            z = self.latent.to_normal(scale * (centre + self._size_sd * y))
            terms = (self.weights[group_of, node] * of_score(z))[entry_pair]
            terms *= special.ndtr(gaps + self._count_sd * correlation * y / spread)
            by_count = np.bincount(entry, terms, len(row))
            return np.array([np.bincount(row, by_count * w, len(self)) for w in weights])

        has_power_tail = np.isfinite(self.margin.tail_index(self.shape))
        expectation = normal_expectation if has_power_tail else hermite_expectation
        if self.is_rough and not has_power_tail:
            return self.occurrence * hermite_expectation(given, tolerance=1e-3)
        return self.occurrence * expectation(given)

    def relative_size(self, z: Array) -> Array:
        return np.exp(self.margin.from_normal_score(z, self.shape))

    @cached_property
    def _claiming(self) -> tuple[Array, Array]:
        """For each row and node: the chance of a claim, and its share of the row's chance."""
        rows = np.arange(len(self))
        chances = special.ndtr(self._gaps(rows, self.counts.edges(0 * rows)) / self._count_sd)
        return chances, chances * self.weights[self.group]

    @property
    def claim_probability(self) -> Array:
        return self.occurrence * self._claiming[1].sum(axis=1)

    def draw_claims(self, rows: Array, noise: Noise, fast: bool = False) -> tuple[Array, Array]:
        """A count above zero for each of the rows, and the sizes of all those claims.

        `fast` reads the sizes from a table, with a relative error below 1e-5.
        """
        chances, shares = self._claiming
        node = np.zeros(len(rows), dtype=np.intp)
        if shares.shape[1] > 1:
            ladder = np.cumsum(shares, axis=1) / np.maximum(
                shares.sum(axis=1, keepdims=True), 1e-300
            )
            ladder += np.arange(len(self))[:, None]
            node = np.searchsorted(ladder.ravel(), rows + noise.uniform(1)) - rows * shares.shape[1]
        factor, scale = (values[self.group[rows], node] for values in (self.factor, self.scale))
        xi = -special.ndtri((1 - noise.uniform(0)) * chances[rows, node])
        z = self.latent.to_normal(scale * (self.count_loading * factor + self._count_sd * xi))
        counts = np.maximum(self.counts.counts_at(rows, z), 1)  # only rounding could give 0
        period, place = ragged(counts)
        v = self.size_loading * factor[period] + self._residuals(xi, counts, period, place, noise)
        v *= scale[period]
        sizes = self._tabulated(v) if fast else self.relative_size(self.latent.to_normal(v))
        return counts, sizes * np.exp(self.log_mean)[rows][period]

    def _residuals(
        self, xi: Array, counts: Array, period: Array, place: Array, noise: Noise
    ) -> Array:
        own = noise.normal(period, place + 1)
        if self.serial is None:
            shared = np.sqrt(max(self._size_sd**2 - self.slope**2 - self.own**2, 0))
            common = noise.normal(np.arange(len(xi)), np.zeros(len(xi), dtype=np.intp))
            return (self.slope * xi + shared * common)[period] + self.own * own
        # Draw the sizes with a count variable of their own, then move them to the given one.
        # Past the largest valid count, a new run of claims starts.
        valid = int(min(largest_valid_count(self.slope, self.serial), 2**40))
        starts = np.flatnonzero(place % valid == 0)
        runs = AutoregressiveRuns(np.diff(starts, append=len(place)))
        series = runs.correlate(own, self.serial)
        spread = np.sqrt(1 - self.slope**2 * autoregressive_weight(runs.counts, self.serial))
        extra = noise.normal(period[starts], np.where(place[starts] == 0, 0, 2**19 + place[starts]))
        drawn = self.slope * runs.sums(runs.solve(series, self.serial)) + spread * extra
        return series + self.slope * (xi[period] - drawn[runs.period])

    def _tabulated(self, v: Array) -> Array:
        grid, logs = _size_table(self.margin, self.shape, self.latent)
        position = (np.arcsinh(v) - grid[0]) / (grid[1] - grid[0])
        cell = np.clip(position, 0, len(grid) - 2).astype(np.intp)
        sizes = np.exp(logs[cell] + (position - cell) * np.diff(logs)[cell])
        outside = np.flatnonzero(np.abs(position - cell - 0.5) > 0.5)
        sizes[outside] = self.relative_size(self.latent.to_normal(v[outside]))
        return sizes


@cache
def _size_table(margin: SizeMargin, shape: float, latent: Student) -> tuple[Array, Array]:
    grid = np.linspace(-1, 1, 8001) * np.arcsinh(latent.from_normal(np.array([5.0])))
    return grid, margin.from_normal_score(latent.to_normal(np.sinh(grid)), shape)
