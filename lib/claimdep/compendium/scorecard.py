"""Verdicts on printed numbers. A notebook states the checks; the numbers decide."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.errors import InputError

VERDICTS = ("reproduced", "consistent", "erratum", "needs-data", "differs")
COLUMNS = ["row", "column", "published", "computed", "tolerance", "verdict", "note"]
MONTE_CARLO_ERRORS = 3  # a correct number then fails about once in 370


@dataclass(frozen=True, kw_only=True)
class Check:
    """Applies to the named rows and columns of a table, or to all of them."""

    note: str
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    needs_original: bool = False

    def covers(self, row: str, column: str) -> bool:
        return (self.rows is None or row in self.rows) and (
            self.columns is None or column in self.columns
        )


@dataclass(frozen=True, kw_only=True)
class Comparison(Check):
    """Ours against theirs, within the printed rounding plus `slack`: a number or a table.

    `values` replaces the exhibit's own numbers, where the check takes another route.
    """

    slack: Any = 0.0
    values: pd.DataFrame | None = None


@dataclass(frozen=True, kw_only=True)
class OnOriginalData(Comparison):
    """Computed from the paper's own data. Skipped on any other."""

    needs_original: bool = True


@dataclass(frozen=True, kw_only=True)
class FromPrinted(Comparison):
    """Computed from other numbers that the paper prints."""


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Comparison):
    """A simulation's result or a twin's estimate, with its standard `error`."""

    error: Any


@dataclass(frozen=True, kw_only=True)
class Erratum(Check):
    """Explains a difference, but only where the computed evidence `shown` is true.

    A `misplaced` number belongs to another cell, so agreeing by chance does not save it.
    """

    shown: Any
    misplaced: bool = False


@dataclass(frozen=True, kw_only=True)
class Remark(Check):
    """A note for numbers that differ or cannot be checked. It changes no verdict."""


def judge(printed: Printed, computed: pd.DataFrame, checks: Sequence[Check]) -> pd.DataFrame:
    """One row per printed number."""
    for check in checks:
        unknown = {*(check.rows or ())} - {*printed.text.index}
        unknown |= {*(check.columns or ())} - {*printed.text.columns}
        if unknown:
            raise InputError(f"A check names {sorted(unknown)}, which the printed table lacks.")
    rounding, rows = printed.rounding, []
    for (row, column), cell in printed.text.stack().items():
        if cell:
            covering = [check for check in checks if check.covers(row, column)]
            outcome = _verdict(cell, rounding.at[row, column], computed, covering, row, column)
            rows.append((row, column, cell, *outcome))
    return pd.DataFrame(rows, columns=COLUMNS)


def _verdict(
    cell: str, rounding: float, computed: pd.DataFrame, checks: list[Check], row: str, column: str
) -> tuple[float, float, str, str]:
    def at(table: Any) -> float:
        if not isinstance(table, pd.DataFrame):
            return float(table)
        return float(table.at[row, column]) if row in table.index and column in table else np.nan

    value, tolerance = at(computed), np.nan
    errata = [check for check in checks if isinstance(check, Erratum) and at(check.shown) == 1]
    verdict, notes = "needs-data", []
    comparison = next((check for check in checks if isinstance(check, Comparison)), None)
    if comparison is not None:
        value = value if comparison.values is None else at(comparison.values)
        tolerance, success = at(comparison.slack), "reproduced"
        if isinstance(comparison, MonteCarlo):
            tolerance, success = tolerance + MONTE_CARLO_ERRORS * at(comparison.error), "consistent"
        gap = value - float(cell.lstrip("<>"))
        if cell[0] in "<>":
            gap = gap if cell[0] == "<" else -gap
        else:
            gap, tolerance = abs(gap), tolerance + rounding
        agrees = gap <= tolerance * (1 + 1e-9)  # a tie at half a digit may round either way
        if agrees and not any(erratum.misplaced for erratum in errata):
            return value, tolerance, success, comparison.note
        verdict, notes = "differs", [f"Test: {comparison.note}"]
    if errata:
        return value, tolerance, "erratum", errata[0].note
    notes += [check.note for check in checks if isinstance(check, Remark)]
    return value, tolerance, verdict, " ".join(notes) or "Needs the paper's own data."


def tally(scorecard: pd.DataFrame, by: str) -> pd.DataFrame:
    """The number of each verdict, by paper or by exhibit."""
    if scorecard.empty:
        return pd.DataFrame(columns=list(VERDICTS))
    counts = pd.crosstab(scorecard[by], scorecard["verdict"])
    counts = counts.reindex(scorecard[by].unique(), columns=list(VERDICTS), fill_value=0)
    return counts.rename_axis(columns=None)


def changes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The rows whose verdict differs between two scorecards, or whose number has moved by more
    than its tolerance. A number with no tolerance may move by a thousandth of itself.
    """
    key = ["paper", "exhibit", "row", "column", "published"]
    both = old.merge(new, "outer", key, suffixes=(" before", " now"))
    before, now = (both[f"computed {when}"].astype(float) for when in ("before", "now"))
    allowed = both["tolerance before"].astype(float).fillna(1e-3 * before.abs() + 1e-6) + 1e-9
    moved = ((now - before).abs() > allowed) | (now.isna() != before.isna())
    changed = both[moved | (both["verdict before"] != both["verdict now"])]
    return changed.filter(regex="paper|exhibit|row|column|published|computed|verdict")
