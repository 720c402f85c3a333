"""From the rows of a claims table to claims, each with its policy-period."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, first_of_each, net_sums, row_codes, run_starts
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, counted
from claimdep.portfolio import columns, deductibles
from claimdep.portfolio.columns import column
from claimdep.portfolio.cover import Cover
from claimdep.portfolio.keys import Keys
from claimdep.portfolio.periods import Calendar, Periods, read_periods
from claimdep.portfolio.roles import Roles
from claimdep.reading.names import find, folded, name_rows, set_aside
from claimdep.reading.storage_types import plain

_CLAIM_ID = r"claim(id|no|nr|num|number|ref|reference)\.?"


@dataclass(frozen=True)
class Claims:
    """One entry per claim. `group` is its policy-period, or −1 if the policies have none for it."""

    table: pd.DataFrame
    group: Array
    times: Array | None
    sizes: Array | None
    diagnostics: tuple[Diagnostic, ...]

    @classmethod
    def of(cls, table: pd.DataFrame, roles: Roles, keys: Keys, cover: Cover | None) -> Self:
        policy, _ = roles.claims_keys
        ids = column(table, str(policy), "claims")
        times = None if roles.date is None else columns.dates(column(table, roles.date, "claims"))
        sizes = None
        if roles.amount is not None:
            sizes = columns.numbers(column(table, roles.amount, "claims"))
        holder = columns.match_ids(keys.ids, ids)
        found = [*columns.merged_codes(table, policy), *columns.merged_codes(table, roles.claim)]
        if (own := _own_periods(table, roles, keys)) is not None:
            group, periods = _group_by_period(keys, cover, holder, own), own.numbers
        elif cover is not None and times is not None:
            group = periods = _group_covering(keys, cover, holder, times.astype("M8[D]"))
        else:
            assert times is not None
            periods = keys.periods.calendar.of_dates(times)
            group = keys.group_of(holder, periods)
            found += _split_years(keys.periods.calendar)
        if roles.claim is None:
            found += _unnamed_claim_id(table, ids, sizes)
        claims = cls(table, group, times, sizes, tuple(found))
        return claims if roles.claim is None else claims._netted(roles, ids, periods)

    def usable(self, roles: Roles) -> tuple[Array, list[Diagnostic]]:
        """Where the claims that can be fitted are, by policy-period and date, and what is not."""
        linked = self.group >= 0
        if linked.sum() < len(linked) / 2:
            keys = " and ".join(repr(name) for name in (roles.policy, roles.period) if name)
            raise InputError(
                f"Only {linked.sum():,} of {counted(len(linked), 'claim')} match a policy row. "
                f"Check that {keys} mean the same in both tables. "
                f"Unmatched: {name_rows(self.table, ~linked)} of the claims."
            )
        found = list(self.diagnostics)
        kept = linked if self.sizes is None else linked & (self.sizes > 0)
        reasons = {"with no policy row": ~linked, "of zero or less": linked & ~kept}
        for reason, chosen in reasons.items():
            if chosen.any():
                total = "" if self.sizes is None else f", totalling {self.sizes[chosen].sum():,.2f}"
                what = f"{counted(chosen.sum(), 'claim')} {reason}{total}"
                found.append(set_aside(what, self.table, chosen, "the claims"))
        order = np.lexsort((self.group,) if self.times is None else (self.times, self.group))
        return order[kept[order]], found

    def above(
        self, order: Array, thresholds: Array, roles: Roles
    ) -> tuple[Array, Array, list[Diagnostic]]:
        """Those of the `usable` claims that exceed their policy-period's deductible, and their
        whole losses."""
        assert self.sizes is not None
        if roles.deductible is None:
            return order, self.sizes[order], []
        table, of_policy = self.table.take(order), thresholds[self.group[order]]
        losses = self.sizes[order] + of_policy if roles.net_of_deductible else self.sizes[order]
        found = deductibles.disagreement(table, of_policy, roles)
        if (is_small := ~deductibles.exceeds(losses, of_policy)).any():
            total = losses[is_small].sum()
            small = deductibles.unreported(table, is_small, is_small.sum(), total, "the claims")
            found.append(small if roles.net_of_deductible else deductibles.with_net_advice(small))
        return order[~is_small], losses[~is_small], found

    def _netted(self, roles: Roles, ids: pd.Series, periods: Array) -> Self:
        """A claim's earliest row speaks for it.

        An id that several policies use is taken to be counted afresh in each policy-period.
        """
        owner, _ = columns.id_codes(ids)
        number, _ = columns.id_codes(column(self.table, str(roles.claim), "claims"))
        claim = row_codes([owner, number])
        by_period = row_codes([claim, periods])
        found = list(self.diagnostics)
        if spanning := (np.bincount(claim[first_of_each(by_period)]) > 1).sum():
            said = f"Column {roles.claim!r} has {counted(spanning, 'id')} in more than one period"
            is_counted_afresh = (np.bincount(number[first_of_each(claim)]) > 1).mean() > 0.5
            if is_counted_afresh:
                claim = by_period
                reading = "Policies share these ids, so each period's is a claim of its own."
            else:
                reading = "Each is one claim, of the period of its earliest row."
            found.append(Diagnostic(Kind.DATA, f"{said}. {reading}"))
        order = np.lexsort((periods if self.times is None else self.times, claim))
        first = order[run_starts(claim[order])]
        table, sizes = self.table.take(first), None
        if self.sizes is not None:
            sizes = net_sums(claim, self.sizes)
            table = table.assign(**{str(find(table, roles.amount)): sizes})
        times = None if self.times is None else self.times[first]
        return type(self)(table, self.group[first], times, sizes, tuple(found))


def _own_periods(table: pd.DataFrame, roles: Roles, keys: Keys) -> Periods | None:
    """The claims' period column, or None if their dates must decide."""
    _, name = roles.claims_keys
    if name is None:
        return Periods(Calendar(), np.ones(len(table), dtype=np.int64))
    if roles.date is not None and roles.claims_period is None and find(table, name) is None:
        return None
    periods = read_periods(column(table, name, "claims"), keys.periods.calendar.every)
    # Beside terms that start on a date, a bare year may be that of the accident.
    is_vague = keys.periods.starts is not None and periods.starts is None
    is_the_date = roles.date is not None and find(table, name) == find(table, roles.date)
    if roles.date is not None and (is_the_date or (is_vague and roles.claims_period is None)):
        return None
    return periods


