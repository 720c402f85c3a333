"""Widening a total by what moves all policies at once: a period's shock, and estimation error."""

import numbers
from dataclasses import replace

import numpy as np

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.forecasts.total import Total


def checked_shock(shock: object) -> float:
    if isinstance(shock, bool) or not isinstance(shock, numbers.Real) or not 0 <= float(shock) < 10:
        raise InputError(f"The shock is a coefficient of variation, such as 0.1, not {shock!r}.")
    return float(shock)


def widened(
    total: Total, shock: float, estimation: float, draws: int, rng: np.random.Generator
) -> Total:
    """Times a factor with mean 1 for each of the two coefficients of variation."""
    variance = (1 + shock**2) * (1 + estimation**2) - 1
    if not variance:
        return total
    # The factors cost little, so each of the total's draws meets many of them.
    size = max(draws, 200_000)
    ladder = np.cumsum(total.probabilities)
    chosen = np.searchsorted(ladder, ladder[-1] * (np.arange(size) + 0.5) / size)
    values = total.values[chosen]
    if total.largest < np.inf:
        values = total.largest * _widened_shares(values / total.largest, variance, rng)
    else:
        values = values * rng.lognormal(-np.log1p(variance) / 2, np.sqrt(np.log1p(variance)), size)
    if total.values.dtype.kind == "i":
        values = np.round(values)
    order = np.argsort(values, kind="stable")
    return replace(
        total,
        values=values[order],
        probabilities=np.full(size, 1 / size),
        draw=np.arange(size) if total.draw is None else total.draw[chosen[order]],
        shock=shock,
        estimation=estimation,
    )


def _widened_shares(shares: Array, variance: float, rng: np.random.Generator) -> Array:
    """Beta draws around each share, which stay from 0 to 1 and keep its mean.

    They add the same variance as an unbounded factor would, as far as the bounds leave room.
    """
    inner = (shares > 0) & (shares < 1)
    if not inner.any():
        return shares
    room = np.mean(shares * (1 - shares))
    precision = 1 / min(variance * np.mean(shares**2) / room, 0.99) - 1
    shares[inner] = rng.beta(precision * shares[inner], precision * (1 - shares[inner]))
    return shares
