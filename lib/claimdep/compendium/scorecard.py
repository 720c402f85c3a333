"""Verdicts on printed numbers. A notebook states the checks; the numbers decide."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.compendium.whole_table import MONTE_CARLO_ERRORS, WholeTable
from claimdep.errors import InputError

VERDICTS: tuple[str, ...] = ("reproduced", "consistent", "recovered", "inconclusive")
VERDICTS += ("input", "erratum", "needs-data", "differs")
COLUMNS = ["row", "column", "published", "computed", "tolerance", "verdict", "note"]
_TOO_WEAK = "The test could not tell this number from zero."
_FAILS_TOGETHER = "It agrees alone, but the table as a whole lies to one side of ours."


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
    """A simulation's result, with its standard `error`.

    With `together`, the cells must also pass as a whole. That needs independent rows.
    """

    error: Any
    together: bool = False

    def whole(self, printed: Printed, computed: pd.DataFrame) -> WholeTable:
        ours = computed if self.values is None else self.values
        ours = ours.reindex(index=self.rows, columns=self.columns)
        return WholeTable.of(printed, ours, self.error)


@dataclass(frozen=True, kw_only=True)
class Recovered(MonteCarlo):
    """A parameter refitted on a twin that was simulated from it. It tests our code alone."""


@dataclass(frozen=True, kw_only=True)
class Input(Check):
    """A setting or a count that we take from the paper, and so cannot test."""


@dataclass(frozen=True, kw_only=True)
class Erratum(Check):
    """Explains a difference, but only where the computed evidence `shown` is true.

    A `misplaced` number belongs to another cell, so agreeing by chance does not save it.
    Where the evidence leaves the authors a way out, `proven` is false, and the note says so.
    """

    shown: Any
    misplaced: bool = False
    proven: bool = True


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
    shifted = [check for check in joint(checks) if check.whole(printed, computed).is_shifted]
    for (row, column), cell in printed.text.stack().items():
        if cell:
            covering = [check for check in checks if check.covers(row, column)]
            number = _Number(row, column, cell, rounding.at[row, column])
            value, tolerance, verdict, note = _verdict(number, computed, covering)
            if verdict == "consistent" and any(check.covers(row, column) for check in shifted):
                verdict, note = "inconclusive", f"{note} {_FAILS_TOGETHER}"
            rows.append((row, column, cell, value, tolerance, verdict, note))
    return pd.DataFrame(rows, columns=COLUMNS)


def first_comparison(checks: Sequence[Check], row: str, column: str) -> Comparison | None:
    """The one that decides this cell."""
    return next((c for c in checks if isinstance(c, Comparison) and c.covers(row, column)), None)


def joint(checks: Sequence[Check]) -> list[MonteCarlo]:
    """The checks whose cells are also tested as a whole."""
    return [check for check in checks if isinstance(check, MonteCarlo) and check.together]


@dataclass(frozen=True)
class _Number:
    """One printed number, or a bound such as <0.001."""

    row: str
    column: str
    text: str
    rounding: float

    def at(self, table: Any) -> float:
        if not isinstance(table, pd.DataFrame):
            return float(table)
        is_there = self.row in table.index and self.column in table
        return float(table.at[self.row, self.column]) if is_there else np.nan

    def compare(self, value: float, check: Comparison) -> tuple[float, str]:
        """The tolerance, and the verdict of this comparison alone."""
        theirs, allowance = float(self.text.lstrip("<>")), self.at(check.slack)
        if isinstance(check, MonteCarlo):
            allowance += MONTE_CARLO_ERRORS * self.at(check.error)
        if self.text[0] in "<>":
            gap = value - theirs if self.text[0] == "<" else theirs - value
            tolerance, size = allowance, abs(theirs)
        else:
            gap = abs(value - theirs)
            tolerance, size = allowance + self.rounding, min(abs(theirs), abs(value))
        if not gap <= tolerance * (1 + 1e-9):  # a tie at half a digit may round either way
            return tolerance, "differs"
        if isinstance(check, Recovered):
            return tolerance, "recovered"
        if isinstance(check, MonteCarlo):
            return tolerance, "consistent" if tolerance < size else "inconclusive"
        to_the_digit = allowance <= self.rounding  # so a printed 0.00 can be reproduced
        return tolerance, "reproduced" if tolerance < size or to_the_digit else "inconclusive"


def _verdict(
    number: _Number, computed: pd.DataFrame, checks: list[Check]
) -> tuple[float, float, str, str]:
    """Our value, the tolerance, the verdict and its note."""
    value, tolerance = number.at(computed), np.nan
    errata = [c for c in checks if isinstance(c, Erratum) and number.at(c.shown) == 1]
    verdict, notes = "needs-data", []
    if comparison := first_comparison(checks, number.row, number.column):
        value = value if comparison.values is None else number.at(comparison.values)
        tolerance, verdict = number.compare(value, comparison)
        if verdict != "differs" and not any(erratum.misplaced for erratum in errata):
            note = comparison.note + f" {_TOO_WEAK}" * (verdict == "inconclusive")
            return value, tolerance, verdict, note
        notes = [f"Test: {comparison.note}"]
    elif given := next((check for check in checks if isinstance(check, Input)), None):
        verdict, notes = "input", [given.note]
    if errata:
        return value, tolerance, "erratum", "Likely: " * (not errata[0].proven) + errata[0].note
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
