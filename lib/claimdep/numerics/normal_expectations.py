"""The mean of a function of one standard normal variable, to a checked accuracy."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.numerics.special import normal_logpdf

_legendre, _hermite = cache(special.roots_legendre), cache(special.roots_hermitenorm)
_REACH = 9.0


def normal_expectation(function: Callable[[float], Array], above: float = -np.inf) -> Array:
    """E[f(Z); Z > above] for a standard normal Z and an f ≥ 0 that grows at most exponentially.

    `function` maps one value of Z to an array. The range is widened until the integrand has
    died out, and the nodes are doubled until two rules agree to seven digits.
    """

    def integrand(z: float) -> Array:
        return function(z) * np.exp(normal_logpdf(np.asarray(z)))

    def rule(nodes: int) -> Array:
        half = (upper - lower) / 2
        terms = zip(*_legendre(nodes), strict=True)
        return half * np.asarray(sum(w * integrand(lower + half * (1 + x)) for x, w in terms))

    lower, upper = max(above, -7.0), max(above, 0.0) + 7.0
    scale = integrand(max(above, 0.0))
    while upper < 35 and (integrand(upper) > 1e-9 * scale).any():
        upper += 2.0
    if upper >= 35 and (integrand(upper) > 1e-4 * scale).any():
        text = "A mean is understated: its tail is so heavy that it only just exists."
        report(Diagnostic(Kind.ACCURACY, text))
    return _refined(rule, (24, 47, 96, 191, 384, 767), 1e-7)


def normal_integral(summed: Callable[[Array, Array], Array], lower: Array, upper: Array) -> Array:
    """Sums of integrals ∫ f(z) φ(z) dz to five digits, where each integral has its own range.

    `summed(z, weights)` takes one node and one weight for each integral, and adds weight × f(z).
    """
    half = (upper - lower) / 2

    def rule(size: int) -> Array:
        points = ((lower + half * (1 + x), w) for x, w in zip(*_legendre(size), strict=True))
        return np.asarray(sum(summed(z, w * half * np.exp(normal_logpdf(z))) for z, w in points))

    return _refined(rule, (24, 37, 64, 127, 256, 511), 1e-5)


def hermite_expectation(function: Callable[[float], Array], tolerance: float = 1e-5) -> Array:
    """E[f(Z)] to five digits, with fewer nodes than `normal_expectation` needs for a smooth f.

    The last rules are for an f with sharp bends. Nearly all their nodes have no weight.
    """

    def rule(size: int) -> Array:
        nodes, weights = _hermite(size)
        terms = (
            w * function(z)
            for z, w in zip(nodes, weights / weights.sum(), strict=True)
            if w > 1e-25
        )
        return np.asarray(sum(terms))

    return _refined(rule, (10, 17, 30, 61, 120, 241, 960, 3841, 15360), tolerance)


def bent_expectation(
    summed: Callable[[Array, Array], Array], bend: Array, width: Array, tolerance: float
) -> Array:
    """Sums of E[f(Z)], where each f turns sharply within its own `width` of its own `bend`.

    `summed` is as for `normal_integral`. The trapezoid rule in arcsinh((z − bend) / width) crowds
    the nodes there, and each halving of its step keeps the nodes that it had.
    """
    first, last = (np.arcsinh((end - bend) / width) for end in (-_REACH, _REACH))

    @cache
    def at(share: float) -> Array:
        t = first + share * (last - first)
        z = bend + width * np.sinh(t)
        return summed(z, (last - first) * width * np.cosh(t) * np.exp(normal_logpdf(z)))

    def rule(steps: int) -> Array:
        return np.asarray(sum(at(step / steps) for step in range(1, steps))) / steps

    return _refined(rule, tuple(24 * 2**halvings for halvings in range(8)), tolerance)


def _refined(rule: Callable[[int], Array], sizes: tuple[int, ...], tolerance: float) -> Array:
    """Gaussian rules get odd and even sizes in turn, so that symmetry cannot fake agreement."""
    coarse = rule(sizes[0])
    for size in sizes[1:]:
        fine = rule(size)
        has_overflowed = np.isinf(fine).any() and not np.isfinite(fine).any()
        if has_overflowed or np.allclose(fine, coarse, rtol=tolerance, atol=0):
            return fine
        coarse, error = fine, np.nanmax(np.abs(coarse / fine - 1))
    text = f"A forecast's integral is accurate only to a relative error of {error:.0e}."
    report(Diagnostic(Kind.ACCURACY, text))
    return fine
