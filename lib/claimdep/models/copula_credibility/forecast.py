"""The law of an amount whose latent copula variable is a shifted and scaled t."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.forecasts.amounts import mean_where_finite
from claimdep.forecasts.forecast import Forecast
from claimdep.margins.sizes import SizeMargin
from claimdep.numerics.elliptical import Student
from claimdep.numerics.normal_expectations import normal_expectation


class ConditionalForecast(Forecast):
    """The amount F⁻¹(G(v)), where v = location + scale · t, and t has df + `known` degrees of
    freedom: Frees and Wang, equation 2.2, with the exact conditional law in place of A.2.
    """

    def __init__(
        self,
        index: pd.Index,
        margin: SizeMargin,
        log_mean: Array,
        shape: float,
        latent: Student,
        location: Array,
        scale: Array,
        known: Array,
    ) -> None:
        super().__init__(index)
        self._margin, self._log_mean, self._shape, self._latent = margin, log_mean, shape, latent
        self._location, self._scale, self._known = location, scale, known

    def pdf(self, outcome: Any) -> pd.Series:
        """The density, at one outcome or one per row."""
        inside, u, log_size, _, log_residual = self._standardised(self.per_row(outcome))
        log_ratio = self._by_law(Student.logpdf, 2 * log_residual) - np.log(self._scale)
        log_ratio -= self._latent.logpdf(2 * log_size)
        log_density = self._margin.logpdf(u, self._shape) - u - self._log_mean + log_ratio
        return self._series(np.where(inside, np.exp(log_density), 0.0), "pdf")

    @property
    def _tail_index(self) -> Array:
        """A history thins the tail: by a smaller variance, or by more degrees of freedom."""
        index, latent = self._margin.tail_index(self._shape), self._latent
        return index * (
            self._scale**-2 if latent.is_normal else 1 + self._known * latent.inverse_df
        )

    def _mean_above(self, z: float) -> Array:
        def of(rows: Array) -> Array:
            # Rows with the same latent law differ by their scale alone.
            kind = row_codes([self._location[rows], self._scale[rows], self._known[rows]])
            first = rows[first_of_each(kind)]
            means = normal_expectation(self._take(first)._at_score, above=z)
            return means[kind] * np.exp(self._log_mean[rows] - self._log_mean[first][kind])

        return mean_where_finite(self._tail_index, of)

    @cached_property
    def _mean(self) -> Array:
        return self._mean_above(-np.inf)

    def _take(self, rows: Array) -> "ConditionalForecast":
        return ConditionalForecast(
            self.index[rows],
            self._margin,
            self._log_mean[rows],
            self._shape,
            self._latent,
            self._location[rows],
            self._scale[rows],
            self._known[rows],
        )

    def _quantile(self, level: float) -> Array:
        return self._at_score(special.ndtri(level))

    def _tvar(self, level: float) -> Array:
        return self._mean_above(special.ndtri(level)) / (1 - level)

    def _cdf(self, outcome: Array) -> Array:
        return special.ndtr(self._normal_score(outcome))

    def _log_tails(self, outcome: Array) -> tuple[Array, Array]:
        score = self._normal_score(outcome)
        return special.log_ndtr(score), special.log_ndtr(-score)

    def _normal_score(self, outcome: Array) -> Array:
        inside, _, _, sign, log_residual = self._standardised(outcome)
        score = sign * self._by_law(Student.normal_size, log_residual)
        return np.where(inside, score, np.where(outcome > 0, np.inf, -np.inf))

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        scores = rng.standard_normal((len(self.index), size))
        return self._amount(self._by_law(Student.from_normal, scores).T).T

    def _at_score(self, z: float) -> Array:
        """The quantile at the level Φ(z)."""
        laws, law_of_row = self._laws
        return self._amount(
            np.concatenate([t.from_normal(np.array([z])) for t in laws])[law_of_row]
        )

    def _amount(self, t: Array) -> Array:
        score = self._latent.to_normal(self._location + self._scale * t)
        return np.exp(self._log_mean + self._margin.from_normal_score(score, self._shape))

    def _standardised(self, outcome: Array) -> tuple[Array, ...]:
        """Whether the outcome is possible, its u and log |v|, and the sign and log size of t."""
        inside = (outcome > 0) & np.isfinite(outcome)
        u = np.where(inside, np.log(np.where(inside, outcome, 1.0)) - self._log_mean, 0.0)
        z = self._margin.normal_score(u, self._shape)
        log_size = self._latent.log_size(z)
        log_unit = np.maximum(log_size, 0)  # v itself may overflow
        gap = np.sign(z) * np.exp(log_size - log_unit) - self._location * np.exp(-log_unit)
        with np.errstate(divide="ignore"):
            return inside, u, log_size, np.sign(gap), np.log(np.abs(gap) / self._scale) + log_unit

    @cached_property
    def _laws(self) -> tuple[list[Student], Array]:
        codes = row_codes([self._known])
        return [self._latent.given(known) for known in self._known[first_of_each(codes)]], codes

    def _by_law(self, method: Any, values: Array) -> Array:
        laws, law_of_row = self._laws
        result = np.empty(values.shape)
        for code, law in enumerate(laws):
            result[law_of_row == code] = method(law, values[law_of_row == code])
        return result
