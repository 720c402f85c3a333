"""The integral over a policyholder's shared factor R: Oh, Jeong, Ahn and Valdez, Corollary 1.

count score = θ₁R + θ₃V + noise, and size score = θ₂R + θ₄V + noise. The yearly V is integrated
out by hand. So a year's sizes enter through their number, sum and sum of squares, and θ₃ and θ₄
through κ = θ₃θ₄ and q = θ₄². docs/derivations.md, "Factor copula", derives every line, with the
names used here.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from claimdep.arrays import Array, take_lines
from claimdep.numerics.elliptical import NARROW, NORMAL
from claimdep.numerics.random_effects import Quadrature, Rule
from claimdep.numerics.special import LOG_ROOT_2PI, normal_logpdf


@dataclass(frozen=True)
class Years:
    """Each policy-year's latent interval for its count, and its latent sizes' three statistics."""

    owner: Array
    units: int
    low: Array
    high: Array
    n: Array
    sums: Array
    squares: Array

    def by_unit(self, values: Array) -> Array:
        return np.bincount(self.owner, values, self.units)

    def lines_by_unit(self, values: Array) -> Array:
        return np.array([self.by_unit(column) for column in values.T]).T

    def scaled(self, roots: Array) -> "Years":
        """A copy of each unit for each of its columns of √W, with its latent values times that."""
        copies, root = roots.shape[1], roots[self.owner]
        return Years(
            owner=(self.owner[:, None] * copies + np.arange(copies)).ravel(),
            units=self.units * copies,
            low=(self.low[:, None] * root).ravel(),
            high=(self.high[:, None] * root).ravel(),
            n=self.n.repeat(copies),
            sums=(self.sums[:, None] * root).ravel(),
            squares=(self.squares[:, None] * root**2).ravel(),
        )


@dataclass(frozen=True)
class Slopes:
    """Of the log density: per year in four fields of `Years`, and per unit in (θ₁, θ₂, κ, q)."""

    low: Array
    high: Array
    sums: Array
    squares: Array
    loadings: Array


class Nodes(NamedTuple):
    """A posterior, with one line per unit: weights, the factor R, and the t scale 1/√W."""

    weights: Array
    factor: Array
    scale: Array


@dataclass(frozen=True)
class _CountsGivenFactor:
    """Each year's interval for its count score, standardised given R and the year's sizes."""

    factor: Array
    low: Array
    high: Array
    log_probability: Array


@dataclass(frozen=True)
class _CountSlopes:
    """The posterior mean of each derivative of a count's log probability."""

    low: Array
    high: Array
    shift: Array
    gain: Array
    variance: Array


