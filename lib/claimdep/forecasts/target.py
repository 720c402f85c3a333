"""What a model predicts, stated so that any fit can be checked against the outcomes."""

from collections.abc import Callable
from dataclasses import dataclass

from claimdep.arrays import Array
from claimdep.forecasts.forecast import Forecast
from claimdep.portfolio.portfolio import Portfolio

Predict = Callable[[Portfolio, Portfolio | None], Forecast]


@dataclass(frozen=True)
class Target:
    """`observe` gives the outcomes that `predict` forecasts, and `outcome` is their name."""

    book: Portfolio
    predict: Predict
    outcome: str
    observe: Callable[[Portfolio], Array]
    simulate: Callable[[Portfolio], Portfolio] | None = None  # for a model of individual claims
    given: Callable[[Portfolio], Array] | None = None  # an amount that the forecast knows
    count: Callable[[Portfolio], Array] | None = None  # how many claims an outcome is the mean of

    def total(self, by_row: Array) -> float:
        """Of the book's outcomes, or of their forecasts."""
        return float(by_row.sum() if self.count is None else self.count(self.book) @ by_row)
