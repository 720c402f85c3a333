"""Any fit with a trend around it, so that a comparison can give all its models the same one."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from claimdep.arrays import Array
from claimdep.core.fit import Fit
from claimdep.core.model import Model, Problem
from claimdep.core.registry import saved_only
from claimdep.display.markup import TextTable
from claimdep.display.tables import readable
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.models.pair.compound import Compound
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.trend import Trend


@saved_only("blend/trended")
@dataclass(frozen=True, kw_only=True)
class Trended(Model):
    """Its parameters are the trend's, and its `parts` were fitted to the restated portfolio."""

    title: ClassVar[str] = "Model with a trend"
    tariff: str = "1"

    @classmethod
    def around(cls, inner: Fit | Compound, trend: Trend, book: Portfolio) -> Fit:
        """`inner` is a fit of `trend.restated(book)`."""
        leading, balance = inner.leading_fit, inner.balance_given(None)
        parts = [inner.frequency, inner.severity] if isinstance(inner, Compound) else [inner]
        model = cls(tariff=leading.model.volume_terms(book))
        return replace(
            Fit.unestimated(model, book, trend.params, leading.terms, converged=inner.converged),
            parts={part.title: part for part in parts},
            diagnostics=inner.diagnostics,
            balance=balance.without_history,
            balance_with_history=balance.with_history,
            largest_share=balance.largest_share,
            mean_exposure=float(book.exposures.mean()),
        )

    def _inner(self, fit: Fit) -> Any:
        first, *others = fit.parts.values()
        return Compound(first, *others) if others else first

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        restated, levels = Trend.among(fit.params).restated_outlook(outlook)
        return self._inner(fit).forecast(restated)._scaled(levels)

    def premium_error(self, fit: Fit, outlook: Outlook) -> float:
        restated, _ = Trend.among(fit.params).restated_outlook(outlook)
        return self._inner(fit).premium_error(restated)

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return replace(self._inner(fit).priced(book), predict=fit.predict, simulate=None)

    def unseen(self, fit: Fit, rows: pd.DataFrame) -> Array:
        inner = self._inner(fit)
        return (
            inner.unseen(rows) if isinstance(inner, Compound) else inner.model.unseen(inner, rows)
        )

    def flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        return self._inner(fit).flags(rows)

    def volume_terms(self, book: Portfolio) -> str:
        return self.tariff

    def has_zeros(self, fit: Fit) -> bool:
        leading = self._inner(fit).leading_fit
        return leading.model.has_zeros(leading)

    def summary(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        estimates = pd.concat([part.params for part in fit.parts.values()]).to_frame()
        title = f"{self._inner(fit).title}, with a trend"
        return readable(estimates, title, [str(Trend.among(fit.params)), *notes[1:]], 4)

    def problem(self, book: Portfolio) -> Problem:
        raise InputError("Only compare(..., trend=True) makes such a fit.")
