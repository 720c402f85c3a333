"""A gamma effect whose memory fades: a Poisson–gamma state-space model.

Given the past, a period's effect is gamma with mean m and variance m·v, so its count is negative
binomial. Over a gap of g periods, with d = persistence^g and a = 1/r,

    m ← 1 + d·(m − 1)        v ← a + d²·(v − a)

which keeps the effect's mean at 1 and its variance at a, and gives two effects the correlation d.
At persistence 1 nothing changes, and the model is the MVNB.
See docs/derivations.md, "Fading memory".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from claimdep.arrays import Array, ragged
from claimdep.margins.counts import NegativeBinomial
from claimdep.numerics.special import log_gamma_moment, log_gamma_moment_slope
from claimdep.portfolio.outlook import Outlook


@dataclass(frozen=True)
class Effect:
    """Gamma laws with mean m and variance m·v."""

    m: Array
    v: Array

    def __getitem__(self, rows: Array) -> "Effect":
        return Effect(self.m[rows], self.v[rows])

    def seeing(self, counts: Array, expected: Array) -> "Effect":
        growth = 1 + self.v * expected
        return Effect((self.m + self.v * counts) / growth, self.v / growth)

    def counts(self, expected: Array) -> NegativeBinomial:
        return NegativeBinomial(self.m * expected, self.v / self.m)

    def faded(self, kept: Array, a: float) -> "Effect":
        return Effect(1 + kept * (self.m - 1), a + kept**2 * (self.v - a))


class Timeline:
    """Rows that are sorted by policyholder and period."""

    def __init__(self, holder: Array, periods: Array, counts: Array) -> None:
        self.holder, self.counts, self.gaps = holder, counts, np.diff(periods, prepend=0)
        place = ragged(np.bincount(holder))[1]
        order = np.argsort(place, kind="stable")
        # Each step holds every policyholder's second row, then every third row, and so on.
        self.steps = np.split(order, np.cumsum(np.bincount(place))[:-1])[1:]

    @cached_property
    def distinct_gaps(self) -> tuple[Array, Array]:
        """The few lengths that gaps have, and each row's place among them. A first row's is 0."""
        is_first = np.diff(self.holder, prepend=-1) != 0
        return np.unique(np.where(is_first, 0, self.gaps), return_inverse=True)

    def effects(self, expected: Array, a: float, persistence: float) -> Effect:
        """Each row's effect, given the earlier rows of its policyholder."""
        effect = Effect(np.ones(len(expected)), np.full(len(expected), a))
        for rows in self.steps:
            self._carry(effect, rows, self.counts, expected, a, persistence)
        return effect

    def draw(
        self, expected: Array, a: float, persistence: float, rng: np.random.Generator
    ) -> Array:
        """New counts, each from its law given the earlier ones."""
        effect = Effect(np.ones(len(expected)), np.full(len(expected), a))
        counts = effect.counts(expected).draw(rng)
        for rows in self.steps:
            now = self._carry(effect, rows, counts, expected, a, persistence)
            counts[rows] = now.counts(expected[rows]).draw(rng)
        return counts

    def _carry(
        self,
        effect: Effect,
        rows: Array,
        counts: Array,
        expected: Array,
        a: float,
        persistence: float,
    ) -> Effect:
        """Fill in these rows of the effect from the rows before them."""
        seen = effect[rows - 1].seeing(counts[rows - 1], expected[rows - 1])
        faded = seen.faded(persistence ** self.gaps[rows], a)
        effect.m[rows], effect.v[rows] = faded.m, faded.v
        return faded

    def loglik(self, effect: Effect, expected: Array) -> Array:
        """Each row's negative binomial, without its term count·log(expected) − log(count!)."""
        mixing = log_gamma_moment(effect.v / effect.m, self.counts, effect.m * expected)
        return self.counts * np.log(effect.m) + mixing

    def slopes(
        self, effect: Effect, expected: Array, a: float, persistence: float
    ) -> tuple[Array, Array, Array]:
        """Of the sum of `loglik`, by row: in the log of `expected`, in a, and in the persistence.

        The chain rule runs from each policyholder's last row back to the first.
        """
        m, v, counts = effect.m, effect.v, self.counts
        seen = effect.seeing(counts, expected)
        in_shape = log_gamma_moment_slope(v / m, counts, m * expected)
        in_log_expected = -expected * seen.m
        in_m, in_v = (counts + in_log_expected - in_shape * v / m) / m, in_shape / m
        in_a, in_persistence = np.zeros((2, len(m)))
        for rows in reversed(self.steps):
            last, gaps = rows - 1, self.gaps[rows]
            kept, before, growth = persistence**gaps, seen[last], 1 + v[last] * expected[last]
            in_kept = in_m[rows] * (before.m - 1) + in_v[rows] * 2 * kept * (before.v - a)
            in_persistence[rows] = in_kept * gaps * persistence ** (gaps - 1)
            in_seen_m, in_seen_v = in_m[rows] * kept, in_v[rows] * kept**2
            in_a[rows] = -in_seen_v
            in_growth = -(in_seen_m * before.m + in_seen_v * before.v) / growth
            in_m[last] += in_seen_m / growth
            in_v[last] += (in_seen_m * counts[last] + in_seen_v) / growth
            in_v[last] += in_growth * expected[last]
            in_log_expected[last] += in_growth * (growth - 1)
        return in_log_expected, in_a + in_v, in_persistence


class FadingSums:
    """For each row, the sums of its policyholder's earlier terms, faded by their age.

    A row's sum is kept · (the last row's sum + its term), which is a bidiagonal system.
    """

    def __init__(self, timeline: Timeline, persistence: float, terms: Array) -> None:
        self.timeline, self.persistence = timeline, persistence
        lengths, length = timeline.distinct_gaps
        self._kept = np.where(lengths > 0, persistence**lengths, 0.0)[length]
        carried = np.zeros(terms.shape)
        carried[:, 1:] = self._kept[1:] * terms[:, :-1]
        self.before = self._solved(carried, backwards=False)

    def _solved(self, lines: Array, backwards: bool) -> Array:
        band = np.zeros((2, len(self._kept)), order="F")  # its diagonal of ones is not read
        band[1, :-1] = -self._kept[1:]
        return lapack.dtbtrs(band, lines.T, "L", "T" if backwards else "N", "U")[0].T

    def slopes(self, in_sums: Array) -> tuple[Array, Array]:
        """In the terms and in the persistence, by the chain rule from the last row backwards."""
        with_later = self._solved(in_sums, backwards=True)
        in_terms = np.zeros(in_sums.shape)
        in_terms[:, :-1] = self._kept[1:] * with_later[:, 1:]
        in_log_kept = (with_later * self.before).sum(axis=0)
        return in_terms, in_log_kept * self.timeline.gaps / self.persistence


def faded_sums(outlook: Outlook, terms: Array, persistence: float) -> Array:
    """The same sums for new rows. Each line of `terms` has a value for each row of the history."""
    past = outlook.history
    assert past is not None
    last_periods = past.periods[past.last_rows]
    kept = persistence ** (last_periods[past.holder] - past.periods)
    since = persistence ** (outlook.periods - outlook.carry(past, last_periods, outlook.periods))
    return np.array(
        [since * outlook.carry(past, past.by_policy(kept * term), 0.0) for term in terms]
    )
