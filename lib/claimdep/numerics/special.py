"""Special functions that stay accurate where SciPy's underflow or cancel."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_UNDERFLOW = 1e-280
_STIRLING_BELOW = 1 / 40  # the series' first omitted term is then under 1e-14


def normal_logpdf(z: Array) -> Array:
    return -0.5 * z * z - LOG_ROOT_2PI


def log_rising(a: Any, n: Any) -> Array:
    """log[Γ(1/a + n) aⁿ / Γ(1/a)], which is 0 at a = 0.

    Mixture densities written with it pass smoothly into their limit of no mixing.
    """

    def near_zero(a: Array, n: Array) -> Array:
        u = a * n
        leading = (n - 0.5) * np.log1p(u) - n * u * log1p_remainder(u)
        return leading + _stirling_series(a / (1 + u)) - _stirling_series(a)

    def direct(a: Array, n: Array) -> Array:
        return special.gammaln(1 / a + n) - special.gammaln(1 / a) + n * np.log(a)

    return _by_size_of_a(a, n, near_zero, direct)


def log_rising_slope(a: Any, n: Any) -> Array:
    """The derivative of `log_rising` in a."""

    def near_zero(a: Array, n: Array) -> Array:
        w, a2 = 1 / (1 + a * n), a * a
        correction = (w**2 - 1) / 12 - a2 * ((w**4 - 1) / 120 - a2 * (w**6 - 1) / 252)
        return n * n * log1p_remainder(a * n) - n * w / 2 + correction

    def direct(a: Array, n: Array) -> Array:
        return (n - (special.digamma(1 / a + n) - special.digamma(1 / a)) / a) / a

    return _by_size_of_a(a, n, near_zero, direct)


def log_rising_growth(a: float, n: Any) -> Array:
    """The derivative of `log_rising` in n."""
    return special.digamma(1 / a + n) + np.log(a) if a else np.zeros_like(n, dtype=float)


def log_gamma_moment(a: Any, n: Any, x: Any) -> Array:
    """log E[Gⁿ exp(−xG)] for a gamma variable G with mean 1 and variance a.

    It is the integral behind the negative binomial, the MVGP and the MVGB2. All a are zero, or
    none is.
    """
    log_growth = np.log1p(a * x)
    return log_rising(a, n) - n * log_growth - (log_growth / a if np.any(a) else x)


def log_gamma_moment_slope(a: Any, n: Any, x: Any) -> Array:
    """Its derivative in a."""
    return log_rising_slope(a, n) + x * ((x - n) / (1 + a * x) - x * log1p_remainder(a * x))


def _by_size_of_a(a: Any, n: Any, near_zero: Callable, direct: Callable) -> Array:
    is_count = isinstance(n, np.ndarray) and n.dtype.kind == "i" and n.size > 100
    has_few_values = is_count and n.min() >= 0 and n.max() < n.size / 2
    if has_few_values and np.ndim(a) == 0:
        return _by_size_of_a(a, np.arange(n.max() + 1.0), near_zero, direct)[n]
    if has_few_values and np.shape(a) == n.shape and not (several := n > 1).all():
        result = np.zeros(n.shape)  # at 0 and 1, where most counts are, a has no effect
        result[several] = _by_size_of_a(a[several], n[several], near_zero, direct)
        return result
    small = np.asarray(a < _STIRLING_BELOW * (1 + a * np.min(n, initial=0)))
    if small.all() or not small.any():
        return (near_zero if small.all() else direct)(a, np.asarray(n, dtype=float))
    a, n, small = np.broadcast_arrays(a, n, small)
    result = np.empty(a.shape)
    result[small] = near_zero(a[small], n[small])
    result[~small] = direct(a[~small], n[~small])
    return result


def log1p_remainder(u: Any) -> Array:
    """(u − log(1 + u)) / u², which is 1/2 at u = 0."""
    small = np.abs(u) < 1e-2
    s, large = np.where(small, u, 0.0), np.where(small, 1.0, u)
    series = 1 / 2 - s * (1 / 3 - s * (1 / 4 - s * (1 / 5 - s * (1 / 6 - s * (1 / 7 - s / 8)))))
    return np.where(small, series, (1 - np.log1p(large) / large) / large)


def log_gamma_lower(a: Any, log_x: Array) -> Array:
    """log P(G ≤ x) for a standard gamma variable G of shape a."""

    def far_tail(a: Array, log_x: Array) -> Array:
        x = np.exp(log_x)
        return a * log_x - x - special.gammaln(a + 1) + np.log(special.hyp1f1(1, a + 1, x))

    return _log_of(special.gammainc(a, np.exp(log_x)), far_tail, a, log_x)


def log_gamma_upper(a: Any, log_x: Array) -> Array:
    """log P(G > x), by Legendre's continued fraction in the far tail."""

    def far_tail(a: Array, log_x: Array) -> Array:
        x = np.exp(log_x)
        fraction = np.zeros_like(x)
        for k in range(40, 0, -1):
            fraction = k * (k - a) / (x + 2 * k + 1 - a - fraction)
        return a * log_x - x - special.gammaln(a) - np.log(x + 1 - a - fraction)

    # SciPy's upper tail is many times slower for a small x, where the lower one has the digits.
    a, x = np.broadcast_arrays(a, np.exp(log_x))
    probability = np.asarray(1 - special.gammainc(a, np.minimum(x, 1.1)))
    direct = (x > 1.1) | (probability < 0.02)
    probability[direct] = special.gammaincc(a[direct], x[direct])
    return _log_of(probability, far_tail, a, log_x)


