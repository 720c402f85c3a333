"""The policies that are in force at the end of a portfolio, and the exposure of their renewal."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import check_choice, counted
from claimdep.portfolio.pieces import Pieces
from claimdep.reading.names import find

Book = Any  # a Portfolio, which imports this module

CHOICES = ("auto", "full", "own")
_NEAR = 1.01  # a leap year's 366 days are as much a whole year as 365


@dataclass(frozen=True)
class Renewals:
    """`rows` has no outcomes. `lapsed` counts the policyholders that are not renewed, and the
    `diagnostics` say what was assumed about the exposure.
    """

    rows: Book
    lapsed: int
    diagnostics: tuple[Diagnostic, ...] = ()

    @classmethod
    def of(cls, book: Book, exposure: str = "auto") -> Self:
        """`exposure` is that of `Portfolio.renewed`."""
        check_choice("exposure of a renewal", exposure, CHOICES)
        in_force, rows = _in_force(book)
        own = book.exposures[in_force]
        full = None if exposure == "own" else _full_exposures(book, is_time=exposure == "full")
        rows.exposures = own if full is None else full[in_force]
        if name := find(rows.policies, book.roles.exposure):
            rows.policies[name] = rows.exposures
        lapsed = len(book.ids) - len(rows) if book.roles.policy else 0
        is_guess = exposure == "auto" and book.roles.exposure is not None
        if not is_guess or not np.ptp(book.exposures):
            return cls(rows, lapsed)
        return cls(rows, lapsed, _assumed(book, own, None if full is None else rows.exposures))


def repeated(book: Book) -> Book:
    """The last period's rows, one period later."""
    last = book.periods.max()
    rows = book.select(book.periods == last).with_outcomes()
    rows.periods, rows.simulated, rows.pieces = rows.periods + 1, book.simulated, None
    if book.roles.period is not None:
        rows.policies[find(rows.policies, book.roles.period)] = book.spell(last + 1)
    return rows


def unlike_the_renewals(book: Book, rows: Book) -> list[Diagnostic]:
    """One if these repeated rows are not what the command line would renew."""
    renewals = Renewals.of(book).rows
    if len(renewals) == len(rows) and np.allclose(renewals.exposures, rows.exposures, rtol=0.01):
        return []
    text = (
        f"renewed() repeats the last period: {_extent(rows)}. compare and --renew price a full "
        f'period for each policy in force: {_extent(renewals)}. Choose with renewed("own") or '
        'renewed("full").'
    )
    return [Diagnostic(Kind.DATA, text)]


def _extent(rows: Book) -> str:
    return f"{counted(len(rows), 'row')} with a total exposure of {rows.exposures.sum():,.6g}"


def _assumed(book: Book, own: Array, full: Array | None) -> tuple[Diagnostic, ...]:
    if full is None:
        what = "is not plainly time, so each policy renews with its own last exposure"
        other = "If it is time, give --renewal-exposure full"
    elif changed := int((~np.isclose(full, own, rtol=_NEAR - 1)).sum()):
        what = f"is taken as time, so it becomes a full period in {counted(changed, 'renewal')}"
        other = "If it counts cars or members, give --renewal-exposure own"
    else:
        return ()
    return (Diagnostic(Kind.DATA, f"The exposure {book.roles.exposure!r} {what}. {other}."),)


def _in_force(book: Book) -> tuple[Array, Book]:
    """Which rows are renewed, and their renewals.

    With end dates, a policy is in force if its cover runs past the latest start in the portfolio.
    Without them, it is in force if it has a row in the last period.
    """
    pieces = book.pieces
    ends = None if pieces is None or pieces.stops is None else pieces.days_after()
    if pieces is None or pieces.starts is None or ends is None:
        return book.periods == book.periods.max(), repeated(book)
    is_latest = np.append(np.diff(book.holder) != 0, True)
    in_force = is_latest & (ends > pieces.starts.max())
    if not in_force.any():
        in_force = is_latest & (ends == ends.max())
    return in_force, _starting_on(book.select(in_force), ends[in_force])


def _starting_on(latest: Book, days: Array) -> Book:
    rows = latest.with_outcomes()
    rows.simulated, rows.periods = latest.simulated, latest.calendar.of_dates(days)
    rows.pieces = Pieces(np.arange(len(rows)), rows.exposures, None, days, None, None)
    rows.policies[find(rows.policies, rows.roles.period)] = days.astype(str)
    rows.policies = rows.policies.drop(columns=find(rows.policies, rows.roles.end))
    return rows


def _full_exposures(book: Book, is_time: bool) -> Array | None:
    """Each row's exposure for a whole period, in the exposure's own unit.

    It is None unless the exposure is plainly time, or `is_time` says so.
    """
    exposures, pieces = book.exposures, book.pieces
    closing = None if pieces is None else pieces.closing_exposures()
    if pieces is not None and closing is not None and (is_time or _follows_the_dates(pieces)):
        return np.where(closing > 0, closing, exposures)
    top = np.quantile(exposures, 0.99, method="higher")  # a few rows are faults, or were summed
    is_whole = (exposures * _NEAR >= top) & (exposures <= top * _NEAR)
    is_shared, period = is_whole.mean() > 0.5, _period_reached(exposures, top)
    if not (is_time or ((is_shared or period) and not _stays_with_its_holder(book))):
        return None
    if is_shared or not (period or top < 1):
        whole = pd.Series(exposures[is_whole]).mode().iloc[0]
    else:
        whole = period or 1.0
    return np.where(exposures < 1.1 * whole, whole, exposures)


def _period_reached(exposures: Array, top: float) -> float | None:
    """One period, or a year in months or days, if the exposures run up to that and no further."""
    if 0.9 < top <= _NEAR:
        return 1.0
    for year in (12.0, 365.0):
        # A number of members may end there by chance, but then most of them are far smaller.
        if 0.95 * year < top <= _NEAR * year and exposures.mean() > 0.4 * year:
            return year
    return None


def _follows_the_dates(pieces: Pieces) -> bool:
    """Car-years do, since a shorter term has fewer of them. A number of cars does not."""
    if pieces.lengths is None:
        return False
    is_cover = (pieces.lengths > 0) & (pieces.exposures > 0)
    logs = np.log(pieces.exposures[is_cover])
    rates = logs - np.log(pieces.lengths[is_cover])
    return bool(np.allclose(rates, 0, atol=0.01) or rates.var() <= logs.var() * (1 - 1e-9))


def _stays_with_its_holder(book: Book) -> bool:
    """A size does, whereas a part period is seldom followed by another like it."""
    is_repeat = np.diff(book.holder) == 0
    changes = np.diff(book.exposures)[is_repeat]
    return bool(is_repeat.any() and np.mean(changes**2) < 0.5 * book.exposures.var())
