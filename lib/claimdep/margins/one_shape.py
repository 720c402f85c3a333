"""The margins of claim sizes that have one shape.

The scale of each is its mean, except for the Pareto, whose mean may not exist.
"""

from functools import partial

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.fitting.parameters import Positive, Real
from claimdep.margins.size_margin import SizeMargin
from claimdep.numerics.interpolation import interpolated
from claimdep.numerics.special import (
    log_expm1_of_exp,
    log_gamma_lower,
    log_gamma_upper,
    log_softplus,
    normal_logpdf,
    softplus,
)


class Gamma(SizeMargin):
    def blocks(self) -> list[Real]:
        return [Positive("shape", start=1.0)]

    def logpdf(self, u: Array, shape: float) -> Array:
        return shape * (np.log(shape) + u - np.exp(u)) - special.gammaln(shape)

    def logpdf_slopes(self, u: Array, shape: float) -> tuple[Array, Array]:
        excess = np.expm1(u)
        return -shape * excess, np.log(shape) - special.digamma(shape) + u - excess

    def normal_score(self, u: Array, shape: float) -> Array:
        log_x = u + np.log(shape)
        common, coefficients = _gamma_series(log_x, shape)
        if not common.any():
            return self._score_by_tails(log_x, shape)
        z, x = np.empty_like(log_x), np.exp(log_x[common])
        front = shape * log_x[common] - x - special.gammaln(shape + 1)
        z[common] = special.ndtri_exp(front + np.log(_polynomial(x, coefficients)))
        if not common.all():
            z[~common] = self._score_by_tails(log_x[~common], shape)
        return z

    @staticmethod
    def _score_by_tails(log_x: Array, shape: float) -> Array:
        z, upper = np.empty_like(log_x), log_x > np.log(shape)
        z[~upper] = special.ndtri_exp(log_gamma_lower(shape, log_x[~upper]))
        z[upper] = -special.ndtri_exp(log_gamma_upper(shape, log_x[upper]))
        return z

    def from_normal_score(self, z: Array, shape: float) -> Array:
        if z.size < 500 or not np.abs(z).max() < 30:
            return self._quantile(z, shape)
        return interpolated(partial(self._quantile, shape=shape), z.ravel(), 1e-11).reshape(z.shape)

    def _quantile(self, z: Array, shape: float) -> Array:
        x = np.empty_like(z)
        x[z <= 0] = special.gammaincinv(shape, special.ndtr(z[z <= 0]))
        x[~(z <= 0)] = special.gammainccinv(shape, special.ndtr(-z[~(z <= 0)]))
        with np.errstate(divide="ignore"):
            u = np.log(x / shape)
        lost = np.isfinite(z) & (np.isinf(u) | (np.abs(z) > 35))
        if lost.any():
            u[lost] = self._far_quantile(z[lost], shape)
        return u

    def _far_quantile(self, z: Array, shape: float) -> Array:
        """Newton's method from the leading term of each tail."""
        lower = (special.log_ndtr(z) + special.gammaln(shape + 1)) / shape - np.log(shape)
        u = np.where(z < 0, lower, np.log1p(z * z / (2 * shape) + np.abs(z) / np.sqrt(shape)))
        for _ in range(12):
            score = self.normal_score(u, shape)
            u = u - (score - z) * np.exp(normal_logpdf(score) - self.logpdf(u, shape))
        return u

    def start_shapes(self, residuals: Array) -> dict[str, float]:
        """Thom's approximation to the maximum likelihood estimate."""
        spread = np.log(np.mean(np.exp(residuals))) - np.mean(residuals)
        return {"shape": (1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread)}

    def score_in_shapes(self, u: Array, z: Array, z_in_u: Array, shape: float) -> list[Array]:
        log_x, slope = u + np.log(shape), np.empty_like(z)
        common, coefficients = _gamma_series(log_x, shape)
        if common.any():
            x = np.exp(log_x[common])
            raised = special.digamma(shape + 1 + np.arange(len(coefficients)))
            weighted = _polynomial(x, coefficients * raised) * z_in_u[common] / shape
            odds = np.exp(special.log_ndtr(z[common]) - normal_logpdf(z[common]))
            slope[common] = odds * log_x[common] - weighted + z_in_u[common] / shape
        if not common.all():  # outside the series there is no closed form
            step, rest = 2e-5 * shape, u[~common]
            ahead, behind = (
                self._score_by_tails(rest + np.log(s), s) for s in (shape + step, shape - step)
            )
            slope[~common] = (ahead - behind) / (2 * step)
        return [slope]


def _gamma_series(log_x: Array, shape: float) -> tuple[Array, Array]:
    """Where P(shape, x) is best had from its power series (DLMF 8.7.1), and the coefficients.

    With one shape for all x, the series is several times faster than SciPy's general routine.
    """
    if not (0 < shape < 40 and log_x.size > 50):
        return np.zeros(log_x.shape, dtype=bool), np.zeros(0)
    most = special.gammainccinv(shape, 1e-4)  # beyond it 1 − P has too few digits
    ratios = 1 / (shape + np.arange(1, 24 + int(max(most - shape, 0) + 8 * np.sqrt(most))))
    return log_x < np.log(most), np.cumprod(np.append(1, ratios))


