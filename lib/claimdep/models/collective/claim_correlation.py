"""Correlation among one period's claims, in time linear in their number and with no matrix.

The claims of all periods lie end to end. Oh, Ahn and Lee, Section 4.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy

from claimdep.arrays import Array, ragged


class Runs(ABC):
    """Periods with the given numbers of claims, each at least one."""

    def __init__(self, counts: Array) -> None:
        self.counts = counts
        self.period, self.place = ragged(counts)
        self._starts = np.cumsum(counts) - counts

    def sums(self, values: Array) -> Array:
        return np.bincount(self.period, values, len(self.counts))

    @abstractmethod
    def solve(self, x: Array, rho: float) -> Array:
        """Σ⁻¹x."""

    @abstractmethod
    def solve_slope(self, x: Array, solved: Array, rho: float) -> Array:
        """The derivative of Σ⁻¹x in rho."""

    @abstractmethod
    def log_determinant(self, rho: float) -> tuple[Array, Array]:
        """And its derivative."""


class ExchangeableRuns(Runs):
    """Equations 6 and 7."""

    def solve(self, x: Array, rho: float) -> Array:
        shared = rho * self.sums(x) / (1 + (self.counts - 1) * rho)
        return (x - shared[self.period]) / (1 - rho)

    def solve_slope(self, x: Array, solved: Array, rho: float) -> Array:
        shared = self.sums(x) / (1 + (self.counts - 1) * rho) ** 2
        return (solved - shared[self.period]) / (1 - rho)

    def log_determinant(self, rho: float) -> tuple[Array, Array]:
        others = self.counts - 1
        slope = others / (1 + others * rho) - others / (1 - rho)
        return np.log1p(others * rho) + others * np.log1p(-rho), slope


class AutoregressiveRuns(Runs):
    """Proposition 4, and Proposition 3 with the exponent k − 1."""

    def _neighbours(self, x: Array) -> Array:
        linked, total = self.place[1:] > 0, np.zeros(len(x))
        total[1:] += linked * x[:-1]
        total[:-1] += linked * x[1:]
        return total

    @property
    def _inner(self) -> Array:
        return self._neighbours(np.ones(len(self.place))) - 1

    def solve(self, x: Array, rho: float) -> Array:
        return ((1 + rho**2 * self._inner) * x - rho * self._neighbours(x)) / (1 - rho**2)

    def solve_slope(self, x: Array, solved: Array, rho: float) -> Array:
        return (2 * rho * (self._inner * x + solved) - self._neighbours(x)) / (1 - rho**2)

    def log_determinant(self, rho: float) -> tuple[Array, Array]:
        others = self.counts - 1
        return others * np.log1p(-(rho**2)), -2 * rho * others / (1 - rho**2)

    def correlate(self, noise: Array, rho: float) -> Array:
        """Turn independent normal noise into an AR(1) series within each period."""
        shocks = np.where(self.place == 0, 1, np.sqrt(1 - rho**2)) * noise
        running = scipy.signal.lfilter([1], [1, -rho], shocks)
        carried = np.append(0, running)[self._starts]
        return running - rho ** (self.place + 1) * carried[self.period]


def autoregressive_weight(count: Any, rho: Any) -> Any:
    """1′Σ⁻¹1. With the count's correlation ρ₁, the whole matrix is positive definite when ρ₁² times
    this is below 1. That is the condition which Theorem 2 leaves out.
    """
    return (count - (count - 2) * rho) / (1 + rho)


def largest_valid_count(rho1: float, rho2: float) -> float:
    if rho1 == 0:
        return np.inf
    return float(np.ceil(((1 + rho2) / rho1**2 - 2 * rho2) / (1 - rho2)) - 1)
