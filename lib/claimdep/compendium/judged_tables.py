"""An exhibit's table, with each printed number and its verdict beside ours."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from claimdep.compendium.published import decimals
from claimdep.compendium.scorecard import VERDICTS
from claimdep.display.markup import TextTable
from claimdep.display.tables import Digits, number, readable

_MARKS = {"erratum": " †", "differs": " ‡"}


def beside_printed(
    table: pd.DataFrame, caption: str, notes: Sequence[str], digits: Digits, verdicts: pd.DataFrame
) -> TextTable:
    """A printed number sets the digits of its cell, and its standard error gets one more."""
    errors, judged = {}, {}
    for cell in verdicts.itertuples():
        judged[cell.row, cell.column] = _both(table.at[cell.row, cell.column], cell)
        if (below := f"{cell.row} s.e.") in table.index:
            error = table.at[below, cell.column]
            errors[below, cell.column] = number(error, max(decimals(cell.published), 0) + 1)
    counts = verdicts["verdict"].value_counts()
    totals = [f"{counts[v]} {v}{_MARKS.get(v, '')}" for v in VERDICTS if v in counts]
    notes = [*notes, f"Printed values are in brackets: {', '.join(totals)}."]
    if any("*" in text for text in judged.values()):
        notes.append("* Computed from other printed numbers, not from the data above.")
    return readable(table, caption, notes, digits, errors | judged)


def _both(own: Any, cell: Any) -> str:
    digits = max(decimals(cell.published), 0)
    bound = cell.published[0] if cell.published[0] in "<>" else ""
    theirs = bound + number(float(cell.published.lstrip("<>")), digits)
    by_other_route = not (pd.isna(cell.computed) or cell.computed == own)
    ours = number(cell.computed, digits) + "*" * by_other_route
    return f"{ours} [{theirs}]{_MARKS.get(cell.verdict, '')}".strip()
