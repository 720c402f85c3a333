"""The one maximiser: projected quasi-Newton steps, then a verdict from the observed information.

SciPy's bounded methods cannot start from the outer product of the scores, which saves most of
the iterations, and they stop when a trial point leaves the model's domain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.fitting.information import observed_information
from claimdep.fitting.likelihood import Likelihood, Point

Watch = Callable[[float], None]

# The Newton decrement g′I⁻¹g is the squared distance to the maximum in standard errors.
_ROUGH_AIM, _AIM = 1e-6, 1e-11
_CONVERGED = 1e-6
_FLAT = 1e-7  # a smaller share of a parameter's own curvature is rounding noise
_NO_CURVATURE = 1e-4  # a standard error of 100, for working parameters of order one
_LONGEST_STEP = 2.0
_ROUNDS, _STEPS_PER_ROUND = 10, 60
_SLIGHT = 1e-2  # a gain that rounding or quadrature error may hide


@dataclass(frozen=True)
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

    def with_zeros(self, chosen: Array) -> "Maximum":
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


def maximise(
    likelihood: Likelihood, start: Array | None = None, watch: Watch = lambda llf: None
) -> Maximum:
    """`watch` hears the log-likelihood before each step."""
    point = Point(likelihood, likelihood.start if start is None else start)
    if not np.isfinite(point.gradient).all():
        raise InputError(
            "The log-likelihood is not finite at the starting values. "
            "Look for extreme amounts or covariates, or try another margin or link."
        )
    curvature, quadrature_error, aim = point.rough_information(), 0.0, _ROUGH_AIM
    if start is None and likelihood.limit is not None:
        point, curvature = _from_the_limit(point, maximise(likelihood.limit, watch=watch))
    for remaining in reversed(range(_ROUNDS)):
        rough, curvature = climb(point, curvature, aim, watch, far=remaining == _ROUNDS - 1)
        # Far from the top, a coarse rule is good enough, and the cheap place to renew the
        # curvature.
        is_rising = rough.total > point.total + 1 and _distance(rough, curvature) > _SLIGHT
        point, error = (rough, 0.0) if is_rising and remaining > 3 else rough.sharpened()
        if point is not rough:
            quadrature_error = error
            if remaining:
                continue
        point = _settle_on_bounds(point)
        free = (likelihood.lower < point.x) & (point.x < likelihood.upper)
        information = observed_information(point, free)
        if not remaining or not np.isfinite(information).all():
            break
        better = _probe_inward(point, ~free) or _leave_saddle(point, free, information)
        curvature, aim = np.diag(np.diag(curvature)), _AIM
        curvature[np.ix_(free, free)] = information
        if better is None and _decrement(point.gradient[free], information) < 10 * _ROUGH_AIM:
            # So close to a regular maximum, one Newton step ends the search and changes no error.
            last, _ = climb(point, curvature, _AIM, watch, steps=1)
            is_free = (likelihood.lower < last.x) & (last.x < likelihood.upper)
            has_arrived = _decrement(last.gradient[free], information) < 100 * _AIM
            if has_arrived and (is_free == free).all():
                return _conclude(last, free, information, quadrature_error)
        point = better or point
    return _conclude(point, free, information, quadrature_error)


def _from_the_limit(start: Point, limit: Maximum) -> tuple[Point, Array]:
    """A point near the maximum of the likelihood's limit, if that is higher, and its curvature."""
    likelihood = start.likelihood
    on_bound = Point(likelihood, np.append(limit.working, likelihood.lower[-1]))
    point = _probe_inward(on_bound, np.arange(len(start.x)) == len(limit.working)) or on_bound
    if not (limit.stationary and point.total > start.total and np.isfinite(point.gradient).all()):
        return start, start.rough_information()
    free = np.append(~limit.on_boundary, False)
    curvature = np.diag(np.diag(point.rough_information()))
    curvature[np.ix_(free, free)] = limit.information
    return point, curvature


def climb(
    point: Point,
    curvature: Array,
    aim: float,
    watch: Watch = lambda llf: None,
    steps: int = _STEPS_PER_ROUND,
    far: bool = False,
) -> tuple[Point, Array]:
    """BFGS steps in the parameters that no bound holds."""
    curvature = made_positive(curvature)
    for taken in range(steps):
        watch(point.total)
        step = _newton_step(point, curvature)
        if (decrement := point.gradient @ step) < aim:
            break
        ahead = _search_line(point, step * min(1, _LONGEST_STEP / np.abs(step).max()))
        if ahead is None:
            break
        moved, turned = ahead.x - point.x, point.gradient - ahead.gradient
        if far and taken < 4 and decrement > 20:  # the curvature at the start is out of date
            curvature = made_positive(ahead.rough_information())
        if moved @ turned > 0:
            expected = curvature @ moved
            curvature = curvature + np.outer(turned, turned) / (moved @ turned)
            curvature -= np.outer(expected, expected) / (moved @ expected)
        point = ahead
    return point, curvature


def _newton_step(point: Point, curvature: Array) -> Array:
    at_lower, at_upper = point.x <= point.likelihood.lower, point.x >= point.likelihood.upper

    def pushes_out(direction: Array) -> Array:
        return (at_lower & (direction <= 0)) | (at_upper & (direction >= 0))

    free = ~pushes_out(point.gradient)
    while True:
        step = np.zeros(len(free))
        step[free] = np.linalg.solve(made_positive(curvature[free][:, free]), point.gradient[free])
        if not (free & pushes_out(step)).any():
            return step
        free &= ~pushes_out(step)


