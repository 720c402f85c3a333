"""The point where a search ended: whether it is a maximum, and the estimates' covariance there."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from claimdep.arrays import Array
from claimdep.fitting.climb import decrement
from claimdep.fitting.likelihood import Point

CONVERGED = 1e-6  # as a Newton decrement, so 0.001 standard errors from the maximum
_FLAT = 1e-7  # a smaller share of a parameter's own curvature is rounding noise
_NO_CURVATURE = 1e-4  # a standard error of 100, for working parameters of order one


@dataclass(frozen=True, kw_only=True)
class Maximum:
    """Where the search ended. Covariances are of the estimates: zero on a boundary, NaN if flat."""

    working: Array
    estimates: Array
    llf: float
    on_boundary: Array
    stationary: bool
    flat: Array  # parameters in a direction where the information is not positive
    flat_directions: Array  # a line for each: how the estimates change over one working unit
    information: Array  # of the working parameters that are not on a boundary
    covariance: Array
    robust_covariance: Array
    quadrature_error: float  # zero if the accuracy was confirmed
    diverged: bool = False  # the search was stopped far from any maximum

    @classmethod
    def at(cls, point: Point, information: Array, quadrature_error: float) -> Self:
        """`information` is that of the point's free parameters."""
        size = len(point.x)
        without_errors = cls(
            working=point.x,
            estimates=point.likelihood.estimates(point.x),
            llf=point.total,
            on_boundary=~point.free,
            stationary=False,
            flat=np.zeros(size, dtype=bool),
            flat_directions=np.zeros((0, size)),
            information=information,
            covariance=np.full((size, size), np.nan),
            robust_covariance=np.full((size, size), np.nan),
            quadrature_error=quadrature_error,
        )
        if not np.isfinite(information).all():
            return without_errors

        jacobian = _jacobian(point)
        score_products = point.score_products(clustered=True)
        directions, inverse = _split_information(information)
        flat = _moved_by(directions, jacobian)
        if directions.size and not flat.any():
            flat = point.free
        bread = jacobian @ inverse
        covariance = bread @ jacobian.T
        sandwich = bread @ score_products[point.free][:, point.free] @ bread.T
        for matrix in (covariance, sandwich):
            matrix[flat] = matrix[:, flat] = np.nan
        return replace(
            without_errors,
            stationary=_is_stationary(point, information, score_products),
            flat=flat,
            flat_directions=(jacobian @ (directions / np.linalg.norm(directions, axis=0))).T,
            covariance=covariance,
            robust_covariance=sandwich,
        )

    def with_zeros(self, chosen: Array) -> Self:
        """The chosen estimates put on a boundary at zero."""
        kept = np.outer(~chosen, ~chosen)
        return replace(
            self,
            estimates=np.where(chosen, 0, self.estimates),
            on_boundary=self.on_boundary | chosen,
            flat=self.flat & ~chosen,
            covariance=np.where(kept, self.covariance, 0),
            robust_covariance=np.where(kept, self.robust_covariance, 0),
        )


def _jacobian(point: Point) -> Array:
    """The derivative of the estimates in the free working parameters."""
    with np.errstate(all="ignore"):
        blocks = [block.jacobian(point.x[at]) for block, at in point.likelihood.parts()]
    jacobian = linalg.block_diag(*blocks)[:, point.free]
    jacobian[~point.free] = 0
    return jacobian


def _is_stationary(point: Point, information: Array, score_products: Array) -> bool:
    """The free parameters have a zero score, and no other gains by leaving its bound."""
    on_bound = ~point.free
    inward_score = np.where(point.x <= point.likelihood.lower, point.gradient, -point.gradient)
    negligible = np.sqrt(CONVERGED * (1 + np.diag(score_products)))
    stays_on_bounds = (inward_score <= negligible)[on_bound].all()
    return bool(stays_on_bounds and decrement(point.gradient[point.free], information) < CONVERGED)


def _split_information(information: Array) -> tuple[Array, Array]:
    """The directions where the information is not clearly positive, and its inverse elsewhere."""
    scale = np.sqrt(np.maximum(np.diag(information), _NO_CURVATURE / _FLAT))
    eigenvalues, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    vectors = vectors / scale[:, None]
    is_flat = eigenvalues < _FLAT
    inverse = (vectors[:, ~is_flat] / eigenvalues[~is_flat]) @ vectors[:, ~is_flat].T
    is_saddle = (eigenvalues <= -10 * _FLAT).any()
    return vectors[:, is_flat], inverse * np.nan if is_saddle else inverse


def _moved_by(directions: Array, jacobian: Array) -> Array:
    """The estimates that change along any of the directions, by over 1% of the most they could."""
    most = np.outer(np.linalg.norm(jacobian, axis=1), np.linalg.norm(directions, axis=0))
    return (np.abs(jacobian @ directions) > 1e-2 * most).any(axis=1)
