"""What a family of claim counts must state to enter the copula models."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from claimdep.arrays import Array
from claimdep.margins.margin import Margin

LOG_MEAN_STEP = 1e-5


class CountMargin(Margin):
    """A family of counts whose `mean` is the exposure times the exponential of the frequency terms.

    A subclass states `blocks` and the two tails. The rest is worth replacing only for speed.
    """

    @abstractmethod
    def log_cdf(self, n: Array, mean: Array, *shapes: Any, **unused: Any) -> Array:
        """log P(N ≤ n), for whole n from 0 up."""

    @abstractmethod
    def log_sf(self, n: Array, mean: Array, *shapes: Any, **unused: Any) -> Array:
        """log P(N > n)."""

    def behind_hurdle(self) -> "CountMargin":
        """The family to use where only the positive counts follow it."""
        return self

    def log_zero(self, mean: Array, *shapes: Any, **unused: Any) -> Array:
        """log P(N = 0)."""
        return self.log_cdf(np.zeros(len(mean), dtype=np.int64), mean, *shapes)

    def log_zero_slopes(self, mean: Array, *shapes: Any, **unused: Any) -> Sequence[Array]:
        """The derivatives of `log_zero` in the log mean, and then in each shape."""
        ahead = self.log_zero(mean * np.exp(LOG_MEAN_STEP), *shapes)
        behind = self.log_zero(mean * np.exp(-LOG_MEAN_STEP), *shapes)
        in_shapes = self.differenced(partial(self.log_zero, mean), shapes, 1 / (1 + mean.max()))
        return [(ahead - behind) / (2 * LOG_MEAN_STEP), *in_shapes]

    def log_sf_slope(self, n: Array, mean: Array, *shapes: Any, **unused: Any) -> Array | None:
        """The log of the derivative of P(N > n) in the log mean, or None to have it differenced."""
        return None
