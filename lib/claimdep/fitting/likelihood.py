"""A log-likelihood as a model states it, and its value and scores at one point."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from claimdep.arrays import Array
from claimdep.fitting.parameters import Block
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

    def penalised(self, penalty: Penalty) -> "Likelihood":
        return replace(self, penalty=penalty, finer=self.finer and self.finer.penalised(penalty))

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
            self.weights = np.ones(len(self.loglik)) if weights is None else weights
            self.gaps, self._gap_slopes = likelihood.penalty(x)
            total = self.weights @ self.loglik - self.gaps @ self.gaps / 2
        self.total = float(total) if np.isfinite(total) else -np.inf

    def sharpened(self) -> tuple["Point", float]:
        """The point under the first quadrature rule that the next one confirms.

        If there is none, the last rule's point, and its distance from the one before.
        """
        point, error = self, 0.0
        while point.likelihood.finer is not None and np.isfinite(point.total):
            finer = Point(point.likelihood.finer, self.x)
            error = float(self.weights @ np.abs(finer.loglik - point.loglik))
            if error < max(1e-3, 1e-8 * self.weights.sum()):
                return point, 0.0
            point = finer
        return point, error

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
                else block.gradient(self.x[at], self._derivatives[block.key], self.weights)
                for block, at in self.likelihood.parts()
            ]
        return np.concatenate(pieces) - self.gaps @ self._gap_slopes

    def rough_information(self) -> Array:
        """From the scores alone, which is close near the maximum of a model that fits."""
        return self.score_products() + self._gap_slopes.T @ self._gap_slopes

    def scores(self) -> Array:
        """One row per unit, one column per working parameter."""
        pieces = [
            self._differenced[block.key]
            if block.key in self._differenced
            else block.scores(self.x[at], self._derivatives[block.key], len(self.loglik))
            for block, at in self.likelihood.parts()
        ]
        return np.hstack(pieces)

    def score_products(self, clustered: bool = False) -> Array:
        """The sum over units, or over clusters, of the score times its transpose."""
        scores, clusters = self.scores(), self.likelihood.clusters
        if clustered and clusters is not None:
            return scores.T @ ((clusters.T @ clusters) @ scores)
        return scores.T @ (self.weights[:, None] * scores)

    def information(self, among: Array) -> Array:
        """The observed information of the chosen parameters, by differencing the gradient.

        Forward differences do where the gradient is analytic and the result is far from singular.
        """
        likelihood = self.likelihood

        def gradient(x: Array) -> Array:
            return Point(likelihood, x).gradient[among]

        base = gradient(self.x) if likelihood.adaptive else self.gradient[among]

        def forward(i: np.integer) -> Array:
            step = 3e-6 if self.x[i] + 3e-6 <= likelihood.upper[i] else -3e-6
            moved = self.x + step * (np.arange(len(self.x)) == i)
            return (gradient(moved) - base) / step

        def central(i: np.integer) -> Array:
            return partial_derivative(
                gradient, self.x, i, 1e-4, likelihood.lower[i], likelihood.upper[i]
            )

        for row in (central,) if self._differenced else (forward, central):
            hessian = np.reshape([row(i) for i in np.flatnonzero(among)], (among.sum(),) * 2)
            information = -(hessian + hessian.T) / 2
            margin = information - 2e-3 * np.diag(np.abs(np.diag(information)) + 1)
            if np.isfinite(margin).all() and (np.linalg.eigvalsh(margin) > 0).all():
                break
        return information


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
