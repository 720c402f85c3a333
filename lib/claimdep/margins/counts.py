"""The negative binomial distribution, and the margins of counts that are made from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array, ragged
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.fitting.parameters import Real, Reciprocal
from claimdep.margins.count_margin import CountMargin
from claimdep.margins.margin import Margin
from claimdep.numerics.special import (
    log_beta_lower,
    log_gamma_lower,
    log_gamma_moment_slope,
    log_gamma_upper,
    log_rising,
)


@dataclass(frozen=True)
class NegativeBinomial:
    """Counts with variance mean · (1 + a · mean), where a = 1/r. All a are zero, or none is."""

    mean: Array
    a: Any = 0.0

    def __getitem__(self, rows: Any) -> "NegativeBinomial":
        return NegativeBinomial(self.mean[rows], self.a[rows] if np.ndim(self.a) else self.a)

    @property
    def is_poisson(self) -> bool:
        return not (self.a.any() if isinstance(self.a, np.ndarray) else self.a)

    @property
    def log_zero(self) -> Array:
        return -self.mean if self.is_poisson else -np.log1p(self.a * self.mean) / self.a

    def logpmf(self, n: Any) -> Array:
        kernel = special.xlogy(n, self.mean) - special.gammaln(n + 1)
        if self.is_poisson:
            return kernel - self.mean
        return kernel + log_rising(self.a, n) - (1 / self.a + n) * np.log1p(self.a * self.mean)

    def logpmf_from_one(self, last: Array) -> Array:
        """Each row's `logpmf` at 1, 2, ..., its `last`, end to end, by Panjer's recursion."""
        (row, place), a = ragged(last), np.broadcast_to(self.a, last.shape)
        steps, starts = np.log((1 + a[row] * place) / (place + 1)), np.cumsum(last) - last
        steps[starts[1:]] -= np.add.reduceat(steps, starts)[:-1]  # so each row starts afresh
        with np.errstate(divide="ignore"):
            log_ratio = np.log(self.mean / (1 + a * self.mean))
        return self.log_zero[row] + np.cumsum(steps) + (place + 1) * log_ratio[row]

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


class PoissonMargin(CountMargin):
    """The negative binomial with no dispersion. Its subclass passes one as the shape."""

    def blocks(self) -> list[Real]:
        return []

    def log_cdf(self, n: Array, mean: Array, a: float = 0.0) -> Array:
        return NegativeBinomial(mean, a).log_cdf(n)

    def log_sf(self, n: Array, mean: Array, a: float = 0.0) -> Array:
        return NegativeBinomial(mean, a).log_sf(n)

    def log_zero(self, mean: Array, a: float = 0.0) -> Array:
        return NegativeBinomial(mean, a).log_zero

    def log_zero_slopes(self, mean: Array, a: float = 0.0) -> list[Array]:
        return [-mean]

    def log_sf_slope(self, n: Array, mean: Array, a: float = 0.0) -> Array:
        log_rate = np.log(mean / (1 + a * mean))
        return NegativeBinomial(mean, a).logpmf(n) + log_rate + np.log1p(a * n)


class NegativeBinomialMargin(PoissonMargin):
    """Its shape is a = 1/r, so that the Poisson can be reached."""

    def blocks(self) -> list[Real]:
        return [Reciprocal("r", start=2.0)]

    def nests(self, other: Margin) -> bool:
        return other == self or type(other) is PoissonMargin

    def behind_hurdle(self) -> CountMargin:
        return _BEHIND_HURDLE

    def log_zero_slopes(self, mean: Array, a: float = 0.0) -> list[Array]:
        return [-mean / (1 + a * mean), log_gamma_moment_slope(a, 0.0, mean)]


class _PositiveNegativeBinomial(NegativeBinomialMargin):
    """Without its zeros the family has a limit at r = 0, which the estimate must stop short of."""

    LEAST_R = 0.02

    def blocks(self) -> list[Real]:
        return [Reciprocal("r", start=2.0, least=self.LEAST_R)]

    def diagnose_shapes(self, a: float) -> list[Diagnostic]:
        text = (
            f"r has reached its floor of {self.LEAST_R}: the positive counts follow about the "
            "logarithmic law, which is the limit at r = 0. The frequency intercept has no meaning "
            "of its own."
        )
        return [Diagnostic(Kind.ESTIMATE, text)] if a == 1 / self.LEAST_R else []


class ZeroInflatedMargin(CountMargin):
    """With the probability `inflation` there is no claim, and otherwise a negative binomial count.

    As in statsmodels, `mean` is that of the negative binomial part.
    """

    def blocks(self) -> list[Real]:
        return [Reciprocal("r", start=2.0), Real("inflation", start=0.1, lower=0, upper=0.999)]

    def nests(self, other: Margin) -> bool:
        return isinstance(other, ZeroInflatedMargin | PoissonMargin)

    def behind_hurdle(self) -> CountMargin:
        raise InputError(
            "A hurdle already sets the probability of no claim, so an inflation of the zeros "
            "would change nothing. Leave out the option zero, or use counts=negative-binomial."
        )

    def log_cdf(self, n: Array, mean: Array, a: float, inflation: float) -> Array:
        return _with_zeros(NegativeBinomial(mean, a).log_cdf(n), inflation)

    def log_sf(self, n: Array, mean: Array, a: float, inflation: float) -> Array:
        return np.log1p(-inflation) + NegativeBinomial(mean, a).log_sf(n)

    def log_zero(self, mean: Array, a: float, inflation: float) -> Array:
        return _with_zeros(NegativeBinomial(mean, a).log_zero, inflation)

    def log_sf_slope(self, n: Array, mean: Array, a: float, inflation: float) -> Array:
        return np.log1p(-inflation) + NegativeBinomialMargin().log_sf_slope(n, mean, a)


def _with_zeros(log_cdf: Array, inflation: float) -> Array:
    """log(inflation + (1 − inflation) · cdf), with its digits near 1 as well as near 0."""
    with np.errstate(divide="ignore"):
        near_one = np.log1p((1 - inflation) * np.expm1(log_cdf))
        near_zero = np.logaddexp(np.log(inflation), np.log1p(-inflation) + log_cdf)
    return np.where(log_cdf > -1, near_one, near_zero)


_BEHIND_HURDLE = _PositiveNegativeBinomial()

COUNTS: dict[str, CountMargin] = {
    "poisson": PoissonMargin(),
    "negative-binomial": NegativeBinomialMargin(),
    "zero-inflated-negative-binomial": ZeroInflatedMargin(),
}
