"""From a grid of text cells to a table: find the header, then give each column its type."""

import re
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import counted
from claimdep.limits import cores
from claimdep.reading.names import (
    MASKED_NA,
    MERGED_CODES,
    UNTYPED,
    folded,
    keep_with,
    labels,
    name_rows,
    set_aside,
)
from claimdep.reading.options import Reading
from claimdep.reading.spellings import (
    MONTH_AND_YEAR,
    Ambiguous,
    Cells,
    Numerals,
    all_match,
    read_dates,
)
from claimdep.reading.totals import total_rows

_MANY_ROWS = 20_000  # from which threads repay their start
_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "."]
_MONTH = (MONTH_AND_YEAR, r"\d{4}[-/ ._]*[a-z]{3,9}")
_LIKE_NA = r"[A-Z]{2,5}"  # beside codes such as EU and APAC, NA is one too


def header_row(rows: Sequence[Sequence[str]], keys: Collection[str]) -> int:
    """The first row that names a key column, or else the first that is as wide as the table."""
    wanted = {folded(key) for key in keys}
    filled = [[bool(cell.strip()) for cell in row] for row in rows]
    widths = [sum(cells) + (sum(cells) > 1 and not cells[0]) for cells in filled]  # for row names
    for position, row in enumerate(rows):
        if wanted & {folded(cell) for cell in row} and 2 * widths[position] > max(widths):
            return position
    widest = widths.index(max(widths))
    is_one_short = (
        widest > 0 and 1 < sum(filled[widest - 1]) == len(rows[widest - 1]) == max(widths) - 1
    )
    holds_a_number = any(re.fullmatch(r"-?[\d.]+", cell) for cell in rows[widest])
    return widest - 1 if is_one_short and holds_a_number else widest  # R names no row names


def tabulate(
    grid: pd.DataFrame,
    header: Sequence[str],
    source: str,
    reading: Reading,
    usual: str | None = None,
) -> pd.DataFrame:
    """A column that is ambiguous stays text, with an error that is raised only if it is used.

    `usual` is the decimal mark to assume if no column shows one.
    """
    names = [" ".join(name.split()) for name in header]
    kept_as_text = {folded(name) for name in reading.text}
    with ThreadPoolExecutor(cores() if len(grid) > _MANY_ROWS else 1) as pool:
        are_text = [folded(name) in kept_as_text for name in names]
        written = list(pool.map(Cells.of, [grid.iloc[:, j] for j in range(len(names))], are_text))
    columns = [
        cells if folded(name) in kept_as_text else cells.without(_MISSING)
        for name, cells in zip(names, written, strict=True)
    ]
    used = np.any([cells.codes >= 0 for cells in columns], axis=0)
    named = [cells for name, cells in zip(names, columns, strict=True) if name]
    is_total, is_suspect = total_rows(named, used, reading.decimal)
    used &= ~is_total
    columns = [cells.select(used) for cells in columns]
    numerals = [
        Numerals.of(cells.distinct)
        if len(cells.distinct) and folded(name) not in kept_as_text
        else None
        for name, cells in zip(names, columns, strict=True)
    ]
    shown = {column.decimals[0] for column in numerals if column and len(column.decimals) == 1}
    typing = _Typing(
        grid.iloc[:, :0][used], source, reading, shown.pop() if len(shown) == 1 else usual
    )

    typed = []
    for name, cells, raw, numeral in zip(names, columns, written, numerals, strict=True):
        if name and folded(name) in kept_as_text:
            typed.append(typing.spread(name, cells, cells.distinct))
        elif name:
            typed.append(typing.column(name, cells, raw.select(used), numeral))
    table = pd.concat(typed, axis=1)
    table.attrs = typing.notes
    if is_total.any():
        what = f"{counted(is_total.sum(), 'row')} of totals"
        keep_with(table, set_aside(what, grid, is_total, source))
    if is_suspect.any():
        text = (
            f"The word for a total stands in {name_rows(grid, is_suspect)} of {source}, without "
            "clear sums beside it. It is read as a record. If it is a total, remove it."
        )
        keep_with(table, Diagnostic(Kind.DATA, text, rows=labels(grid, is_suspect)))
    return table


@dataclass(frozen=True)
class _Typing:
    """Gives columns their types, and gathers in `notes` what a user of each must be told."""

    rows: pd.DataFrame
    source: str
    reading: Reading
    usual: str | None
    notes: dict[Any, Any] = field(default_factory=dict)

    def spread(self, name: str, cells: Cells, values: pd.Series) -> pd.Series:
        if len(values) and cells.codes.min() >= 0:
            return pd.Series(values.array.take(cells.codes), self.rows.index, name=name, copy=False)
        return values.reindex(cells.codes).set_axis(self.rows.index).rename(name)

    def column(
        self, name: str, cells: Cells, written: Cells, numerals: Numerals | None
    ) -> pd.Series:
        """`written` still has the words for a missing value."""
        try:
            values = self._numbers(name, numerals) if numerals else self._other(cells.distinct)
        except Ambiguous as ambiguity:
            where = name_rows(self.rows, cells.holding(ambiguity.example))
            said = (
                f"In column {name!r} of {self.source}, {ambiguity.example!r} ({where}) {ambiguity}."
            )
            self.notes.setdefault(UNTYPED, {})[name] = said
            return self.spread(name, cells, cells.distinct)
        if values is cells.distinct and (is_na := written.holding("NA")).any():
            if len(values) and values.str.fullmatch(_LIKE_NA).all():
                cells = written.without(set(_MISSING) - {"NA"})
                return self.spread(name, cells, cells.distinct)
            self.notes.setdefault(MASKED_NA, {})[name] = name_rows(self.rows, is_na)
        return self.spread(name, cells, values)

    def _numbers(self, name: str, numerals: Numerals) -> pd.Series:
        values = numerals.values(self.reading.decimal, self.usual)
        if merged := numerals.merged_codes(values):
            if folded(name) in map(folded, self.reading.codes):
                return numerals.cells.copy()
            self.notes.setdefault(MERGED_CODES, {})[name] = merged
        return pd.Series(values)

    def _other(self, cells: pd.Series) -> pd.Series:
        if not len(cells) or any(all_match(cells, f"(?i){month}") for month in _MONTH):
            return cells  # a month is not its first day
        if len(cells) <= 6 and cells.str.lower().isin(["true", "false"]).all():
            return cells.str.lower() == "true"
        dates = read_dates(cells, self.reading.dayfirst)
        return cells if dates is None else dates
