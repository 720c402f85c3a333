"""From a grid of text cells to a table: find the header, then give each column its type."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from claimdep.reading.names import DOUBTS, folded, name_rows
from claimdep.reading.spellings import Ambiguous, Numerals, read_dates

_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "."]


def header_row(rows: Sequence[Sequence[str]], keys: Collection[str]) -> int:
    """The first row that names a key column, or else the first that is as wide as the table."""
    wanted = {folded(key) for key in keys}
    filled = [[bool(cell.strip()) for cell in row] for row in rows]
    widths = [sum(cells) + (sum(cells) > 1 and not cells[0]) for cells in filled]  # for row names
    for position, row in enumerate(rows):
        if wanted & {folded(cell) for cell in row} and 2 * widths[position] > max(widths):
            return position
    return widths.index(max(widths))


def tabulate(
    grid: pd.DataFrame,
    header: Sequence[str],
    source: str,
    text: Collection[str],
    decimal: str | None,
    dayfirst: bool | None,
    usual: str | None = None,
) -> pd.DataFrame:
    """A column that is ambiguous stays text, with a doubt that is raised only if it is used."""
    names, ids = [" ".join(name.split()) for name in header], {folded(name) for name in text}
    parts = [_distinct(grid[j], keep_all=folded(name) in ids) for j, name in enumerate(names)]
    used = np.any([codes >= 0 for codes, _ in parts], axis=0)
    numerals = [
        None if folded(n) in ids or not len(c) else Numerals.of(c)
        for n, (_, c) in zip(names, parts, strict=True)
    ]
    shown = {column.decimals[0] for column in numerals if column and len(column.decimals) == 1}
    usual = shown.pop() if len(shown) == 1 else usual

    columns, doubts = [], {}
    for name, (codes, cells), numeral in zip(names, parts, numerals, strict=True):
        values = cells
        try:
            if numeral is not None:
                values = pd.Series(numeral.values(decimal, usual))
            elif folded(name) not in ids and len(cells):
                values = _other_type(cells, dayfirst)
        except Ambiguous as doubt:
            where = name_rows(grid, np.isin(codes, np.flatnonzero(cells == doubt.example)))
            doubts[name] = f"In column {name!r} of {source}, {doubt.example!r} ({where}) {doubt}."
        columns.append(values.reindex(codes[used]).set_axis(grid.index[used]))
    table = pd.concat(columns, axis=1).set_axis(names, axis=1)
    table = table.loc[:, [bool(name) for name in names]]
    table.attrs = {DOUBTS: doubts} if doubts else {}
    return table


def _distinct(cells: pd.Series, keep_all: bool) -> tuple[np.ndarray, pd.Series]:
    """Codes into the distinct tidied cells, with −1 for a missing value."""
    codes, raw = pd.factorize(cells)
    tidy = pd.Series(raw, dtype=str).str.strip().str.normalize("NFC")
    tidy = tidy.str.replace(r'^="(.*)"$|^\'(\d+)$', r"\1\2", regex=True)  # how Excel keeps zeros
    merged, distinct = pd.factorize(tidy.mask(tidy.isin([""] if keep_all else _MISSING)))
    return np.append(merged, -1)[codes], pd.Series(distinct, dtype=str)


def _other_type(cells: pd.Series, dayfirst: bool | None) -> pd.Series:
    if len(cells) <= 6 and cells.str.lower().isin(["true", "false"]).all():
        return cells.str.lower() == "true"
    dates = read_dates(cells, dayfirst)
    return cells if dates is None else dates
