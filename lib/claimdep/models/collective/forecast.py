"""Forecasts of the total loss under a micro-level copula, and of what a cover pays of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, first_of_each
from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast, least_count
from claimdep.models.collective.law import PeriodLaw
from claimdep.models.collective.means import many_means
from claimdep.models.collective.noise import RandomNoise
from claimdep.models.collective.sums import BLOCK, SumOverClaims


class CollectiveForecast(SumOverClaims):
    """The sum of the whole claims. Moments and the chance of no claim come from quadrature."""

    def rough_means(self) -> Array:
        """To about three digits."""
        return CollectiveForecast(self.index, replace(self._by_row, is_rough=True))._mean

    @property
    def count(self) -> Forecast:
        return _CountOf(self.index, self._law, self._kind)

    def _take(self, rows: Array) -> Forecast:
        return CollectiveForecast(self.index[rows], self._by_row[rows]).refined(self._draws)

    def _per_claim(self, deductibles: Array, limits: Array) -> Forecast:
        return _Payments(self, deductibles, limits).refined(self._draws)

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

    def _by_block(self, compute: Callable[[PeriodLaw], Array]) -> Array:
        blocks = self._quadrature_blocks()
        return np.hstack([compute(self._law[rows]) for rows in blocks])[:, self._kind]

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


class _Payments(SumOverClaims):
    """The sum of min(max(claim − deductible, 0), limit)."""

    def __init__(self, whole: CollectiveForecast, deductibles: Array, limits: Array) -> None:
        super().__init__(whole.index, whole._by_row)
        self._whole, self._deductibles, self._limits = whole, deductibles, limits

    def _take(self, rows: Array) -> Forecast:
        return self._whole._take(rows)._per_claim(self._deductibles[rows], self._limits[rows])

    @property
    def _cover(self) -> tuple[Array, ...]:
        return self._deductibles, self._limits

    @cached_property
    def _cover_of_kinds(self) -> Array:
        return np.array(self._cover)[:, first_of_each(self._kind)]

    def _paid(self, sizes: Array, kinds: Array, counts: Array) -> Array:
        deductibles, limits = self._cover_of_kinds[:, kinds].repeat(counts, axis=1)
        return np.clip(sizes - deductibles, 0, limits)

    @property
    def _has_power_tail(self) -> bool:
        return super()._has_power_tail and bool(np.isinf(self._limits).any())

    @cached_property
    def _mean(self) -> Array:
        deductibles, limits = self._cover_of_kinds
        # Under a power tail, what no limit cuts off is the whole less the deductibles' part.
        is_open = np.isinf(limits) & self._has_power_tail
        bottom, width = np.where(is_open, 0, deductibles), np.where(is_open, deductibles, limits)
        blocks = self._quadrature_blocks()
        means = np.hstack([self._law[k].layer_sums(bottom[k], width[k]) for k in blocks])[
            self._kind
        ]
        if not is_open.any():
            return means
        return np.where(is_open[self._kind], self._whole._mean - means, means)


class _CountOf(Forecast):
    _is_count = True

    def __init__(self, index: pd.Index, law: PeriodLaw, kind: Array) -> None:
        super().__init__(index)
        self._law, self._kind = law, kind

    def _excess(self, over: Array) -> Array:
        """E[(N − over)⁺] for each distinct row."""
        row, n, _ = self._law.table
        parts = np.array_split(np.arange(len(n)), 1 + len(n) * self._law.weights.shape[1] // BLOCK)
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
