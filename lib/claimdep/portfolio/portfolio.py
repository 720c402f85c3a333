"""The Portfolio: policy-periods, with or without their individual claims."""

import copy
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep import limits
from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, messages, report
from claimdep.errors import InputError, check_choice, counted
from claimdep.portfolio import columns, deductibles, period_table, renewals
from claimdep.portfolio.claims import Claims
from claimdep.portfolio.columns import column
from claimdep.portfolio.keys import Keys
from claimdep.portfolio.periods import read_periods
from claimdep.portfolio.roles import CLAIMS_ROLES, Roles
from claimdep.portfolio.rows import Rows
from claimdep.reading.frames import Table, aligned, as_frame
from claimdep.reading.names import find, kept_with, name_rows, set_aside
from claimdep.reading.storage_types import plain


class Portfolio:
    """A table of policies with one row for each policyholder and period, and their claims.

    Every model is fitted to a portfolio. You say which column has which role, and the portfolio
    checks the data once. Policyholders may have different periods, with gaps between them.

    Parameters
    ----------
    policies : DataFrame
        The rows of cover with their covariates, in any order. A polars DataFrame or an Arrow table
        will also do. The columns named below may be levels of the index.
    claims : DataFrame, optional
        One row for each claim or payment, with the policy's id and either a period or a `date`.
    policy : str or list of str, optional
        The policyholder's id, or several columns that identify it together. Without it, each row is
        its own policyholder.
    period : str, optional
        A year, half-year, quarter, month or week, or the date on which cover starts. Without it,
        all rows share one period.
    count : str, optional
        The number of claims. If `claims` is given, the two must agree.
    amount : str, optional
        The size of a claim in `claims`, or else the period's aggregate loss in `policies`.
    exposure : str, optional
        The share of the period that was covered, or another measure of volume such as payroll. By
        default it comes from `end`, or else is 1.
    date : str, optional
        A claim's date. It orders a period's claims, and finds the term of cover for each.
    end : str, optional
        The date on which cover ends.
    every : {"year", "half-year", "quarter", "month", "week"}, optional
        The length of a period. By default it follows from the spelling, and is a year for a date.
        It can also group months into quarters or years.
    claim : str, optional
        A claim's id. The payments and recoveries of one claim are added up.
    claims_policy, claims_period : str, optional
        The key columns of `claims`, if their names differ from those of `policies`.
    repeated : {"error", "sum", "first", "last"}, default "error"
        What to do with several rows of one policyholder and period.
    strict : bool, default False
        Whether to raise an error wherever rows would be set aside with a warning.
    extract_date : str, optional
        The day on which the data were extracted, such as "2023-12-31". Cover with a blank `end`, or
        with a code such as 9999-12-31, is taken to run through that day.
    zero_exposure : {"error", "set-aside"}, default "error"
        What to do with a row that has claims but no exposure.
    deductible : str, optional
        A column of `policies`, which says that only losses above it are reported. Smaller claims
        are set aside, and the count is that of the reported claims.
    net_of_deductible : bool, default False
        Whether the amounts are payments from which the deductible was taken. It is added back, so
        that `sizes`, `totals` and the forecasts are of whole losses.

    Attributes
    ----------
    policies, claims : DataFrame
        The checked tables, sorted by policy and period.
    ids : Index
        The distinct policyholders.
    holder, periods, exposures, counts, totals : array
        One value for each row of `policies`. `holder` is a position in `ids`. `periods` holds whole
        numbers whose differences are the lags, and `spell(number)` gives one as you wrote it.
    deductibles : array
        The deductible of each row of `policies`, or zeros if none is named.
    sizes, claim_row : array
        Each claim's amount, and the position of its row in `policies`.
    diagnostics : tuple of Diagnostic
        What was set aside, and what may have been misread.

    Notes
    -----
    **Ids.** 007, 7 and 7.0 match across the tables, unless one table uses two of these spellings.

    **Periods.** A number that is no recognised period is taken as it is, with a warning if it is
    above 9999 or if the periods jump by 50 or more. A claim's date is matched to a period such as
    2023/24 by its calendar year, with a warning. If every date is the last day of a period, the
    dates only name their periods.

    **Terms of cover.** A whole year has exposure 1, also in a leap year. A term belongs wholly to
    the period in which it starts. Without `end`, it runs to the policy's next start, and for at
    most one period. A claim belongs to the term that covers its `date`, and to the latest term if
    several do. If the claims have the period column too, that column decides. The exception is a
    bare year beside terms that start on a date, because it may be the accident year.

    **Repeated rows.** "sum" adds the exposures, counts and amounts, and averages a tariff by
    exposure. Other covariates come from the row with the most exposure. A tie goes to the latest
    start, and then to the values that sort first. With no exposure named, the sum counts as one
    period. "first" and "last" are refused if there are both claims and exposures, since the claims
    of the other rows would remain.

    **Payments.** A claim takes the date and period of its earliest row. If most claim ids recur
    across policies, they are taken to start afresh in each policy and period.

    **Deductibles.** A deductible applies to each claim, after its payments are added up. A `count`
    may include the claims that are set aside, or leave them out. A blank deductible is an error, so
    write 0 for none. The tables keep the amounts as they were given, net or not.

    Without `claims`, a row whose total does not exceed the deductible becomes claim-free, and a
    larger total is refused if its average claim does not exceed it. A net total gets the deductible
    back once for each claim, or just once if there is no `count`. Without amounts, the counts are
    taken to be of reported claims.

    Summed rows get the highest of their deductibles, since only losses above it were reported
    throughout. If they differ, that needs a table of claims with whole losses.

    **Rows that cannot be used.** A claim of zero or less, or with no policy row, is set aside. So
    are a row of totals, and a row with neither exposure nor claims. A blank amount is zero if the
    count is 0. Any other missing value in a column that is used is an error.

    **Limits.** A policy may have up to 100,000 claims.

    Examples
    --------
    >>> import pandas as pd
    >>> import claimdep as cd
    >>> rows = pd.DataFrame({"id": ["A", "A", "B"], "year": [2023, 2024, 2024]})
    >>> claims = pd.DataFrame({"id": ["A", "A"], "year": [2024, 2024], "paid": [300, 900]})
    >>> book = cd.Portfolio(rows, claims, policy="id", period="year", amount="paid")
    >>> book.totals.tolist()
    [0.0, 1200.0, 0.0]
    """

    def __init__(
        self,
        policies: Table,
        claims: Table | None = None,
        *,
        policy: str | Sequence[str] | None = None,
        period: str | None = None,
        count: str | None = None,
        amount: str | None = None,
        exposure: str | None = None,
        date: str | None = None,
        end: str | None = None,
        every: str | None = None,
        claim: str | None = None,
        claims_policy: str | Sequence[str] | None = None,
        claims_period: str | None = None,
        repeated: str = "error",
        strict: bool = False,
        extract_date: Any = None,
        zero_exposure: str = "error",
        deductible: str | None = None,
        net_of_deductible: bool = False,
    ) -> None:
        check_choice("repeated", repeated, ("error", "sum", "first", "last"))
        check_choice("zero_exposure", zero_exposure, ("error", "set-aside"))
        ids: dict[str, Any] = {"policy": policy, "claims_policy": claims_policy}
        roles = Roles(
            **ids,
            period=period,
            count=count,
            amount=amount,
            exposure=exposure,
            date=date,
            end=end,
            every=every,
            claim=claim,
            claims_period=claims_period,
            extract_date=None if extract_date is None else str(extract_date),
            deductible=deductible,
            net_of_deductible=net_of_deductible,
        )
        roles.check(has_claims=claims is not None)

        def keyed(table: Table, source: str, key: str | None, parts: Sequence[str]) -> pd.DataFrame:
            return columns.with_joint_id(as_frame(table, source, roles.columns), key, parts, source)

        policies = keyed(policies, "policies", roles.policy, roles.id_columns)
        claims_key = roles.claims_keys[0], roles.claims_id_columns
        claims = None if claims is None else keyed(claims, "claims", *claims_key)
        if not len(policies):
            raise InputError("The policies have no rows.")
        limits.check(max(len(policies), 0 if claims is None else len(claims)), limits.ROWS, "Rows")
        deductibles.check_table(policies, claims, roles)
        keys = Keys.of(policies, roles)
        if cover := keys.cover(policies, roles):
            roles = replace(roles, kind_of_end=cover.kind_of_end)
        # With a table of claims, the amount is a column of that one.
        own_roles = roles if claims is None else replace(roles, amount=None)
        has_claims = claims is not None
        has_whole_losses = has_claims and amount is not None and not net_of_deductible
        rows = Rows.of(policies, own_roles, keys, cover, repeated, has_claims, has_whole_losses)
        found = [*keys.diagnostics(roles), *columns.merged_codes(policies, roles.policy)]
        found += rows.diagnostics

        self.calendar, self.strict, self.simulated = keys.periods.calendar, strict, False
        self.roles = roles if keys.periods.are_plain else replace(roles, every=self.calendar.every)
        self.policies, self.ids = rows.table, keys.ids
        self.holder, self.periods = keys.holder[rows.kept], keys.periods.numbers[rows.kept]
        self.exposures, self._counts, self._totals = rows.exposures, rows.counts, rows.totals
        self.pieces = rows.pieces
        self.deductibles = deductibles.deductibles_in(self.policies, roles, "policies")
        self.summed_rows = len(policies) - len(self) if repeated == "sum" else 0
        self._was_sorted = bool((np.diff(rows.kept) > 0).all())
        self.claims: pd.DataFrame | None = None
        self._sizes: Array | None = None
        if claims is not None:
            found += self._take_claims(Claims.of(claims, roles, keys, cover))
        if deductible is not None:
            found += self._keep_to_the_reported()
        found += self._set_aside_the_unexposed(with_claims=zero_exposure == "set-aside")
        read = [*kept_with(policies), *([] if claims is None else kept_with(claims))]
        self.diagnostics = self._allowed([*read, *found])
        report(*found)  # the reader has reported its own

    def _allowed(self, diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
        diagnostics = tuple(diagnostics)
        for diagnostic in diagnostics:
            if self.strict and diagnostic.kind == Kind.SET_ASIDE:
                raise InputError(f"The strict option forbids setting aside rows. {diagnostic}")
        return diagnostics

    def _take_claims(self, claims: Claims) -> list[Diagnostic]:
        order, found = claims.usable(self.roles)
        paid = np.bincount(claims.group[order], minlength=len(self))
        if claims.sizes is not None:
            order, self._sizes, small = claims.above(order, self.deductibles, self.roles)
            found += small
        counts = np.bincount(claims.group[order], minlength=len(self))
        most = self.by_policy(counts)
        limits.check(
            most.max(), limits.CLAIMS_PER_POLICY, f"Claims of policy {self.ids[most.argmax()]}"
        )
        if self._counts is not None:
            listed = np.bincount(claims.group[claims.group >= 0], minlength=len(self))
            wrong = (self._counts != counts) & (self._counts != paid) & (self._counts != listed)
            if wrong.any():
                raise InputError(
                    f"Column {self.roles.count!r} disagrees with the claims in "
                    f"{name_rows(self.policies, wrong)} of the policies. "
                    "Leave out the count option to count the claims themselves."
                )
        self.claims, self._counts = claims.table.take(order), counts
        if self.has_sizes:
            self._totals = np.bincount(self.claim_row, self._sizes, len(self))
        return found

    def _keep_to_the_reported(self) -> list[Diagnostic]:
        """Apply the deductibles to counts and totals. `_take_claims` has done so for sizes."""
        found = []
        if self.has_totals and not self.has_sizes:
            reported = deductibles.ReportedTotals.of(
                self.policies, self.roles, self._counts, self.totals, self.deductibles
            )
            self._counts, self._totals = reported.counts, reported.totals
            found = reported.diagnostics
        elif self.has_counts and not self.has_totals:
            text = (
                "No amount is named, so the deductible changes nothing. The counts are taken to be "
                "of the claims above it."
            )
            found = [Diagnostic(Kind.DATA, text)]
        if name := find(self.policies, self.roles.count):  # a forecast of sizes reads this column
            self.policies = self.policies.assign(**{name: self.counts})
        return found

    def _set_aside_the_unexposed(self, with_claims: bool) -> list[Diagnostic]:
        """A row with no exposure and no claim says nothing. With a claim, the user must decide."""
        if not (is_unexposed := ~(self.exposures > 0)).any():
            return []
        outcomes = [values != 0 for values in (self._counts, self._totals) if values is not None]
        has_claims = is_unexposed & (np.any(outcomes, axis=0) if outcomes else True)
        name = self.roles.exposure or "exposure"
        demand = "numbers above zero, or zero in a row with no claim"
        exposures = pd.Series(self.exposures, self.policies.index, name=name)
        columns.refuse(exposures, (self.exposures < 0) | is_unexposed.all(), demand)
        advice = "To leave out those rows and their claims, use the option zero_exposure=set-aside."
        columns.refuse(exposures, has_claims & (not with_claims), demand, advice)
        lost = [counted(self.counts[has_claims].sum(), "claim")] if self.has_counts else []
        if self.has_totals:
            lost.append(f"amounts totalling {self.totals[has_claims].sum():,.2f}")
        outcome = " and ".join(lost) if has_claims.any() and lost else "no claim"
        what = f"{counted(is_unexposed.sum(), 'row')} with no exposure and {outcome}"
        diagnostic = set_aside(what, self.policies, is_unexposed)
        vars(self).update(vars(self.select(~is_unexposed)))
        return [diagnostic]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return messages(self.diagnostics)

    def __len__(self) -> int:
        return len(self.holder)

    def __repr__(self) -> str:
        claims = "" if self._counts is None else f", {counted(self._counts.sum(), 'claim')}"
        return (
            f"<{'Simulated ' * self.simulated}Portfolio: {counted(len(self), 'policy-period')} of "
            f"{counted(len(self.ids), 'policyholder')}, {self._span}{claims}>"
        )

    def _repr_html_(self) -> str:
        return period_table.as_html(self)

    @property
    def _span(self) -> str:
        if self.roles.period is None:
            return "one period"
        return f"periods {self.spell(self.periods.min())} to {self.spell(self.periods.max())}"

    def spell(self, period: int) -> int | str:
        """One of `periods` as the user would write it, such as 2023Q1."""
        return self.calendar.spell(period)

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

    @property
    def last_rows(self) -> Array:
        """The position of each policyholder's latest row."""
        return np.cumsum(np.bincount(self.holder)) - 1

    def by_policy(self, values: Array | pd.Series) -> Array:
        """Add up a quantity over each policyholder's rows, in the order of `ids`.

        Parameters
        ----------
        values : array or Series
            One value for each row of `policies`.
        """
        if isinstance(values, pd.Series):
            values = self._per_row(values, "values")
        return np.bincount(self.holder, values, len(self.ids))

    def _per_row(self, values: Any, what: str) -> Array:
        """In the order of `policies`, which may not be that of the user's own table."""
        index = self.policies.index
        # Equal indexes prove nothing if rows with the same label may have changed places.
        is_foreign = isinstance(values, pd.Series) and not values.index.is_(index)
        if is_foreign and not (self._was_sorted or index.is_unique):
            raise InputError(
                f"The {what} cannot be matched to the rows, because their index repeats labels. "
                "Compute from book.policies, or call reset_index() on your table."
            )
        return aligned(values, index, what)

    def select(self, rows: Array | pd.Series) -> Self:
        """The portfolio of some of the rows, with their claims.

        Parameters
        ----------
        rows : Series or array of bool
            True for the rows to keep. A Series is matched by its index, so it may come from your
            own table. An array is matched by position to `policies`, which is sorted.
        """
        rows = self._per_row(rows, "mask")
        if rows.dtype != bool or rows.shape != (len(self),):
            raise InputError("select needs one true or false for each row of the policies.")
        if not rows.any():
            raise InputError("The selection leaves no rows.")
        part = copy.copy(self)
        part.holder, kept = pd.factorize(self.holder[rows])
        part.ids, part.policies = self.ids[kept], self.policies[rows]
        part.periods, part.exposures = self.periods[rows], self.exposures[rows]
        part.deductibles = self.deductibles[rows]
        part._counts = None if self._counts is None else self._counts[rows]
        part._totals = None if self._totals is None else self._totals[rows]
        part.pieces = self.pieces and self.pieces.select(rows)
        if self.claims is not None:
            part.claims = self.claims[rows[self.claim_row]]
            part._sizes = None if self._sizes is None else self._sizes[rows[self.claim_row]]
        return part

    def split(self, period: Any) -> tuple[Self, Self]:
        """Split the portfolio into a history and a hold-out period.

        Parameters
        ----------
        period : int or str
            The period to hold out, spelt as in your table or taken from `periods`.

        Returns
        -------
        history, holdout : Portfolio
            The earlier periods, and that period. Later periods are in neither.
        """
        number, is_own = period, isinstance(period, numbers.Real) and period in self.periods
        if not is_own:
            spelt = plain(pd.Series([period], name="the period to hold out"))
            number = read_periods(spelt, self.calendar.every).numbers[0]
        if number not in self.periods or number == self.periods.min():
            raise InputError(
                f"Cannot hold out period {self.spell(number)}: it must occur, and have one before "
                f"it. The portfolio has {self._span}."
            )
        return self.select(self.periods < number), self.select(self.periods == number)

    def renewed(self, exposure: str | None = None) -> Self:
        """The rows to price for the next period, with their last covariates and no outcomes.

        Parameters
        ----------
        exposure : {"auto", "full", "own"}, optional
            Renews the policies in force, as `compare` and `predict --renew` do. "full" takes the
            exposure as time, and gives each policy a whole period. "own" keeps its last exposure,
            as suits a payroll or a number of cars. "auto" chooses between them, and says which.
            By default the last period's rows are repeated as they are, with a warning if "auto"
            would differ.

        Notes
        -----
        "auto" takes the exposure as time if it comes from dates, if it runs up to 1, 12 or 365,
        or if most rows share its largest value. But an exposure that stays with its policyholder
        is taken as a size.
        """
        if exposure is None:
            rows = renewals.repeated(self)
            report(*renewals.unlike_the_renewals(self, rows))
            return rows
        in_force = renewals.Renewals.of(self, exposure)
        report(*in_force.diagnostics)
        return in_force.rows

    def check_panel(self, consequence: str) -> None:
        if len(self) == len(self.ids):
            unnamed = [role for role in ("policy", "period") if getattr(self.roles, role) is None]
            advice = f" The model needs a panel: name the {' and the '.join(unnamed)}." * bool(
                unnamed
            )
            advice += columns.reshaping(self.policies)
            raise InputError(f"No policyholder has two periods, so {consequence}{advice}")

    def without(self, rows: Array, reason: str) -> Self:
        """Set aside rows that a model cannot use, with a warning that stays on the result."""
        rows = self._per_row(rows, "mask")
        if not rows.any():
            return self
        if rows.all():
            raise InputError(f"Nothing is left to fit: every row is one {reason}.")
        part = self.select(~rows)
        total = f", totalling {self.totals[rows].sum():,.2f}" if self.has_totals else ""
        what = f"{counted(rows.sum(), 'policy-period')} {reason}{total}"
        diagnostic = set_aside(what, self.policies, rows)
        part.diagnostics += self._allowed([diagnostic])
        report(diagnostic)
        return part

    def with_recoveries_as_zero(self) -> Self:
        """A negative total becomes a period with no claim, so that it keeps its exposure."""
        if not self.has_totals or not (is_negative := self.totals < 0).any():
            return self
        what = (
            f"the negative amount of {counted(is_negative.sum(), 'policy-period')}, totalling "
            f"{self.totals[is_negative].sum():,.2f}, and kept the exposure as claim-free"
        )
        diagnostic, book = set_aside(what, self.policies, is_negative), copy.copy(self)
        book.diagnostics += self._allowed([diagnostic])
        book._totals = np.where(is_negative, 0.0, self.totals)
        book._counts = None if self._counts is None else np.where(is_negative, 0, self._counts)
        report(diagnostic)
        return book

    def without_claims(self) -> Self:
        """The same cover, as if nobody had claimed."""
        return self.with_outcomes(
            counts=np.zeros(len(self), dtype=np.int64) if self.has_counts else None,
            totals=np.zeros(len(self)) if self.has_totals else None,
            sizes=np.zeros(0) if self.has_sizes else None,
        )

    def restated(self, exposures: Array | float = 1.0, amounts: Array | float = 1.0) -> Self:
        """With each row's exposure and amounts times a factor. The tables stay as they are.

        The deductible is an amount too, so every claim still exceeds it.
        """
        book = copy.copy(self)
        exposures, amounts = (np.broadcast_to(own, len(self)) for own in (exposures, amounts))
        book.exposures, book.deductibles = self.exposures * exposures, self.deductibles * amounts
        if (pieces := self.pieces) is not None:
            book.pieces = replace(pieces, exposures=pieces.exposures * exposures[pieces.row])
        if self.has_totals:
            book._totals = self.totals * amounts
        if self.has_sizes:
            book._sizes = self.sizes * amounts[self.claim_row]
        return book

    def with_outcomes(
        self, counts: Array | None = None, totals: Array | None = None, sizes: Array | None = None
    ) -> Self:
        """The same policies, with simulated outcomes in place of all the observed ones.

        Parameters
        ----------
        counts, totals : array, optional
            The number of claims and the aggregate loss of each row of `policies`.
        sizes : array, optional
            The individual claims, in the order of their rows. This needs `counts`. They are whole
            losses, and any that does not exceed its deductible is set aside.
        """
        roles, book = self.roles, copy.copy(self)
        counts = None if counts is None else self._per_row(counts, "counts")
        totals = None if totals is None else self._per_row(totals, "totals")
        sizes = None if sizes is None else np.array(sizes)
        observed = [roles.count, roles.amount if self.claims is None else None]
        spelt = [own for name in observed if (own := find(self.policies, name))]
        book.policies = (
            self.policies.drop(columns=spelt) if spelt else self.policies.copy(deep=False)
        )
        book.claims, book.simulated, book.diagnostics = None, True, ()
        book._counts, book._totals, book._sizes = counts, totals, sizes
        if sizes is not None and roles.deductible is not None:
            book._set_aside_small_sizes()
            counts, sizes = book.counts, book.sizes
        count = amount = None
        if counts is not None:
            count = roles.count or unused_name("count", book.policies)
            book.policies[count] = counts
        if sizes is not None:
            amount = roles.amount or unused_name("amount", book.policies)
            keys = {
                name: column(book.policies, name).array[book.claim_row]
                for name in (roles.policy, roles.period)
                if name is not None
            }
            book.claims = pd.DataFrame({**keys, amount: sizes})
            book._totals = 1.0 * np.bincount(book.claim_row, sizes, len(book))
        elif totals is not None:
            amount = unused_name(roles.amount or "amount", book.policies)
            book.policies[amount] = totals
        book.roles = replace(roles, count=count, amount=amount, **dict.fromkeys(CLAIMS_ROLES))
        book.roles = replace(book.roles, net_of_deductible=None)  # the tables hold whole losses now
        return book

    def _set_aside_small_sizes(self) -> None:
        row = self.claim_row
        if not (is_small := self.sizes <= self.deductibles[row]).any():
            return
        small = np.bincount(row[is_small], minlength=len(self))
        total = self.sizes[is_small].sum()
        diagnostic = deductibles.unreported(self.policies, small > 0, small.sum(), total)
        self.diagnostics += self._allowed([diagnostic])
        self._counts, self._sizes = self.counts - small, self.sizes[~is_small]
        report(diagnostic)


def _needed(values: Array | None, what: str) -> Array:
    if values is None:
        raise InputError(f"This needs {what}.")
    return values


def unused_name(name: str, table: pd.DataFrame) -> str:
    return unused_name(f"{name}_", table) if name in table.columns else name
