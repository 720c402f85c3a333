"""The joint law of one period's count and claim sizes, as both micro-level copulas give it.

Each row is a mixture over nodes. At a node, with independent standard normal ξ, V and ε,

    count variable = scale · (count_centre + count_sd · ξ)
    size variable  = scale · (size_centre + slope · ξ + shared · V + claim_sd · ε)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse, special

from claimdep.arrays import Array, first_of_each, ragged
from claimdep.margins.count_law import CountLaw
from claimdep.margins.margin import Shapes
from claimdep.margins.size_law import SizeLaw
from claimdep.margins.size_margin import SizeMargin
from claimdep.models.collective.claim_correlation import (
    AutoregressiveRuns,
    autoregressive_weight,
    largest_valid_count,
)
from claimdep.models.collective.long_tables import in_blocks, in_pairs
from claimdep.models.collective.noise import Noise
from claimdep.numerics.elliptical import NORMAL, Student
from claimdep.numerics.normal_expectations import (
    bent_expectation,
    hermite_expectation,
    normal_expectation,
    normal_integral,
)

OfScore = Callable[[Array, Array], Array]  # of claims' normal scores, and of the row of each
_REACH, _FAR = 7.0, 30.0  # normal scores: of a negligible chance, and of the highest layer


@dataclass(frozen=True, kw_only=True)
class PeriodLaw:
    """`weights`, `factor` and `scale` have a line for each `group` of rows, and a column per node.

    The centres are the factor times the two loadings. `occurrence` is the probability of a hurdle
    that is independent of the rest. `serial` makes the sizes AR(1) in place of exchangeable.
    """

    counts: CountLaw
    occurrence: Array
    sizes: SizeLaw
    latent: Student
    group: Array
    weights: Array
    factor: Array
    scale: Array
    count_loading: float = 0.0
    size_loading: float = 0.0
    slope: float
    claim_sd: float
    serial: float | None = None
    is_rough: bool = False  # whether means may be off by 1e-3, for much less work on large counts

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Array | slice) -> "PeriodLaw":
        groups, group = np.unique(self.group[rows], return_inverse=True)
        nodes = {name: getattr(self, name)[groups] for name in ("weights", "factor", "scale")}
        by_row = {name: getattr(self, name)[rows] for name in ("counts", "occurrence", "sizes")}
        return replace(self, group=group, **nodes, **by_row)

    def given(self, factor: Array, scale: Array) -> "PeriodLaw":
        """Each row at one known node."""
        nodes = {"weights": np.ones(len(self)), "factor": factor, "scale": scale}
        columns: dict[str, Any] = {name: values[:, None] for name, values in nodes.items()}
        return replace(self, group=np.arange(len(self)), **columns)

    def ungrouped(self) -> "PeriodLaw":
        """The same law, with a group for each row."""
        nodes = {name: getattr(self, name)[self.group] for name in ("weights", "factor", "scale")}
        return replace(self, group=np.arange(len(self)), **nodes)

    @property
    def _count_sd(self) -> float:
        return np.sqrt(1 - self.count_loading**2)

    @property
    def _size_sd(self) -> float:
        return np.sqrt(1 - self.size_loading**2)

    def _above_edge(self, rows: Array, edges: Array) -> Array:
        """For each row and node: the count variable's centre less its edge, both before the scale.

        An edge is the normal score at which the count steps up from n to n + 1.
        """
        group, is_finite = self.group[rows], np.isfinite(edges)
        latent_edges = edges.copy()
        latent_edges[is_finite] = self.latent.from_normal(edges[is_finite])
        return self.count_loading * self.factor[group] - latent_edges[:, None] / self.scale[group]

    def _chance_above(self, rows: Array, n: Array) -> Array:
        """P(N > n) for each row and node, without the hurdle."""
        return special.ndtr(self._above_edge(rows, self.counts[rows].edges(n)) / self._count_sd)

    def count_tail(self, rows: Array, n: Array) -> Array:
        """P(N > n)."""
        by_node = self.weights[self.group[rows]] * self._chance_above(rows, n)
        return self.occurrence[rows] * by_node.sum(axis=1)

    @cached_property
    def table(self) -> tuple[Array, Array, Array]:
        """Rows, counts and edges, as far as about 1e-10 of each row's probability is left."""
        # A node of little weight is followed for fewer standard deviations.
        deviations = np.sqrt(2 * np.log(np.maximum(self.weights, 1e-10) / 1e-10))
        top_by_node = self.scale * (self.count_loading * self.factor + self._count_sd * deviations)
        top = np.where(deviations > 0, top_by_node, -np.inf).max(axis=1)
        return self.counts.table(self.latent.to_normal(top)[self.group])

    def over_counts(self, of_score: OfScore, *weights: Array) -> Array:
        """Σₙ weightₙ · E[g(Z); N > n], for each of the weights on `table` and each row.

        Z is the normal score of any one of the period's claims, and g is `of_score`. Given a node
        and the claim's standardised variable y, the count variable is normal, so P(N > n) has a
        closed form. That leaves one numerical integral, over y.

        g is computed once for each group, at its first row. So a g that differs between rows
        needs the law `ungrouped`.
        """
        given = self._given_claim(of_score, weights)
        if np.isfinite(self.sizes.tail_index):  # a power tail needs the wider rule
            return self.occurrence * normal_expectation(given)
        tolerance = 1e-3 if self.is_rough else 1e-5
        # Where a t variable passes 0, its normal score leaps if the node's scale is large.
        has_weight = self._has_weight
        sharpness = np.sqrt(self.latent.inverse_df) * self._size_sd * self.scale[has_weight]
        if (sharpness[self.weights[has_weight] > tolerance] > 1).any():
            bend = -self.size_loading * self.factor[has_weight] / self._size_sd
            width = 1 / np.maximum(sharpness, 1 / 2)
            return self.occurrence * bent_expectation(given, bend, width, tolerance)
        return self.occurrence * hermite_expectation(given, tolerance)

    def layer_sums(self, bottom: Array, width: Array) -> Array:
        """E[Σ min(max(claim − bottom, 0), width)], over the claims of each row.

        The payment bends at both ends of the layer, so the integral over y is split there.
        """
        law = self.ungrouped()
        node_rows, every_count = np.nonzero(law._has_weight)[0], (np.ones(len(law.table[1])),)

        def y_at(amounts: Array) -> Array:
            is_inside = (amounts > law.sizes.least) & (amounts < np.inf)
            scores = law.sizes.score(np.where(is_inside, amounts, np.exp(law.sizes.log_scale)))
            variable = law.latent.from_normal(np.clip(scores, -_FAR, _FAR))[:, None] / law.scale
            y = (variable - law.size_loading * law.factor) / law._size_sd
            y = np.where(is_inside[:, None], y, np.where(amounts < np.inf, -_FAR, _FAR)[:, None])
            return np.clip(y[law._has_weight], -_REACH, _FAR)

        def paid(z: Array, rows: Array) -> Array:
            return np.clip(law.sizes[rows].amount(z) - bottom[rows], 0, width[rows])

        start, top = y_at(bottom), y_at(bottom + width)
        if np.isinf(self.sizes.tail_index):  # then a claim's size cannot offset its rarity
            top = np.minimum(top, np.maximum(start, 0) + 2 * _REACH)
        end = np.where(np.isinf(width[node_rows]), top, np.maximum(top, 0) + _REACH)
        inside = law._given_claim(paid, every_count)
        above = law._given_claim(lambda z, rows: np.nan_to_num(width[rows], posinf=0), every_count)
        sums = normal_integral(inside, start, top) + normal_integral(above, top, end)
        return law.occurrence * sums[0]

    @property
    def _has_weight(self) -> Array:
        return self.weights > (1e-10 if self.is_rough else 1e-14)

    def _given_claim(self, of_score: OfScore, weights: tuple[Array, ...]) -> Callable[..., Array]:
        """The integrand of `over_counts`. Its y, and a factor, may differ between the nodes."""
        correlation = self.slope / self._size_sd  # of ξ and y
        count_sd_given_y = self._count_sd * np.sqrt(1 - correlation**2)
        row, n, edges = self.table
        if self.is_rough:
            row, edges, weights = in_blocks(row, n, edges, weights)
        elif self.latent.is_normal:
            row, edges, weights = in_pairs(row, n, edges, weights, count_sd_given_y)

        # The nodes that carry weight are listed once, for all groups together.
        has_weight = self._has_weight
        node_weights, node_scales = self.weights[has_weight], self.scale[has_weight]
        size_centres = self.size_loading * self.factor[has_weight]
        node_rows = first_of_each(self.group)[np.nonzero(has_weight)[0]]
        place_in_list = np.cumsum(has_weight).reshape(has_weight.shape) - 1

        # A term is one line of the table at one of those nodes.
        above_edges, is_term = self._above_edge(row, edges), has_weight[self.group[row]]
        if self.is_rough:  # as the table does for a whole row, drop what a node cannot reach
            is_term &= above_edges > -_REACH * self._count_sd
        line, node = np.nonzero(is_term)
        listed_node = place_in_list[self.group[row[line]], node]
        above_edge = above_edges[line, node] / count_sd_given_y
        # One product adds up the terms of each row, under each of the weights.
        sum_of_term = row[line] + len(self) * np.arange(len(weights))[:, None]
        places = sum_of_term.ravel(), np.tile(np.arange(len(line)), len(weights))
        entries = np.concatenate([1.0 * w[line] for w in weights])
        adding = sparse.csr_array((entries, places), (len(weights) * len(self), len(line)))

        def given(y: Any, factor: Any = 1.0) -> Array:
            scores = self.latent.to_normal(node_scales * (size_centres + self._size_sd * y))
            shift = self._count_sd * correlation * y / count_sd_given_y
            shift = shift[listed_node] if np.ndim(shift) else shift
            terms = (factor * node_weights * of_score(scores, node_rows))[listed_node]
            return (adding @ (terms * special.ndtr(above_edge + shift))).reshape(-1, len(self))

        return given

    def relative_size(self, z: Array, rows: Array) -> Array:
        """Of claims with these normal scores, in units of their rows' scales."""
        return np.exp(self.sizes[rows].log_relative(z))

    @cached_property
    def _claim_chances(self) -> Array:
        """P(N > 0) for each row and node, without the hurdle."""
        rows = np.arange(len(self))
        return self._chance_above(rows, np.zeros_like(rows))

    @cached_property
    def _claim_shares(self) -> Array:
        """Each node's part of its row's chance of a claim."""
        return self._claim_chances * self.weights[self.group]

    @property
    def claim_probability(self) -> Array:
        return self.occurrence * self._claim_shares.sum(axis=1)

    def draw_claims(self, rows: Array, noise: Noise, fast: bool = False) -> tuple[Array, Array]:
        """A count above zero for each of the rows, and the sizes of all those claims.

        `fast` reads the sizes from a table, with a relative error below 1e-5.
        """
        node = self._draw_nodes(rows, noise)
        factor, scale = self.factor[self.group[rows], node], self.scale[self.group[rows], node]

        # ξ comes from the upper part of its distribution, where the count is above zero.
        xi = -special.ndtri((1 - noise.uniform(0)) * self._claim_chances[rows, node])
        count_variable = scale * (self.count_loading * factor + self._count_sd * xi)
        counts = self.counts.counts_at(rows, self.latent.to_normal(count_variable))
        counts = np.maximum(counts, 1)  # only rounding could give 0

        period, place = ragged(counts)
        draw_residuals = self._exchangeable if self.serial is None else self._autoregressive
        residuals = draw_residuals(xi, period, place, noise)
        size_variable = scale[period] * (self.size_loading * factor[period] + residuals)
        sizes = self.sizes[rows[period]]
        if not fast:
            relative = np.exp(sizes.log_relative(self.latent.to_normal(size_variable)))
        elif sizes.cut is None:
            relative = _tabulated(sizes, self.latent, size_variable)
        else:
            scores = sizes.margin_scores(self.latent.to_normal(size_variable))
            relative = _tabulated(sizes, NORMAL, scores)
        return counts, relative * np.exp(self.sizes.log_scale)[rows][period]

    def _draw_nodes(self, rows: Array, noise: Noise) -> Array:
        """A node for each of the rows, given that the row has a claim."""
        shares = self._claim_shares
        nodes = shares.shape[1]
        if nodes == 1:
            return np.zeros(len(rows), dtype=np.intp)
        totals = np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        # Row i's distribution function runs from i to i + 1, so one search serves all rows.
        cumulative = np.cumsum(shares, axis=1) / totals + np.arange(len(self))[:, None]
        return np.searchsorted(cumulative.ravel(), rows + noise.uniform(1)) - rows * nodes

    def _exchangeable(self, xi: Array, period: Array, place: Array, noise: Noise) -> Array:
        """slope · ξ + shared · V + claim_sd · ε, for each claim."""
        epsilon = noise.normal(period, place + 1)
        v = noise.normal(np.arange(len(xi)), np.zeros(len(xi), dtype=np.intp))
        shared = np.sqrt(max(self._size_sd**2 - self.slope**2 - self.claim_sd**2, 0))
        return (self.slope * xi + shared * v)[period] + self.claim_sd * epsilon

    def _autoregressive(self, xi: Array, period: Array, place: Array, noise: Noise) -> Array:
        """An AR(1) series of claims, given ξ.

        The series is drawn together with a ξ of its own, and then shifted by its regression on ξ
        to the given one. Past the largest valid count, a new run of claims starts.
        """
        assert self.serial is not None
        epsilon = noise.normal(period, place + 1)
        longest_run = int(min(largest_valid_count(self.slope, self.serial), 2**40))
        starts = np.flatnonzero(place % longest_run == 0)
        runs = AutoregressiveRuns(np.diff(starts, append=len(place)))
        series = runs.correlate(epsilon, self.serial)

        xi_mean = self.slope * runs.sums(runs.solve(series, self.serial))
        xi_sd = np.sqrt(1 - self.slope**2 * autoregressive_weight(runs.counts, self.serial))
        # A period's first run takes the noise's place 0, and later runs take places that no ε uses.
        places = np.where(place[starts] == 0, 0, 2**19 + place[starts])
        drawn_xi = xi_mean + xi_sd * noise.normal(period[starts], places)
        return series + self.slope * (xi[period] - drawn_xi[runs.period])


def _tabulated(sizes: SizeLaw, latent: Student, v: Array) -> Array:
    """The margin's relative sizes, by linear interpolation of their logarithms in arcsinh(v)."""
    grid, logs = _size_table(sizes.margin, sizes.shapes, latent)
    position = (np.arcsinh(v) - grid[0]) / (grid[1] - grid[0])
    cell = np.clip(position, 0, len(grid) - 2).astype(np.intp)
    log_sizes = logs[cell] + (position - cell) * np.diff(logs)[cell]
    outside = np.flatnonzero(np.abs(position - cell - 0.5) > 0.5)
    log_sizes[outside] = sizes.margin.from_normal_score(latent.to_normal(v[outside]), *sizes.shapes)
    return np.exp(log_sizes)


@lru_cache(maxsize=32)
def _size_table(margin: SizeMargin, shapes: Shapes, latent: Student) -> tuple[Array, Array]:
    grid = np.linspace(-1, 1, 8001) * np.arcsinh(latent.from_normal(np.array([5.0])))
    return grid, margin.from_normal_score(latent.to_normal(np.sinh(grid)), *shapes)
