"""The joint density of a period's latent claim sizes and its count, and its derivatives."""

import numpy as np

from claimdep.arrays import Array
from claimdep.models.collective.claim_correlation import Runs
from claimdep.numerics.elliptical import NARROW, Student


class PeriodCopula:
    """Oh, Ahn and Lee, equations 20 and 27: the density of the sizes v, times the probability that
    the count's variable then lies between `low` and `high`.
    """

    def __init__(
        self,
        runs: Runs,
        v: Array,
        low: Array,
        high: Array,
        latent: Student,
        rho1: float,
        rho2: float,
    ) -> None:
        self._runs, self._v, self._latent, self._rho = runs, v, latent, (rho1, rho2)
        self._ones = np.ones(len(v))
        self._solved, self._solved_ones = runs.solve(v, rho2), runs.solve(self._ones, rho2)
        self._level, self._weight = runs.sums(self._solved), runs.sums(self._solved_ones)
        log_quadratic = np.log(runs.sums(v * self._solved))
        self._precision = np.exp(latent.log_precision(log_quadratic, runs.counts))
        self._variance = 1 - rho1**2 * self._weight
        self._sd = np.sqrt(self._variance / self._precision)
        self._ends = (np.array([low, high]) - rho1 * self._level) / self._sd
        self._given = latent.given(runs.counts)
        # One huge t variate stretches the count's law until its interval is a mere sliver of it.
        self._gap, self._middle = high - low, self._ends.mean(axis=0)
        self._narrow = self._gap < NARROW * self._sd
        self._log_count = self._given.log_interval(*self._ends)
        if self._narrow.any():
            sliver = np.log(self._gap / self._sd) + self._given.density(self._middle)
            self._log_count = np.where(self._narrow, sliver, self._log_count)
        log_determinant, self._determinant_slope = runs.log_determinant(rho2)
        self.logpdf = (
            latent.logpdf(log_quadratic, runs.counts) - log_determinant / 2 + self._log_count
        )

    def slopes(self) -> tuple[Array, Array, Array]:
        """In each v, in (low, high), and in (ρ₁, ρ₂): docs/derivations.md, "Micro-level copula"."""
        runs, v = self._runs, self._v
        rho1, rho2 = self._rho
        flows = np.exp(self._given.density(self._ends) - self._log_count) * [[-1], [1]]
        in_ends = flows / self._sd
        in_centre = -in_ends.sum(axis=0)
        in_log_variance = -(flows * np.where(flows == 0, 0, self._ends)).sum(axis=0) / 2
        if (narrow := self._narrow).any():
            slope = self._given.density_slope(self._middle)
            in_ends = np.where(narrow, [[-1], [1]] / self._gap + slope / (2 * self._sd), in_ends)
            in_centre = np.where(narrow, -slope / self._sd, in_centre)
            in_log_variance = np.where(narrow, -(1 + slope * self._middle) / 2, in_log_variance)
        in_quadratic = self._precision * (in_log_variance * self._given.inverse_df - 0.5)
        in_weight = -in_log_variance * rho1**2 / self._variance

        in_v = 2 * in_quadratic[runs.period] * self._solved
        in_v += rho1 * in_centre[runs.period] * self._solved_ones
        moved = runs.solve_slope(v, self._solved, rho2)
        in_rho1 = (
            in_centre * self._level - 2 * rho1 * self._weight * in_log_variance / self._variance
        )
        in_rho2 = in_quadratic * runs.sums(v * moved) + rho1 * in_centre * runs.sums(moved)
        in_rho2 += in_weight * runs.sums(runs.solve_slope(self._ones, self._solved_ones, rho2))
        return in_v, in_ends, np.column_stack([in_rho1, in_rho2 - self._determinant_slope / 2])