def _polynomial(x: Array, coefficients: Array) -> Array:
    total = np.full(len(x), coefficients[-1])
    for coefficient in coefficients[-2::-1].tolist():  # in place, unlike NumPy's polyval
        total *= x
        total += coefficient
    return total


def _score_at(log_hazard: Array) -> Array:
    """The cumulative hazard is −log(1 − F)."""
    z, tiny = -special.ndtri_exp(-np.exp(log_hazard)), log_hazard < -40
    z[tiny] = special.ndtri_exp(log_hazard[tiny])  # there F equals the hazard to every digit
    return z


def _log_hazard_at(z: Array) -> Array:
    log_hazard = special.log_ndtr(z)
    log_hazard[z > -9] = np.log(-special.log_ndtr(-z[z > -9]))
    return log_hazard


class Weibull(SizeMargin):
    def blocks(self) -> list[Real]:
        return [Positive("shape", start=1.0)]

    @staticmethod
    def _log_hazard(u: Array, shape: float) -> Array:
        return shape * (u + special.gammaln(1 + 1 / shape))

    @staticmethod
    def _log_hazard_in_shape(u: Array, shape: float) -> Array:
        return u + special.gammaln(1 + 1 / shape) - special.digamma(1 + 1 / shape) / shape

    def logpdf(self, u: Array, shape: float) -> Array:
        w = self._log_hazard(u, shape)
        return np.log(shape) + w - np.exp(w)

    def logpdf_slopes(self, u: Array, shape: float) -> tuple[Array, Array]:
        in_w = -np.expm1(self._log_hazard(u, shape))
        return shape * in_w, 1 / shape + in_w * self._log_hazard_in_shape(u, shape)

    def normal_score(self, u: Array, shape: float) -> Array:
        return _score_at(self._log_hazard(u, shape))

    def from_normal_score(self, z: Array, shape: float) -> Array:
        return _log_hazard_at(z) / shape - special.gammaln(1 + 1 / shape)

    def start_shapes(self, residuals: Array) -> dict[str, float]:
        return {"shape": np.pi / np.sqrt(6 * residuals.var())}

    def score_in_shapes(self, u: Array, z: Array, z_in_u: Array, shape: float) -> list[Array]:
        return [z_in_u / shape * self._log_hazard_in_shape(u, shape)]


class Lognormal(SizeMargin):
    def blocks(self) -> list[Real]:
        return [Positive("sigma", start=1.0)]

    def logpdf(self, u: Array, shape: float) -> Array:
        return normal_logpdf(self.normal_score(u, shape)) - np.log(shape)

    def logpdf_slopes(self, u: Array, shape: float) -> tuple[Array, Array]:
        z = self.normal_score(u, shape)
        return -z / shape, z * (z / shape - 1) - 1 / shape

    def normal_score(self, u: Array, shape: float) -> Array:
        return u / shape + shape / 2

    def from_normal_score(self, z: Array, shape: float) -> Array:
        return shape * (z - shape / 2)

    def start_shapes(self, residuals: Array) -> dict[str, float]:
        return {"sigma": residuals.std()}

    def start_log_scale(self, residuals: Array) -> float:
        return residuals.var() / 2

    def score_in_shapes(self, u: Array, z: Array, z_in_u: Array, shape: float) -> list[Array]:
        return [1 - z / shape]


class Pareto(SizeMargin):
    """1 − F = (1 + amount / scale)^(−shape): Frees and Valdez. The mean is scale / (shape − 1)."""

    def blocks(self) -> list[Real]:
        return [Positive("shape", start=2.0)]  # at 2 the scale is the mean, as it is at the start

    def logpdf(self, u: Array, shape: float) -> Array:
        return np.log(shape) + u - (shape + 1) * softplus(u)

    def logpdf_slopes(self, u: Array, shape: float) -> tuple[Array, Array]:
        return 1 - (shape + 1) * special.expit(u), 1 / shape - softplus(u)

    def normal_score(self, u: Array, shape: float) -> Array:
        return _score_at(np.log(shape) + log_softplus(u))

    def from_normal_score(self, z: Array, shape: float) -> Array:
        return log_expm1_of_exp(_log_hazard_at(z) - np.log(shape))

    def diagnose_amounts(self, amounts: Array) -> list[Diagnostic]:
        """The exponential is the Pareto's lightest limit."""
        text = (
            "The amounts' standard deviation is below their mean, which is too light a tail for a "
            "Pareto. Try gamma or Weibull sizes."
        )
        return [Diagnostic(Kind.DATA, text)] if amounts.std() < amounts.mean() else []

    def tail_index(self, shape: float) -> float:
        return shape

    def score_in_shapes(self, u: Array, z: Array, z_in_u: Array, shape: float) -> list[Array]:
        return [z_in_u / shape * np.exp(log_softplus(u) + softplus(-u))]
