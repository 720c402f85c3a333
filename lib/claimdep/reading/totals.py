"""Rows that sum up the rows above them, as reports and spreadsheets have."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from claimdep.arrays import Array
from claimdep.reading.spellings import Ambiguous, Cells, Numerals

_WORD = r"(?:grand |sub-? ?)?totals?|total général|totale|totaal|sum|summe|gesamt(?:summe)?"
_LABEL = rf"(?:{_WORD})\b|.*\b(?:{_WORD}):?$"
_ANY_WORD = "[tT][oO][tT]|[sS][uUaA][mM]"  # a quick test that every such word passes
_MOST = 200  # a word that heads more rows than this is a value


def total_rows(columns: Sequence[Cells], used: Array, decimal: str | None) -> tuple[Array, Array]:
    """The rows that are totals, and those that only look like one.

    A label alone is not enough, since Total may be a policyholder's name. The row must also hold
    sums, or be the last and lack a value that all others have.
    """
    rows = np.flatnonzero(used)
    labelled, is_first = np.zeros(len(used), dtype=bool), used.copy()
    for column in columns:
        if not is_first.any():
            break
        matches = column.distinct.str.contains(_ANY_WORD).to_numpy(bool, copy=True)
        matches[matches] = column.distinct[matches].str.match(_LABEL, case=False)
        labelled |= is_first & np.append(matches, False)[column.codes]
        is_first &= column.codes < 0
    is_total, is_suspect = np.zeros((2, len(used)), dtype=bool)
    if len(rows) < 3:
        return is_total, is_suspect
    candidates = np.flatnonzero(labelled & (labelled.sum() <= _MOST))
    records = used & ~labelled
    others = records & (np.arange(len(used)) != rows[-1])
    complete = [column for column in columns if not (others & (column.codes < 0)).any()]
    numbers, block_start = None, 0
    for row in sorted({*candidates, rows[-1]}):
        has_gap = any(column.codes[row] < 0 for column in complete)
        if not (labelled[row] or has_gap or any(_says_all(column, row) for column in columns)):
            continue
        numbers = numbers or [_numbers(column, decimal) for column in columns]
        filled = [values for values in numbers if np.nan_to_num(values[row]) != 0]
        sums = [_is_sum(values, records, block_start, row) for values in filled]
        if labelled[row] and has_gap:
            is_total[row] = any(sums) or row == rows[-1]
        elif labelled[row]:
            is_total[row] = sum(sums) > 1 or (bool(sums) and all(sums))
        else:
            is_total[row] = all(sums) and len(sums) > (0 if has_gap and len(rows) > 4 else 1)
        is_suspect[row] = labelled[row] and any(_is_only_the_word(c, row) for c in columns)
        block_start = row if is_total[row] else block_start
    return is_total, is_suspect & ~is_total


def _says_all(column: Cells, row: int) -> bool:
    return column.codes[row] >= 0 and column.distinct[column.codes[row]].casefold() == "all"


def _is_only_the_word(column: Cells, row: int) -> bool:
    cell = column.distinct[column.codes[row]] if column.codes[row] >= 0 else ""
    return bool(re.fullmatch(rf"[\d\W]*(?:{_WORD})[\d\W]*", cell, re.I))


def _numbers(column: Cells, decimal: str | None) -> Array:
    """NaN for text. Sums agree under either decimal mark, so an ambiguous one may be guessed."""
    values = np.full(len(column.distinct) + 1, np.nan)
    is_label = column.distinct.str.match(f"{_LABEL}|all$", case=False).to_numpy(bool)
    if (~is_label).any() and (numerals := Numerals.of(column.distinct[~is_label])):
        with suppress(Ambiguous):
            values[:-1][~is_label] = numerals.values(decimal, ".")
    return values[column.codes]


def _is_sum(values: Array, records: Array, block_start: int, row: int) -> bool:
    """Of the records since the last total, or of all records, to within rounding."""
    for start in (block_start, 0):
        terms = values[start:row][records[start:row]]
        rounding = 0.5 if values[row] % 1 == 0 and values[row] > 10 else 0
        if len(terms) > 1 and np.isclose(np.nansum(terms), values[row], 1e-3, rounding):
            return True
    return False
