"""Correlation between a policyholder's periods, as a function of the distance between them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from claimdep.arrays import Array, row_codes, run_starts


class Structure(ABC):
    """Frees and Wang, equation 4.1, with the lag in place of the position in the matrix."""

    names: tuple[str, ...] = ("rho",)

    @abstractmethod
    def slopes(self, lags: Array, rho: Array) -> list[Array]:
        """The derivative of the matrix in each correlation."""

    def matrix(self, lags: Array, rho: Array) -> Array:
        """The correlation matrix. This default serves structures that are linear in rho."""
        terms = (r * slope for r, slope in zip(rho, self.slopes(lags, rho), strict=True))
        return sum(terms, start=np.eye(len(lags)))


class Identity(Structure):
    names = ()

    def slopes(self, lags: Array, rho: Array) -> list[Array]:
        return []


class Exchangeable(Structure):
    def slopes(self, lags: Array, rho: Array) -> list[Array]:
        return [1.0 * (lags > 0)]


class Autoregressive(Structure):
    def matrix(self, lags: Array, rho: Array) -> Array:
        return rho[0] ** lags

    def slopes(self, lags: Array, rho: Array) -> list[Array]:
        return [lags * rho[0] ** np.maximum(lags - 1, 0)]


class Toeplitz(Structure):
    def __init__(self, band: int) -> None:
        self.names = tuple(f"rho{lag}" for lag in range(1, band + 1))

    def slopes(self, lags: Array, rho: Array) -> list[Array]:
        return [1.0 * (lags == lag) for lag in range(1, len(self.names) + 1)]


def lag_patterns(holder: Array, periods: Array) -> Iterator[tuple[Array, Array]]:
    """Group policyholders whose periods are spaced alike, so that they share one matrix.

    The rows must be sorted by holder. Yields each group's row numbers, one line per
    policyholder, and its matrix of lags.
    """
    starts = run_starts(holder)
    lengths = np.diff(starts, append=len(holder))
    for length in np.unique(lengths):
        rows = starts[lengths == length, None] + np.arange(length)
        offsets = periods[rows] - periods[rows[:, :1]]
        pattern = row_codes(offsets.T)
        order = np.argsort(pattern, kind="stable")
        for members in np.split(order, run_starts(pattern[order])[1:]):
            offset = offsets[members[0]]
            yield rows[members], np.abs(offset[:, None] - offset)
