"""What a family of claim sizes must state to enter the copula models."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic
from claimdep.margins.margin import Margin, Shapes
from claimdep.numerics.special import normal_logpdf

_STEP = 1e-5


class SizeMargin(Margin):
    """A scale family, written for u = log(amount / scale). The severity formula gives the scale.

    A margin meets a copula through its normal score z = Φ⁻¹(F(amount)), which holds both tails
    without underflow. A subclass states `blocks` and the two abstract methods. The others have
    defaults, and the derivatives are worth replacing only for speed.
    """

    is_flexible = False  # a flexible margin follows any ordinary shape, and so needs no check

    @abstractmethod
    def logpdf(self, u: Array, *shapes: Any, **unused: Any) -> Array:
        """The log density of u. Subtract log(amount) for that of the amount."""

    @abstractmethod
    def normal_score(self, u: Array, *shapes: Any, **unused: Any) -> Array: ...

    def from_normal_score(self, z: Array, *shapes: Any, **unused: Any) -> Array:
        """The quantile of u at the level Φ(z)."""
        return _quantiles(self, shapes)(z)

    def tail_index(self, *shapes: Any, **unused: Any) -> float:
        """The moments of a lower order than this exist."""
        return np.inf

    def start_log_scale(self, residuals: Array) -> float:
        """Where the scale starts, from the log amounts' residuals. By default it is the mean."""
        return float(np.log(np.exp(residuals).mean()))

    def start_shapes(self, residuals: Array) -> dict[str, float]:
        """Starting values by name, for the shapes that should not start where `blocks` says."""
        return {}

    def diagnose_amounts(self, amounts: Array) -> list[Diagnostic]:
        """Why this family cannot suit these amounts, if it cannot."""
        return []

    def logpdf_slopes(self, u: Array, *shapes: Any, **unused: Any) -> Sequence[Array]:
        """The derivatives of `logpdf` in u, and then in each shape."""
        return [self.logpdf_in_u(u, *shapes), *self.differenced(partial(self.logpdf, u), shapes)]

    def logpdf_in_u(self, u: Array, *shapes: float) -> Array:
        return (self.logpdf(u + _STEP, *shapes) - self.logpdf(u - _STEP, *shapes)) / (2 * _STEP)

    def score_slopes(self, u: Array, z: Array, *shapes: Any, **unused: Any) -> Sequence[Array]:
        """The derivatives of the normal score z in u, and then in each shape."""
        z_in_u = np.exp(self.logpdf(u, *shapes) - normal_logpdf(z))
        return [z_in_u, *self.score_in_shapes(u, z, z_in_u, *shapes)]

    def score_in_shapes(
        self, u: Array, z: Array, z_in_u: Array, *shapes: Any, **unused: Any
    ) -> Sequence[Array]:
        return self.differenced(partial(self.normal_score, u), shapes)


@lru_cache(maxsize=32)
def _quantiles(margin: SizeMargin, shapes: Shapes) -> Callable[[Array], Array]:
    """u as a function of z up to ±240, by cubic interpolation with exact slopes.

    A first, coarse table shows where to put the nodes, so that they are even in arcsinh(z).
    """

    def increasing(u: Array) -> tuple[Array, Array]:
        z = margin.normal_score(u, *shapes)
        is_usable = np.abs(z) < 1e3
        z, first = np.unique(z[is_usable], return_index=True)
        return z, u[is_usable][first]

    with np.errstate(all="ignore"):
        coarse = increasing(1e-3 * np.sinh(np.linspace(-24, 24, 1601)))
        z, u = increasing(np.interp(np.sinh(np.linspace(-6.2, 6.2, 4001)), *coarse))
    slopes = np.exp(normal_logpdf(z) - margin.logpdf(u, *shapes))
    return scipy.interpolate.CubicHermiteSpline(z, u, slopes)
