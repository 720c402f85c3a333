"""How a portfolio's periods differ: by a random shock, or by a steady drift.

See docs/derivations.md, "A period's shock, and drift".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from claimdep.arrays import Array, row_codes

_CAP = 0.95  # the quantile of the positive outcomes at which they are capped
_BAND = 4.0  # rows are alike in size if their expected outcomes lie within this factor
_LEAST_SHOCK = 0.02  # two periods cannot tell a drift from a shock, so a small one is assumed
_USUAL_DRIFT = 0.05  # the scale of the Cauchy prior on the growth per period


def size_bands(expected: Array) -> Array:
    return row_codes([np.round(np.log(expected / np.median(expected)) / np.log(_BAND))])


@dataclass(frozen=True)
class PeriodRatios:
    """Each period's ratio of observed to expected, and its share of the expected total.

    `residuals` has a line per policyholder and a column per period. Its cross product is the
    ratios' covariance under independent policyholders.
    """

    times: Array
    ratios: Array
    shares: Array
    residuals: sparse.csr_array

    @classmethod
    def of(
        cls, periods: Array, holder: Array, observed: Array, expected: Array, band: Array
    ) -> Self:
        """Outcomes are capped, so that one large claim neither fakes an effect nor hides one.

        That is done within each `band` of size, and the band is then scaled to its expected total.
        So large policies that join or leave do not move the ratios.
        """
        relative = pd.Series(observed / expected)
        caps = relative.where(relative > 0).groupby(band).quantile(_CAP, interpolation="higher")
        capped = np.fmin(relative.to_numpy(), caps.to_numpy()[band]) * expected
        seen, due = np.bincount(band, capped), np.bincount(band, expected)
        has_claims = (seen > 0)[band]
        capped = np.where(has_claims, capped * (due / np.where(seen > 0, seen, 1))[band], expected)

        times, period = np.unique(periods, return_inverse=True)
        volume = np.bincount(period, expected)
        ratios = np.bincount(period, capped) / volume
        residuals = (capped - ratios[period] * expected) / volume[period]
        by_holder = sparse.csr_array((residuals, (holder, period)))
        return cls(times, ratios, volume / volume.sum(), by_holder)

    def noise_of(self, weights: Array) -> float:
        """The variance of a weighted sum of the ratios, without any shock."""
        return float(np.sum((self.residuals @ weights) ** 2))

    @property
    def shock_variance(self) -> float:
        """The ratios' spread, less what independent policyholders account for."""
        own_noise = (self.residuals**2).sum(axis=0)
        noise = self.shares @ own_noise - self.noise_of(self.shares)
        spread = self.shares @ (self.ratios - 1) ** 2
        return float(max(spread - noise, 0) / (1 - self.shares @ self.shares))

    @property
    def slope_weights(self) -> Array:
        """Their product with the ratios is the least-squares slope over time."""
        centred = self.times - self.shares @ self.times
        return self.shares * centred / (self.shares @ centred**2)


def shock_between(periods: Array, holder: Array, observed: Array, expected: Array) -> float:
    """The coefficient of variation of a factor that all policies share in a period."""
    rows = expected > 0
    periods, holder, observed, expected = (a[rows] for a in (periods, holder, observed, expected))
    ratios = PeriodRatios.of(periods, holder, observed, expected, size_bands(expected))
    return float(np.sqrt(ratios.shock_variance))


@dataclass(frozen=True)
class Drift:
    """The growth per period in the logarithm of observed over expected, and its standard error."""

    slope: float = 0.0
    se: float = np.inf

    @classmethod
    def of(cls, periods: Array, holder: Array, observed: Array, expected: Array) -> Self:
        """The slope that leaves no trend in the periods' ratios once it is taken out."""
        count = len(np.unique(periods))
        if count < 2:
            return cls()
        band, elapsed, slope = size_bands(expected), periods - periods.mean(), 0.0
        steepest = 5 / np.ptp(periods)  # for outcomes that all lie in the first or the last period
        for _ in range(8):
            trended = expected * np.exp(slope * elapsed)
            ratios = PeriodRatios.of(periods, holder, observed, trended, band)
            slope = float(
                np.clip(slope + ratios.slope_weights @ ratios.ratios, -steepest, steepest)
            )
        shock = ratios.shock_variance * (count - 1) / (count - 2) if count > 2 else 0.0
        weights = ratios.slope_weights
        variance = ratios.noise_of(weights) + max(shock, _LEAST_SHOCK**2) * weights @ weights
        return cls(slope, float(np.sqrt(variance)))

    @property
    def is_clear(self) -> bool:
        return abs(self.slope) > 2.5 * self.se

    @property
    def shrunk(self) -> float:
        """The posterior mean. A noisy slope is mostly ignored, and a clear one mostly kept."""
        return self._posterior()[0]

    @property
    def shrunk_error(self) -> float:
        """The posterior standard deviation, or 0 if no slope could be estimated."""
        return self._posterior()[1]

    def _posterior(self) -> tuple[float, float]:
        if self.se == np.inf:
            return 0.0, 0.0
        scores = np.linspace(-8, 8, 1601)
        slopes = self.slope + self.se * scores
        posterior = np.exp(-(scores**2) / 2) / (1 + (slopes / _USUAL_DRIFT) ** 2)
        mean = np.average(slopes, weights=posterior)
        return float(mean), float(np.sqrt(np.average((slopes - mean) ** 2, weights=posterior)))
