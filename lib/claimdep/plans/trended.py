"""Any fit with a trend around it, so that a comparison can give all its models the same one."""

from dataclasses import dataclass, replace
from typing import ClassVar

import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import saved_only
from claimdep.display.markup import TextTable
from claimdep.display.tables import readable
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.models.pair.model import joined
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.trend import Trend


@saved_only("blend/trended")
@dataclass(frozen=True, kw_only=True)
class Trended(Model):
    """Its parameters are the trend's, and its part was fitted to the restated portfolio."""

    title: ClassVar[str] = "Model with a trend"
    tariff: str = "1"

    @classmethod
    def around(cls, inner: Fit, trend: Trend, book: Portfolio) -> Fit:
        """`inner` is a fit of `trend.restated(book)`."""
        model = cls(tariff=inner.model._volume_terms(book))
        return replace(
            Fit.unestimated(model, book, trend.params, inner.terms, converged=inner.converged),
            parts={inner.title: inner},
            diagnostics=inner.diagnostics,
            balance=inner.balance,
            balance_with_history=inner.balance_with_history,
            largest_share=inner.largest_share,
            mean_exposure=float(book.exposures.mean()),
            has_zeros=inner.has_zeros,
        )

    def problem(self, book: Portfolio) -> Problem:
        raise InputError("A trend that compare puts around a model has no likelihood.")

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        restated, levels = Trend.among(fit.params).restated_outlook(outlook)
        return without_trend(fit).forecast(restated)._scaled(levels)

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return replace(without_trend(fit).priced(book), predict=fit.predict, simulate=None)

    def _volume_terms(self, book: Portfolio) -> str:
        return self.tariff

    def _unseen_rows(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return without_trend(fit).unseen(rows)

    def _premium_flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        return without_trend(fit).flags(rows)

    def _premium_error(self, fit: Fit, outlook: Outlook) -> float:
        restated, _ = Trend.among(fit.params).restated_outlook(outlook)
        return without_trend(fit).premium_error(restated)

    def _summary_table(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        estimates = pd.concat([part.params for part in fit.parts.values()]).to_frame()
        title = f"{without_trend(fit).title}, with a trend"
        return readable(estimates, title, [str(Trend.among(fit.params)), *notes[1:]], 4)


def without_trend(fit: Fit) -> Fit:
    """The fit inside a trended one. A file of 6d5d8d2 holds a pair as its two parts."""
    return joined(fit.parts.values())