def log_beta_lower(a: Any, b: Any, log_x: Array) -> Array:
    """log P(B ≤ x) for B ~ Beta(a, b), by DLMF 8.17.22 in the far tail."""

    def far_tail(a: Array, b: Array, log_x: Array) -> Array:
        x = np.exp(log_x)
        fraction = np.zeros_like(x)
        for m in range(40, -1, -1):
            fraction = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1) * (1 + fraction))
            if m:
                fraction = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m) * (1 + fraction))
        front = a * log_x + b * np.log(-np.expm1(log_x)) - np.log(a) - special.betaln(a, b)
        return front - np.log1p(fraction)

    # Where x itself underflows, a small a can still leave a probability that does not.
    probability = np.where(log_x < -600, 0.0, special.betainc(a, b, np.exp(log_x)))
    return _log_of(probability, far_tail, a, b, log_x)


def _log_of(probability: Array, far_tail: Callable[..., Array], *arguments: Any) -> Array:
    """The logarithm of a probability, recomputed by `far_tail` wherever it underflowed."""
    lost = probability < _UNDERFLOW
    result = np.asarray(np.log(np.where(lost, 1.0, probability)))
    if lost.any():
        result[lost] = far_tail(*(np.broadcast_to(x, lost.shape)[lost] for x in arguments))
    return result


def stirling_error(x: Any) -> tuple[Array, Array]:
    """log Γ(x) less Stirling's formula, and its derivative in log x."""
    large = x > 1 / _STIRLING_BELOW
    b, x = 1 / np.where(large, x, 1.0), np.where(large, 1.0, x)
    direct = special.gammaln(x) - (x - 0.5) * np.log(x) + x - LOG_ROOT_2PI
    direct_slope = x * (special.digamma(x) - np.log(x)) + 0.5
    series_slope = -b * (1 / 12 - b * b * (1 / 120 - b * b / 252))
    return np.where(large, _stirling_series(b), direct), np.where(large, series_slope, direct_slope)


def _stirling_series(b: Array) -> Array:
    return b * (1 / 12 - b * b * (1 / 360 - b * b / 1260))


def log1mexp(x: Array) -> Array:
    """log(1 − eˣ) for x ≤ 0."""
    return np.log(-np.expm1(x))


def softplus(x: Array) -> Array:
    """log(1 + eˣ)."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


NO_SPREAD = 1e-7  # below it a gamma or beta effect is normal to within its rounding error


def log_softplus(x: Array) -> Array:
    """log log(1 + eˣ), which is x to every digit below −40."""
    return np.where(x < -40, x, np.log(softplus(np.maximum(x, -40))))


def log_expm1_of_exp(w: Array) -> Array:
    """The inverse of `log_softplus`."""
    t = np.exp(np.maximum(w, -40))
    return np.where(w < -40, w, t + np.log(-np.expm1(-t)))


def log_gamma_effect_density(z: Array, s: float) -> Array:
    """The log density of z, where exp(s·z) is gamma with mean 1 and variance s²."""
    if s < NO_SPREAD:
        return normal_logpdf(z)
    return (s * z - np.expm1(s * z)) / s**2 - LOG_ROOT_2PI - stirling_error(s**-2)[0]
