"""Tables of numbers, formatted for reading."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from claimdep.display.markup import TextTable

Digits = int | Mapping[str, int]


def readable(
    table: pd.DataFrame,
    caption: str,
    notes: Sequence[str],
    digits: Digits = 3,
    spelt: Mapping[tuple[Any, Any], str] | None = None,
) -> TextTable:
    """`digits` holds for all columns, or is given by column or row.

    `spelt` has the text of any cells that are formatted already, by row and column.
    """

    def cell(row: Any, column: Any, value: Any) -> str:
        if spelt and (row, column) in spelt:
            return spelt[row, column]
        if isinstance(digits, int):
            return number(value, digits)
        return number(value, digits.get(column, digits.get(row, 3)))

    rows = [
        [str(row), *(cell(row, column, value) for column, value in values.items())]
        for row, values in table.astype(object).iterrows()
    ]
    return TextTable([str(table.index.name or ""), *map(str, table.columns)], rows, caption, notes)


def number(value: Any, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:,}" if isinstance(value, int | np.integer) else f"{value:z,.{digits}f}"
