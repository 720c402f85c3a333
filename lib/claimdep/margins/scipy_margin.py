"""A margin for sizes from any of SciPy's families with one shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.fitting.parameters import Positive, Real
from claimdep.margins.size_margin import SizeMargin


@dataclass(frozen=True)
class ScipyMargin(SizeMargin):
    """A marginal distribution of claim sizes, made from a family of scipy.stats.

    Enter it in `SIZES` to make it a choice of `sizes` in every copula model. The severity formula
    then gives the logarithm of SciPy's `scale`.

    Parameters
    ----------
    family : scipy.stats family
        A continuous family on the positive numbers, with one shape parameter.
    start : float, default 2
        The starting value of the shape.

    Examples
    --------
    >>> from scipy import stats
    >>> from claimdep.extend import ScipyMargin
    >>> loglogistic = ScipyMargin(stats.fisk, start=2.0)
    """

    family: Any
    start: float = 2.0

    def __post_init__(self) -> None:
        has_one_shape = getattr(self.family, "numargs", None) == 1 and hasattr(self.family, "pdf")
        if not (has_one_shape and self.family.support(self.start) == (0, np.inf)):
            raise InputError(
                "A margin needs a family of scipy.stats with one shape and all positive values, "
                "such as stats.fisk."
            )

    def blocks(self) -> list[Real]:
        return [Positive("shape", self.start)]

    def logpdf(self, u: Array, shape: float) -> Array:
        return self.family.logpdf(np.exp(u), shape) + u

    def normal_score(self, u: Array, shape: float) -> Array:
        below, above = self.family.logcdf(np.exp(u), shape), self.family.logsf(np.exp(u), shape)
        nearer = np.minimum(below, above)
        if (is_lost := nearer < -700).any():  # SciPy underflows there, and Mills' ratio is close
            steepness = np.abs(self.logpdf_in_u(u, shape))
            nearer = np.where(is_lost, self.logpdf(u, shape) - np.log(steepness + ~is_lost), nearer)
        return np.where(below < above, 1, -1) * special.ndtri_exp(nearer)

    def from_normal_score(self, z: Array, shape: float) -> Array:
        tail = special.ndtr(-np.abs(z))
        return np.log(np.where(z < 0, self.family.ppf(tail, shape), self.family.isf(tail, shape)))

    def tail_index(self, shape: float) -> float:
        """Read from the slope of the far tail. SciPy says whether the mean exists."""
        near, far = np.log(self.family.isf([1e-10, 1e-12], shape))
        index = float(np.log(100) / (far - near))
        return max(index, 1.001) if np.isfinite(self.family.mean(shape)) else min(index, 1.0)
