"""Adaptive quadrature over one random effect per unit, centred on each unit's posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

import numpy as np
from scipy import special

from claimdep.arrays import Array, take_lines

LogIntegrand = Callable[[Array], Array]  # both have one line per unit, one column per node
Workings = TypeVar("Workings")
_WILD = 30  # a mode so far out is not remembered


@dataclass(frozen=True)
class Rule:
    """Nodes and log weights for ∫ f(x) dx, where f is about as wide as a standard normal."""

    nodes: Array
    log_weights: Array
    inner: "Rule | None" = None  # for an integral inside this one, if not the same


@cache
def hermite(size: int) -> Rule:
    """The rule with one node is for a standard normal effect on which nothing depends."""
    nodes, weights = special.roots_hermitenorm(size)
    return Rule(nodes, np.log(weights) + nodes**2 / 2)


def stretched(size: int, reach: float) -> Rule:
    """The trapezoid rule in asinh(x). It copes with skewed posteriors and exponential tails."""
    t, step = np.linspace(-np.arcsinh(reach), np.arcsinh(reach), size, retstep=True)
    return Rule(np.sinh(t), np.log(step * np.cosh(t)))


STRETCHED = [
    stretched(*shape) for shape in ((41, 40), (71, 100), (141, 500), (361, 3e3), (901, 2e4))
]
RULES = [hermite(5), hermite(9), hermite(15), hermite(25), *STRETCHED]


@dataclass(frozen=True)
class Posterior:
    """Each unit's nodes, and the logarithm of each node's term in its integral."""

    nodes: Array
    log_terms: Array

    @cached_property
    def _scaled(self) -> tuple[Array, Array]:
        peak = self.log_terms.max(axis=1, keepdims=True)
        terms = np.exp(self.log_terms - peak)
        total = terms.sum(axis=1, keepdims=True)
        return terms / total, (peak + np.log(total))[:, 0]

    @property
    def weights(self) -> Array:
        return self._scaled[0]

    @property
    def log_evidence(self) -> Array:
        return self._scaled[1]

    def mean(self, values: Array, owner: Array | None = None) -> Array:
        """The posterior mean of values at the nodes: one line per unit, or per row of an owner."""
        weights = self.weights if owner is None else take_lines(self.weights, owner)
        result = np.einsum("ij,ij->i", weights, np.broadcast_to(values, weights.shape))
        if np.isnan(result).any():  # a far node may hold an infinite value at zero weight
            result = np.where(weights > 0, weights * values, 0).sum(axis=1)
        return result

    def draw(self, units: Array, rng: np.random.Generator) -> Array:
        """One node for each of the given units, with the posterior's probabilities."""
        ladder = np.cumsum(self.weights, axis=1) + np.arange(len(self.nodes))[:, None]
        return self.nodes.ravel()[np.searchsorted(ladder.ravel(), units + rng.random(len(units)))]


class Quadrature:
    """Remembers each unit's mode and width, and moves them only when they no longer fit.

    So most evaluations need no search, and nearby ones share their nodes. The search takes
    differences over `spacing` widths.
    """

    def __init__(self, units: int, spacing: float = 1e-2) -> None:
        self._mode, self._width, self._spacing = np.zeros(units), np.ones(units), spacing
        self._settled_rule: Rule | None = None
        self._settled_moments = np.zeros((units, 2))

    def integrate(self, log_integrand: LogIntegrand, rule: Rule) -> Posterior:
        posterior, _ = self.integrate_with_workings(lambda x: (log_integrand(x), None), rule)
        return posterior

    def integrate_with_workings(
        self, evaluate: Callable[[Array], tuple[Array, Workings]], rule: Rule
    ) -> tuple[Posterior, Workings]:
        """`evaluate` gives the log integrand, and any workings that derivatives will need again.

        Those at the posterior's nodes are returned.
        """

        def at_nodes() -> tuple[Posterior, Workings]:
            nodes = (self._mode + np.outer(rule.nodes, self._width)).T
            logs, workings = evaluate(nodes)
            log_terms = logs + rule.log_weights + np.log(self._width)[:, None]
            return Posterior(nodes, log_terms), workings

        with np.errstate(all="ignore"):
            if len(rule.nodes) == 1:  # it is exact only at the prior's own mode and width
                return at_nodes()
            if self._settled_rule is rule:
                posterior, workings = at_nodes()
                if np.abs(_moments(posterior, rule) - self._settled_moments).max() < 0.1:
                    return posterior, workings
            before = self._mode
            self._centre(lambda x: evaluate(x)[0])
            posterior, workings = at_nodes()
            # Once the search has come to rest, the nodes' own moments show whether they still fit.
            is_calm = (np.abs(self._mode - before) < 0.3 * self._width).all()
            self._settled_rule = None
            if is_calm:
                self._settled_rule, self._settled_moments = rule, _moments(posterior, rule)
        return posterior, workings

    def _centre(self, log_integrand: LogIntegrand) -> None:
        """Newton's method on differences, with bisection where it overshoots."""
        # After a wild trial point, rounding would hide the way back.
        is_wild = np.abs(self._mode) > _WILD
        mode, width = np.where(is_wild, 0.0, self._mode), np.where(is_wild, 1.0, self._width)
        low, high = np.full(len(mode), -np.inf), np.full(len(mode), np.inf)
        for _ in range(60):
            spacing = self._spacing * width
            left, middle, right = log_integrand((mode + np.outer([-1, 0, 1], spacing)).T).T
            slope = (right - left) / (2 * spacing)
            curvature = (2 * middle - left - right) / spacing**2
            lost = ~np.isfinite(curvature)
            if lost.any() and not mode[lost].any():
                return  # the parameters lie outside the model's domain
            fitting = np.where(curvature > 0, 1 / np.sqrt(curvature), width)
            step = np.clip(slope * fitting**2, -2 - np.abs(mode), 2 + np.abs(mode))
            settled = (np.abs(step) < 0.1 * fitting) & (np.abs(fitting / width - 1) < 0.05)
            if settled.all():
                break
            # Within a few spacings of the mode, the sign of a difference cannot be trusted.
            low = np.where(slope > 0, mode - spacing, low)
            high = np.where(slope < 0, mode + spacing, high)
            ahead = mode + step
            ahead = np.where((low < ahead) & (ahead < high), ahead, (low + high) / 2)
            mode = np.where(lost, 0.0, np.where(settled, mode, ahead))
            width = np.where(lost, 1.0, np.where(settled, width, fitting))
        self._mode, self._width = mode, width


def _moments(posterior: Posterior, rule: Rule) -> Array:
    return posterior.weights @ np.column_stack([rule.nodes, np.abs(rule.nodes)])
