"""Bernoulli mixtures: a claim probability Q(η + s·z) that a group's trials share through z.

A link is written for the hazard H = −log(1 − Q), so that exposure e gives 1 − exp(−e·H).
Each law of z is scaled so that it tends to a normal one as s → 0, where trials are independent.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.margins.sizes import SIZES
from claimdep.numerics.special import (
    LOG_ROOT_2PI,
    NO_SPREAD,
    log_gamma_effect_density,
    normal_logpdf,
    softplus,
    stirling_error,
)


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
        return softplus(x)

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


class GammaFrailty(Mixing):
    """Valdez, Example 3.1: H = exp(η)·Z, where Z = exp(s·z) is gamma with mean 1, variance s²."""

    def predictor(self, probability: float) -> float:
        return np.log(-np.log1p(-probability))

    def hazard(self, x: Array) -> Array:
        return np.exp(np.minimum(x, 600))  # exp(−H) is zero long before this

    def log_hazard_rate(self, x: Array, hazard: Array) -> Array:
        return np.minimum(x, 600)

    def log_prior(self, z: Array, eta: Array, s: float) -> Array:
        return log_gamma_effect_density(z, s)

    def prior_slopes(self, z: Array, eta: Array, s: float) -> tuple[Array, Array] | None:
        if s < NO_SPREAD:
            return None
        u, growth = s * z, np.expm1(s * z)
        in_s = (2 * (growth - u) - u * growth) / s**3 + 2 * stirling_error(s**-2)[1] / s
        return np.zeros(1), in_s

    def draw_shifts(self, eta: Array, s: float, rng: np.random.Generator) -> Array:
        z = rng.standard_normal(len(eta))
        return s * z if s < NO_SPREAD else SIZES["gamma"].from_normal_score(z, s**-2)


class Beta(Logit):
    """Valdez, equation 18: Q is beta with mean q = expit(η) and 1/(a + b) = s²."""

    def log_prior(self, z: Array, eta: Array, s: float) -> Array:
        if s < NO_SPREAD:
            return normal_logpdf(z)
        q, p = special.expit(eta), special.expit(-eta)
        a, b, both = (stirling_error(share / s**2)[0] for share in (q, p, 1.0))
        return np.log(q * p) / 2 - LOG_ROOT_2PI - a - b + both - self._divergence(eta, s * z) / s**2

    def prior_slopes(self, z: Array, eta: Array, s: float) -> tuple[Array, Array] | None:
        if s < NO_SPREAD:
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
        if s < NO_SPREAD:
            return np.zeros(len(eta))
        with np.errstate(divide="ignore"):
            return (
                special.logit(rng.beta(special.expit(eta) / s**2, special.expit(-eta) / s**2)) - eta
            )
