"""A log-likelihood as a model states it, and its value and scores at one point."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg

from claimdep.arrays import Array
from claimdep.fitting.parameters import Block, Regression
from claimdep.numerics.differences import partial_derivative
from claimdep.numerics.random_effects import RULES, Rule

Values = dict[str, Any]
Derivatives = dict[str, Array]
Evaluation = tuple[Array, Callable[[], Derivatives]]
# From the working parameters to some gaps and their Jacobian. The penalty is half their squares.
Penalty = Callable[[Array], tuple[Array, Array]]


def no_penalty(x: Array) -> tuple[Array, Array]:
    return np.zeros(0), np.zeros((0, len(x)))


@dataclass(frozen=True)
class Likelihood:
    """Parameters, and the log-likelihood of each independent unit: usually a policyholder.

    `loglik` takes each block's value by key. It returns one number per unit, alone or with a
    function that gives analytic derivatives by key: per row for a regression, else per unit.
    Blocks that it leaves out are differenced. Outside the model's domain it returns
    something that is not finite. `weights` says how many identical units each one stands for.
    `finer` is the same likelihood under a better quadrature rule, if it has one. If the
    units are not policyholders, the sparse matrix `clusters` counts those of each policyholder.
    """

    blocks: Sequence[Block]
    loglik: Callable[[Values], Array | Evaluation]
    weights: Array | None = None
    finer: "Likelihood | None" = None
    clusters: Any = None
    adaptive: bool = False  # whether its quadrature nodes may move between two evaluations
    penalty: Penalty = no_penalty
    finer_inside: "Likelihood | None" = None  # the same, for the inner one of two nested integrals
    curvature: Callable[[Values], Array] | None = None  # the first block's own information

    def penalised(self, penalty: Penalty) -> "Likelihood":
        finer = [own and own.penalised(penalty) for own in (self.finer, self.finer_inside)]
        return replace(self, penalty=penalty, finer=finer[0], finer_inside=finer[1])

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for block in self.blocks for name in block.names)

    @cached_property
    def start(self) -> Array:
        return np.concatenate([block.start for block in self.blocks])

    @cached_property
    def lower(self) -> Array:
        return np.concatenate([block.lower for block in self.blocks])

    @cached_property
    def upper(self) -> Array:
        return np.concatenate([block.upper for block in self.blocks])

    def parts(self) -> Iterator[tuple[Block, slice]]:
        """Each block with its place in the vector of all parameters."""
        end = 0
        for block in self.blocks:
            start, end = end, end + len(block.names)
            yield block, slice(start, end)

    def estimates(self, working: Array) -> Array:
        return np.concatenate([block.estimates(working[at]) for block, at in self.parts()])

    def working(self, estimates: Array) -> Array:
        return np.concatenate([block.working(estimates[at]) for block, at in self.parts()])

    def values(self, working: Array) -> Values:
        return {block.key: block.value(working[at]) for block, at in self.parts()}


class Point:
    """A likelihood at one vector of working parameters. Derivatives are computed on demand."""

    def __init__(self, likelihood: Likelihood, x: Array) -> None:
        self.likelihood, self.x = likelihood, x
        # A trial point may lie outside the domain. Its total is then −∞, and it is rejected.
        with np.errstate(all="ignore"):
            result = likelihood.loglik(likelihood.values(x))
            self.loglik, self._differentiate = (
                result if isinstance(result, tuple) else (result, dict)
            )
            weights = likelihood.weights
            self.weights = np.broadcast_to(1.0, len(self.loglik)) if weights is None else weights
            self.gaps, self._gap_slopes = likelihood.penalty(x)
            total = self.loglik.sum() if weights is None else weights @ self.loglik
            total -= self.gaps @ self.gaps / 2
        self.total = float(total) if np.isfinite(total) else -np.inf

    def sharpened(self) -> tuple["Point", float]:
        """The point under the first quadrature rule that the next one confirms.

        If there is none, the last rule's point, and its distance from the one before.
        """
        point, errors = self, {"finer_inside": 0.0, "finer": 0.0}
        for way in errors:
            while (rule := getattr(point.likelihood, way)) and np.isfinite(point.total):
                finer = Point(rule, self.x)
                errors[way] = float(self.weights @ np.abs(finer.loglik - point.loglik))
                if errors[way] < max(1e-3, 1e-8 * self.weights.sum()):
                    errors[way] = 0.0
                    break
                point = finer
        return point, sum(errors.values())

    @cached_property
    def _derivatives(self) -> Derivatives:
        with np.errstate(all="ignore"):
            return self._differentiate()

    @cached_property
    def _differenced(self) -> Derivatives:
        """Scores per unit for the blocks that have no analytic derivative."""
        likelihood = self.likelihood

        def column(i: int) -> Array:
            bounds = likelihood.lower[i], likelihood.upper[i]
            return partial_derivative(
                lambda x: Point(likelihood, x).loglik, self.x, i, 1e-5, *bounds
            )

        with np.errstate(all="ignore"):
            return {
                block.key: np.column_stack([column(i) for i in range(at.start, at.stop)])
                for block, at in likelihood.parts()
                if block.key not in self._derivatives
            }

    @cached_property
    def gradient(self) -> Array:
        if self.total == -np.inf:
            return np.full(len(self.x), np.nan)
        with np.errstate(all="ignore"):
            pieces = [
                self.weights @ self._differenced[block.key]
                if block.key in self._differenced
                else block.gradient(
                    self.x[at], self._derivatives[block.key], self.likelihood.weights
                )
                for block, at in self.likelihood.parts()
            ]
        return np.concatenate(pieces) - self.gaps @ self._gap_slopes

    def rough_information(self) -> Array:
        """Mostly from the scores, which is close near the maximum of a model that fits."""
        if self._curvature is None:
            rough = self.score_products()
        else:
            others = self._scores(skipped=1)
            rough = linalg.block_diag(self._curvature, others.T @ (self.weights[:, None] * others))
        return rough + self._gap_slopes.T @ self._gap_slopes

    @cached_property
    def _curvature(self) -> Array | None:
        curvature = self.likelihood.curvature
        return None if curvature is None else curvature(self.likelihood.values(self.x))

    def scores(self) -> Array:
        """One row per unit, one column per working parameter."""
        return self._scores(skipped=0)

    def _scores(self, skipped: int) -> Array:
        pieces = [
            self._differenced[block.key]
            if block.key in self._differenced
            else block.scores(self.x[at], self._derivatives[block.key], len(self.loglik))
            for block, at in list(self.likelihood.parts())[skipped:]
        ]
        return np.hstack([np.zeros((len(self.loglik), 0)), *pieces])

    def score_products(self, clustered: bool = False) -> Array:
        """The sum over units, or over clusters, of the score times its transpose."""
        clusters, first = self.likelihood.clusters, self.likelihood.blocks[0]
        if clustered and clusters is not None:
            scores = self.scores()
            if clusters.shape[0] < clusters.shape[1]:
                sums = clusters @ scores
                return sums.T @ sums
            return scores.T @ ((clusters.T @ clusters) @ scores)
        own = self._derivatives.get(first.key)
        if own is None or not (isinstance(first, Regression) and first.is_sparse(len(self.loglik))):
            scores = self.scores()
            is_weighted = self.likelihood.weights is not None
            return scores.T @ (self.weights[:, None] * scores if is_weighted else scores)
        # A regression with many columns and few patterns never has its scores written out.
        own, others = np.asarray(own), self._scores(skipped=1)
        weighted = self.weights[:, None] * others
        across = first.basis.T @ (first.by_pattern(own, len(others)).T @ weighted)
        return np.block(
            [[first.products(own, self.weights), across], [across.T, others.T @ weighted]]
        )

    def information(self, among: Array) -> Array:
        """The observed information of the chosen parameters, by differencing the gradient.

        A block whose curvature is known needs none. Forward differences do where the gradient is
        analytic and the result is far from singular.
        """
        likelihood = self.likelihood

        def gradient(x: Array) -> Array:
            return Point(likelihood, x).gradient[among]

        base = gradient(self.x) if likelihood.adaptive else self.gradient[among]

        def forward(i: np.integer) -> Array:
            step = 3e-6 if self.x[i] + 3e-6 <= likelihood.upper[i] else -3e-6
            moved = self.x + step * (np.arange(len(self.x)) == i)
            return (gradient(moved) - base) / step

        def central(i: np.integer, step: float = 1e-4) -> Array:
            bounds = likelihood.lower[i], likelihood.upper[i]
            return partial_derivative(gradient, self.x, i, step, *bounds)

        def by(row: Callable[[np.integer], Array]) -> Array:
            known = 0 if self._curvature is None else len(self._curvature)
            hessian = np.empty((among.sum(),) * 2)
            for position, i in list(enumerate(np.flatnonzero(among)))[known:]:
                hessian[position] = row(i)
            if self._curvature is not None:
                penalty = self._gap_slopes[:, :known].T @ self._gap_slopes[:, :known]
                hessian[:known, :known] = -self._curvature - penalty
                hessian[:known, known:] = hessian[known:, :known].T
            return -(hessian + hessian.T) / 2

        if not self._differenced and _is_positive(information := by(forward), margin=2e-3):
            return information
        information = by(central)
        # Beside a singular copula the curvature changes within that step.
        is_stiff = np.abs(np.diag(information)).max(initial=0) > 1e3 * self.weights.sum()
        if is_stiff and not _is_positive(information, margin=0):
            return by(partial(central, step=1e-6))
        return information


def _is_positive(matrix: Array, margin: float) -> bool:
    lowered = matrix - margin * np.diag(np.abs(np.diag(matrix)) + 1)
    return bool(np.isfinite(lowered).all() and (np.linalg.eigvalsh(lowered) > 0).all())


def by_quadrature(
    blocks: Sequence[Block],
    loglik: Callable[[Rule, Values], Evaluation],
    weights: Array | None = None,
    rules: Sequence[Rule] = RULES,
) -> Likelihood:
    """A likelihood under the first rule, which the maximiser refines as far as it must."""
    finer = by_quadrature(blocks, loglik, weights, rules[1:]) if len(rules) > 1 else None
    return Likelihood(
        blocks, partial(loglik, rules[0]), weights, finer, adaptive=len(rules[0].nodes) > 1
    )


def by_nested_quadrature(
    blocks: Sequence[Block],
    loglik: Callable[[Rule, Values], Evaluation],
    weights: Array,
    rules: Sequence[Rule],
) -> Likelihood:
    """The same for an integral within an integral, each of which is refined by itself."""

    @cache
    def under(outer: int, inner: int) -> Any:
        if max(outer, inner) == len(rules):
            return None
        own = partial(loglik, replace(rules[outer], inner=rules[inner]))
        finer, inside = under(outer + 1, inner), under(outer, inner + 1)
        return Likelihood(blocks, own, weights, finer, adaptive=True, finer_inside=inside)

    return under(0, 0)