def _group_covering(keys: Keys, cover: Cover, holder: Array, days: Array) -> Array:
    row = cover.row_covering(holder, days)
    return np.where(row < 0, -1, keys.group[row])


def _group_by_period(keys: Keys, cover: Cover | None, holder: Array, own: Periods) -> Array:
    """A date goes to the term that covers it, unless all are first days that name a period."""
    group, days = keys.group_of(holder, own.numbers), own.starts
    if days is None or keys.periods.starts is None:
        return group
    if (days == own.calendar.first_days(own.numbers)).all():
        return group
    cover = cover or Cover.open_ended(keys.holder, keys.group, keys.periods)
    covering = _group_covering(keys, cover, holder, days)
    return np.where(covering < 0, group, covering)


def _split_years(calendar: Calendar) -> list[Diagnostic]:
    if not calendar.may_start_midyear:
        return []
    text = (
        f"Periods such as {calendar.example} do not say when they start, so each claim's date is "
        "matched by its calendar year. Give the start of cover as the period, or give the claims "
        "a period column."
    )
    return [Diagnostic(Kind.DATA, text)]


def _unnamed_claim_id(table: pd.DataFrame, ids: pd.Series, sizes: Array | None) -> list[Diagnostic]:
    """A diagnostic if the rows look like payments: one claim's id, with different amounts."""
    names = [name for name in table.columns if re.fullmatch(_CLAIM_ID, folded(name))]
    if sizes is None or len(names) != 1:
        return []
    rows = pd.DataFrame({"id": ids.array, "claim": plain(table[names[0]]).array, "size": sizes})
    rows = rows.dropna().drop_duplicates()
    repeats = rows.duplicated(["id", "claim"]).sum()
    if not repeats or rows.drop_duplicates(["id", "claim"])["claim"].duplicated().any():
        return []  # a number that policies share is no claim's id
    said = (
        f"Column {names[0]!r} repeats a claim's id in {counted(repeats, 'row')}, and each row "
        "counts as a claim. If they are payments, net them with the option claim."
    )
    return [Diagnostic(Kind.DATA, said)]
