"""The many ways to store a number, a date or a word, brought down to one for each."""

import datetime
import numbers
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd


def plain(values: pd.Series) -> pd.Series:
    """Decimals and other objects become NumPy's numbers, and dates are as the clock showed them."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return _with_plain_categories(values)
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return values.dt.tz_localize(None)
    if isinstance(values.dtype, pd.PeriodDtype):
        if values.array.freqstr.startswith("W"):  # weeks have no spelling, and are just counted
            return pd.Series(values.array.asi8, values.index, name=values.name).where(
                values.notna()
            )
        return values.astype(str).where(values.notna())
    if isinstance(values.dtype, pd.ArrowDtype | pd.SparseDtype):
        values = values.astype(object)
    if values.dtype != object:
        return values
    if pd.api.types.infer_dtype(values) in ("string", "empty"):
        return values
    cells = pd.Series(map(_plain_cell, values), values.index, object, values.name)
    cells = cells.mask(values.isna())
    if cells.isna().any() and pd.api.types.infer_dtype(cells) == "integer":
        with suppress(OverflowError, TypeError):  # floats would merge ids above 2⁵³
            return cells.where(cells.notna(), 0).astype(np.int64).astype("Int64").mask(cells.isna())
    cells = cells.infer_objects()
    if cells.dtype != object or pd.api.types.infer_dtype(cells) == "boolean":
        return cells
    return cells.map(str, na_action="ignore")


def _plain_cell(cell: Any) -> Any:
    if isinstance(cell, Decimal):
        return int(cell) if cell.as_tuple().exponent == 0 else float(cell)
    if isinstance(cell, datetime.date):
        return pd.Timestamp(cell).tz_localize(None)
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    return cell if isinstance(cell, numbers.Real | np.bool_) else str(cell)


def _with_plain_categories(values: pd.Series) -> pd.Series:
    if values.array.categories.inferred_type == "string":
        return values
    categories = plain(pd.Series(values.cat.categories))
    if categories.dtype.kind == "M" or not categories.is_unique:
        return categories.reindex(values.cat.codes).set_axis(values.index).rename(values.name)
    return values.cat.rename_categories(pd.Index(categories))


def plain_table(table: pd.DataFrame) -> pd.DataFrame:
    for position in range(table.shape[1]):
        table.isetitem(position, plain(table.iloc[:, position]).array)
    return table.rename(columns=str)
