"""A family of copulas for two variables."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from claimdep.arrays import Array
from claimdep.fitting.parameters import Block
from claimdep.numerics.special import normal_logpdf

Params = Mapping[str, Any]

_SCORES = np.linspace(-7, 7, 351)


class Copula(ABC):
    """A family that is symmetric in its two variables.

    They come as normal scores x and y, which keep both tails, and their uniforms are Φ(x) and
    Φ(y). `params` has each of the blocks' estimates by name. The other methods follow from the
    two abstract ones, and a family may replace them by closed forms.
    """

    @abstractmethod
    def blocks(self) -> list[Block]:
        """The parameters, each with one number."""

    @abstractmethod
    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        """The log of the copula density."""

    @abstractmethod
    def log_conditional(self, x: Array, y: Array, params: Params) -> Array:
        """log P(X ≤ x | Y = y), which is the log of the copula's slope in its second uniform."""

    def conditional_quantile(self, level_score: Array, y: Array, params: Params) -> Array:
        """The x at which that probability is Φ(level_score)."""

        def gap(x: Array, level_score: Array, y: Array) -> Array:
            own = special.ndtri_exp(np.minimum(self.log_conditional(x, y, params), 0))
            return np.clip(np.where(np.isnan(own), 50 * x, own), -50, 50) - level_score

        with np.errstate(all="ignore"):
            root = elementwise.find_root(
                gap, (-37.0, 37.0), args=(level_score, y), tolerances={"xatol": 1e-11}
            )
        return root.x

    def kendall(self, params: Params) -> float:
        """1 − 4 ∫∫ of the product of the copula's two slopes."""
        slopes, weights = self._on_grid(params)
        return float(1 - 4 * weights @ (slopes * slopes.T) @ weights)

    def spearman(self, params: Params) -> float:
        """12 ∫∫ C − 3, integrated by parts."""
        slopes, weights = self._on_grid(params)
        return float(3 - 12 * weights @ slopes @ (weights * special.ndtr(_SCORES)))

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        """Lower and upper. Here the limits are read off at a probability of 1e-9."""
        far = np.array([-6.0, 6.0])
        low, high = np.exp(self.log_conditional(far, far, params))
        return 2 * low, 2 * (1 - high)

    def tail_power(self, params: Params) -> float:
        """The factor by which knowing one variable raises the other's tail index."""
        return 1.0

    def joint_tail_power(self, params: Params) -> float:
        """The same for knowing only that the one variable exceeds some amount."""
        return 1.0

    def _on_grid(self, params: Params) -> tuple[Array, Array]:
        weights = np.exp(normal_logpdf(_SCORES))
        x, y = np.meshgrid(_SCORES, _SCORES, indexing="ij")
        return np.exp(self.log_conditional(x, y, params)), weights / weights.sum()
