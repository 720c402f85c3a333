"""The latent variables of the Gaussian and t copulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.numerics.interpolation import interpolated
from claimdep.numerics.special import (
    LOG_ROOT_2PI,
    log1mexp,
    log_beta_lower,
    log_rising,
    normal_logpdf,
)

NARROW = 3e-5  # the probability of a shorter interval is its density times its length
_FAR = 8.0  # normal scores beyond this are mapped in logarithms


@dataclass(frozen=True)
class Student:
    """Student's t with 1 / inverse_df degrees of freedom. At inverse_df = 0 it is the normal.

    A t variate far in the tail can exceed the largest float, so variates are passed as the
    logarithm of their size. Their sign is that of the normal score.
    """

    inverse_df: Any  # a number, or one per variate

    @property
    def is_normal(self) -> bool:
        return not (
            self.inverse_df.any() if isinstance(self.inverse_df, np.ndarray) else self.inverse_df
        )

    def log_size(self, z: Array) -> Array:
        """log |v| of the variate v with normal score z."""
        z = np.abs(z)
        with np.errstate(divide="ignore"):
            if self.is_normal:
                return np.log(z)
            far = z > _FAR
            result = np.log(np.abs(self._size(np.where(far, 1.0, z))))
        if far.any():
            result[far] = self._far_log_size(z[far])
        return result

    def _size(self, z: Array) -> Array:
        """For z ≥ 0. SciPy's quantile is slow, so many are read from a series."""

        def exactly(z: Array) -> Array:
            return -special.stdtrit(1 / self.inverse_df, special.ndtr(-z))

        if not self._repays_a_series(z):
            return exactly(z)
        arcs = interpolated(lambda z: np.arcsinh(exactly(z)), z.ravel(), 1e-12)
        return np.sinh(arcs).reshape(z.shape)

    def _far_log_size(self, z: Array) -> Array:
        """Newton's method from df · log(1 + v²/df) ≈ z²."""
        target, exponent = special.log_ndtr(-z), z * z * self.inverse_df
        log_size = (exponent + np.log(-np.expm1(-exponent) / self.inverse_df)) / 2
        for _ in range(5):
            log_tail = self.log_tail(log_size)
            hazard = np.exp(self.logpdf(2 * log_size) + log_size - log_tail)
            log_size = log_size + (log_tail - target) / hazard
        return log_size

    def log_tail(self, log_size: Array) -> Array:
        """log P(V > |v|)."""
        if self.is_normal:
            return special.log_ndtr(-np.exp(log_size))
        df = np.broadcast_to(1 / self.inverse_df, log_size.shape)
        far = log_size > np.log(30)
        result = np.log(special.stdtr(df, -np.exp(np.where(far, 0.0, log_size))))
        if far.any():
            log_x = -np.logaddexp(0, 2 * log_size[far] - np.log(df[far]))
            result[far] = log_beta_lower(df[far] / 2, 0.5, log_x) - np.log(2)
        return result

    def normal_size(self, log_size: Array) -> Array:
        """|z|, the inverse of `log_size`."""
        if self.is_normal:
            return np.exp(log_size)

        def exactly(log_size: Array) -> Array:
            return -special.ndtri_exp(self.log_tail(log_size))

        if not (self._repays_a_series(log_size) and log_size.max() < 30):
            return exactly(log_size)
        arcs = np.arcsinh(np.exp(log_size)).ravel()
        with np.errstate(divide="ignore"):
            sizes = interpolated(lambda x: exactly(np.log(np.abs(np.sinh(x)))), arcs, 1e-11)
        return np.abs(sizes).reshape(log_size.shape)

    def _repays_a_series(self, values: Array) -> bool:
        return values.size >= 2_000 and not np.ndim(self.inverse_df)

    def from_normal(self, z: Array) -> Array:
        return z if self.is_normal else np.sign(z) * np.exp(self.log_size(z))

    def to_normal(self, v: Array) -> Array:
        if self.is_normal:
            return v
        with np.errstate(divide="ignore"):
            return np.sign(v) * self.normal_size(np.log(np.abs(v)))

    def logpdf(self, log_quadratic: Array, dimension: Array | int = 1) -> Array:
        """The log density where v′Σ⁻¹v = exp(log_quadratic), without the term −½ log|Σ|."""
        if self.is_normal:
            return -dimension * LOG_ROOT_2PI - np.exp(log_quadratic) / 2
        constant = log_rising(2 * self.inverse_df, dimension / 2) - dimension * LOG_ROOT_2PI
        return constant - (1 / self.inverse_df + dimension) / 2 * self._log_spread(log_quadratic)

    def density(self, v: Array) -> Array:
        """The log density of single variates."""
        return normal_logpdf(v) if self.is_normal else self.logpdf(2 * np.log(np.abs(v)))

    def density_slope(self, v: Array) -> Array:
        return -v if self.is_normal else -v * np.exp(self.log_precision(2 * np.log(np.abs(v))))

    def slope(self, z: Array, v: Array) -> Array | float:
        """dv/dz."""
        return 1.0 if self.is_normal else np.exp(normal_logpdf(z) - self.density(v))

    def in_inverse_df(self, v: Array) -> tuple[Array, Array]:
        """The slopes of a variate at a fixed normal score, and of the log density at a fixed v."""
        step = 1e-4 * self.inverse_df
        ahead, behind = Student(self.inverse_df + step), Student(self.inverse_df - step)
        log_size = np.log(np.abs(v))
        log_tails = ahead.log_tail(log_size), behind.log_tail(log_size)
        odds = np.exp(sum(log_tails) / 2 - self.density(v))
        in_v = np.sign(v) * odds * np.subtract(*log_tails) / (2 * step)
        return in_v, (ahead.density(v) - behind.density(v)) / (2 * step)

    def log_cdf(self, v: Array) -> Array:
        if self.is_normal:
            return special.log_ndtr(v)
        log_tail = self.log_tail(np.log(np.abs(v)))
        return np.where(v < 0, log_tail, np.log1p(-np.exp(log_tail)))

    def log_interval(self, low: Array, high: Array) -> Array:
        """log P(low < V ≤ high), from the tail in which the difference keeps its digits."""
        near, far = np.minimum(high, -low), np.minimum(low, -high)
        if not self.is_normal:
            outer = self.log_cdf(near)
            return outer + log1mexp(self.log_cdf(far) - outer)
        # Many intervals have no lower end, and SciPy takes as long at −∞ as anywhere.
        probability, has_end = special.ndtr(near).T, -np.inf != far.T
        probability[has_end] -= special.ndtr(far.T[has_end])
        result = np.log(probability.T)
        if (lost := near < -35).any():
            outer = special.log_ndtr(near[lost])
            result[lost] = outer + log1mexp(special.log_ndtr(far[lost]) - outer)
        return result

    def log_precision(self, log_quadratic: Array, dimension: Array | int = 1) -> Array:
        """log[(df + dimension) / (df + v′Σ⁻¹v)].

        The ratio is −2 times the slope of `logpdf` in the quadratic form. It also divides
        the squared scale of any further coordinate, given these.
        """
        if self.is_normal:
            return np.zeros_like(log_quadratic)
        return np.log1p(dimension * self.inverse_df) - self._log_spread(log_quadratic)

    def _log_spread(self, log_quadratic: Array) -> Array:
        return np.logaddexp(0, log_quadratic + np.log(self.inverse_df))

    def given(self, dimension: Any) -> "Student":
        """The law of one more coordinate, standardised, given so many others."""
        return Student(self.inverse_df / (1 + dimension * self.inverse_df))

    def radial(self, size: int, rng: np.random.Generator) -> Array:
        """Draws of the factor that turns a normal vector into a t vector."""
        if self.is_normal:
            return np.ones(size)
        return 1 / np.sqrt(rng.chisquare(1 / self.inverse_df, size) * self.inverse_df)

    def radial_nodes(self) -> tuple[Array, Array]:
        """Weights and values that stand for the law of that factor."""
        if self.is_normal:
            return np.ones(1), np.ones(1)
        z, weights = special.roots_hermitenorm(32)
        shape, tail = 0.5 / self.inverse_df, special.ndtr(-np.abs(z))
        gamma = np.where(
            z <= 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
        )
        return weights / weights.sum(), np.exp(-np.log(gamma / shape) / 2)

    def spearman(self, rho: float) -> float:
        """The rank correlation of a pair with correlation rho: (6/π)·asin(rho/2) for the normal."""
        weights, scales = self.radial_nodes()
        share = scales[:, None] / np.hypot(scales[:, None], scales)
        angles = np.arcsin(rho * share[:, :, None] * share[:, None, :])
        return float(6 / np.pi * angles @ weights @ weights @ weights)


NORMAL = Student(0.0)