def _search_line(point: Point, step: Array) -> Point | None:
    likelihood = point.likelihood
    for _ in range(30):
        ahead = Point(likelihood, np.clip(point.x + step, likelihood.lower, likelihood.upper))
        moved, gained = ahead.x - point.x, ahead.total - point.total
        promised = point.gradient @ moved
        if promised < _SLIGHT and abs(gained) < _SLIGHT:  # then the scores are the better judge
            gained = (promised + ahead.gradient @ moved) / 2
        if promised > 0 and gained >= 1e-4 * promised and np.isfinite(ahead.gradient).all():
            return ahead
        step = step / 3
    return None


def _noise(point: Point) -> float:
    """How much of a change in the log-likelihood rounding alone can explain."""
    return 1e-13 * (1 + abs(point.total))


def _shifted(point: Point, i: int | np.integer, value: float) -> Point:
    x = point.x.copy()
    x[i] = value
    return Point(point.likelihood, x)


def _settle_on_bounds(point: Point) -> Point:
    """Finish an approach to a bound where the score vanishes, as it does for σ → 0."""
    for bound in (point.likelihood.lower, point.likelihood.upper):
        for i in np.flatnonzero((np.abs(point.x - bound) < 1e-2) & (point.x != bound)):
            settled = _shifted(point, i, bound[i])
            if settled.total >= point.total - _noise(point):
                point = settled
    return point


def _probe_inward(point: Point, on_bound: Array) -> Point | None:
    """A higher point just inside a bound. A zero score there may mark a minimum."""
    for i in np.flatnonzero(on_bound):
        inward = 1 if point.x[i] <= point.likelihood.lower[i] else -1
        for distance in (1e-1, 1e-2, 1e-3):
            inside = _shifted(point, i, point.x[i] + inward * distance)
            if inside.total > point.total + _CONVERGED:
                return inside
    return None


def _leave_saddle(point: Point, free: Array, information: Array) -> Point | None:
    curvatures, directions = np.linalg.eigh(information)
    if not free.any() or curvatures[0] > 0:
        return None
    likelihood = point.likelihood
    for distance in (0.3, -0.3, 0.03, -0.03):
        x = point.x.copy()
        x[free] += distance * directions[:, 0]
        aside = Point(likelihood, np.clip(x, likelihood.lower, likelihood.upper))
        if aside.total > point.total + _CONVERGED:
            return aside
    return None


def made_positive(matrix: Array) -> Array:
    """The matrix itself if it is safely positive definite, else with its eigenvalues raised."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    floor = 1e-12 * (1 + np.abs(eigenvalues).max(initial=0))
    if (eigenvalues > floor).all():
        return matrix
    return (vectors * np.maximum(np.abs(eigenvalues), floor)) @ vectors.T


def _distance(point: Point, curvature: Array) -> float:
    return float(point.gradient @ _newton_step(point, curvature))


def _decrement(gradient: Array, information: Array) -> float:
    return float(gradient @ np.linalg.solve(made_positive(information), gradient))


def _split_information(information: Array) -> tuple[Array, Array]:
    """The directions where the information is not clearly positive, and its inverse elsewhere."""
    scale = np.sqrt(np.maximum(np.diag(information), _NO_CURVATURE / _FLAT))
    eigenvalues, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    vectors, flat = vectors / scale[:, None], eigenvalues < _FLAT
    inverse = (vectors[:, ~flat] / eigenvalues[~flat]) @ vectors[:, ~flat].T
    return vectors[:, flat], inverse if (eigenvalues > -10 * _FLAT).all() else inverse * np.nan


def _conclude(point: Point, free: Array, information: Array, quadrature_error: float) -> Maximum:
    likelihood, size = point.likelihood, len(point.x)
    with np.errstate(all="ignore"):
        blocks = [block.jacobian(point.x[at]) for block, at in likelihood.parts()]
    jacobian = linalg.block_diag(*blocks)[:, free]
    jacobian[~free] = 0
    stationary, flat = False, np.zeros(size, dtype=bool)
    flat_directions = np.zeros((0, size))
    covariance = robust = np.full((size, size), np.nan)
    if np.isfinite(information).all():
        inward = np.where(point.x <= likelihood.lower, point.gradient, -point.gradient)[~free]
        products = point.score_products(clustered=True)
        held = (inward <= np.sqrt(_CONVERGED * (1 + np.diag(products)[~free]))).all()
        stationary = bool(held and _decrement(point.gradient[free], information) < _CONVERGED)
        directions, inverse = _split_information(information)
        reach = np.outer(np.linalg.norm(jacobian, axis=1), np.linalg.norm(directions, axis=0))
        flat = (np.abs(jacobian @ directions) > 1e-2 * reach).any(axis=1)
        flat_directions = (jacobian @ (directions / np.linalg.norm(directions, axis=0))).T
        if directions.size and not flat.any():
            flat = free
        bread = jacobian @ inverse
        covariance, robust = bread @ jacobian.T, bread @ products[free][:, free] @ bread.T
        for matrix in (covariance, robust):
            matrix[flat] = matrix[:, flat] = np.nan
    estimates = likelihood.estimates(point.x)
    return Maximum(
        point.x,
        estimates,
        point.total,
        ~free,
        stationary,
        flat,
        flat_directions,
        information,
        covariance,
        robust,
        quadrature_error,
    )
