"""The latent variables of the Gaussian and t copulas."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.numerics.special import LOG_ROOT_2PI, log_beta_lower, log_rising

_FAR = 8.0  # normal scores beyond this are mapped in logarithms


@dataclass(frozen=True)
class Student:
    """Student's t with 1 / inverse_df degrees of freedom. At inverse_df = 0 it is the normal.

    A t variate far in the tail can exceed the largest float, so variates are passed as the
    logarithm of their size. Their sign is that of the normal score.
    """

    inverse_df: float

    def log_size(self, z: Array) -> Array:
        """log |v| of the variate v with normal score z."""
        z = np.abs(z)
        with np.errstate(divide="ignore"):
            if self.inverse_df == 0:
                return np.log(z)
            far = z > _FAR
            tail = special.ndtr(-np.where(far, 1.0, z))
            result = np.log(np.abs(special.stdtrit(1 / self.inverse_df, tail)))
        if far.any():
            result[far] = self._far_log_size(z[far])
        return result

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
        if self.inverse_df == 0:
            return special.log_ndtr(-np.exp(log_size))
        df = 1 / self.inverse_df
        far = log_size > np.log(30)
        result = np.log(special.stdtr(df, -np.exp(np.where(far, 0.0, log_size))))
        if far.any():
            log_x = -np.logaddexp(0, 2 * log_size[far] - np.log(df))
            result[far] = log_beta_lower(df / 2, 0.5, log_x) - np.log(2)
        return result

    def normal_size(self, log_size: Array) -> Array:
        """|z|, the inverse of `log_size`."""
        if self.inverse_df == 0:
            return np.exp(log_size)
        return -special.ndtri_exp(self.log_tail(log_size))

    def from_normal(self, z: Array) -> Array:
        return z if self.inverse_df == 0 else np.sign(z) * np.exp(self.log_size(z))

    def to_normal(self, v: Array) -> Array:
        if self.inverse_df == 0:
            return v
        with np.errstate(divide="ignore"):
            return np.sign(v) * self.normal_size(np.log(np.abs(v)))

    def logpdf(self, log_quadratic: Array, dimension: Array | int = 1) -> Array:
        """The log density where v′Σ⁻¹v = exp(log_quadratic), without the term −½ log|Σ|.

        Frees and Wang, equation A.1.
        """
        constant = log_rising(2 * self.inverse_df, dimension / 2) - dimension * LOG_ROOT_2PI
        if self.inverse_df == 0:
            return constant - np.exp(log_quadratic) / 2
        return constant - (1 / self.inverse_df + dimension) / 2 * self._log_spread(log_quadratic)

    def log_precision(self, log_quadratic: Array, dimension: Array | int = 1) -> Array:
        """log[(df + dimension) / (df + v′Σ⁻¹v)].

        The ratio is −2 times the slope of `logpdf` in the quadratic form. It also divides
        the squared scale of any further coordinate, given these.
        """
        if self.inverse_df == 0:
            return np.zeros_like(log_quadratic)
        return np.log1p(dimension * self.inverse_df) - self._log_spread(log_quadratic)

    def _log_spread(self, log_quadratic: Array) -> Array:
        return np.logaddexp(0, log_quadratic + np.log(self.inverse_df))

    def given(self, dimension: int) -> "Student":
        """The law of one more coordinate, standardised, given so many others."""
        return Student(self.inverse_df / (1 + dimension * self.inverse_df))

    def radial(self, size: int, rng: np.random.Generator) -> Array:
        """Draws of the factor that turns a normal vector into a t vector."""
        if self.inverse_df == 0:
            return np.ones(size)
        return 1 / np.sqrt(rng.chisquare(1 / self.inverse_df, size) * self.inverse_df)
