"""A family of copulas for two variables."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.fitting.parameters import Block
from claimdep.numerics.special import normal_logpdf

Params = Mapping[str, Any]

_SCORES = np.linspace(-7, 7, 351)


class Copula(ABC):
    """The base class of a bivariate copula family that is symmetric in its two variables.

    A subclass gives `blocks`, `logpdf` and `log_conditional`. Simulation, quantiles and the
    measures of dependence are derived from those, and a family may replace them by closed forms.
    Enter an instance in `COPULAS` to make it a choice of `PairedCopula`.

    The methods receive the two variables as normal scores x and y, which stay accurate in both
    tails. The uniforms are Φ(x) and Φ(y), where Φ is the standard normal distribution function.
    `params` is a dict of the estimates by name.

    Examples
    --------
    The Farlie–Gumbel–Morgenstern family, whose Spearman correlation is α/3:

    >>> import numpy as np
    >>> from scipy.special import log_ndtr, ndtr
    >>> from claimdep.extend import Copula, Real
    >>> class Morgenstern(Copula):
    ...     def blocks(self):
    ...         return [Real("alpha", start=0.1, lower=-1, upper=1)]
    ...     def logpdf(self, x, y, params):
    ...         return np.log1p(params["alpha"] * (1 - 2 * ndtr(x)) * (1 - 2 * ndtr(y)))
    ...     def log_conditional(self, x, y, params):
    ...         return log_ndtr(x) + np.log1p(params["alpha"] * ndtr(-x) * (1 - 2 * ndtr(y)))
    >>> round(Morgenstern().spearman({"alpha": 0.6}), 3)
    0.2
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
        from scipy.optimize import elementwise  # which is slow to import, and no fit needs it

        def gap(x: Array, level_score: Array, y: Array) -> Array:
            score = special.ndtri_exp(np.minimum(self.log_conditional(x, y, params), 0))
            return np.clip(np.where(np.isnan(score), 50 * x, score), -50, 50) - level_score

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
