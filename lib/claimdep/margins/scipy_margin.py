"""A margin for sizes from any of SciPy's families of positive values."""

from collections.abc import Sequence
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
        A continuous family on the positive numbers, with at least one shape. A single shape is
        named "shape" in the fit. Several keep SciPy's names, as in "shape_c" and "shape_d".
    start : float or sequence of float, default 2
        The starting value of the shapes. A shape that starts above zero stays above zero.

    Examples
    --------
    >>> from scipy import stats
    >>> from claimdep.extend import ScipyMargin
    >>> loglogistic = ScipyMargin(stats.fisk, start=2.0)
    >>> burr = ScipyMargin(stats.burr12, start=(2.0, 1.0))
    """

    family: Any
    start: float | Sequence[float] = 2.0

    def __post_init__(self) -> None:
        count = getattr(self.family, "numargs", 0) if hasattr(self.family, "pdf") else 0
        if np.ndim(self.start):
            object.__setattr__(self, "start", tuple(np.ravel(self.start)))  # so that it is hashable
            if count and np.size(self.start) != count:
                raise InputError(f"start needs one number for each of {self.family.shapes}.")
        if not (count and self.family.support(*np.broadcast_to(self.start, count)) == (0, np.inf)):
            raise InputError(
                "A margin needs a family of scipy.stats with at least one shape and all positive "
                "values, such as stats.fisk."
            )

    def blocks(self) -> list[Real]:
        names = [f"shape_{name.strip()}" for name in self.family.shapes.split(",")]
        if len(names) == 1:
            names = ["shape"]
        starts = zip(names, np.broadcast_to(self.start, len(names)), strict=True)
        return [(Positive if start > 0 else Real)(name, start) for name, start in starts]

    def logpdf(self, u: Array, *shapes: float) -> Array:
        return self.family.logpdf(np.exp(u), *shapes) + u

    def normal_score(self, u: Array, *shapes: float) -> Array:
        below, above = self.family.logcdf(np.exp(u), *shapes), self.family.logsf(np.exp(u), *shapes)
        nearer = np.minimum(below, above)
        if (is_lost := nearer < -700).any():  # SciPy underflows there, and Mills' ratio is close
            steepness = np.abs(self.logpdf_in_u(u, *shapes))
            nearer = np.where(
                is_lost, self.logpdf(u, *shapes) - np.log(steepness + ~is_lost), nearer
            )
        return np.where(below < above, 1, -1) * special.ndtri_exp(nearer)

    def from_normal_score(self, z: Array, *shapes: float) -> Array:
        tail = special.ndtr(-np.abs(z))
        return np.log(
            np.where(z < 0, self.family.ppf(tail, *shapes), self.family.isf(tail, *shapes))
        )

    def tail_index(self, *shapes: float) -> float:
        """Read from the slope of the far tail. SciPy says whether the mean exists."""
        near, far = np.log(self.family.isf([1e-10, 1e-12], *shapes))
        index = float(np.log(100) / (far - near))
        return max(index, 1.001) if np.isfinite(self.family.mean(*shapes)) else min(index, 1.0)
