"""A large covariance matrix as its diagonal and a few directions, so that a saved plan stays small.

The effects of a factor's levels are nearly independent, apart from what they share through the
intercept and the other terms. A forecast needs only those shared directions and each variance.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from claimdep.arrays import Array

_LEAST_SIZE, _LEAST_DIRECTIONS = 50, 12
_NEGLIGIBLE = 1.5  # the factor by which a direction's variance may differ from independence


@dataclass(frozen=True)
class Condensed:
    """Off its diagonal, the matrix is Σ weight · d d′ over the lines d of `directions`."""

    variances: Array
    weights: Array
    directions: Array

    @classmethod
    def of(cls, covariance: Array) -> Self | None:
        """None if the matrix is small, or has no such structure."""
        variances = np.diag(covariance)
        is_free = variances > 0
        if is_free.sum() < _LEAST_SIZE:
            return None
        errors = np.sqrt(variances[is_free])
        correlation = covariance[np.ix_(is_free, is_free)] / np.outer(errors, errors)
        if not (np.isfinite(correlation).all() and np.linalg.eigvalsh(correlation)[0] > 1e-12):
            return None
        # In units of each error given all the others, independence has the eigenvalue 1.
        units = np.diag(np.linalg.inv(correlation)) ** -0.5
        eigenvalues, vectors = np.linalg.eigh(correlation / np.outer(units, units))
        distances = np.abs(np.log(eigenvalues))
        count = max(_LEAST_DIRECTIONS, np.sum(distances > np.log(_NEGLIGIBLE)))
        if count > len(errors) / 2:
            return None
        kept, directions = np.argsort(-distances)[:count], np.zeros((count, len(variances)))
        directions[:, is_free] = vectors[:, kept].T * units * errors
        return cls(variances, eigenvalues[kept] - 1, directions)

    @property
    def matrix(self) -> Array:
        """An estimate with no standard error has no covariances either."""
        matrix = (self.directions.T * self.weights) @ self.directions
        np.fill_diagonal(matrix, self.variances)
        is_unknown = np.isnan(self.variances)
        matrix[is_unknown] = matrix[:, is_unknown] = np.nan
        return matrix
