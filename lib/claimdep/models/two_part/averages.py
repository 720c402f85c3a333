"""The law of a period's average claim given its count n, for each of a set of rows.

The average is exp(η + θn) · U · ε. The effect U is the policyholder's, and ε has mean 1 and the
shape n/φ. Methods take row numbers and counts of equal length.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from claimdep.arrays import Array, run_starts
from claimdep.numerics import random_effects
from claimdep.numerics.random_effects import Posterior, Quadrature, Rule
from claimdep.numerics.special import (
    log_beta_lower,
    log_gamma_lower,
    log_gamma_upper,
    log_rising,
    normal_logpdf,
)


@dataclass(frozen=True, kw_only=True)
class AverageLaw(ABC):
    """`shapes` and `ratios` are the two sums through which a row's history informs U."""

    eta: Array
    theta: float = 0.0
    phi: float
    shapes: Array
    ratios: Array

    def __getitem__(self, rows: Array) -> Self:
        return replace(self, eta=self.eta[rows], shapes=self.shapes[rows], ratios=self.ratios[rows])

    def log_mean(self, rows: Array, n: Array) -> Array:
        """Without U."""
        return self.eta[rows] + self.theta * n

    @abstractmethod
    def effect_moment(self, order: int) -> Array:
        """E[Uᵒʳᵈᵉʳ | history] for each row. It may be infinite."""

    def noise_square(self, n: Array) -> Array:
        """E[ε²]."""
        return 1 + self.phi / n

    @abstractmethod
    def log_tail(
        self, rows: Array, n: Array, log_c: Array, upper: bool, biased: bool = False
    ) -> Array:
        """log P(C ≤ c) or log P(C > c). If `biased`, outcomes are weighted by their size."""

    @abstractmethod
    def draw_effects(self, rows: Array, rng: np.random.Generator) -> Array:
        """From each row's posterior, in the form that `draw_given` takes."""

    @abstractmethod
    def draw_given(
        self, rows: Array, n: Array, effects: Array, rng: np.random.Generator
    ) -> Array: ...

    def draw(self, rows: Array, n: Array, rng: np.random.Generator) -> Array:
        return self.draw_given(rows, n, self.draw_effects(rows, rng), rng)


def log_power_ratio(shape: Array, a: float, p: float) -> Array:
    """log(z / w) of the MVGB2, with w divided by (k + 1)^(1/p) so that k may be infinite."""
    return log_rising(1 / shape, 1 / p) + np.log(shape) / p + log_rising(a, -1 / p)


@dataclass(frozen=True, kw_only=True)
class PowerGammaAverage(AverageLaw):
    """Jeong and Valdez's GB2. With y = (C · ratio / mean)ᵖ and G ∝ U⁻ᵖ, y·G is standard gamma.

    G is gamma with mean 1 and variance a = 1/(k + 1), and its posterior is gamma again.
    """

    a: float = 0.0
    p: float = 1.0

    def effect_moment(self, order: int) -> Array:
        a, power = self.a, order / self.p
        shape, rate = 1 + a * self.shapes, 1 + a * self.ratios
        finite = a * power < shape
        log_moment = log_rising(np.where(finite, a / shape, 0), -power) + power * np.log(
            rate / shape
        )
        return np.where(finite, np.exp(log_moment - order * log_rising(a, -1 / self.p)), np.inf)

    def noise_square(self, n: Array) -> Array:
        return np.exp(
            log_rising(self.phi / n, 2 / self.p) - 2 * log_rising(self.phi / n, 1 / self.p)
        )

    def _log_scale(self, rows: Array, n: Array) -> Array:
        return self.log_mean(rows, n) - log_power_ratio(n / self.phi, self.a, self.p)

    def log_tail(
        self, rows: Array, n: Array, log_c: Array, upper: bool, biased: bool = False
    ) -> Array:
        log_y, shift = self.p * (log_c - self._log_scale(rows, n)), biased / self.p
        shape = n / self.phi + shift
        if self.a == 0:
            return (log_gamma_upper if upper else log_gamma_lower)(shape, np.minimum(log_y, 600))
        other = 1 / self.a + self.shapes[rows] - shift
        log_odds = log_y - np.log(1 / self.a + self.ratios[rows])
        if upper:
            return log_beta_lower(other, shape, -np.logaddexp(0, log_odds))
        return log_beta_lower(shape, other, -np.logaddexp(0, -log_odds))

    def draw_effects(self, rows: Array, rng: np.random.Generator) -> Array:
        if self.a == 0:
            return np.ones(len(rows))
        return rng.gamma(1 / self.a + self.shapes[rows]) / (1 / self.a + self.ratios[rows])

    def draw_given(self, rows: Array, n: Array, effects: Array, rng: np.random.Generator) -> Array:
        return np.exp(self._log_scale(rows, n)) * (rng.gamma(n / self.phi) / effects) ** (
            1 / self.p
        )


