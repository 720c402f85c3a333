"""The distributions of Jeong and Valdez, as frozen SciPy distributions.

The slides define the generalised gamma with a rate and then use it with a scale. These take scales.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from claimdep.arrays import Array

__all__ = ["gb2", "generalised_gamma", "generalised_inverse_gamma", "generalised_pareto"]


def generalised_gamma(alpha: float, scale: float, p: float) -> Any:
    """(Y / scale)ᵖ is standard gamma with shape alpha."""
    return stats.gengamma(alpha, p, scale=scale)


def generalised_inverse_gamma(alpha: float, scale: float, p: float) -> Any:
    """(scale / Y)ᵖ is standard gamma with shape alpha."""
    return stats.gengamma(alpha, -p, scale=scale)


def generalised_pareto(a: float, xi: float, tau: float) -> Any:
    """GP(a, ξ, τ): SciPy's beta prime, not the `genpareto` of extreme-value theory."""
    return stats.betaprime(tau, a, scale=xi)


def gb2(a: float, xi: float, tau: float, p: float) -> Any:
    """GB2(a, ξ, τ, p): (Y / ξ)ᵖ is GP(a, 1, τ). Moments of order a·p and above are infinite."""
    return _GB2(a=0, name="gb2", shapes="a, tau, p")(a, tau, p, scale=xi)


class _GB2(stats.rv_continuous):
    def _logpdf(self, y: Array, a: Array, tau: Array, p: Array) -> Array:
        t = p * np.log(y)
        return np.log(p / y) + tau * t - (a + tau) * np.logaddexp(0, t) - special.betaln(tau, a)

    def _pdf(self, y: Array, a: Array, tau: Array, p: Array) -> Array:
        return np.exp(self._logpdf(y, a, tau, p))

    def _cdf(self, y: Array, a: Array, tau: Array, p: Array) -> Array:
        return stats.betaprime.cdf(y**p, tau, a)

    def _sf(self, y: Array, a: Array, tau: Array, p: Array) -> Array:
        return stats.betaprime.sf(y**p, tau, a)

    def _ppf(self, level: Array, a: Array, tau: Array, p: Array) -> Array:
        return stats.betaprime.ppf(level, tau, a) ** (1 / p)

    def _munp(self, order: int, a: Array, tau: Array, p: Array) -> Array:
        with np.errstate(all="ignore"):
            moment = special.poch(tau, order / p) * special.poch(a, -order / p)
        return np.where(a * p > order, moment, np.inf)
