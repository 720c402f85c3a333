"""A function of the history and the new rows, as a model."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from claimdep.core.model import Fit, Model
from claimdep.forecasts.conversion import as_forecast
from claimdep.forecasts.forecast import Forecast
from claimdep.models.outside.order import in_order_of
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio, unused_name
from claimdep.reading.names import find


@dataclass(frozen=True, kw_only=True)
class FunctionModel(Model):
    """The function both learns and forecasts, so a fit only keeps the history for it."""

    title: ClassVar[str] = "Function"
    _may_break_laws: ClassVar[bool] = False  # it cannot be checked: a changed history refits it
    function: Callable[[Portfolio, pd.DataFrame], Any]

    @property
    def options(self) -> dict[str, Any]:
        return {"function": getattr(self.function, "__name__", type(self.function).__name__)}

    def fit(self, book: Portfolio) -> Fit:
        """With no balance, since that would ask the function for outcomes that it can see."""
        return self.estimate(book)

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        history = _with_current_tables(fit._book_or_fitted(None))
        new = outlook.rows.copy()
        new[history.roles.exposure] = outlook.exposures
        if outlook.history is None and (policy := find(new, history.roles.policy)):
            new[policy] = _as_newcomers(new[policy], outlook.holder_in(history) >= 0, history.ids)
        # Each call gets a history of its own, since the function may edit it.
        stated = in_order_of(new, lambda rows: self.function(copy.deepcopy(history), rows))
        return as_forecast(stated, outlook.rows.index, is_count=not history.has_totals)


def _with_current_tables(book: Portfolio) -> Portfolio:
    """A copy that the function may edit. Its tables agree with its arrays, which hold any trend."""
    copied = copy.deepcopy(book)
    exposure = find(copied.policies, copied.roles.exposure) or unused_name(
        "exposure", copied.policies
    )
    copied.policies[exposure], copied.roles = (
        copied.exposures,
        replace(copied.roles, exposure=exposure),
    )
    if name := find(copied.policies, copied.roles.count):
        copied.policies[name] = copied.counts
    table = copied.policies if copied.claims is None else copied.claims
    if name := find(table, copied.roles.amount):
        table[name] = copied.totals if copied.claims is None else copied.sizes
    if name := find(copied.policies, copied.roles.deductible):
        copied.policies[name], copied.roles = (
            copied.deductibles,
            replace(copied.roles, net_of_deductible=None),
        )
    return copied


def _as_newcomers(ids: pd.Series, is_known: Any, known: pd.Index) -> pd.Series:
    """With an id that the history lacks in place of each that it has."""
    if not is_known.any():
        return ids
    if pd.api.types.is_numeric_dtype(ids) and pd.api.types.is_numeric_dtype(known):
        return pd.Series(max(known.max(), ids.max()) + 1 + pd.factorize(ids)[0], ids.index)
    return "newcomer " + ids.astype(str)
