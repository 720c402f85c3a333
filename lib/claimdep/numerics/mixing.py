"""Bernoulli mixtures: a claim probability Q(η + s·z) that a group's trials share through z.

A link is written for the hazard H = −log(1 − Q), so that exposure e gives 1 − exp(−e·H).
Each law of z is scaled so that it tends to a normal one as s → 0, where trials are independent.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from claimdep.arrays import Array, first_of_each, take_lines
from claimdep.numerics.adaptive import Posterior, Quadrature, Rule
from claimdep.numerics.sizes import SIZES
from claimdep.numerics.special import LOG_ROOT_2PI, normal_logpdf, stirling_error


class Mixing(ABC):
    """A link, and by default a standard normal z."""

    @abstractmethod
    def predictor(self, probability: float) -> float: ...

    @abstractmethod
    def hazard(self, x: Array) -> Array: ...

    @abstractmethod
    def log_hazard_rate(self, x: Array, hazard: Array) -> Array:
        """log dH/dx."""

    def log_hazard(self, x: Array, hazard: Array) -> Array:
        return np.where(x < -30, x, np.log(hazard))

    def log_prior(self, z: Array, eta: Array, s: float) -> Array:
        return normal_logpdf(z)

    def prior_slopes(self, z: Array, eta: Array, s: float) -> tuple[Array, Array] | None:
        """The derivatives of `log_prior` in η and s, if it has any."""
        return None

    def draw_shifts(self, eta: Array, s: float, rng: np.random.Generator) -> Array:
        """Draws of s·z."""
        return s * rng.standard_normal(len(eta))


class Logit(Mixing):
    """Valdez, equation 12."""

    def predictor(self, probability: float) -> float:
        return special.logit(probability)

    def hazard(self, x: Array) -> Array:
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))

    def log_hazard_rate(self, x: Array, hazard: Array) -> Array:
        return x - hazard


class Probit(Mixing):
    """Valdez, equation 13."""

    def predictor(self, probability: float) -> float:
        return special.ndtri(probability)

    def hazard(self, x: Array) -> Array:
        return -special.log_ndtr(-x)

    def log_hazard_rate(self, x: Array, hazard: Array) -> Array:
        return normal_logpdf(x) + hazard

    def log_hazard(self, x: Array, hazard: Array) -> Array:
        result = np.log(hazard)
        result[x < -9] = special.log_ndtr(x[x < -9])
        return result


_NO_SPREAD = 1e-7  # below it the laws that follow are normal to within their rounding error


class GammaFrailty(Mixing):
    """Valdez, Example 3.1: H = exp(η)·Z, where Z = exp(s·z) is gamma with mean 1, variance s²."""

    def predictor(self, probability: float) -> float:
        return np.log(-np.log1p(-probability))

    def hazard(self, x: Array) -> Array:
        return np.exp(np.minimum(x, 600))  # exp(−H) is zero long before this

    def log_hazard_rate(self, x: Array, hazard: Array) -> Array:
        return np.minimum(x, 600)

    def log_prior(self, z: Array, eta: Array, s: float) -> Array:
        if s < _NO_SPREAD:
            return normal_logpdf(z)
        return (s * z - np.expm1(s * z)) / s**2 - LOG_ROOT_2PI - stirling_error(s**-2)[0]

    def prior_slopes(self, z: Array, eta: Array, s: float) -> tuple[Array, Array] | None:
        if s < _NO_SPREAD:
            return None
        u, growth = s * z, np.expm1(s * z)
        in_s = (2 * (growth - u) - u * growth) / s**3 + 2 * stirling_error(s**-2)[1] / s
        return np.zeros(1), in_s

    def draw_shifts(self, eta: Array, s: float, rng: np.random.Generator) -> Array:
        z = rng.standard_normal(len(eta))
        return s * z if s < _NO_SPREAD else SIZES["gamma"].from_normal_score(z, s**-2)


class Beta(Logit):
    """Valdez, equation 18: Q is beta with mean q = expit(η) and 1/(a + b) = s²."""

    def log_prior(self, z: Array, eta: Array, s: float) -> Array:
        if s < _NO_SPREAD:
            return normal_logpdf(z)
        q, p = special.expit(eta), special.expit(-eta)
        a, b, both = (stirling_error(share / s**2)[0] for share in (q, p, 1.0))
        return np.log(q * p) / 2 - LOG_ROOT_2PI - a - b + both - self._divergence(eta, s * z) / s**2

    def prior_slopes(self, z: Array, eta: Array, s: float) -> tuple[Array, Array] | None:
        if s < _NO_SPREAD:
            return None
        q, p, u = special.expit(eta), special.expit(-eta), s * z
        a, b, both = (stirling_error(share / s**2)[1] for share in (q, p, 1.0))
        growth = np.expm1(np.minimum(u, 600))
        excess = q * p * growth / (1 + q * growth)  # Q − q
        in_eta = (p - q) / 2 - p * a + q * b - (excess - q * p * u) / s**2
        return in_eta, (2 * self._divergence(eta, u) - u * excess) / s**3 + 2 * (a + b - both) / s

    @staticmethod
    def _divergence(eta: Array, u: Array) -> Array:
        """log(1 − q + q·eᵘ) − q·u, mirrored where u > 0 so that nothing overflows."""
        share, u = np.where(u > 0, special.expit(-eta), special.expit(eta)), -np.abs(u)
        return np.log1p(share * np.expm1(u)) - share * u

    def draw_shifts(self, eta: Array, s: float, rng: np.random.Generator) -> Array:
        if s < _NO_SPREAD:
            return np.zeros(len(eta))
        with np.errstate(divide="ignore"):
            return (
                special.logit(rng.beta(special.expit(eta) / s**2, special.expit(-eta) / s**2)) - eta
            )


@dataclass(frozen=True)
class Cells:
    """Each unit's trials, in cells that share a linear predictor. The claim-free ones come first.

    A claim-free cell's `weight` is its total exposure. Any other cell holds `weight` trials
    with a claim, each with the same `exposure`.
    """

    owner: Array
    weight: Array
    exposure: Array
    claim_free: int
    units: int

    def __getitem__(self, cells: Array) -> "Cells":
        """All the cells of consecutive units, in increasing order."""
        owner, claim_free = (
            self.owner[cells] - self.owner[cells].min(),
            (cells < self.claim_free).sum(),
        )
        return Cells(owner, self.weight[cells], self.exposure[cells], claim_free, owner.max() + 1)

    def _sums(self, values: Array) -> Array:
        return np.array(
            [np.bincount(self.owner, self.weight * node, self.units) for node in values.T]
        ).T

    @cached_property
    def _first(self) -> Array:
        return first_of_each(self.owner)

    def posterior(
        self, mixing: Mixing, eta: Array, s: float, quadrature: Quadrature, rule: Rule
    ) -> Posterior:
        """Its evidence is Valdez's equation 14, for each unit."""
        claims = slice(self.claim_free, None)
        exposure, own_eta = self.exposure[claims, None], eta[self._first, None]

        def log_integrand(z: Array) -> Array:
            x = eta[:, None] + s * take_lines(z, self.owner)
            logs = -mixing.hazard(x)
            hazard = -logs[claims]
            logs[claims] = np.log(-np.expm1(-exposure * hazard))
            if hazard.min(initial=1) < 1e-100:
                tiny = mixing.log_hazard(x[claims], hazard) + np.log(exposure)
                logs[claims] = np.where(hazard < 1e-100, tiny, logs[claims])
            return self._sums(logs) + mixing.log_prior(z, own_eta, s)

        return quadrature.integrate(log_integrand, rule)

    def slopes(
        self, mixing: Mixing, eta: Array, s: float, posterior: Posterior
    ) -> tuple[Array, Array]:
        """The derivatives of the log evidence in each cell's η, and each unit's in s."""
        z, claims = posterior.nodes, slice(self.claim_free, None)
        x = eta[:, None] + s * take_lines(z, self.owner)
        hazard = mixing.hazard(x)
        log_rate = mixing.log_hazard_rate(x, hazard)
        log_rate[claims] -= mixing.log_hazard(x[claims], hazard[claims])
        in_x = -np.exp(log_rate)
        in_x[claims] /= -special.exprel(self.exposure[claims, None] * hazard[claims])
        in_eta = self.weight * posterior.mean(in_x, self.owner)
        in_s = posterior.mean(z * self._sums(in_x))
        if prior := mixing.prior_slopes(z, eta[self._first, None], s):
            in_eta[self._first] += posterior.mean(prior[0])
            in_s += posterior.mean(prior[1])
        return in_eta, in_s
