"""The distribution of one total, such as a portfolio's number of claims or its loss."""

from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array
from claimdep.errors import checked_level


@dataclass(frozen=True, eq=False, repr=False)
class Total:
    """Increasing `values` and their `probabilities`.

    `shock` and `estimation` are the coefficients of variation that a period's shock and the
    estimates' error have added. `largest` is the most that the total can be. If any row's mean is
    infinite then so are the total's mean and TVaR, although every simulated value is finite.
    `draw` says which simulated period each value comes from, and is None for an exact total.
    """

    values: Array
    probabilities: Array
    shock: float = 0.0
    estimation: float = 0.0
    largest: float = np.inf
    has_mean: bool = True
    draw: Array | None = None

    @classmethod
    def of_draws(cls, draws: Array) -> "Total":
        return cls(np.sort(draws), np.full(len(draws), 1 / len(draws)), draw=np.arange(len(draws)))

    def __repr__(self) -> str:
        moments = f"mean {self.mean:,.6g} and standard deviation {self.std:,.6g}"
        var = f"99.5% VaR {self.quantile(0.995):,.6g}"
        if self.draw is not None:
            var += f" with simulation error {self.simulation_error(0.995):,.2g}"
        return f"<Total with {moments}; {var}>"

    @property
    def mean(self) -> float:
        return float(self.values @ self.probabilities) if self.has_mean else np.inf

    @property
    def std(self) -> float:
        if not self.has_mean:
            return np.inf
        return float(np.sqrt((self.values - self.mean) ** 2 @ self.probabilities))

    def cdf(self, value: float) -> float:
        return float(self.probabilities[self.values <= value].sum())

    def quantile(self, level: float) -> float:
        position = np.searchsorted(np.cumsum(self.probabilities), checked_level(level) - 1e-12)
        return float(self.values[min(int(position), len(self.values) - 1)])

    def simulation_error(self, level: float) -> float:
        """The standard deviation of `quantile(level)` from one seed to another.

        Four times as many draws halve it. It is 0 for an exact total, and infinite if the draws
        are too few to reach the level.

        Parameters
        ----------
        level : float
            A probability, such as 0.995.
        """
        level = checked_level(level)
        if self.draw is None:
            return 0.0
        draws = self.draw.max() + 1
        if draws * min(level, 1 - level) < 1:
            return np.inf
        # The standard error of the share of values beyond the VaR, as a distance between quantiles.
        shares = np.bincount(self.draw, np.arange(len(self.values)) >= level * len(self.values))
        error = np.std(shares / np.bincount(self.draw)) / np.sqrt(draws)
        low, high = np.quantile(self.values, np.clip([level - error, level + error], 0, 1))
        return float(high - low) / 2

    def tvar(self, level: float) -> float:
        var = self.quantile(level)
        if not self.has_mean:
            return np.inf
        return var + float(np.maximum(self.values - var, 0) @ self.probabilities) / (1 - level)
