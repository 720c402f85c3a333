"""Rows that sum up the rows above them, as reports and spreadsheets have."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from claimdep.arrays import Array
from claimdep.reading.spellings import Ambiguous, Cells, Numerals

_WORD = r"(?:grand |sub-? ?)?totals?|total général|totale|totaal|sum|summe|gesamt(?:summe)?"
_LABEL = rf"(?:{_WORD})\b|.*\b(?:{_WORD}):?$"
_MOST = 200  # a word that heads more rows than this is a value


def total_rows(columns: Sequence[Cells], used: Array, decimal: str | None) -> Array:
    """A label alone is not enough, since Total may be a policyholder's name.

    The row must also hold sums, or be the last and lack a value that all others have.
    """
    rows = np.flatnonzero(used)
    labelled, is_first = np.zeros(len(used), dtype=bool), used.copy()
    for column in columns:
        if not is_first.any():
            break
        matches = column.distinct.str.match(_LABEL, case=False).to_numpy(bool)
        labelled |= is_first & np.append(matches, False)[column.codes]
        is_first &= column.codes < 0
    is_total = np.zeros(len(used), dtype=bool)
    if len(rows) < 3:
        return is_total
    candidates = np.flatnonzero(labelled & (labelled.sum() <= _MOST))
    records = used & ~labelled
    others = np.setdiff1d(np.flatnonzero(records), rows[-1], assume_unique=True)
    complete = [column for column in columns if (column.codes[others] >= 0).all()]
    numbers, block_start = None, 0
    for row in sorted({*candidates, rows[-1]}):
        has_gap = any(column.codes[row] < 0 for column in complete)
        if not (labelled[row] or (has_gap and len(rows) > 4)):
            continue
        numbers = numbers or [_numbers(column, decimal) for column in columns]
        sums = [
            _is_sum(values, records, block_start, row)
            for values in numbers
            if np.nan_to_num(values[row]) != 0
        ]
        if labelled[row] and has_gap:
            is_total[row] = any(sums) or row == rows[-1]
        else:
            is_total[row] = bool(sums) and all(sums)
        block_start = row if is_total[row] else block_start
    return is_total


def _numbers(column: Cells, decimal: str | None) -> Array:
    """NaN for text. Sums agree under either decimal mark, so an ambiguous one may be guessed."""
    values = np.full(len(column.distinct) + 1, np.nan)
    is_label = column.distinct.str.match(_LABEL, case=False).to_numpy(bool)
    if (~is_label).any() and (numerals := Numerals.of(column.distinct[~is_label])):
        with suppress(Ambiguous):
            values[:-1][~is_label] = numerals.values(decimal, ".")
    return values[column.codes]


def _is_sum(values: Array, records: Array, block_start: int, row: int) -> bool:
    """Of the records since the last total, or of all records, to within rounding."""
    for start in (block_start, 0):
        terms = values[start:row][records[start:row]]
        if len(terms) > 1 and np.isclose(np.nansum(terms), values[row], rtol=1e-3, atol=0):
            return True
    return False
