"""E[min(Y, cap)] for each row, as the area under its P(Y > y) from 0 to the cap."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array

Above = Callable[[Any], Array]
Quantile = Callable[[float], Array]

_KNOTS = (1e-9, 1e-3, 0.1, 0.5, 0.9, 0.999, 1 - 1e-6, 1 - 1e-9)  # as levels
_NODES, _WEIGHTS = special.roots_legendre(24)


def area_of_counts(above: Above, quantile: Quantile, cap: Array) -> Array:
    last = np.minimum(cap, quantile(1 - 1e-11)).max()
    return np.sum([above(n) * np.clip(cap - n, 0, 1) for n in range(int(last) + 1)], axis=0)


def area_of_amounts(above: Above, quantile: Quantile, cap: Array) -> Array:
    """By Gauss–Legendre in log y between quantiles, so no scale or spread can slip through."""
    quantiles = np.minimum([quantile(level) for level in _KNOTS], cap)
    least = 1e-15 * np.where(quantiles > 0, quantiles, cap).min(axis=0)  # for an atom at zero
    knots = np.maximum(quantiles, least)
    area = knots[0] * above(knots[0] / 2)
    for low, high in itertools.pairwise(np.log([*knots, cap])):
        half = (high - low) / 2
        for node, weight in zip(_NODES, _WEIGHTS, strict=True) if half.any() else ():
            y = np.exp(low + half * (1 + node))
            area += weight * half * y * above(y)
    return area
