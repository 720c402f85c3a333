"""The integral over a policyholder's shared factor: Oh, Jeong, Ahn and Valdez, Corollaries 1 and 2.

count score = θ₁R + θ₃V + noise, and size score = θ₂R + θ₄V + noise. The yearly V is integrated
out by hand. So a year's sizes enter through their number, sum and sum of squares, and θ₃ and θ₄
through κ = θ₃θ₄ and q = θ₄².
"""

from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array, take_lines
from claimdep.numerics.adaptive import Quadrature, Rule
from claimdep.numerics.elliptical import NARROW, NORMAL, Student
from claimdep.numerics.mixing import GammaFrailty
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


class GaussianFactor:
    """Corollary 1: the density of the latent sizes, with the probability of the counts."""

    def __init__(self, years: Years, loadings: Array, quadrature: Quadrature, rule: Rule) -> None:
        self.years, self.loadings = years, loadings
        theta1, theta2, kappa, q = loadings
        n, noise = years.n, 1 - theta2**2 - q
        spread = noise + n * q
        self._weight, self._level, self._noise = n / spread, years.sums / spread, noise
        self._sd = np.sqrt(1 - theta1**2 - kappa**2 * self._weight)
        self._shift, self._gain = kappa * self._level, theta1 - kappa * theta2 * self._weight
        self._weights, self._levels = years.by_unit(self._weight), years.by_unit(self._level)
        self._narrow = np.flatnonzero(years.high - years.low < NARROW * self._sd)
        self.posterior = quadrature.integrate(self._log_integrand, rule)
        self._quadratic = (years.squares - q * years.sums * self._level) / noise
        constant = self._quadratic + (n - 1) * np.log(noise) + np.log(spread) + 2 * n * LOG_ROOT_2PI
        self.log_density = self.posterior.log_evidence - years.by_unit(constant) / 2

    def _log_integrand(self, r: Array) -> Array:
        years, theta2 = self.years, self.loadings[1]
        self._r = take_lines(r, years.owner)
        centre = self._r * (self._gain / self._sd)[:, None]
        ends = [
            ((end - self._shift) / self._sd)[:, None] - centre for end in (years.low, years.high)
        ]
        # The last call is at the nodes, where `slopes` needs these again.
        self._ends, self._log_counts = ends, NORMAL.log_interval(*ends)
        if len(narrow := self._narrow):
            self._middle = (ends[0][narrow] + ends[1][narrow]) / 2
            log_length = np.log((years.high - years.low) / self._sd)[narrow, None]
            self._log_counts[narrow] = log_length + normal_logpdf(self._middle)
        sizes = theta2 * r * (self._levels[:, None] - theta2 * r * self._weights[:, None] / 2)
        return normal_logpdf(r) + sizes + years.lines_by_unit(self._log_counts)

    def slopes(self) -> Slopes:
        years, (theta1, theta2, kappa, q) = self.years, self.loadings
        weight, level, noise, sd = self._weight, self._level, self._noise, self._sd
        weights = take_lines(self.posterior.weights, years.owner)
        # Each end's density over the interval's probability: its posterior mean, and that times R.
        flows = [weights * np.exp(normal_logpdf(end) - self._log_counts) for end in self._ends]
        if not np.isfinite(flows[1]).all():
            flows = [np.where(weights > 0, flow, 0) for flow in flows]
        low, high = (np.einsum("ij->i", flow) / sd for flow in flows)
        in_shift, in_gain = low - high, np.einsum("ij,ij->i", flows[0] - flows[1], self._r) / sd
        at_ends = np.where(low > 0, years.low, 0) * low - years.high * high
        in_variance = (at_ends - self._shift * in_shift - self._gain * in_gain) / (2 * sd**2)
        if len(narrow := self._narrow):
            middle, own, gap = self._middle, weights[narrow], (years.high - years.low)[narrow]
            in_shift[narrow] = (own * middle).sum(axis=1) / sd[narrow]
            in_gain[narrow] = (own * middle * self._r[narrow]).sum(axis=1) / sd[narrow]
            in_variance[narrow] = ((own * middle**2).sum(axis=1) - 1) / (2 * sd[narrow] ** 2)
            low[narrow], high[narrow] = (
                1 / gap + in_shift[narrow] / 2,
                1 / gap - in_shift[narrow] / 2,
            )

        nodes = self.posterior.nodes
        r, r2 = (self.posterior.mean(power)[years.owner] for power in (nodes, nodes**2))
        spread = noise + years.n * q
        in_level = theta2 * r + kappa * in_shift + q * years.sums / (2 * noise)
        in_weight = -(theta2**2) * r2 / 2 - kappa * theta2 * in_gain - kappa**2 * in_variance
        in_spread = -(level * in_level + weight * in_weight + 0.5) / spread
        in_noise = in_spread + (self._quadratic - (years.n - 1)) / (2 * noise)
        in_loadings = [
            in_gain - 2 * theta1 * in_variance,
            r * level - weight * (theta2 * r2 + kappa * in_gain) - 2 * theta2 * in_noise,
            level * in_shift - weight * (theta2 * in_gain + 2 * kappa * in_variance),
            years.n * in_spread - in_noise + years.sums * level / (2 * noise),
        ]
        return Slopes(
            low=-low,
            high=high,
            sums=in_level / spread + q * level / (2 * noise),
            squares=np.full(len(low), -0.5 / noise),
            loadings=np.column_stack([years.by_unit(slope) for slope in in_loadings]),
        )

    def nodes(self) -> tuple[Array, Array, Array]:
        """The posterior: weights, the factor R, and the scale 1/√W, one line per unit."""
        return self.posterior.weights, self.posterior.nodes, np.ones_like(self.posterior.nodes)