class GaussianFactor:
    """The density of each unit's latent sizes, times the probability of its counts.

    Given R and the year's sizes, the count score is normal with mean shift + gain·R, and sd.
    """

    def __init__(self, years: Years, loadings: Array, quadrature: Quadrature, rule: Rule) -> None:
        self.years, self.loadings = years, loadings
        theta1, theta2, kappa, q = loadings
        self.noise = 1 - theta2**2 - q
        self.spread = self.noise + years.n * q
        self.weight = years.n / self.spread
        self.level = years.sums / self.spread
        self.quadratic = (years.squares - q * years.sums * self.level) / self.noise
        self.shift = kappa * self.level
        self.gain = theta1 - kappa * theta2 * self.weight
        self.sd = np.sqrt(1 - theta1**2 - kappa**2 * self.weight)
        self.narrow = np.flatnonzero(years.high - years.low < NARROW * self.sd)
        unit_level = years.by_unit(self.level)[:, None]
        unit_weight = years.by_unit(self.weight)[:, None]

        def log_integrand(r: Array) -> tuple[Array, _CountsGivenFactor]:
            counts = self._counts_given(r)
            sizes = theta2 * r * (unit_level - theta2 * r * unit_weight / 2)
            return normal_logpdf(r) + sizes + years.lines_by_unit(counts.log_probability), counts

        self.posterior, self.counts = quadrature.integrate_with_workings(log_integrand, rule)
        free_of_factor = (
            self.quadratic
            + (years.n - 1) * np.log(self.noise)
            + np.log(self.spread)
            + 2 * years.n * LOG_ROOT_2PI
        )
        self.log_density = self.posterior.log_evidence - years.by_unit(free_of_factor) / 2

    def _counts_given(self, r: Array) -> _CountsGivenFactor:
        years, narrow = self.years, self.narrow
        factor = take_lines(r, years.owner)
        centre = factor * (self.gain / self.sd)[:, None]
        low = ((years.low - self.shift) / self.sd)[:, None] - centre
        high = ((years.high - self.shift) / self.sd)[:, None] - centre
        log_probability = NORMAL.log_interval(low, high)
        if len(narrow):
            log_length = np.log((years.high - years.low) / self.sd)[narrow, None]
            log_probability[narrow] = log_length + normal_logpdf((low[narrow] + high[narrow]) / 2)
        return _CountsGivenFactor(factor, low, high, log_probability)

    def _count_slopes(self) -> _CountSlopes:
        years, counts, sd = self.years, self.counts, self.sd
        weights = take_lines(self.posterior.weights, years.owner)

        def flow(end: Array) -> Array:
            """The density at one end over the interval's probability, times each node's weight."""
            return weights * np.exp(normal_logpdf(end) - counts.log_probability)

        low_flow, high_flow = flow(counts.low), flow(counts.high)
        if not np.isfinite(high_flow).all():  # a far node may hold an infinite value at zero weight
            low_flow = np.where(weights > 0, low_flow, 0)
            high_flow = np.where(weights > 0, high_flow, 0)
        at_low = np.einsum("ij->i", low_flow) / sd
        at_high = np.einsum("ij->i", high_flow) / sd
        in_shift = at_low - at_high
        in_gain = np.einsum("ij,ij->i", low_flow - high_flow, counts.factor) / sd
        at_ends = np.where(at_low > 0, years.low, 0) * at_low - years.high * at_high
        in_variance = (at_ends - self.shift * in_shift - self.gain * in_gain) / (2 * sd**2)

        if len(narrow := self.narrow):
            middle = (counts.low[narrow] + counts.high[narrow]) / 2
            shares, length = weights[narrow], (years.high - years.low)[narrow]
            in_shift[narrow] = (shares * middle).sum(axis=1) / sd[narrow]
            in_gain[narrow] = (shares * middle * counts.factor[narrow]).sum(axis=1) / sd[narrow]
            in_variance[narrow] = ((shares * middle**2).sum(axis=1) - 1) / (2 * sd[narrow] ** 2)
            at_low[narrow] = 1 / length + in_shift[narrow] / 2
            at_high[narrow] = 1 / length - in_shift[narrow] / 2
        return _CountSlopes(-at_low, at_high, in_shift, in_gain, in_variance)

    def slopes(self) -> Slopes:
        """The chain rule, backwards through the definitions in `__init__`."""
        years, count = self.years, self._count_slopes()
        theta1, theta2, kappa, q = self.loadings
        weight, level, noise, spread = self.weight, self.level, self.noise, self.spread
        mean_r = self.posterior.mean(self.posterior.nodes)[years.owner]
        mean_r2 = self.posterior.mean(self.posterior.nodes**2)[years.owner]

        in_level = theta2 * mean_r + kappa * count.shift + q * years.sums / (2 * noise)
        in_weight = (
            -(theta2**2) * mean_r2 / 2 - kappa * theta2 * count.gain - kappa**2 * count.variance
        )
        in_spread = -(level * in_level + weight * in_weight + 0.5) / spread
        in_noise = in_spread + (self.quadratic - (years.n - 1)) / (2 * noise)

        in_theta1 = count.gain - 2 * theta1 * count.variance
        in_theta2 = (
            mean_r * level
            - weight * (theta2 * mean_r2 + kappa * count.gain)
            - 2 * theta2 * in_noise
        )
        in_kappa = level * count.shift - weight * (theta2 * count.gain + 2 * kappa * count.variance)
        in_q = years.n * in_spread - in_noise + years.sums * level / (2 * noise)
        in_loadings = [years.by_unit(slope) for slope in (in_theta1, in_theta2, in_kappa, in_q)]
        return Slopes(
            low=count.low,
            high=count.high,
            sums=in_level / spread + q * level / (2 * noise),
            squares=np.full(len(level), -0.5 / noise),
            loadings=np.column_stack(in_loadings),
        )

    def nodes(self) -> Nodes:
        factor = self.posterior.nodes
        return Nodes(self.posterior.weights, factor, np.ones_like(factor))
