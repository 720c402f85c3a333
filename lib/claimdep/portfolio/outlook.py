"""The rows to be forecast, tied to what is known of their policyholders' past."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, counted
from claimdep.portfolio import columns
from claimdep.portfolio.columns import column
from claimdep.portfolio.cover import Cover
from claimdep.portfolio.deductibles import deductibles_in
from claimdep.portfolio.keys import Keys
from claimdep.portfolio.periods import Periods, read_periods
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.reading.frames import Table, as_frame
from claimdep.reading.names import find, labels, name_rows


@dataclass(frozen=True)
class Outlook:
    """What a model's `forecast` receives.

    Attributes
    ----------
    rows : pandas.DataFrame
        A copy of the new rows, in the caller's order.
    exposures : array
        The exposure of each new row.
    history : Portfolio or None
        The earlier periods of these rows' policyholders. It is None if all are newcomers.

    Examples
    --------
    A forecast that charges each policyholder's own past claim rate, and newcomers 0.1:

    >>> def forecast(self, fit, outlook):
    ...     if (past := outlook.history) is None:
    ...         return 0.1 * outlook.exposures
    ...     rates = past.by_policy(past.counts) / past.by_policy(past.exposures)
    ...     return outlook.carry(past, rates, 0.1) * outlook.exposures
    """

    rows: pd.DataFrame
    exposures: Array
    roles: Roles
    history: Portfolio | None
    given_counts: Array | None = None
    given_periods: Periods | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    matched: tuple[pd.Index, Array] | None = None  # a history's ids, and each row's place in them
    given_deductibles: Array | None = None

    @classmethod
    def of(cls, new: Table | Portfolio, history: Portfolio | None, roles: Roles) -> Self:
        table = new.policies if isinstance(new, Portfolio) else new
        # A forecast does much of its work later, when the caller may have edited the table.
        rows = as_frame(table, "rows to forecast", roles.columns).copy()
        if not len(rows):
            raise InputError("There are no rows to forecast.")
        if not isinstance(new, Portfolio) and (
            history or all(find(rows, k) for k in roles.id_columns)
        ):
            rows = columns.with_joint_id(rows, roles.policy, roles.id_columns, "new rows")
        if not isinstance(history, Portfolio | None):
            raise InputError("The history must be a Portfolio.")
        for book in (new, history):
            if isinstance(book, Portfolio):
                _check_units(book.roles, roles)
                _check_deductible(book.roles, roles)
        if isinstance(new, Portfolio):
            counts = new.counts if new.has_counts else None
            starts = None if new.pieces is None else new.pieces.first_days()
            periods = Periods(new.calendar, new.periods, starts)
            outlook = cls(rows, new.exposures, new.roles, None, counts, periods)
            outlook = replace(outlook, given_deductibles=new.deductibles)
        else:
            outlook = cls(rows, _exposures(rows, roles), roles, None)
        return outlook if history is None else outlook._with_history(history)

    @classmethod
    def in_hindsight(cls, book: Portfolio) -> Self:
        """The book's own rows, each priced as a renewal is: from all of its policyholder's rows."""
        counts, periods = (
            book.counts if book.has_counts else None,
            Periods(book.calendar, book.periods),
        )
        matched = book.ids, book.holder
        history = book if book.roles.policy is not None else None
        outlook = cls(book.policies, book.exposures, book.roles, history, counts, periods)
        return replace(outlook, matched=matched, given_deductibles=book.deductibles)

    def _with_history(self, history: Portfolio) -> Self:
        if self.roles.policy is None or history.roles.policy is None:
            text = (
                "The history is not used: without a policy column it cannot be matched to new rows."
            )
            return replace(self, diagnostics=(Diagnostic(Kind.HISTORY, text),))
        holder = self.holder_in(history)
        unmatched = self._unmatched_ids(history, holder)
        outlook = replace(self, diagnostics=unmatched, matched=(history.ids, holder))
        if (holder < 0).all():
            return outlook
        outlook = replace(outlook, history=history.select(np.isin(history.holder, holder)))
        if self.roles.period is None or history.roles.period is None:
            return outlook
        periods = self._read_periods(history.calendar.every)
        latest = history.last_rows[holder]
        overlap = history.periods[latest] >= periods.numbers
        ends = None if history.pieces is None else history.pieces.days_after()
        if ends is not None and periods.starts is not None:  # a renewal may start in the same year
            overlap &= periods.starts < ends[latest]
        if (overlap := overlap & (holder >= 0)).any():
            raise InputError(
                f"The history reaches the period to be forecast in {name_rows(self.rows, overlap)} "
                "of the new rows. Portfolio.split separates a history from its hold-out period."
            )
        return replace(outlook, given_periods=periods)

    def _unmatched_ids(self, history: Portfolio, holder: Array) -> tuple[Diagnostic, ...]:
        """Newcomers are expected, unless all rows are new or the ids differ only in spelling."""
        if (holder >= 0).all():
            return ()
        unmatched = column(self.rows, str(self.roles.policy), "new rows")[holder < 0]
        example, known = unmatched.iloc[0], history.ids[0]
        alike = pd.Series(history.ids, _letters_and_digits(history.ids))
        is_alike = _letters_and_digits(pd.Index(unmatched)).isin(alike.index)
        if is_alike.any():
            example = unmatched[is_alike].iloc[0]
            known = alike[_letters_and_digits(pd.Index([example]))].iloc[0]
        elif (holder >= 0).any():
            return ()
        text = (
            f"{(holder >= 0).sum():,} of {counted(len(holder), 'row')} have a history, and the "
            f"rest are priced as newcomers. The new rows have ids such as '{example}', and the "
            f"history such as '{known}'."
        )
        return (Diagnostic(Kind.HISTORY, text, rows=labels(self.rows, holder < 0)),)

    def _read_periods(self, every: str | None) -> Periods:
        periods = self.given_periods
        if periods is None:
            values = column(self.rows, str(self.roles.period), "new rows")
            periods = read_periods(values, self.roles.every or (None if every == "year" else every))
        if every not in (None, periods.calendar.every):
            own = periods.calendar.every
            raise InputError(f"The new rows' periods are {own}s, and the history's are {every}s.")
        return periods

    @cached_property
    def periods(self) -> Array:
        """Each new row's period, on the scale of `history.periods`, so that differences are lags.

        A row comes at least one period after its own history. Rows with no period column come
        right after the whole history.
        """
        history = self.history
        if history is None:
            return self._read_periods(None).numbers if self.roles.period else self.stated_periods(1)
        if None in (self.roles.period, history.roles.period):
            return np.full(len(self.rows), history.periods.max() + 1)
        stated = self._read_periods(None).numbers
        return np.maximum(
            stated, self.carry(history, history.periods[history.last_rows] + 1, stated)
        )

    def stated_periods(self, default: int) -> Array:
        """As the rows give them, if they do."""
        if self.roles.period is None or find(self.rows, self.roles.period) is None:
            return np.full(len(self.rows), default)
        return self._read_periods(None).numbers

    @property
    def has_history(self) -> Array:
        """Whether each new row's policyholder is in the history."""
        if self.history is None:
            return np.zeros(len(self.rows), dtype=bool)
        return self.holder_in(self.history) >= 0

    @property
    def counts(self) -> Array | None:
        """The new rows' own numbers of claims, if they have any."""
        if self.given_counts is None and find(self.rows, self.roles.count):
            return columns.whole_numbers(column(self.rows, str(self.roles.count), "new rows"), 0)
        return self.given_counts

    @property
    def deductibles(self) -> Array:
        """The amounts above which the new rows' claims are reported, or zeros."""
        given = self.given_deductibles
        return deductibles_in(self.rows, self.roles) if given is None else given

    def holder_in(self, book: Portfolio) -> Array:
        """Each new row's policyholder in the book, or −1."""
        if self.matched is not None:  # matching spellings is slow, and was done for the history
            ids, place = self.matched
            if (in_history := ids.get_indexer(book.ids)).min() >= 0:
                in_book = np.full(len(ids) + 1, -1)
                in_book[in_history] = np.arange(len(book.ids))
                return in_book[place]
        return columns.match_ids(book.ids, column(self.rows, str(self.roles.policy), "new rows"))

    def carry(self, book: Portfolio, by_policy: Array, newcomer: Array | float) -> Array:
        """Give each new row its policyholder's value, and newcomers a default.

        Parameters
        ----------
        book : Portfolio
            Usually the history.
        by_policy : array
            One value for each policyholder of `book`, as `book.by_policy` returns them.
        newcomer : float or array
            The value for rows whose policyholder is not in `book`.
        """
        holder = self.holder_in(book)
        known = (holder >= 0).reshape(-1, *[1] * (by_policy.ndim - 1))
        return np.where(known, by_policy[holder], newcomer)