def lognormal_posterior(
    sigma: float, shapes: Array, ratios: Array, quadrature: Quadrature, rule: Rule
) -> Posterior:
    """Of z, where U = exp(σz), given gamma averages with these sums of n/φ and of nC/(φμ)."""

    def log_integrand(z: Array) -> Array:
        growth = np.exp(np.minimum(-sigma * z, 600))
        return normal_logpdf(z) - sigma * z * shapes[:, None] - ratios[:, None] * growth

    return quadrature.integrate(log_integrand, rule)


@dataclass(frozen=True, kw_only=True)
class LognormalGammaAverage(AverageLaw):
    """The gamma GLMM: log U is normal with mean 0 and standard deviation σ."""

    sigma: float

    def _posterior(self, rows: Array, rule: Rule, order: int = 0) -> Posterior:
        """Weighting by a power of U only lowers the sum of shapes."""
        sums = self.shapes[rows] - order, self.ratios[rows]
        return lognormal_posterior(self.sigma, *sums, Quadrature(len(rows)), rule)

    def effect_moment(self, order: int) -> Array:
        rows, rule = np.flatnonzero(self.shapes), random_effects.STRETCHED[1]
        log_moment = np.full(len(self.eta), (order * self.sigma) ** 2 / 2)
        if len(rows):
            weighted, plain = (self._posterior(rows, rule, power) for power in (order, 0))
            log_moment[rows] = weighted.log_evidence - plain.log_evidence
        return np.exp(log_moment)

    def _by_rule(self, rows: Array, n: Array, compute: Callable[[Array, Rule], Array]) -> Array:
        """The nodes must lie closer than ε is wide, so a large count needs more of them."""
        width = self.sigma / np.sqrt(1 + self.sigma**2 * self.shapes[rows])
        doublings = np.ceil(np.log2(np.maximum(width * np.sqrt(n / self.phi) * 0.75, 1)))
        result = np.empty(len(rows))
        for level in np.unique(doublings):
            rule = random_effects.stretched(32 * 2 ** int(level) + 1, 25)
            chosen = np.flatnonzero(doublings == level)
            for part in np.array_split(chosen, 1 + len(chosen) * len(rule.nodes) // 2_000_000):
                result[part] = compute(part, rule)
        return result

    def log_tail(
        self, rows: Array, n: Array, log_c: Array, upper: bool, biased: bool = False
    ) -> Array:
        shape = n / self.phi
        log_x = log_c - self.log_mean(rows, n) + np.log(shape)

        def compute(part: Array, rule: Rule) -> Array:
            distinct, line = np.unique(rows[part], return_inverse=True)
            posterior = self._posterior(distinct, rule, biased)
            log_weights = (posterior.log_terms - posterior.log_evidence[:, None])[line]
            pair, node = np.nonzero(log_weights > -60)  # the other nodes carry nothing
            at_nodes = np.minimum(
                log_x[part][pair] - self.sigma * posterior.nodes[line[pair], node], 600
            )
            tail = log_gamma_upper if upper else log_gamma_lower
            terms = log_weights[pair, node] + tail(shape[part][pair] + biased, at_nodes)
            return np.logaddexp.reduceat(terms, run_starts(pair))

        return self._by_rule(rows, n, compute)

    def draw_effects(self, rows: Array, rng: np.random.Generator) -> Array:
        z, informed = rng.standard_normal(len(rows)), self.shapes[rows] > 0
        distinct, position = np.unique(rows[informed], return_inverse=True)
        posterior = self._posterior(distinct, random_effects.stretched(257, 25))
        z[informed] = posterior.draw(position, rng)
        return z

    def draw_given(self, rows: Array, n: Array, effects: Array, rng: np.random.Generator) -> Array:
        noise = rng.gamma(n / self.phi, self.phi / n)
        return np.exp(self.log_mean(rows, n) + self.sigma * effects) * noise
