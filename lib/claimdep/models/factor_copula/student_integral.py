"""The t copula's integral over its scale: Oh, Jeong, Ahn and Valdez, Corollary 2, corrected.

W is gamma with mean 1 and variance s² = 2/df. Given W, all latent t values times √W follow the
Gaussian model. See docs/derivations.md, "Factor copula".
"""

import numpy as np

from claimdep.arrays import Array
from claimdep.models.factor_copula.gaussian_integral import GaussianFactor, Nodes, Slopes, Years
from claimdep.numerics.elliptical import Student
from claimdep.numerics.random_effects import Quadrature, Rule
from claimdep.numerics.special import log_gamma_effect_density, stirling_error


def at_signed_root(t: Array) -> tuple[Array, Array]:
    """The u of t's sign with eᵘ − 1 − u = t²/2, and log du/dt.

    The logarithm of a gamma variable is skewed, and is close to normal on the scale of t.
    """
    half = t * t / 2
    is_small = np.abs(t) < 1e-3
    far = np.where(t > 0, np.log1p(np.abs(t) + half), np.exp(-1 - half) - 1 - half)
    u = np.where(np.abs(t) < 1, t - t * t / 6 + t**3 / 36, far)
    for _ in range(4):
        growth = np.expm1(u)
        u = u - np.where(is_small, 0, (growth - u - half) / np.where(is_small, 1, growth))
    slope = np.where(is_small, 1 - t / 3 + t * t / 12, t / np.where(is_small, 1, np.expm1(u)))
    return u, np.log(slope)


class Quadratures:
    """Where each integral's nodes lay at the last evaluation, which is where its search starts."""

    def __init__(self, units: int) -> None:
        self.factor = Quadrature(units)
        # This integrand is itself a quadrature, whose error would swamp close differences.
        self.scale = Quadrature(units, spacing=0.3)
        self.given_scale: dict[int, Quadrature] = {}


class StudentFactor:
    """The density of each unit's latent sizes, times the probability of its counts."""

    def __init__(
        self, years: Years, loadings: Array, latent: Student, memory: Quadratures, rule: Rule
    ) -> None:
        self.years = years
        s = self.s = np.sqrt(2 * latent.inverse_df)
        half_counts = years.by_unit(years.n)[:, None] / 2
        # Extreme sizes or counts mean a small W, and the search for its mode starts there.
        squares = years.by_unit(years.squares + np.clip(0, years.low, years.high) ** 2)
        offset = (np.log1p(s**2 * half_counts) - np.log1p(s**2 * squares / 2)[:, None]) / s
        width = s / np.sqrt(1 + s**2 * half_counts)  # of log W, if the sizes alone informed it

        def log_integrand(nodes: Array) -> tuple[Array, tuple[Array, GaussianFactor]]:
            skewed, log_slope = at_signed_root(nodes * width)
            x = skewed / s + offset  # log W = s·x
            roots = np.exp(s * x / 2)
            inner = memory.given_scale.setdefault(x.shape[1], Quadrature(x.size))
            given = GaussianFactor(years.scaled(roots), loadings, inner, rule.inner or rule)
            log_given = np.nan_to_num(given.log_density, nan=-np.inf, neginf=-np.inf)
            log_jacobian = half_counts * s * x + log_slope + np.log(width / s)
            logs = log_gamma_effect_density(x, s) + log_jacobian + log_given.reshape(x.shape)
            return logs, (roots, given)

        self.posterior, workings = memory.scale.integrate_with_workings(log_integrand, rule)
        self.roots, self.given = workings
        self.log_density = self.posterior.log_evidence

    def slopes(self) -> Slopes:
        """The posterior means of the Gaussian model's slopes."""
        given, owner = self.given.slopes(), self.years.owner
        root = self.roots[owner]

        def mean_by_year(slope: Array, factor: Array) -> Array:
            return self.posterior.mean(slope.reshape(len(owner), -1) * factor, owner)

        loadings = given.loadings.T.reshape(4, self.years.units, -1)
        return Slopes(
            low=mean_by_year(given.low, root),
            high=mean_by_year(given.high, root),
            sums=mean_by_year(given.sums, root),
            squares=mean_by_year(given.squares, root**2),
            loadings=np.column_stack([self.posterior.mean(slope) for slope in loadings]),
        )

    def in_inverse_df(self) -> Array:
        """Through the law of W alone: the posterior mean of its log density's slope."""
        shape, u = self.s**-2, 2 * np.log(self.roots)
        in_shape = self.posterior.mean(u - np.expm1(u)) + 0.5 / shape
        return -2 * shape * (shape * in_shape - stirling_error(np.asarray(shape))[1])

    def nodes(self) -> Nodes:
        inner, shape = self.given.posterior, (self.years.units, -1)
        weights = np.nan_to_num(inner.weights) * self.posterior.weights.reshape(-1, 1)
        scales = np.broadcast_to(1 / self.roots.reshape(-1, 1), weights.shape)
        return Nodes(weights.reshape(shape), inner.nodes.reshape(shape), scales.reshape(shape))
