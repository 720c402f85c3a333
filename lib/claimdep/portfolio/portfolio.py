"""The Portfolio: policy-periods, with or without their individual claims."""

import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from claimdep import limits
from claimdep.arrays import Array
from claimdep.errors import InputError, check_choice, counted, warn
from claimdep.portfolio import columns
from claimdep.portfolio.columns import column
from claimdep.reading.names import find, name_rows


@dataclass(frozen=True)
class Roles:
    """Which column holds what."""

    policy: str
    period: str
    count: str | None = None
    amount: str | None = None
    exposure: str | None = None
    date: str | None = None


class Portfolio:
    """A checked panel with one row per policy and period. It may be unbalanced and have gaps.

    Parameters
    ----------
    policies
        One row per policy and period, in any order, with the covariates.
    claims
        One row per claim, with the same key columns. If it has no period column, a claim's
        period is the year of its `date`.
    policy, period
        The key columns. Periods are whole numbers, and their differences are the lags.
    count
        The number of claims. With `claims` it is only checked against them.
    amount
        The size of a claim in `claims`, or else the period's total in `policies`.
    exposure
        The share of the period that was covered, or any other volume. Above zero.
    date
        Orders a period's claims. Without it they keep their order in `claims`.
    repeated
        What to do with a repeated policy-period: "error", or keep the "first" or the "last".
    strict
        Raise an error wherever rows would be set aside with a warning.

    Notes
    -----
    The tables `policies` and `claims` are sorted by policy and period. The arrays `holder`
    (a position in `ids`), `periods`, `exposures`, `counts` and `totals` follow the first,
    `sizes` and `claim_row` the second.
    """

    def __init__(
        self,
        policies: pd.DataFrame,
        claims: pd.DataFrame | None = None,
        *,
        policy: str,
        period: str,
        count: str | None = None,
        amount: str | None = None,
        exposure: str | None = None,
        date: str | None = None,
        repeated: str = "error",
        strict: bool = False,
    ) -> None:
        check_choice("repeated", repeated, ("error", "first", "last"))
        if not isinstance(policies, pd.DataFrame) or not isinstance(claims, pd.DataFrame | None):
            raise InputError("The policies and the claims must be pandas DataFrames.")
        if not len(policies):
            raise InputError("The policies have no rows.")
        limits.check(max(len(policies), 0 if claims is None else len(claims)), limits.ROWS, "Rows")
        if date is not None and claims is None:
            raise InputError("A date column orders individual claims, but none were given.")
        self.roles = Roles(policy, period, count, amount, exposure, date)
        self.strict, self.simulated = strict, False
        self.warnings: tuple[str, ...] = ()
        self._take_policies(policies, repeated)
        self.claims: pd.DataFrame | None = None
        self._sizes: Array | None = None
        self._totals: Array | None = None
        self._counts: Array | None = None
        if count is not None:
            self._counts = columns.whole_numbers(column(self.policies, count), least=0)
        if claims is not None:
            self._take_claims(claims)
        elif amount is not None:
            self._totals = columns.numbers(column(self.policies, amount))

    def _take_policies(self, policies: pd.DataFrame, repeated: str) -> None:
        holder, self.ids = columns.id_codes(column(policies, self.roles.policy))
        periods = columns.periods(column(policies, self.roles.period))
        order = np.lexsort((periods, holder))
        same = (np.diff(holder[order]) == 0) & (np.diff(periods[order]) == 0)
        if same.any():
            later, earlier = np.append(False, same), np.append(same, False)
            if repeated == "error":
                raise InputError(
                    f"The policies repeat a policy and period in "
                    f"{name_rows(policies, order[later | earlier])}. Merge those rows, "
                    "or keep one with the option repeated=first or repeated=last."
                )
            extra = later if repeated == "first" else earlier
            self._set_aside(
                f"{counted(extra.sum(), 'repeated policy-period')}, keeping the {repeated}",
                name_rows(policies, order[extra]),
            )
            order = order[~extra]
        self.policies, self.holder, self.periods = (
            policies.take(order),
            holder[order],
            periods[order],
        )
        self.exposures = np.ones(len(order))
        if self.roles.exposure is not None:
            self.exposures = columns.positive_numbers(column(self.policies, self.roles.exposure))

    def _take_claims(self, claims: pd.DataFrame) -> None:
        roles = self.roles
        when = None if roles.date is None else columns.dates(column(claims, roles.date, "claims"))
        row = self._rows_of(claims, when)
        linked = row >= 0
        if linked.sum() < len(claims) / 2:
            raise InputError(
                f"Only {linked.sum():,} of {counted(len(claims), 'claim')} match a policy row. "
                f"Check that {roles.policy!r} and {roles.period!r} mean the same in both tables. "
                f"Unmatched: {name_rows(claims, ~linked)} of the claims."
            )
        sizes = None
        if roles.amount is not None:
            sizes = columns.numbers(column(claims, roles.amount, "claims"))
        kept = linked if sizes is None else linked & (sizes > 0)
        reasons = {"with no policy row": ~linked, "of zero or less": linked & ~kept}
        for reason, chosen in reasons.items():
            if chosen.any():
                total = "" if sizes is None else f", totalling {sizes[chosen].sum():,.2f}"
                self._set_aside(
                    f"{counted(chosen.sum(), 'claim')} {reason}{total}",
                    f"{name_rows(claims, chosen)} of the claims",
                )
        counts = np.bincount(row[kept], minlength=len(self))
        most = self.by_policy(counts)
        limits.check(
            most.max(), limits.CLAIMS_PER_POLICY, f"Claims of policy {self.ids[most.argmax()]}"
        )
        if self._counts is not None:
            listed = np.bincount(row[linked], minlength=len(self))
            wrong = (self._counts != counts) & (self._counts != listed)
            if wrong.any():
                raise InputError(
                    f"Column {roles.count!r} disagrees with the claims in "
                    f"{name_rows(self.policies, wrong)} of the policies. "
                    "Leave out the count option to count the claims themselves."
                )
        order = np.lexsort((row,) if when is None else (when.argsort(kind="stable").argsort(), row))
        order = order[kept[order]]
        self.claims, self._counts = claims.take(order), counts
        if sizes is not None:
            self._sizes = sizes[order]
            self._totals = np.bincount(self.claim_row, self._sizes, len(self))

    def _rows_of(self, claims: pd.DataFrame, when: pd.Series | None) -> Array:
        """Each claim's policy row, or −1."""
        holder = columns.match_ids(self.ids, column(claims, self.roles.policy, "claims"))
        if when is not None and find(claims, self.roles.period) is None:
            periods = when.dt.year.to_numpy()
        else:
            periods = columns.periods(column(claims, self.roles.period, "claims"))
        known = pd.Index(np.unique(self.periods))
        keys = pd.Index(self.holder * len(known) + known.get_indexer(self.periods))
        position = known.get_indexer(periods)
        return np.where(position < 0, -1, keys.get_indexer(holder * len(known) + position))

    def _set_aside(self, what: str, where: str) -> None:
        if self.strict:
            raise InputError(f"The strict option forbids setting aside {what}: {where}.")
        self.warnings += (f"Set aside {what}: {where}.",)
        warn(self.warnings[-1])

    def __len__(self) -> int:
        return len(self.holder)

    def __repr__(self) -> str:
        claims = "" if self._counts is None else f", {counted(self._counts.sum(), 'claim')}"
        return (
            f"<{'Simulated ' * self.simulated}Portfolio: {counted(len(self), 'policy-period')} of "
            f"{counted(len(self.ids), 'policyholder')}, periods {self.periods.min()} to "
            f"{self.periods.max()}{claims}>"
        )

    @property
    def has_counts(self) -> bool:
        return self._counts is not None

    @property
    def has_totals(self) -> bool:
        return self._totals is not None

    @property
    def has_sizes(self) -> bool:
        return self._sizes is not None

    @property
    def counts(self) -> Array:
        return _needed(self._counts, "claim counts. Name a count column, or give the claims")

    @property
    def totals(self) -> Array:
        return _needed(self._totals, "claim amounts. Name an amount column")

    @property
    def sizes(self) -> Array:
        return _needed(self._sizes, "individual claim sizes. Give the claims and their amount")

    @property
    def claim_row(self) -> Array:
        return np.repeat(np.arange(len(self)), self.counts)

    def by_policy(self, values: Array) -> Array:
        """Sum one value per row into one per policyholder."""
        return np.bincount(self.holder, values, len(self.ids))

    def select(self, rows: Array | pd.Series) -> Self:
        """The portfolio of the rows of `policies` where `rows` is true, with their claims."""
        rows = np.asarray(rows)
        if rows.dtype != bool or rows.shape != (len(self),):
            raise InputError("select needs one true or false for each row of the policies.")
        if not rows.any():
            raise InputError("The selection leaves no rows.")
        part = copy.copy(self)
        part.holder, kept = pd.factorize(self.holder[rows])
        part.ids, part.policies = self.ids[kept], self.policies[rows]
        part.periods, part.exposures = self.periods[rows], self.exposures[rows]
        part._counts = None if self._counts is None else self._counts[rows]
        part._totals = None if self._totals is None else self._totals[rows]
        if self.claims is not None:
            part.claims = self.claims[rows[self.claim_row]]
            part._sizes = None if self._sizes is None else self._sizes[rows[self.claim_row]]
        return part

    def split(self, period: int) -> tuple[Self, Self]:
        """The periods before `period`, and `period` itself: a history and its hold-out."""
        if period not in self.periods or period == self.periods.min():
            raise InputError(
                f"Cannot hold out period {period}: it must occur, and have one before it. "
                f"The periods run from {self.periods.min()} to {self.periods.max()}."
            )
        return self.select(self.periods < period), self.select(self.periods == period)

    def without(self, rows: Array, reason: str) -> Self:
        """Set aside rows that a model cannot use, with a warning that stays on the result."""
        if not rows.any():
            return self
        if rows.all():
            raise InputError(f"Nothing is left to fit: every row is one {reason}.")
        part = self.select(~rows)
        total = f", totalling {self.totals[rows].sum():,.2f}" if self.has_totals else ""
        what = f"{counted(rows.sum(), 'policy-period')} {reason}{total}"
        part._set_aside(what, name_rows(self.policies, rows))
        return part

    def with_outcomes(
        self, counts: Array | None = None, totals: Array | None = None, sizes: Array | None = None
    ) -> Self:
        """The same policies with simulated outcomes in place of all observed ones."""
        roles, book = self.roles, copy.copy(self)
        observed = [roles.count, roles.amount if self.claims is None else None]
        spelt = [own for name in observed if (own := find(self.policies, name))]
        book.policies = (
            self.policies.drop(columns=spelt) if spelt else self.policies.copy(deep=False)
        )
        book.claims, book.simulated, book.warnings = None, True, ()
        book._counts, book._totals, book._sizes = counts, totals, sizes
        count = amount = None
        if counts is not None:
            count = roles.count or _unused("count", book.policies)
            book.policies[count] = counts
        if sizes is not None:
            amount = roles.amount or _unused("amount", book.policies)
            keys = {
                name: column(book.policies, name).array[book.claim_row]
                for name in (roles.policy, roles.period)
            }
            book.claims = pd.DataFrame({**keys, amount: sizes})
            book._totals = np.bincount(book.claim_row, sizes, len(book))
        elif totals is not None:
            amount = _unused(roles.amount or "amount", book.policies)
            book.policies[amount] = totals
        book.roles = replace(roles, count=count, amount=amount, date=None)
        return book


def _needed(values: Array | None, what: str) -> Array:
    if values is None:
        raise InputError(f"This needs {what}.")
    return values


def _unused(name: str, table: pd.DataFrame) -> str:
    return _unused(f"{name}_", table) if name in table.columns else name
