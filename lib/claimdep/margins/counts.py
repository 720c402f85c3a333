"""The negative binomial margin for counts, with the Poisson as its limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.numerics.special import log_beta_lower, log_gamma_lower, log_gamma_upper, log_rising


@dataclass(frozen=True)
class NegativeBinomial:
    """Counts with variance mean · (1 + a · mean), where a = 1/r. All a are zero, or none is."""

    mean: Array
    a: Any = 0.0

    def __getitem__(self, rows: Any) -> "NegativeBinomial":
        return NegativeBinomial(self.mean[rows], self.a[rows] if np.ndim(self.a) else self.a)

    @property
    def is_poisson(self) -> bool:
        return not np.any(self.a)

    @property
    def log_zero(self) -> Array:
        return -self.mean if self.is_poisson else -np.log1p(self.a * self.mean) / self.a

    def logpmf(self, n: Any) -> Array:
        kernel = special.xlogy(n, self.mean) - special.gammaln(n + 1)
        if self.is_poisson:
            return kernel - self.mean
        return kernel + log_rising(self.a, n) - (1 / self.a + n) * np.log1p(self.a * self.mean)

    def log_cdf(self, n: Any) -> Array:
        """For whole n from 0 up."""
        if self.is_poisson:
            return log_gamma_upper(n + 1, np.log(self.mean))
        odds = self.a * self.mean
        direct = special.betaincc(n + 1, 1 / self.a, odds / (1 + odds))
        if (direct > 1e-280).all():
            return np.log(direct)
        return log_beta_lower(1 / self.a, n + 1, -np.log1p(odds))

    def log_sf(self, n: Any) -> Array:
        if self.is_poisson:
            return log_gamma_lower(n + 1, np.log(self.mean))
        return log_beta_lower(n + 1, 1 / self.a, -np.log1p(1 / (self.a * self.mean)))

    def reach(self, tail: float = 1e-13) -> Array:
        """A count beyond which at most `tail` of the probability lies."""
        count, short = np.ceil(self.mean + 3), np.arange(len(self.mean))
        while len(short := short[self[short]._log_tail_bound(count[short]) > np.log(tail)]):
            count[short] = np.ceil(1.2 * count[short])
        return count.astype(np.int64)

    def _log_tail_bound(self, n: Array) -> Array:
        """Above the mean the probabilities fall at least geometrically, which bounds P(N > n)."""
        limit = self.a * self.mean / (1 + self.a * self.mean)
        ratio = np.maximum(
            self.mean * (1 + self.a * (n + 1)) / (1 + self.a * self.mean) / (n + 2), limit
        )
        return self.logpmf(n + 1) - np.log1p(-ratio)

    def tilted(self, theta: float) -> tuple[Array, "NegativeBinomial"]:
        """E[exp(θN)], which may be infinite, and the law with probabilities ∝ exp(θn) P(n)."""
        growth = self.mean * np.expm1(theta)
        room = 1 - self.a * growth
        finite = room > 0
        room = np.where(finite, room, 1.0)
        with np.errstate(over="ignore"):
            total = np.exp(growth if self.is_poisson else -np.log(room) / self.a)
        law = NegativeBinomial(self.mean * np.exp(theta) / room, self.a)
        return np.where(finite, total, np.inf), law

    def draw(self, rng: np.random.Generator) -> Array:
        if self.is_poisson:
            return rng.poisson(self.mean)
        return rng.poisson(self.mean * rng.gamma(1 / self.a, self.a, self.mean.shape))
