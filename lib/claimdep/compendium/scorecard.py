"""Verdicts on printed numbers. A notebook states the checks; the numbers decide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed, as_printed
from claimdep.compendium.whole_table import MONTE_CARLO_ERRORS, WholeTable
from claimdep.errors import InputError, listing

VERDICTS: tuple[str, ...] = ("reproduced", "consistent", "recovered", "inconclusive")
VERDICTS += ("input", "erratum", "needs-data", "differs")
COLUMNS = ["row", "column", "published", "computed", "tolerance", "verdict", "note"]
_TOO_WEAK = "The test could not tell this number from zero."
_NOT_SIMULATED = "This simulation gave no value or no error here."
_NO_VALUE = "no value"
_FAILS_TOGETHER = "It agrees alone, but the table as a whole lies to one side of ours."


@dataclass(frozen=True, kw_only=True)
class Check:
    """The base class of the rules by which printed numbers are judged.

    Pass a list of checks to `paper.table`.

    Parameters
    ----------
    needs_original : bool, default False
        Whether the check is skipped unless the data are the paper's own.
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import Check
    >>> check = Check(note="Why these cells are treated alike.", columns=["se"])
    """

    note: str
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    needs_original: bool = False

    def for_table(self, printed: Printed) -> Self:
        """With the labels of its rows, columns and tables spelt as they are printed."""
        changes: dict[str, Any] = {
            name: printed.relabelled(own)
            for name, own in vars(self).items()
            if isinstance(own, pd.DataFrame)
        }
        for name, labels in (("rows", printed.text.index), ("columns", printed.text.columns)):
            if (own := getattr(self, name)) is not None:
                changes[name] = as_printed([own] if np.isscalar(own) else own, labels)
        return replace(self, **changes)

    def covers(self, row: str, column: str) -> bool:
        return (self.rows is None or row in self.rows) and (
            self.columns is None or column in self.columns
        )


@dataclass(frozen=True, kw_only=True)
class Comparison(Check):
    """Compare our numbers with the printed ones. Those that agree are `reproduced`.

    Parameters
    ----------
    slack : float or DataFrame, default 0
        The difference that is allowed on top of the printed rounding.
    values : DataFrame, optional
        The numbers to compare, if they are not those that the table shows.
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import Comparison
    >>> check = Comparison(note="The optimiser stops early.", slack=0.002)
    """

    slack: Any = 0.0
    values: pd.DataFrame | None = None


@dataclass(frozen=True, kw_only=True)
class OnOriginalData(Comparison):
    """Compare numbers that were computed from the paper's own data.

    Those that agree are `reproduced`. On any other data the check is skipped.

    Parameters
    ----------
    slack : float or DataFrame, default 0
        The difference that is allowed on top of the printed rounding.
    values : DataFrame, optional
        The numbers to compare, if they are not those that the table shows.
    note : str, optional
        The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import OnOriginalData
    >>> check = OnOriginalData(note="To the printed digit.")
    """

    note: str = "Computed from the paper's own data."
    needs_original: bool = True


@dataclass(frozen=True, kw_only=True)
class FromPrinted(Comparison):
    """Compare numbers that were computed from other numbers in the paper.

    Those that agree are `reproduced`.

    Parameters
    ----------
    slack : float or DataFrame, default 0
        The difference that is allowed on top of the printed rounding.
    values : DataFrame, optional
        The numbers to compare, if they are not those that the table shows.
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import FromPrinted
    >>> check = FromPrinted(note="From the log-likelihood.", rows=["AIC"], slack=0.01)
    """


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Comparison):
    """Compare the results of a simulation, allowing for their Monte Carlo error.

    Those that agree are `consistent`, or `inconclusive` if the error is too large to tell.

    Parameters
    ----------
    error : float or DataFrame
        The standard error of the difference between our number and the printed one.
    together : bool, default False
        Whether the cells must also agree as a whole table, which needs independent rows.
    slack : float or DataFrame, default 0
        The difference that is allowed on top of the printed rounding.
    values : DataFrame, optional
        The numbers to compare, if they are not those that the table shows.
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import MonteCarlo
    >>> check = MonteCarlo(note="Both studies have 500 runs.", error=0.02)
    """

    error: Any
    together: bool = False

    def whole(self, printed: Printed, computed: pd.DataFrame) -> WholeTable:
        ours = computed if self.values is None else self.values
        ours = ours.reindex(index=self.rows, columns=self.columns)
        return WholeTable.of(printed, ours, self.error)


@dataclass(frozen=True, kw_only=True)
class Recovered(MonteCarlo):
    """Compare estimates from a twin with the printed values that it was simulated from.

    Those that agree are `recovered`. This tests our code, and says nothing about the paper.

    Parameters
    ----------
    error : float or DataFrame
        The standard error of the difference between our number and the printed one.
    together : bool, default False
        Whether the cells must also agree as a whole table, which needs independent rows.
    slack : float or DataFrame, default 0
        The difference that is allowed on top of the printed rounding.
    values : DataFrame, optional
        The numbers to compare, if they are not those that the table shows.
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import Recovered
    >>> check = Recovered(note="Refitted on the twin.", error=0.05)
    """


@dataclass(frozen=True, kw_only=True)
class Input(Check):
    """Mark settings or counts that we take from the paper, and so cannot test.

    Parameters
    ----------
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import Input
    >>> check = Input(note="The size of the sample.", rows=["n"])
    """


@dataclass(frozen=True, kw_only=True)
class Erratum(Check):
    """Explain a number that differs as an error in the paper.

    The verdict becomes `erratum` only where the computed evidence holds.

    Parameters
    ----------
    shown : bool or DataFrame of bool
        The computed evidence for the explanation.
    misplaced : bool, default False
        Whether the number belongs in another cell, so that agreeing by chance does not save it.
    proven : bool, default True
        Pass False if the evidence leaves room for another explanation. The note then says "Likely".
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import Erratum
    >>> check = Erratum(note="Two digits are swapped.", shown=round(0.4512, 2) == 0.45)
    """

    shown: Any
    misplaced: bool = False
    proven: bool = True


@dataclass(frozen=True, kw_only=True)
class Remark(Check):
    """Add a note to numbers that differ or cannot be checked. It changes no verdict.

    Parameters
    ----------
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import Remark
    >>> check = Remark(note="Neither ML nor REML gives this value.", rows=["AIC"])
    """


@dataclass(frozen=True, kw_only=True)
class LeftOut(Check):
    """Mark printed numbers that the notebook does not compute. Their verdict is `needs-data`.

    Parameters
    ----------
    note : str
        Required. The text that goes beside each verdict, for the reader of the scorecard.
    rows, columns : list, optional
        The labels of the cells that are covered. By default all cells are.

    Examples
    --------
    >>> from claimdep.compendium.scorecard import LeftOut
    >>> check = LeftOut(note="The hold-out sample is not public.", columns=["hold-out"])
    """


def judge(printed: Printed, computed: pd.DataFrame, checks: Sequence[Check]) -> pd.DataFrame:
    """One row per printed number. One that we have no value for is an error, and no `differs`."""
    computed, checks = printed.relabelled(computed), [own.for_table(printed) for own in checks]
    for check in checks:
        unknown = {*(check.rows or ())} - {*printed.text.index}
        unknown |= {*(check.columns or ())} - {*printed.text.columns}
        if unknown:
            raise InputError(f"A check names {sorted(unknown)}, which the printed table lacks.")
    rounding, rows, missing = printed.rounding, [], []
    shifted = [check for check in joint(checks) if check.whole(printed, computed).is_shifted]
    for (row, column), cell in printed.text.stack().items():
        if cell:
            covering = [check for check in checks if check.covers(row, column)]
            number = _Number(row, column, cell, rounding.at[row, column])
            value, tolerance, verdict, note = _verdict(number, computed, covering)
            if verdict == _NO_VALUE or (np.isnan(value) and not checks):
                missing.append((row, column))
            if verdict == "consistent" and any(check.covers(row, column) for check in shifted):
                verdict, note = "inconclusive", f"{note} {_FAILS_TOGETHER}"
            rows.append((row, column, cell, value, tolerance, verdict, note))
    if missing:
        raise InputError(_about_missing(missing, computed))
    return pd.DataFrame(rows, columns=COLUMNS)


def _about_missing(cells: list[tuple[str, str]], computed: pd.DataFrame) -> str:
    said = [f"The printed cells {listing(cells)} have no computed value, or no finite tolerance."]
    for axis, (kind, ours) in enumerate(
        {"row": computed.index, "column": computed.columns}.items()
    ):
        if absent := list(dict.fromkeys(cell[axis] for cell in cells if cell[axis] not in ours)):
            said.append(
                f"The computed table has no {kind} {listing(map(repr, absent), 30)}. "
                f"Its {kind}s are {listing(map(repr, ours), 30)}."
            )
    return " ".join([*said, "If that is meant, cover them with the check LeftOut."])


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
        return float(table.at[self.row, self.column]) if self.is_in(table) else np.nan

    def is_in(self, *tables: Any) -> bool:
        frames = (table for table in tables if isinstance(table, pd.DataFrame))
        return all(self.row in frame.index and self.column in frame for frame in frames)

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
    if left_out := next((check for check in checks if isinstance(check, LeftOut)), None):
        return value, tolerance, verdict, left_out.note
    if comparison := first_comparison(checks, number.row, number.column):
        value = value if comparison.values is None else number.at(comparison.values)
        tolerance, verdict = number.compare(value, comparison)
        if (np.isnan(value) or np.isnan(tolerance)) and not errata:
            # A simulated fit may end on a boundary, and then has no standard error.
            source = computed if comparison.values is None else comparison.values
            if isinstance(comparison, MonteCarlo) and number.is_in(source, comparison.error):
                return value, tolerance, "inconclusive", f"{comparison.note} {_NOT_SIMULATED}"
            return value, tolerance, _NO_VALUE, ""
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
