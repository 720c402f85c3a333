"""The observed information, by differencing the scores in as few directions as will do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Point
from claimdep.fitting.parameters import Regression, Summed
from claimdep.numerics.differences import partial_derivative

_FORWARD_STEP = 3e-6


@dataclass(frozen=True)
class _Move:
    """A direction. Along it, the slope of `measure` adds to the Hessian's `lines`."""

    lines: slice
    by: Callable[[float], Point]
    measure: Callable[[Point], Array]
    least: float = -np.inf
    most: float = np.inf

    def forward(self, base: Point) -> Array:
        step = _FORWARD_STEP if self.most >= _FORWARD_STEP else -_FORWARD_STEP
        return (self.measure(self.by(step)) - self.measure(base)) / step

    def central(self, step: float) -> Array:
        def measured(distance: Array) -> Array:
            return self.measure(self.by(distance[0]))

        return partial_derivative(measured, np.zeros(1), 0, step, self.least, self.most)


def observed_information(point: Point, among: Array) -> Array:
    """Of the chosen parameters.

    Forward differences do where the scores are analytic and the result is far from singular.
    """
    likelihood = point.likelihood
    moves = list(_moves(point, among))

    def by(slope: Callable[[_Move], Array]) -> Array:
        hessian = np.zeros((len(among), among.sum()))
        for move in moves:
            hessian[move.lines] += slope(move)
        hessian = hessian[among]
        if point.curvature is not None:
            chosen = among[: len(point.curvature)]
            known = chosen.sum()
            hessian[:known, :known] = -point.curvature[np.ix_(chosen, chosen)]
            hessian[:known, known:] = hessian[known:, :known].T
        return -(hessian + hessian.T) / 2 + point.penalty_information[np.ix_(among, among)]

    if all(point.is_analytic(block) for block, at in likelihood.parts() if among[at].any()):
        base = Point(likelihood, point.x) if likelihood.adaptive else point
        if _is_positive(information := by(lambda move: move.forward(base)), margin=2e-3):
            return information
    information = by(lambda move: move.central(1e-4))
    # Beside a singular copula the curvature changes within that step.
    is_stiff = np.abs(np.diag(information)).max(initial=0) > 1e3 * point.weights.sum()
    if is_stiff and not _is_positive(information, margin=0):
        return by(lambda move: move.central(1e-6))
    return information


def _moves(point: Point, among: Array) -> Iterator[_Move]:
    """A block whose curvature is known needs none, and a regression may need few."""
    parts = list(point.likelihood.parts())
    for block, at in parts[point.curvature is not None :]:
        groups = None
        if isinstance(block, Regression) and among[at].all() and point.is_analytic(block):
            has_cheap_rows = not isinstance(point.derivatives[block.key], Summed)
            most = (len(block.names) - 1) // 2  # such a move costs up to two ordinary ones
            if has_cheap_rows and (groups := separate_patterns(block, most)):
                yield from (_of_patterns(point, among, block, at, rows) for rows in groups)
        if not groups:
            yield from (
                _of_parameter(point, among, i) for i in range(at.start, at.stop) if among[i]
            )


def _of_parameter(point: Point, among: Array, i: int) -> _Move:
    likelihood, x = point.likelihood, point.x
    return _Move(
        slice(i, i + 1),
        by=lambda step: Point(likelihood, x + step * (np.arange(len(x)) == i)),
        measure=partial(Point.total_scores, among=among),
        least=likelihood.lower[i] - x[i],
        most=likelihood.upper[i] - x[i],
    )


def _of_patterns(point: Point, among: Array, block: Regression, at: slice, rows: Array) -> _Move:
    """Raise the linear predictor of rows that hold at most one pattern of each unit.

    The change in a unit's scores is then due to that pattern alone, whatever the number of columns.
    """
    pattern = np.full(len(point.weights), -1)
    pattern[block.owner[rows]] = block.design.pattern[rows]
    lines = block.basis[pattern].T * (point.weights * (pattern >= 0) / block.unit)
    return _Move(
        at,
        by=lambda step: Point(point.likelihood, point.x, {block.key: step * block.unit * rows}),
        measure=lambda moved: lines @ moved.scores(among),
    )


def separate_patterns(block: Regression, most: int) -> list[Array] | None:
    """Masks of the rows, each with whole patterns and no two patterns of one unit.

    None if that takes more than `most` masks.
    """
    pattern, owner, patterns = block.design.pattern, block.owner, len(block.basis)
    groups, is_left = [], np.ones(len(pattern), dtype=bool)
    for _ in range(most):
        first = np.full(owner.max() + 1, patterns)
        np.minimum.at(first, owner[is_left], pattern[is_left])
        must_wait = np.zeros(patterns, dtype=bool)
        must_wait[pattern[is_left & (pattern != first[owner])]] = True
        groups.append(is_left & ~must_wait[pattern])
        is_left = must_wait[pattern]
        if not is_left.any():
            return groups
    return None


def _is_positive(matrix: Array, margin: float) -> bool:
    lowered = matrix - margin * np.diag(np.abs(np.diag(matrix)) + 1)
    return bool(np.isfinite(lowered).all() and (np.linalg.eigvalsh(lowered) > 0).all())
