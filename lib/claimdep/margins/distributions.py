"""The distributions of Jeong and Valdez, as frozen SciPy distributions.

The slides define the generalised gamma with a rate and then use it with a scale. These take scales.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from claimdep.arrays import Array

__all__ = ["gb2", "generalised_gamma", "generalised_inverse_gamma", "generalised_pareto"]


def generalised_gamma(alpha: float, scale: float, p: float) -> Any:
    """The generalised gamma distribution, as a frozen SciPy distribution.

    Parameters
    ----------
    alpha, scale, p : float
        (Y / scale)ᵖ is gamma with the shape alpha and the scale 1.

    Examples
    --------
    >>> import claimdep as cd
    >>> round(float(cd.distributions.generalised_gamma(alpha=2, scale=100, p=1).mean()))
    200
    """
    return stats.gengamma(alpha, p, scale=scale)


def generalised_inverse_gamma(alpha: float, scale: float, p: float) -> Any:
    """The generalised inverse gamma distribution, as a frozen SciPy distribution.

    Parameters
    ----------
    alpha, scale, p : float
        (scale / Y)ᵖ is gamma with the shape alpha and the scale 1.

    Examples
    --------
    >>> import claimdep as cd
    >>> round(float(cd.distributions.generalised_inverse_gamma(alpha=3, scale=100, p=1).mean()))
    50
    """
    return stats.gengamma(alpha, -p, scale=scale)


def generalised_pareto(a: float, xi: float, tau: float) -> Any:
    """The actuaries' generalised Pareto distribution, as a frozen SciPy distribution.

    It is SciPy's beta prime distribution, and not the `genpareto` of extreme-value theory.

    Parameters
    ----------
    a, tau : float
        The shapes of the upper and the lower tail. The mean is ξτ / (a − 1).
    xi : float
        The scale.

    Examples
    --------
    >>> import claimdep as cd
    >>> round(float(cd.distributions.generalised_pareto(a=3, xi=100, tau=2).mean()))
    100
    """
    return stats.betaprime(tau, a, scale=xi)


def gb2(a: float, xi: float, tau: float, p: float) -> Any:
    """The generalised beta distribution of the second kind, as a frozen SciPy distribution.

    (Y / ξ)ᵖ follows `generalised_pareto(a, 1, tau)`.

    Parameters
    ----------
    a, tau : float
        The shapes of the upper and the lower tail. Moments of order a·p and above are infinite.
    xi : float
        The scale.
    p : float
        The power.

    Examples
    --------
    >>> import claimdep as cd
    >>> round(float(cd.distributions.gb2(a=2, xi=100, tau=2, p=0.5).median()))
    100
    """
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
