"""Finite differences that respect bounds."""

from collections.abc import Callable

import numpy as np

from claimdep.arrays import Array


def partial_derivative(
    function: Callable[[Array], Array],
    x: Array,
    i: int | np.integer,
    step: float,
    lower: float = -np.inf,
    upper: float = np.inf,
) -> Array:
    """The derivative in x[i], to second order: central, or one-sided next to a bound."""

    def moved(by: float) -> Array:
        point = x.copy()
        point[i] += by
        return function(point)

    if lower <= x[i] - step and x[i] + step <= upper:
        return (moved(step) - moved(-step)) / (2 * step)
    inward = step if x[i] - step < lower else -step
    return (4 * moved(inward) - moved(2 * inward) - 3 * function(x)) / (2 * inward)
