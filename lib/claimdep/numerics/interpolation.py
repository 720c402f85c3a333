"""A smooth and costly function of one variable, at many points from a few."""

from collections.abc import Callable

import numpy as np

from claimdep.arrays import Array

_BLOCK = 50_000


def interpolated(function: Callable[[Array], Array], x: Array, tolerance: float) -> Array:
    """function(x), with x along its last axis, to an absolute tolerance.

    Chebyshev nodes are doubled until the series has died out. If that would take about as
    many as there are points, the function is evaluated at those.
    """
    low, high = x.min(), x.max()
    if high - low < 1e-12:
        return np.repeat(function(x[:1]), len(x), axis=-1)
    for size in (17, 33, 65, 129):
        if 3 * size > len(x):
            break
        nodes = np.polynomial.chebyshev.chebpts2(size)
        values = function((high + low) / 2 + (high - low) / 2 * nodes)
        if not np.isfinite(values).all():
            break
        series = np.polynomial.chebyshev.chebfit(nodes, values.T, size - 1)
        if np.abs(series[-size // 4 :]).max() < tolerance / 10:
            scaled = (2 * x - high - low) / (high - low)
            blocks = np.array_split(scaled, 1 + len(x) // _BLOCK)  # which stay in the cache
            return np.hstack([np.polynomial.chebyshev.chebval(own, series) for own in blocks])
    return function(x)
