"""Wald intervals and the delta method."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array
from claimdep.errors import checked_level


def error_directions(covariance: Array) -> Array:
    """Independent directions of the estimates' error, a column each, one standard error long.

    Differences along them lose no digits to correlated coefficients, such as a calendar year's.
    """
    errors = np.sqrt(np.abs(np.diag(covariance)))
    free = errors > 0
    correlation = covariance[free][:, free] / np.outer(errors[free], errors[free])
    eigenvalues, vectors = np.linalg.eigh(correlation)
    directions = np.zeros((len(errors), free.sum()))
    directions[free] = errors[free, None] * vectors * np.sqrt(np.abs(eigenvalues))
    return directions


def delta_method(
    function: Callable[[pd.Series], Any], params: pd.Series, covariance: Array, alpha: float = 0.05
) -> pd.DataFrame:
    estimate = pd.Series(function(params.copy()), dtype=float)
    errors, directions = np.sqrt(np.abs(np.diag(covariance))), error_directions(covariance)
    free = errors > 0

    def at(step: Array) -> Array:
        return pd.Series(function(params + step), dtype=float).to_numpy()

    with np.errstate(invalid="ignore"):
        slopes = [(at(1e-3 * d) - at(-1e-3 * d)) / 2e-3 for d in directions.T]
        variance = np.sum(np.square(slopes), axis=0) + np.zeros(len(estimate))
        if not free.all():  # what only boundary parameters determine has no standard error
            variance[variance == 0] = np.nan
        if free.any():  # nor has what depends on an undetermined one
            for step in 1e-6 * np.eye(len(params))[np.isnan(errors)]:
                variance[at(step) != estimate] = np.nan
    return wald(estimate, pd.Series(np.sqrt(variance), estimate.index), alpha)


def wald(estimate: pd.Series, se: pd.Series, alpha: float) -> pd.DataFrame:
    reach = -special.ndtri(checked_level(alpha) / 2) * se
    columns = {"estimate": estimate, "se": se, "lower": estimate - reach, "upper": estimate + reach}
    return pd.DataFrame(columns)
