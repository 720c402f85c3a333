"""How much each member counts, from its forecasts of the fitted periods by the earlier ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast
from claimdep.plans.blend.members import member_forecast
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.balance import DOMINANT

_NEAR = 1.25  # an amount is judged by the chance of one within this factor, so ties gain nothing
_EQUAL_SHARE = 0.2  # of the weight, since the scores are of the rows that were fitted
_USUAL_IMBALANCE, _MOST_LEFT = 0.15, 0.05
_WORST_IMBALANCE = 2.0


@dataclass(frozen=True)
class Performance:
    """The factor on a member's amounts, and the chance that it gave each row's outcome.

    `fault` says so if its premiums, before that factor, are too far from the losses to be trusted.
    """

    scale: float
    chances: Array
    fault: str = ""


class InSampleForecasts:
    """A member's scale comes from its premiums as they will be charged, with the whole history.
    Its chances come from forecasts of each period by the earlier ones.
    """

    def __init__(self, book: Portfolio) -> None:
        self.book, self.are_counts = book, not book.has_totals
        self.outlooks, self.outcomes = [], []
        for period in np.unique(book.periods):
            now, is_past = book.select(book.periods == period), book.periods < period
            has_past = is_past.any() and len(book.ids) < len(book)
            history = book.select(is_past) if has_past else None
            self.outlooks.append(Outlook.of(now, history, book.roles))
            self.outcomes.append(now.counts if self.are_counts else now.totals)

    def of(self, parts: Sequence[Fit]) -> Performance:
        outlooks = [Outlook.in_hindsight(self.book), *self.outlooks]
        charged, *forecasts = (member_forecast(parts, outlook) for outlook in outlooks)
        premiums = charged.mean.to_numpy()
        if not all(np.isfinite(means).all() for means in [premiums, *(f.mean for f in forecasts)]):
            raise InputError("Some of its premiums are infinite.")
        scale, fault = (1.0, "") if self.are_counts else _scale(premiums, self.book.totals)
        pairs = zip(forecasts, self.outcomes, strict=True)
        chances = np.concatenate([self._chances(forecast, y / scale) for forecast, y in pairs])
        return Performance(scale, chances, fault)

    def _chances(self, forecast: Forecast, outcomes: Array) -> Array:
        chances = forecast.cdf(0).to_numpy(copy=True)
        if len(rows := np.flatnonzero(outcomes)):
            y, claiming = outcomes[rows], forecast._take(rows)
            ends = (y - 1, y) if self.are_counts else (y / _NEAR, y * _NEAR)
            chances[rows] = np.subtract(*(np.exp(claiming.log_tails(end)[1]) for end in ends))
        return np.maximum(chances, 1e-300)


def _scale(means: Array, outcomes: Array) -> tuple[float, str]:
    """Towards balance, with the credibility that the noise in the observed total leaves."""
    ratio = outcomes.sum() / means.sum()
    if not ratio:
        return 1.0, ""
    noise = np.sum((outcomes - ratio * means) ** 2) / outcomes.sum() ** 2
    # Only a total that one policy-period decides may stay far from balance.
    is_luck = outcomes.max() >= DOMINANT * outcomes.sum()
    highest = np.inf if is_luck else _WORST_IMBALANCE * np.exp(2 * np.sqrt(noise))
    is_near = 1 / _WORST_IMBALANCE < ratio < highest
    fault = "" if is_near else f"Its premiums are {1 / ratio:,.2f} times the losses."
    left = np.log(ratio) * noise / (_USUAL_IMBALANCE**2 + noise)
    most = np.inf if is_luck else _MOST_LEFT
    return float(ratio / np.exp(np.clip(left, -most, most))), fault


def stacked(chances: Array) -> Array:
    """The weights with the best log score, by EM, drawn some way towards equal ones."""
    members, rows = chances.shape
    weights = np.full(members, 1 / members)
    for _ in range(500):
        shares = weights * (chances @ (1 / (weights @ chances)))
        before, weights = weights, (shares + 1) / (rows + members)
        if np.abs(weights - before).max() < 1e-7:
            break
    return (1 - _EQUAL_SHARE) * weights / weights.sum() + _EQUAL_SHARE / members