class Quadratures:
    """What the integrals remember between evaluations."""

    def __init__(self, units: int) -> None:
        self.factor = Quadrature(units)
        # This integrand is itself a quadrature, whose error would swamp close differences.
        self.scale = Quadrature(units, spacing=0.3)
        self.given_scale: dict[int, Quadrature] = {}


class StudentFactor:
    """Corollary 2, corrected: given W, all latent t values times √W follow the Gaussian model."""

    def __init__(
        self, years: Years, loadings: Array, latent: Student, memory: Quadratures, rule: Rule
    ) -> None:
        s, half_counts = np.sqrt(2 * latent.inverse_df), years.by_unit(years.n)[:, None] / 2
        self.years = years
        # Extreme sizes or counts mean a small W, and the search for its mode starts there.
        squares = years.by_unit(years.squares + np.clip(0, years.low, years.high) ** 2)
        offset = -np.log1p(latent.inverse_df * squares)[:, None] / s

        def log_integrand(nodes: Array) -> Array:
            """log W = s·x, and W is gamma with mean 1 and variance s²."""
            x = nodes + offset
            self._roots = np.exp(s * x / 2)
            inner = memory.given_scale.setdefault(x.shape[1], Quadrature(x.size))
            self._given = GaussianFactor(years.scaled(self._roots), loadings, inner, rule)
            given = np.nan_to_num(self._given.log_density, nan=-np.inf, neginf=-np.inf).reshape(
                x.shape
            )
            return GammaFrailty().log_prior(x, x, s) + half_counts * s * x + given

        self.posterior = memory.scale.integrate(log_integrand, rule)
        self.log_density = self.posterior.log_evidence

    def slopes(self) -> Slopes:
        given, owner, posterior = self._given.slopes(), self.years.owner, self.posterior
        root, shape = self._roots[owner], (len(owner), -1)
        loadings = given.loadings.T.reshape(4, self.years.units, -1)
        return Slopes(
            low=posterior.mean(given.low.reshape(shape) * root, owner),
            high=posterior.mean(given.high.reshape(shape) * root, owner),
            sums=posterior.mean(given.sums.reshape(shape) * root, owner),
            squares=posterior.mean(given.squares.reshape(shape) * root**2, owner),
            loadings=np.column_stack([posterior.mean(slope) for slope in loadings]),
        )

    def nodes(self) -> tuple[Array, Array, Array]:
        inner, shape = self._given.posterior, (self.years.units, -1)
        weights = np.nan_to_num(inner.weights) * self.posterior.weights.reshape(-1, 1)
        scales = np.broadcast_to(1 / self._roots.reshape(-1, 1), weights.shape)
        return weights.reshape(shape), inner.nodes.reshape(shape), scales.reshape(shape)


def integrate_factor(
    years: Years, loadings: Array, latent: Student, memory: Quadratures, rule: Rule
) -> GaussianFactor | StudentFactor:
    if latent.is_normal:
        return GaussianFactor(years, loadings, memory.factor, rule)
    return StudentFactor(years, loadings, latent, memory, rule)
