"""The generalised beta distribution of the second kind, in Prentice's (1975) parameters.

In the usual parameters (a, b, p, q), the GB2's limiting families lie at infinity, where the scale
b runs away too. In Prentice's (sigma, Q, P), the generalised gamma is the edge P = 0, and the
lognormal is the point Q = 0 on that edge. With δ = √(Q² + 2P),

    a = δ / sigma,  p = 2 / (δ (δ + Q)),  q = 2 / (δ (δ − Q)),  b = scale · (q / p)^(1/a).

The scale is where the density of the log amount peaks. See docs/derivations.md, "GB2 margin".
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.fitting.parameters import Positive, Real
from claimdep.margins.margin import Margin
from claimdep.margins.one_shape import Gamma, Lognormal
from claimdep.margins.size_margin import SizeMargin
from claimdep.numerics.special import LOG_ROOT_2PI, log_beta_lower, softplus, stirling_error

_MOST_Q, _MOST_P = 20.0, 100.0  # these stand for the limits in which the density has a corner
_NEARLY_NORMAL = 2e-3  # of δ. Below it a series is more accurate than the incomplete beta function.
_NEARLY_GAMMA = 1e-12  # of P


class _Compressed(Real):
    """A shape that moves as its inverse hyperbolic sine, so that it soon reaches a far bound."""

    def __init__(self, name: str, start: float, least: float, most: float) -> None:
        lower, upper = self.working(np.array([least, most]))
        super().__init__(name, start, lower, upper)
        self.bounded = self.names if least == 0 else ()

    def estimates(self, working: Array) -> Array:
        return np.sinh(working)

    def working(self, estimates: Array) -> Array:
        return np.round(np.arcsinh(estimates), 14)  # an estimate on a bound must map back to it

    def jacobian(self, working: Array) -> Array:
        return np.cosh(working)[None]


class GB2(SizeMargin):
    def blocks(self) -> list[Real]:
        return [
            Positive("sigma", start=1.0),
            _Compressed("Q", 0.0, -_MOST_Q, _MOST_Q),
            _Compressed("P", 0.5, 0.0, _MOST_P),
        ]

    def nests(self, other: Margin) -> bool:
        return isinstance(other, GB2 | Lognormal)

    def start_log_scale(self, residuals: Array) -> float:
        return 0.0

    def start_shapes(self, residuals: Array) -> dict[str, float]:
        return {"sigma": 0.9 * residuals.std()}

    def logpdf(self, u: Array, sigma: float, Q: float, P: float) -> Array:
        return _Standard(Q, P).logpdf(u / sigma) - np.log(sigma)

    def normal_score(self, u: Array, sigma: float, Q: float, P: float) -> Array:
        return _Standard(Q, P).normal_score(u / sigma)

    def logpdf_slopes(self, u: Array, *shapes: float) -> list[Array]:
        """Sigma only stretches u, so its derivative follows from that in u."""
        in_u, sigma = self.logpdf_in_u(u, *shapes), shapes[0]
        in_others = self.differenced(partial(self.logpdf, u), shapes, first=1)
        return [in_u, -(1 + u * in_u) / sigma, *in_others]

    def score_in_shapes(self, u: Array, z: Array, z_in_u: Array, *shapes: float) -> list[Array]:
        in_others = self.differenced(partial(self.normal_score, u), shapes, first=1)
        return [-u * z_in_u / shapes[0], *in_others]

    def tail_index(self, sigma: float, Q: float, P: float) -> float:
        """The usual a·q."""
        _, upper_scale = _Standard(Q, P).tail_scales
        return 1 / (sigma * upper_scale) if upper_scale else np.inf

    def diagnose_shapes(self, sigma: float, Q: float, P: float) -> list[Diagnostic]:
        index, kind = self.tail_index(sigma, Q, P), Kind.ESTIMATE
        if np.isclose(P, _MOST_P):
            text = "The GB2 has run to its limit, the double Pareto distribution."
        elif np.isclose(abs(Q), _MOST_Q):
            limit = "Pareto distribution above" if Q < 0 else "power distribution below"
            text = f"The GB2 has run to its limit, the {limit} a threshold."
        elif P == 0:
            limit = "generalised inverse gamma" if Q < 0 else "generalised gamma"
            text = f"The GB2 has run to its limit, the {limit} distribution."
        else:
            law, kind = _Standard(Q, P), Kind.METHOD  # which no forecast repeats as a warning
            a, (p, q) = law.delta / sigma, 1 / law.inverse_shapes
            text = (
                f"In its usual parameters the GB2 has a = {a:.4g}, p = {p:.4g} and q = {q:.4g}. "
                f"The log of its scale b is the linear predictor plus {np.log(q / p) / a:.4g}."
            )
        if np.isfinite(index):
            text += f" Its tail index is {index:.3g}" + (
                "." if index > 1 else ", so it has no mean."
            )
        return [Diagnostic(kind, text)]


@dataclass(frozen=True)
class _Standard:
    """The distribution of t = u / sigma. A change of Q's sign mirrors it."""

    Q: float
    P: float

    @property
    def delta(self) -> float:
        return np.sqrt(self.Q**2 + 2 * self.P)

    @property
    def tail_scales(self) -> Array:
        """(δ + Q)/2 and (δ − Q)/2. The log density's slopes in the two tails are their inverses."""
        larger = (self.delta + abs(self.Q)) / 2
        smaller = self.P / (2 * larger) if self.P else 0.0
        return np.array([larger, smaller] if self.Q >= 0 else [smaller, larger])

    @property
    def inverse_shapes(self) -> Array:
        """1/p and 1/q."""
        return self.delta * self.tail_scales

    def logpdf(self, t: Array) -> Array:
        inverses = np.append(self.inverse_shapes, self.P / 2)  # the last is 1 / (p + q)
        of_p, of_q, of_sum = stirling_error(1 / np.maximum(inverses, 1e-300))[0]
        return of_sum - of_p - of_q - LOG_ROOT_2PI - self._fall(t)

    def _fall(self, t: Array) -> Array:
        """How far the log density lies below its peak, in a form that holds in every limit."""
        if not self.delta:
            return t * t / 2
        lower, upper = self.tail_scales
        with np.errstate(over="ignore", divide="ignore"):
            both = lower * _exp_remainder(lower * t) + upper * _exp_remainder(-upper * t)
            without_p = t * t * both / self.delta
            if self.P < _NEARLY_GAMMA:
                return without_p
            log_growth = np.log1p(without_p * self.P / 2)
        if (lost := np.isinf(log_growth)).any():
            rising, falling = np.log(upper) + lower * t[lost], np.log(lower) - upper * t[lost]
            log_growth[lost] = np.logaddexp(rising, falling) - np.log(self.delta)
        return log_growth * 2 / self.P

    def normal_score(self, t: Array) -> Array:
        Q, P = self.Q, self.P
        if self.delta < _NEARLY_NORMAL:
            return np.sign(t) * np.sqrt(2 * self._fall(t)) + Q / 3 - t * (Q**2 / 36 + P / 8)
        if Q < 0:
            return -_Standard(-Q, P).normal_score(-t)
        if P < _NEARLY_GAMMA:
            return Gamma().normal_score(Q * t, Q**-2)
        p, q = 1 / self.inverse_shapes
        return _beta_score(self.delta * t + np.log(p / q), p, q)


def _beta_score(log_odds: Array, p: float, q: float) -> Array:
    """The normal score of a beta variable with p ≤ q, from the tail that keeps its digits."""
    log_x, log_rest = -softplus(-log_odds), -softplus(log_odds)
    z, is_low = np.full(log_odds.shape, np.inf), log_odds < 0
    z[is_low] = special.ndtri_exp(log_beta_lower(p, q, log_x[is_low]))
    # If q is huge, x is small even in the upper tail, and 1 − x would lose its digits.
    is_between = is_low & (z > 3)
    z[is_between] = -special.ndtri(special.betaincc(p, q, np.exp(log_x[is_between])))
    is_high = z > 35
    z[is_high] = -special.ndtri_exp(log_beta_lower(q, p, log_rest[is_high]))
    return z


def _exp_remainder(x: Array) -> Array:
    """(eˣ − 1 − x) / x², which is 1/2 at x = 0."""
    is_small = np.abs(x) < 1e-2
    series = 1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))
    large = np.where(is_small, 1.0, x)
    return np.where(is_small, series, (np.expm1(large) - large) / large**2)
