"""Which new row each of a function's forecasts belongs to."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast

_ADVICE = (
    "Keep the order of the new rows, as new.merge(..., how='left') does, or their index, as "
    "new.join does."
)


def in_order_of(new: pd.DataFrame, forecast_of: Callable[[pd.DataFrame], Any]) -> Any:
    """A function's forecast of the new rows, in a form that can be matched to them in one way only.

    A merge numbers its result 0, 1, 2, ..., which says nothing of the rows' labels, and it may have
    sorted them. Such a result is matched by position, once a second call with the rows reversed
    has shown that the function keeps their order.
    """
    stated = forecast_of(new.copy())
    table, is_table = _table_in(stated), isinstance(stated, pd.Series | pd.DataFrame)
    if table is None:
        return stated
    if not _is_renumbered(table):
        is_shuffled = not table.index.equals(new.index) and table.index.isin(new.index).all()
        if is_shuffled and not is_table:  # a distribution cannot be put back in order
            raise InputError(f"The distribution has the new rows in another order. {_ADVICE}")
        return stated
    if len(table) != len(new):
        # A column of the user's whole table does not change with the rows, as a merge would.
        fewer = new.iloc[: (len(new) + 1) // 2].copy()
        if is_table and len(table) > len(new) > 1 and table.equals(forecast_of(fewer)):
            return stated
        raise InputError(
            f"There are {len(new):,} new rows, and the forecast has {len(table):,}. A merge drops "
            "the rows whose key has no match, and repeats those whose key has several."
        )
    again = _table_in(forecast_of(new.iloc[::-1].copy()))
    if again is not None and _is_renumbered(again) and _has_moved(table, again.iloc[::-1]):
        raise InputError(f"The forecast has lost the new rows' index and their order. {_ADVICE}")
    return stated.to_numpy() if is_table else stated


def _table_in(stated: Any) -> pd.Series | pd.DataFrame | None:
    """What shows the order of a forecast's rows: itself, its means, or a SciPy parameter."""
    if isinstance(stated, pd.Series | pd.DataFrame):
        return stated
    if isinstance(stated, Forecast):
        return stated.mean
    parameters = [*getattr(stated, "args", ()), *getattr(stated, "kwds", {}).values()]
    return next((values for values in parameters if isinstance(values, pd.Series)), None)


def _is_renumbered(table: pd.Series | pd.DataFrame) -> bool:
    return isinstance(table.index, pd.RangeIndex) and table.index.equals(pd.RangeIndex(len(table)))


def _has_moved(first: pd.Series | pd.DataFrame, second: pd.Series | pd.DataFrame) -> bool:
    """Whether the same means went to other rows. Draws, or a random fit, cannot show that."""
    if first.shape != second.shape or first.size != len(first):
        return False
    means, others = (np.ravel(table.to_numpy(float, na_value=np.nan)) for table in (first, second))
    are_same = np.allclose(np.sort(means), np.sort(others), rtol=1e-7, atol=0, equal_nan=True)
    return are_same and not np.allclose(means, others, rtol=1e-4, atol=0, equal_nan=True)
