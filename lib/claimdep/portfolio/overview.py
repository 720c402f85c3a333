"""How a portfolio's files were understood."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from claimdep.errors import counted
from claimdep.portfolio.portfolio import Portfolio
from claimdep.reading.names import UNTYPED, find
from claimdep.reading.storage_types import plain


def panel_shape(book: Portfolio) -> str:
    has_gap = (np.diff(book.holder) == 0) & (np.diff(book.periods) > 1)
    once = (np.bincount(book.holder) == 1).sum()
    return (
        f"{counted(len(book.ids), 'policyholder')}, of whom {once:,} "
        f"have one period and {len(np.unique(book.holder[1:][has_gap])):,} have a gap."
    )


def period_reading(book: Portfolio) -> str:
    roles, every = book.roles, book.calendar.every
    if roles.period is None:
        said = "All rows share one period."
    elif roles.every is None:
        said = f"Periods are the whole numbers in {roles.period!r}."
    else:
        said = f"Periods are {every}s, from {roles.period!r}."
    if roles.exposure is not None:
        return f"{said} Exposure is {roles.exposure!r}."
    if roles.end is not None:
        return f"{said} Exposure is in {every}s, up to {roles.end!r}."
    return f"{said} Each policy-period has an exposure of 1."


def deductible_reading(book: Portfolio) -> str:
    said = f"Only losses above the deductible {book.roles.deductible!r} count as claims."
    if book.roles.net_of_deductible:
        return f"{said} It was added to the payments, so the amounts are whole losses."
    return said


def column_types(table: pd.DataFrame, roles: Mapping[str | None, str]) -> pd.DataFrame:
    """Each column's role, type, missing cells, and its range or first levels."""
    role_of = {find(table, name): role for name, role in roles.items()}
    rows = []
    for position, name in enumerate(table.columns):
        values = plain(table.iloc[:, position])
        kind, examples = _described(values.dropna())
        if name in table.attrs.get(UNTYPED, ()):
            kind = "AMBIGUOUS"
        rows.append([role_of.get(name, ""), kind, int(values.isna().sum()), examples])
    index = pd.Index(table.columns, name="column")
    return pd.DataFrame(rows, index, ["role", "type", "missing", "values"])


def _described(values: pd.Series) -> tuple[str, str]:
    if not len(values):
        return "empty", ""
    if values.dtype.kind == "M":
        return "date", f"{values.min().date()} to {values.max().date()}"
    if values.dtype.kind in "iuf":
        return "number", f"{values.min():.10g} to {values.max():.10g}"
    shown = [" ".join(str(cell).split())[:24] for cell in values.unique()[:3]]
    more = values.nunique() - len(shown)
    kind = "true or false" if values.dtype.kind == "b" else "text"
    return kind, ", ".join(shown) + f" and {more:,} more" * (more > 0)
