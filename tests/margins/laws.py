"""Each margin by a second route, as a SciPy distribution of scale 1 at fixed parameters."""

import numpy as np
from scipy import interpolate, stats

import claimdep as cd
from claimdep.extend import CountMargin, Positive, ScipyMargin
from numerics.test_special import LAWS

BENDS = [0.3, -0.4, 0.6, -0.5, 0.2, -0.1, 0.15]


def usual_gb2(sigma, Q, P):
    delta = np.sqrt(Q**2 + 2 * P)
    a, p, q = delta / sigma, 2 / (delta * (delta + Q)), 2 / (delta * (delta - Q))
    return cd.distributions.gb2(a=q, xi=(q / p) ** (1 / a), tau=p, p=a)


class SplineLaw:
    """From its definition: a slope made of B-splines, and that slope's integral on a fine grid."""

    def __init__(self, sigma, shift, bends):
        t, coefficients = np.linspace(-15, 15, 60_001), np.exp(np.cumsum([0, *bends]))
        bump = interpolate.BSpline.basis_element([-2, -1, 0, 1, 2], extrapolate=False)
        slope = sum(
            coefficients[np.clip(k, 0, 7)] * np.nan_to_num(bump((t - shift) / 0.6 - k + 3.5))
            for k in range(-30, 38)
        )
        rise = interpolate.CubicSpline(t, slope).antiderivative()
        z = -2.5 + 5 * (rise(t) - rise(-2.5)) / (rise(2.5) - rise(-2.5))
        self.score = interpolate.CubicSpline(sigma * t, z)

    def cdf(self, y):
        return stats.norm.cdf(self.score(np.log(y)))

    def sf(self, y):
        return np.where(y > 0, stats.norm.sf(self.score(np.log(np.maximum(y, 1e-300)))), 1)

    def logpdf(self, y):
        return stats.norm.logpdf(self.score(np.log(y))) + np.log(self.score(np.log(y), 1) / y)


SPLINE = {"sigma": 1.1, "shift": 0.2} | {f"bend{k + 1}": b for k, b in enumerate(BENDS)}
SIZE_LAWS = {
    "gamma": ({"shape": 0.9}, LAWS["gamma"](0.9)),
    "weibull": ({"shape": 0.9}, LAWS["weibull"](0.9)),
    "lognormal": ({"sigma": 0.9}, LAWS["lognormal"](0.9)),
    "pareto": ({"shape": 3.0}, LAWS["pareto"](3.0)),
    "gb2": ({"sigma": 0.6, "Q": 0.3, "P": 0.8}, usual_gb2(0.6, 0.3, 0.8)),
    "spline": (SPLINE, SplineLaw(1.1, 0.2, BENDS)),
    "burr": ({"shape_c": 1.5, "shape_d": 2.0}, stats.burr12(1.5, 2.0)),
}
# Each gives P(N > n).
COUNT_LAWS = {
    "poisson": ({}, stats.poisson.sf),
    "negative-binomial": ({"r": 3.0}, lambda n, mean: stats.nbinom.sf(n, 3, 3 / (3 + mean))),
    "zero-inflated-negative-binomial": (
        {"r": 3.0, "inflation": 0.25},
        lambda n, mean: np.where(n < 0, 1, 0.75 * stats.nbinom.sf(n, 3, 3 / (3 + mean))),
    ),
    "nb1": ({"dispersion": 0.5}, lambda n, mean: stats.nbinom.sf(n, mean / 0.5, 1 / 1.5)),
}


class NB1(CountMargin):
    def blocks(self):
        return [Positive("dispersion", start=0.5)]

    def log_cdf(self, n, mean, dispersion):
        return stats.nbinom.logcdf(n, mean / dispersion, 1 / (1 + dispersion))

    def log_sf(self, n, mean, dispersion):
        return stats.nbinom.logsf(n, mean / dispersion, 1 / (1 + dispersion))


USERS_SIZES, USERS_COUNTS = {"burr": ScipyMargin(stats.burr12, (2.0, 1.0))}, {"nb1": NB1()}
