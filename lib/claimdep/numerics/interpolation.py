"""A smooth and costly function of one variable, at many points from a few."""

from collections.abc import Callable
from functools import cache

import numpy as np

from claimdep.arrays import Array

_BLOCK = 16_000


def interpolated(function: Callable[[Array], Array], x: Array, tolerance: float) -> Array:
    """function(x), with x along its last axis, to an absolute tolerance.

    Chebyshev nodes are doubled until the series has died out. If that would take about as
    many as there are points, the function is evaluated at those.
    """
    low, high = x.min(), x.max()
    if not np.isfinite(high - low):
        return function(x)
    if high - low < 1e-12:
        return np.repeat(function(x[:1]), len(x), axis=-1)
    for size in (17, 33, 65, 129):
        if 3 * size > len(x):
            break
        nodes = np.polynomial.chebyshev.chebpts2(size)
        values = function((high + low) / 2 + (high - low) / 2 * nodes)
        if not np.isfinite(values).all():
            break
        series = _to_series(size) @ values.T
        if np.abs(series[-size // 4 :]).max() < tolerance / 10:
            scaled = (2 * x - high - low) / (high - low)
            blocks = np.array_split(scaled, 1 + len(x) // _BLOCK)  # which stay in the cache
            size_of_term = np.abs(series).reshape(size, -1).max(axis=1)
            kept = max(1, (np.cumsum(size_of_term[::-1]) > tolerance / 10).sum())
            return np.hstack([np.polynomial.chebyshev.chebval(b, series[:kept]) for b in blocks])
    return function(x)


@cache
def _to_series(size: int) -> Array:
    """From the values at so many Chebyshev nodes to the coefficients."""
    nodes = np.polynomial.chebyshev.chebpts2(size)
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, size - 1))
