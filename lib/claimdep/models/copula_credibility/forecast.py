"""The law of an amount whose latent copula variable is a shifted and scaled t."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.forecasts.amounts import mean_where_finite
from claimdep.forecasts.forecast import Forecast
from claimdep.margins.size_law import ObservedSizes, SizeLaw
from claimdep.numerics.elliptical import Student
from claimdep.numerics.normal_expectations import normal_expectation


class _Standardised(NamedTuple):
    """An outcome's marginal log density, its log |v|, and the sign and the log size of its t."""

    is_possible: Array
    log_margin: Array
    log_variate: Array
    sign: Array
    log_residual: Array


class ConditionalForecast(Forecast):
    """The amount F⁻¹(G(v)), where v = location + scale · t, and t has df + `known` degrees of
    freedom: Frees and Wang, equation 2.2, with the exact conditional law in place of A.2.
    """

    def __init__(
        self,
        index: pd.Index,
        sizes: SizeLaw,
        latent: Student,
        location: Array,
        scale: Array,
        known: Array,
    ) -> None:
        super().__init__(index)
        self._sizes, self._latent = sizes, latent
        self._location, self._scale, self._known = location, scale, known

    def pdf(self, outcome: Any) -> pd.Series:
        """The density, at one outcome or one per row."""
        return self._series(np.exp(self._logpdf(self.per_row(outcome))), "pdf")

    def _logpdf(self, outcome: Array) -> Array:
        at = self._standardised(outcome)
        log_ratio = self._by_law(Student.logpdf, 2 * at.log_residual) - np.log(self._scale)
        log_ratio -= self._latent.logpdf(2 * at.log_variate)
        return np.where(at.is_possible, at.log_margin + log_ratio, -np.inf)

    @property
    def _tail_index(self) -> Array:
        """A history thins the tail: by a smaller variance, or by more degrees of freedom."""
        index, latent = self._sizes.tail_index, self._latent
        return index * (
            self._scale**-2 if latent.is_normal else 1 + self._known * latent.inverse_df
        )

    def _mean_above(self, z: float) -> Array:
        def of(rows: Array) -> Array:
            # Rows with the same latent law differ by their scale alone.
            kind = row_codes([self._location[rows], self._scale[rows], self._known[rows]])
            first = rows[first_of_each(kind)]
            means = normal_expectation(self._take(first)._at_score, above=z)
            log_scale = self._sizes.log_scale
            return means[kind] * np.exp(log_scale[rows] - log_scale[first][kind])

        return mean_where_finite(self._tail_index, of)

    @cached_property
    def _mean(self) -> Array:
        return self._mean_above(-np.inf)

    def _take(self, rows: Array) -> "ConditionalForecast":
        return ConditionalForecast(
            self.index[rows],
            self._sizes[rows],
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
        at = self._standardised(outcome)
        score = at.sign * self._by_law(Student.normal_size, at.log_residual)
        return np.where(at.is_possible, score, np.where(outcome > 0, np.inf, -np.inf))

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
        return self._sizes.amount(score)

    def _standardised(self, outcome: Array) -> _Standardised:
        is_possible = (outcome > 0) & np.isfinite(outcome)
        amounts = np.where(is_possible, outcome, np.exp(self._sizes.log_scale))
        observed = ObservedSizes(self._sizes, np.log(amounts))
        log_variate = self._latent.log_size(observed.score)
        log_unit = np.maximum(log_variate, 0)  # v itself may overflow
        variate = np.sign(observed.score) * np.exp(log_variate - log_unit)
        gap = variate - self._location * np.exp(-log_unit)
        with np.errstate(divide="ignore"):
            log_residual = np.log(np.abs(gap) / self._scale) + log_unit
        return _Standardised(is_possible, observed.logpdf, log_variate, np.sign(gap), log_residual)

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
