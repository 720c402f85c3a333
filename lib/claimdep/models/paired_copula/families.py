"""The copulas of Frees and Valdez's Table 1, and the two elliptical ones.

They are written in logarithms, since formulas in the uniforms lose an upper tail beyond 1e-16.
docs/derivations.md, "Paired copula", has the steps.
"""

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.fitting.parameters import Block, Correlations, Real, Reciprocal
from claimdep.models.elliptical import LEAST_DF
from claimdep.models.paired_copula.copula import Copula, Params
from claimdep.numerics.elliptical import Student
from claimdep.numerics.special import log_expm1_of_exp, softplus


def _log_depth(x: Array) -> Array:
    """log(−log Φ(x)). High up, −log Φ(x) is 1 − Φ(x) to every digit."""
    depths = np.asarray(np.log(-special.log_ndtr(np.minimum(x, 9))))
    if (is_high := np.asarray(x > 9)).any():
        depths[is_high] = special.log_ndtr(-np.asarray(x)[is_high])
    return depths


class Independent(Copula):
    def blocks(self) -> list[Block]:
        return []

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return np.zeros(np.broadcast(x, y).shape)

    def log_conditional(self, x: Array, y: Array, params: Params) -> Array:
        return special.log_ndtr(x) + 0 * y

    def conditional_quantile(self, level_score: Array, y: Array, params: Params) -> Array:
        return level_score + 0 * y

    def kendall(self, params: Params) -> float:
        return 0.0

    spearman = kendall

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 0.0, 0.0


class Gumbel(Copula):
    """C = exp(−A), where Aᵅ = aᵅ + bᵅ, a = −log u and b = −log v. Independence is α = 1."""

    def blocks(self) -> list[Block]:
        return [Real("alpha", start=1.2, lower=1)]

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        alpha, log_a, log_b = params["alpha"], _log_depth(x), _log_depth(y)
        log_total = np.logaddexp(alpha * log_a, alpha * log_b) / alpha
        total = np.exp(log_total)
        powers = (alpha - 1) * (log_a + log_b) + (1 - 2 * alpha) * log_total
        return np.exp(log_a) + np.exp(log_b) - total + powers + np.log(total + (alpha - 1))

    def log_conditional(self, x: Array, y: Array, params: Params) -> Array:
        alpha, log_a, log_b = params["alpha"], _log_depth(x), _log_depth(y)
        growth = softplus(alpha * (log_a - log_b)) / alpha  # log(A / b)
        return np.exp(log_b + growth) * np.expm1(-growth) - (alpha - 1) * growth

    def kendall(self, params: Params) -> float:
        return 1 - 1 / params["alpha"]

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / params["alpha"])

    def tail_power(self, params: Params) -> float:
        return params["alpha"]


class Clayton(Copula):
    """C = (u⁻ᵅ + v⁻ᵅ − 1)^(−1/α). Independence is the limit α = 0."""

    def blocks(self) -> list[Block]:
        return [Real("alpha", start=0.4, lower=0)]

    @staticmethod
    def _parts(x: Array, y: Array, params: Params) -> tuple[float, Array]:
        """α, and log(1 + vᵅ(u⁻ᵅ − 1))."""
        alpha = max(params["alpha"], 1e-12)
        excess = log_expm1_of_exp(np.log(alpha) + _log_depth(x))
        return alpha, softplus(alpha * special.log_ndtr(y) + excess)

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        alpha, growth = self._parts(x, y, params)
        powers = alpha * special.log_ndtr(y) - (1 + alpha) * special.log_ndtr(x)
        return np.log1p(alpha) + powers - (2 + 1 / alpha) * growth

    def log_conditional(self, x: Array, y: Array, params: Params) -> Array:
        alpha, growth = self._parts(x, y, params)
        return -(1 + 1 / alpha) * growth

    def kendall(self, params: Params) -> float:
        return params["alpha"] / (params["alpha"] + 2)

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 2 ** (-1 / max(params["alpha"], 1e-12)), 0.0


