"""The distribution of a sum over a period's claims, from draws of the claims."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed, first_of_each, row_codes
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, counted
from claimdep.forecasts.forecast import Forecast, naming_its_model
from claimdep.forecasts.total import Total
from claimdep.models.collective.law import PeriodLaw
from claimdep.models.collective.noise import FixedNoise, Noise, RandomNoise

BLOCK = 400_000  # array entries at a time
_LEAST_DRAWS = 20


class SumOverClaims(Forecast):
    """Quantiles and layers come from quasi-random draws of a period with claims, the same ones for
    every row. A subclass gives the mean, and may count only a part of each claim.
    """

    def __init__(self, index: pd.Index, law: PeriodLaw) -> None:
        super().__init__(index)
        self._by_row, self._draws = law, 2**13

    @cached_property
    def _kind(self) -> Array:
        law = self._by_row
        of_sizes = law.sizes.log_scale, *law.sizes.beyond_scale
        return row_codes([law.counts.mean, law.occurrence, *of_sizes, law.group, *self._cover])

    @property
    def _cover(self) -> tuple[Array, ...]:
        """Any other columns that tell two rows apart."""
        return ()

    def _paid(self, sizes: Array, kinds: Array, counts: Array) -> Array:
        """The part of each claim that is summed. A period of each of the kinds has its count."""
        return sizes

    @property
    def _has_power_tail(self) -> bool:
        return bool(np.isfinite(self._by_row.sizes.tail_index))

    def _losses(self, kinds: Array, row: Array, noise: Noise) -> Array:
        """A sum for a period with claims of each of `kinds[row]`."""
        if not len(row):
            return np.zeros(0)
        counts, sizes = self._law[kinds].draw_claims(row, noise, fast=True)
        return np.add.reduceat(self._paid(sizes, kinds[row], counts), np.cumsum(counts) - counts)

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

    @naming_its_model
    def layer(self, retention: Any, limit: Any = np.inf) -> pd.Series:
        low, high = self.checked_layer(retention, limit)
        # A power tail counts all through a layer, so the draws must reach the layer's top.
        edge = np.where(self._has_power_tail & np.isfinite(high), high, low)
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

    def _total(self, draws: int, seed: Seed) -> Total:
        rng, copies, totals = np.random.default_rng(seed), np.bincount(self._kind), np.zeros(draws)
        for rows in self._blocks(np.maximum(draws / 50, self._claims_per_draw * copies)):
            law = self._law[rows]
            step = max(1, int(BLOCK / (1 + len(rows) + law.claim_probability @ copies[rows])))
            for start in range(0, draws, step):
                shape = (min(step, draws - start), len(rows))
                hits = rng.binomial(copies[rows], law.claim_probability, shape)
                row = np.tile(np.arange(len(rows)), shape[0]).repeat(hits.ravel())
                losses = self._losses(rows, row, RandomNoise(len(row), rng))
                draw = np.arange(shape[0]).repeat(hits.sum(axis=1))
                totals[start : start + step] += np.bincount(draw, losses, shape[0])
        return Total.of_draws(totals)

    @property
    def _claims_per_draw(self) -> Array:
        return 1 + 2 * self._law.counts.mean

    def _blocks(self, cost: Array, rows: Array | None = None) -> Iterator[Array]:
        rows = np.arange(len(self._law)) if rows is None else rows
        block = np.cumsum(cost[rows]) // BLOCK
        return iter(np.split(rows, np.flatnonzero(np.diff(block)) + 1) if len(rows) else [])

    def _quadrature_blocks(self) -> Iterator[Array]:
        return self._blocks(10 * self._claims_per_draw * self._law.weights.shape[1])

    def _sorted_losses(self, kinds: Array) -> Iterator[tuple[Array, Array]]:
        """Blocks of distinct rows, with their totals given a claim in increasing order."""
        for rows in self._blocks(self._draws * self._claims_per_draw, kinds):
            noise = FixedNoise(self._draws, len(rows))
            losses = self._losses(rows, np.arange(len(rows)).repeat(self._draws), noise)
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
        if self._has_power_tail:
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
        may_pay_nothing = bool(self._cover)
        beyond = np.ones(len(outcome))
        asked = np.flatnonzero(outcome >= 0 if may_pay_nothing else outcome > 0)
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
            totals[rows[row], draw] = self._losses(
                self._kind[rows], row, RandomNoise(len(row), rng)
            )
        return totals
