"""A model against its rival on later periods, row by row."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

import claimdep as cd
from claimdep.arrays import Array
from claimdep.forecasts.scores import unit_deviances

VAR_LEVEL, _POWER, _DRAWS = 0.995, 1.5, 2048


@dataclass(frozen=True)
class Split:
    """The training rows are the earliest periods, at least two, that hold half of the rows.

    A portfolio with one period is split between alternate policyholders.
    """

    book: cd.Portfolio
    is_training: Array

    @classmethod
    def of(cls, book: cd.Portfolio) -> Self:
        periods, rows = np.unique(book.periods, return_counts=True)
        if len(periods) == 1:
            return cls(book, book.holder % 2 == 0)
        last = max(1, int(np.searchsorted(np.cumsum(rows), len(book) / 2)))
        return cls(book, book.periods <= periods[min(last, len(periods) - 2)])

    @property
    def training(self) -> cd.Portfolio:
        return self.book.select(self.is_training)

    def later(self, is_scored: Array) -> Iterator[tuple[cd.Portfolio, cd.Portfolio | None]]:
        """Each later period's scored rows, with all the periods before it as their history."""
        book, is_scored = self.book, is_scored & ~self.is_training
        for period in np.unique(book.periods[is_scored]):
            history = book.select(before) if (before := book.periods < period).any() else None
            yield book.select(is_scored & (book.periods == period)), history


def _log_score(fit: cd.Fit, new: cd.Portfolio, history: cd.Portfolio | None) -> Array:
    scores = fit.log_score(new, history).to_numpy()
    is_of_rates = isinstance(fit.model, cd.Hachemeister)  # and the others are of the amounts
    return scores - np.log(new.exposures) if is_of_rates else scores


def _outcomes(fit: cd.Fit, new: cd.Portfolio) -> Array:
    """A mixture prices a benefit of 1 for a period with any claim."""
    outcomes = new.totals if new.has_totals else new.counts
    return 1.0 * (outcomes > 0) if isinstance(fit.model, cd.LogitNormal) else outcomes.clip(0)


def _deviance(fit: cd.Fit, new: cd.Portfolio, history: cd.Portfolio | None) -> Array:
    """A premium that is infinite or negative has none."""
    premiums = fit.predict(new, history).mean.to_numpy()
    usable = np.where((premiums > 0) & (premiums < np.inf), premiums, np.nan)
    return unit_deviances(_outcomes(fit, new), usable, _POWER)


def _squared_error(fit: cd.Fit, new: cd.Portfolio, history: cd.Portfolio | None) -> Array:
    """Of the rate, weighted by the exposure, as in Bühlmann and Straub's own criterion."""
    return (_outcomes(fit, new) - fit.predict(new, history).mean.to_numpy()) ** 2 / new.exposures


def _quantile_score(fit: cd.Fit, new: cd.Portfolio, history: cd.Portfolio | None) -> Array:
    if isinstance(fit.model, cd.LogitNormal):
        return np.full(len(new), np.nan)
    forecast: Any = fit.predict(new, history)
    forecast = forecast.refined(_DRAWS) if hasattr(forecast, "refined") else forecast
    excess = _outcomes(fit, new) - forecast.quantile(VAR_LEVEL).to_numpy()
    return np.maximum(VAR_LEVEL * excess, (VAR_LEVEL - 1) * excess)


# A higher log score is better, and the others are losses.
SCORES = {
    "log": _log_score,
    "premium": _deviance,
    "squared error": _squared_error,
    "VaR": _quantile_score,
}


def total_gain(gains: pd.Series) -> tuple[float, float]:
    """The sum and its standard error, from one gain for each policyholder."""
    return gains.sum(skipna=False), gains.std(skipna=False) * np.sqrt(len(gains))


def percent_saved(own: pd.Series, rival: pd.Series) -> tuple[float, float]:
    """Of the rival's loss, with the standard error of a ratio."""
    whole = rival.sum(skipna=False)
    ratio = own.sum(skipna=False) / whole
    return 100 * (1 - ratio), 100 * total_gain(own - ratio * rival)[1] / whole
