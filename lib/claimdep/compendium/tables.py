"""Tables of numbers, formatted for reading, with the printed value beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from claimdep.compendium.published import decimals
from claimdep.compendium.scorecard import VERDICTS
from claimdep.markup import TextTable

Digits = int | Mapping[str, int]
_MARKS = {"erratum": " †", "differs": " ‡"}


def readable(
    table: pd.DataFrame,
    caption: str,
    notes: Sequence[str],
    digits: Digits = 3,
    verdicts: pd.DataFrame | None = None,
) -> TextTable:
    """`digits` holds for all columns, or is given by column or row. Printed numbers set theirs."""
    judged = {} if verdicts is None else {(v.row, v.column): v for v in verdicts.itertuples()}

    def cell(row: Any, column: Any, value: Any) -> str:
        if (row, column) in judged:
            verdict = judged[row, column]
            other_route = not (pd.isna(verdict.computed) or verdict.computed == value)
            return _beside(verdict.published, verdict.computed, other_route, verdict.verdict)
        if (above := judged.get((str(row).removesuffix(" s.e."), column))) is not None:
            return number(value, max(decimals(above.published), 0) + 1)
        if isinstance(digits, int):
            return number(value, digits)
        return number(value, digits.get(column, digits.get(row, 3)))

    rows = [
        [str(row), *(cell(row, column, value) for column, value in values.items())]
        for row, values in table.astype(object).iterrows()
    ]
    if verdicts is not None:
        counts = verdicts["verdict"].value_counts()
        totals = [f"{counts[v]} {v}{_MARKS.get(v, '')}" for v in VERDICTS if v in counts]
        notes = [*notes, f"Printed values are in brackets: {', '.join(totals)}."]
        if any("*" in text for row in rows for text in row[1:]):
            notes.append("* Computed from other printed numbers, not from the data above.")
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


def _beside(published: str, value: Any, other_route: bool, verdict: str) -> str:
    digits = max(decimals(published), 0)
    bound = published[0] if published[0] in "<>" else ""
    theirs = bound + number(float(published.lstrip("<>")), digits)
    return f"{number(value, digits)}{'*' * other_route} [{theirs}]{_MARKS.get(verdict, '')}".strip()
