"""Forecasts of the total loss under a micro-level copula."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, Seed, first_of_each, row_codes
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, counted
from claimdep.forecasts.forecast import Forecast, least_count, naming_its_model
from claimdep.forecasts.total import Total
from claimdep.models.collective.law import PeriodLaw
from claimdep.models.collective.means import many_means
from claimdep.models.collective.noise import FixedNoise, RandomNoise

_BLOCK = 400_000  # array entries at a time
_LEAST_DRAWS = 20


class CollectiveForecast(Forecast):
    """Moments and the chance of no claim come from quadrature. The rest of the distribution comes
    from quasi-random draws of a period with claims, the same ones for every row.
    """

    def __init__(self, index: pd.Index, law: PeriodLaw) -> None:
        super().__init__(index)
        self._by_row, self._draws = law, 2**13

    @cached_property
    def _kind(self) -> Array:
        law = self._by_row
        of_sizes = law.sizes.log_scale, *law.sizes.beyond_scale
        return row_codes([law.counts.mean, law.occurrence, *of_sizes, law.group])

    @cached_property
    def _law(self) -> PeriodLaw:
        """Of the distinct rows."""
        return self._by_row[first_of_each(self._kind)]

    def refined(self, draws: int) -> Self:
        """The same forecast from at least so many draws, in place of 8,192."""
        if not 16 <= draws <= 2**24:
            raise InputError("The number of draws must be from 16 to 16,777,216.")
        finer = copy.copy(self)
        finer._draws = 2 ** int(np.ceil(np.log2(draws)))
        return finer

    def _rough(self) -> Self:
        return self.refined(1024)

    def rough_means(self) -> Array:
        """To about three digits."""
        return CollectiveForecast(self.index, replace(self._by_row, is_rough=True))._mean

    @naming_its_model
    def layer(self, retention: Any, limit: Any = np.inf) -> pd.Series:
        low, high = self.checked_layer(retention, limit)
        is_power_tail = np.isfinite(self._law.sizes.tail_index)
        # A power tail counts all through a layer, so the draws must reach the layer's top.
        edge = np.where(is_power_tail & np.isfinite(high), high, low)
        reach = (1 - self._cdf(edge)) * self._draws
        is_thin = (reach < _LEAST_DRAWS * self._law.claim_probability[self._kind]) & (low < high)
        if is_thin.any():
            text = (
                f"In {counted(is_thin.sum(), 'row')}, fewer than {_LEAST_DRAWS} of the "
                f"{self._draws:,} draws reach so high, so the layer's mean is not reliable. "
                "refined(draws) takes more."
            )
            report(Diagnostic(Kind.ACCURACY, text, rows=tuple(self.index[is_thin].tolist())))
        return super().layer(low, high)

    @property
    def count(self) -> Forecast:
        return _CountOf(self.index, self._law, self._kind)

    def _take(self, rows: Array) -> Forecast:
        return CollectiveForecast(self.index[rows], self._by_row[rows]).refined(self._draws)

    def moments(self) -> pd.DataFrame:
        """E[N], E[S], cov[N, S] and cov[N, M | N > 0], where M is the average claim.

        Oh, Ahn and Lee, Proposition 5, without the surplus factor n in its last integral.
        """
        total, with_count, first = self._size_sums
        count, chance = self.count.mean.to_numpy(), self._law.claim_probability[self._kind]
        table = {
            "count": count,
            "total": self._series(total, "mean").to_numpy(),
            "cov_count_total": with_count - count * total,
            "cov_count_average": total / chance - count * first / chance**2,
        }
        return pd.DataFrame(table, self.index)

    def spearman(self) -> pd.Series:
        """Corollary 2's rank correlation of a positive count with a claim's size."""
        if not self._law.counts.positive:
            raise InputError("Spearman's rho is defined for the micro-level copula.")

        def of(law: PeriodLaw) -> Array:
            _, n, edges = law.table
            chances = np.where(n > 0, np.diff(special.ndtr(edges), prepend=0), 0)
            above = law.over_counts(lambda z, rows: special.ndtr(z), chances)
            below = law.over_counts(lambda z, rows: np.ones_like(z), chances)
            return (12 * above - 6 * below) / law.occurrence

        return self._series(self._by_block(of)[0], "spearman")

    def _total(self, draws: int, seed: Seed) -> Total:
        rng, copies, totals = np.random.default_rng(seed), np.bincount(self._kind), np.zeros(draws)
        for rows in self._blocks(np.maximum(draws / 50, self._claims_per_draw * copies)):
            law = self._law[rows]
            step = max(1, int(_BLOCK / (1 + len(rows) + law.claim_probability @ copies[rows])))
            for start in range(0, draws, step):
                shape = (min(step, draws - start), len(rows))
                hits = rng.binomial(copies[rows], law.claim_probability, shape)
                row = np.tile(np.arange(len(rows)), shape[0]).repeat(hits.ravel())
                losses = _losses(law, row, RandomNoise(len(row), rng))
                draw = np.arange(shape[0]).repeat(hits.sum(axis=1))
                totals[start : start + step] += np.bincount(draw, losses, shape[0])
        return Total.of_draws(totals)

    @property
    def _claims_per_draw(self) -> Array:
        return 1 + 2 * self._law.counts.mean

    def _blocks(self, cost: Array, rows: Array | None = None) -> Iterator[Array]:
        rows = np.arange(len(self._law)) if rows is None else rows
        block = np.cumsum(cost[rows]) // _BLOCK
        return iter(np.split(rows, np.flatnonzero(np.diff(block)) + 1) if len(rows) else [])

    def _by_block(self, compute: Callable[[PeriodLaw], Array]) -> Array:
        cost = 10 * self._claims_per_draw * self._law.weights.shape[1]
        return np.hstack([compute(self._law[rows]) for rows in self._blocks(cost)])[:, self._kind]

    @cached_property
    def _size_sums(self) -> Array:
        """E[S], E[N·S], and the mean of one claim over the periods that have any."""

        def of(law: PeriodLaw) -> Array:
            if law.sizes.cut is not None:
                law = law.ungrouped()
            n = law.table[1]
            return np.exp(law.sizes.log_scale) * law.over_counts(
                law.relative_size, n >= 0, 2 * n + 1, n == 0
            )

        if self._by_row.sizes.tail_index <= 1:
            return np.full((3, len(self.index)), np.inf)
        return self._by_block(of)

    @cached_property
    def _mean(self) -> Array:
        def exactly(law: PeriodLaw) -> Array:
            return CollectiveForecast(pd.RangeIndex(len(law)), law)._size_sums[0]

        law = self._by_row
        means = many_means(law, exactly) if law.sizes.tail_index > 1 else None
        return self._size_sums[0] if means is None else means

    def _sorted_losses(self, kinds: Array) -> Iterator[tuple[Array, Array]]:
        """Blocks of distinct rows, with their totals given a claim in increasing order."""
        for rows in self._blocks(self._draws * self._claims_per_draw, kinds):
            noise = FixedNoise(self._draws, len(rows))
            losses = _losses(self._law[rows], np.arange(len(rows)).repeat(self._draws), noise)
            yield rows, np.sort(losses.reshape(len(rows), -1), axis=1)

    def _risk(self, level: float) -> tuple[Array, Array]:
        chance = self._law.claim_probability
        var, tvar = np.zeros((2, len(chance)))
        for rows, losses in self._sorted_losses(np.flatnonzero(chance > 1 - level)):
            share = (1 - level) / chance[rows]
            var[rows] = losses[
                np.arange(len(rows)), np.ceil((1 - share) * self._draws - 1).astype(int)
            ]
            tvar[rows] = var[rows] + np.maximum(losses - var[rows, None], 0).mean(axis=1) / share
        return var[self._kind], tvar[self._kind]

    def _quantile(self, level: float) -> Array:
        return self._risk(level)[0]

    def _tvar(self, level: float) -> Array:
        if np.isfinite(self._law.sizes.tail_index):
            return self._tvar_from_mean(level)  # the draws would miss much of such a tail
        var, tvar = self._risk(level)
        return tvar if var.all() else np.where(var > 0, tvar, self._mean / (1 - level))

    def _limited_mean(self, cap: Array) -> Array:
        means, members = np.empty(len(cap)), pd.Series(cap).groupby(self._kind).indices
        for rows, losses in self._sorted_losses(np.arange(len(self._law))):
            for kind, totals in zip(rows, losses, strict=True):
                caps, sums = cap[members[kind]], np.append(0, np.cumsum(totals))
                below = np.searchsorted(totals, caps)
                means[members[kind]] = (sums[below] + caps * (self._draws - below)) / self._draws
        return means * self._law.claim_probability[self._kind]

    def _cdf(self, outcome: Array) -> Array:
        beyond, asked = np.ones(len(outcome)), np.flatnonzero(outcome > 0)
        members = pd.Series(asked).groupby(self._kind[asked]).indices
        for rows, losses in self._sorted_losses(np.array(sorted(members), dtype=int)):
            for kind, totals in zip(rows, losses, strict=True):
                chosen = asked[members[kind]]
                beyond[chosen] = 1 - np.searchsorted(totals, outcome[chosen], "right") / self._draws
        return np.where(outcome < 0, 0, 1 - beyond * self._law.claim_probability[self._kind])

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        totals = np.zeros((len(self.index), size))
        cost = size * self._claims_per_draw[self._kind]
        for rows in self._blocks(cost, np.arange(len(totals))):
            law = self._law[self._kind[rows]]
            row, draw = np.nonzero(rng.random((len(rows), size)) < law.claim_probability[:, None])
            totals[rows[row], draw] = _losses(law, row, RandomNoise(len(row), rng))
        return totals


def _losses(law: PeriodLaw, rows: Array, noise: FixedNoise | RandomNoise) -> Array:
    if not len(rows):
        return np.zeros(0)
    counts, sizes = law.draw_claims(rows, noise, fast=True)
    return np.add.reduceat(sizes, np.cumsum(counts) - counts)


class _CountOf(Forecast):
    _is_count = True

    def __init__(self, index: pd.Index, law: PeriodLaw, kind: Array) -> None:
        super().__init__(index)
        self._law, self._kind = law, kind

    def _excess(self, over: Array) -> Array:
        """E[(N − over)⁺] for each distinct row."""
        row, n, _ = self._law.table
        parts = np.array_split(np.arange(len(n)), 1 + len(n) * self._law.weights.shape[1] // _BLOCK)
        tails = np.concatenate([self._law.count_tail(row[part], n[part]) for part in parts])
        return np.bincount(row, tails * (n >= over[row]), len(self._law))

    @cached_property
    def _mean(self) -> Array:
        return self._excess(np.zeros(len(self._law)))[self._kind]

    def _cdf(self, outcome: Array) -> Array:
        tail = self._law.count_tail(self._kind, np.floor(np.clip(outcome, 0, 1e9)))
        return np.where(outcome < 0, 0, 1 - tail)

    def _quantile(self, level: float) -> Array:
        return least_count(self._cdf, level, len(self.index))

    def _tvar(self, level: float) -> Array:
        var = self._quantile(level)
        return var + self._excess(var[first_of_each(self._kind)])[self._kind] / (1 - level)

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        counts = np.zeros((len(self.index), size), dtype=np.int64)
        row, draw = np.nonzero(
            rng.random(counts.shape) < self._law.claim_probability[self._kind, None]
        )
        counts[row, draw] = self._law.draw_claims(
            self._kind[row], RandomNoise(len(row), rng), True
        )[0]
        return counts