def _check_units(given: Roles, fitted: Roles) -> None:
    if given.has_exposure != fitted.has_exposure:
        raise InputError("The fit and its new data must both have an exposure, or neither.")
    if given.period and fitted.every and (given.every or "year") != fitted.every:
        raise InputError(
            f"The fit's periods are {fitted.every}s, and those of its new data are "
            f"{given.every or 'year'}s. Give both the same option every."
        )


def _check_deductible(given: Roles, fitted: Roles) -> None:
    """Claims above a deductible are fewer and larger than all claims, so the two do not mix.

    A fit to counts alone cannot tell them apart, and takes the counts as it finds them.
    """
    if fitted.deductible is not None and given.deductible is None:
        raise InputError(
            f"The fit is of the losses above the deductible {fitted.deductible!r}, and its new "
            "data name none. Give them the option deductible too."
        )
    if fitted.deductible is None and given.deductible is not None and fitted.amount is not None:
        raise InputError(
            f"The new data hold only the losses above the deductible {given.deductible!r}, and the "
            "fit's data named none. Give both the option deductible, or neither."
        )


def _exposures(rows: pd.DataFrame, roles: Roles) -> Array:
    if roles.exposure is not None:
        return columns.positive_numbers(column(rows, roles.exposure, "new rows"))
    if roles.end is None:
        return np.ones(len(rows))
    keys = Keys.of(rows, replace(roles, policy=find(rows, roles.policy)), "new rows")
    ends = column(rows, roles.end, "new rows")
    exposures = Cover.until(ends, keys.holder, keys.periods, roles.kind_of_end).exposures
    columns.refuse(ends, exposures <= 0, "dates after the start of cover")
    return exposures


def _letters_and_digits(ids: pd.Index) -> pd.Index:
    return ids.astype(str).str.casefold().str.replace(r"[\W_]", "", regex=True)
