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
    """The base class of a marginal distribution of claim counts.

    A subclass gives `blocks`, `log_cdf` and `log_sf`. Enter an instance in `COUNTS` to make it a
    choice of `counts` in `MicroCopula` and `FactorCopula`. Derivatives are taken numerically.

    `blocks` lists one `Positive` or `Real` for each parameter besides the mean. The two tails
    receive an array of counts `n`, an array `mean`, and then those parameters in order. `mean` is
    the exposure times the exponential of the frequency terms.

    Examples
    --------
    The geometric distribution has no further parameter:

    >>> import numpy as np
    >>> from claimdep.extend import CountMargin
    >>> class Geometric(CountMargin):
    ...     def blocks(self):
    ...         return []
    ...     def log_sf(self, n, mean):
    ...         return -(n + 1) * np.log1p(1 / mean)
    ...     def log_cdf(self, n, mean):
    ...         return np.log(-np.expm1(self.log_sf(n, mean)))
    >>> np.exp(Geometric().log_zero(np.array([3.0]))).round(2).tolist()
    [0.25]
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