class Frank(Copula):
    """A positive α is positive dependence, the opposite of the paper's sign."""

    def blocks(self) -> list[Block]:
        return [Real("alpha", start=1.0)]

    @staticmethod
    def _log_odds_terms(x: Array, y: Array, alpha: float) -> tuple[Array, Array]:
        """P(X ≤ x | y) and P(X > x | y) are in proportion to the exponentials of these."""
        u, rest, v = special.ndtr(x), special.ndtr(-x), special.ndtr(y)
        below = special.log_ndtr(x) - alpha * v + np.log(special.exprel(-alpha * u))
        above = special.log_ndtr(-x) - alpha * u + np.log(special.exprel(-alpha * rest))
        return below, above

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        alpha = params["alpha"]
        front = np.log(special.exprel(-alpha)) - alpha * (special.ndtr(x) + special.ndtr(y))
        return front - 2 * np.logaddexp(*self._log_odds_terms(x, y, alpha))

    def log_conditional(self, x: Array, y: Array, params: Params) -> Array:
        below, above = self._log_odds_terms(x, y, params["alpha"])
        return -softplus(above - below)

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 0.0, 0.0


class Elliptical(Copula):
    """The t copula with `df` estimated, or else the Gaussian."""

    def __init__(self, is_t: bool) -> None:
        self._is_t = is_t

    def blocks(self) -> list[Block]:
        df: list[Block] = [Reciprocal("df", start=20.0, least=LEAST_DF)]
        return [Correlations("rho", ["rho"], 0.2), *df * self._is_t]

    @staticmethod
    def _latent(params: Params) -> Student:
        return Student(1 / params.get("df", np.inf))

    def _given(self, y: Array, params: Params) -> tuple[Array, Array]:
        """The centre and the scale of the first latent variable."""
        latent, rho = self._latent(params), params["rho"]
        precision = latent.log_precision(2 * latent.log_size(y))
        return rho * latent.from_normal(y), np.sqrt(1 - rho**2) * np.exp(-precision / 2)

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        latent, (centre, scale) = self._latent(params), self._given(y, params)
        v = latent.from_normal(x)
        with np.errstate(divide="ignore"):
            return latent.given(1).density((v - centre) / scale) - np.log(scale) - latent.density(v)

    def log_conditional(self, x: Array, y: Array, params: Params) -> Array:
        latent, (centre, scale) = self._latent(params), self._given(y, params)
        with np.errstate(divide="ignore"):
            return latent.given(1).log_cdf((latent.from_normal(x) - centre) / scale)

    def conditional_quantile(self, level_score: Array, y: Array, params: Params) -> Array:
        latent, (centre, scale) = self._latent(params), self._given(y, params)
        return latent.to_normal(centre + scale * latent.given(1).from_normal(level_score))

    def kendall(self, params: Params) -> float:
        return 2 / np.pi * np.arcsin(params["rho"])

    def spearman(self, params: Params) -> float:
        return self._latent(params).spearman(params["rho"])

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        df, rho = params.get("df", np.inf) + 1, params["rho"]
        both = 2 * special.stdtr(df, -np.sqrt(df * (1 - rho) / (1 + rho))) if df < np.inf else 0.0
        return both, both

    def tail_power(self, params: Params) -> float:
        latent = self._latent(params)
        return 1 / (1 - params["rho"] ** 2) if latent.is_normal else 1 + latent.inverse_df

    def joint_tail_power(self, params: Params) -> float:
        are_apart = self._latent(params).is_normal and params["rho"] < 0
        return self.tail_power(params) if are_apart else 1.0


COPULAS: dict[str, Copula] = {
    "gumbel": Gumbel(),
    "frank": Frank(),
    "clayton": Clayton(),
    "gaussian": Elliptical(is_t=False),
    "t": Elliptical(is_t=True),
    "independent": Independent(),
}
