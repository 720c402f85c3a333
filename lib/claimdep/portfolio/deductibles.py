"""Deductibles: a loss is reported only if it exceeds that of its policy-period."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, counted
from claimdep.portfolio import columns
from claimdep.portfolio.columns import column
from claimdep.portfolio.roles import Roles
from claimdep.reading.names import find, labels, name_rows, set_aside

_ROUNDING = 1e-12  # payments that add up to the deductible may pass it in the last binary digit


def deductibles_in(rows: pd.DataFrame, roles: Roles, source: str = "new rows") -> Array:
    """Each row's deductible, or zeros if the roles name none."""
    if roles.deductible is None:
        return np.zeros(len(rows))
    values = column(rows, roles.deductible, source, complete=False)
    deductibles = columns.numbers_or_blank(values)
    if (is_blank := np.isnan(deductibles)).any():
        raise InputError(
            f"Column {roles.deductible!r} of the {source} has no value in "
            f"{name_rows(rows, is_blank)}. Write 0 where a policy has no deductible."
        )
    columns.refuse(values, deductibles < 0, "deductibles of zero or more")
    return deductibles


def exceeds(losses: Array, deductibles: Array) -> Array:
    return losses > deductibles * (1 + _ROUNDING)


def check_table(policies: pd.DataFrame, claims: pd.DataFrame | None, roles: Roles) -> None:
    """Refuse a deductible that only the claims have."""
    if (
        claims is not None
        and find(claims, roles.deductible)
        and not find(policies, roles.deductible)
    ):
        raise InputError(
            f"Column {roles.deductible!r} is in the claims, but must be in the policies, because a "
            "policy without claims has a deductible too. Add it to the policies."
        )


def disagreement(claims: pd.DataFrame, of_policy: Array, roles: Roles) -> list[Diagnostic]:
    """A diagnostic if the claims have the column too, and state other deductibles."""
    name = find(claims, roles.deductible)
    if name is None or not isinstance(values := claims[name], pd.Series):
        return []
    stated = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float)
    if not (differs := ~np.isnan(stated) & ~np.isclose(stated, of_policy)).any():
        return []
    text = (
        f"Column {name!r} of the claims differs from the policy's deductible for "
        f"{counted(differs.sum(), 'claim')}: {name_rows(claims, differs)}. The policy's is used."
    )
    return [Diagnostic(Kind.DATA, text, rows=labels(claims, differs))]


def unreported(
    table: pd.DataFrame, chosen: Array, number: int, total: float, source: str = ""
) -> Diagnostic:
    """That the `chosen` rows of a table hold claims that are set aside."""
    what = f"{counted(number, 'claim')} not above the deductible, totalling {total:,.2f}"
    return set_aside(what, table, chosen, source)


def with_net_advice(diagnostic: Diagnostic) -> Diagnostic:
    advice = "If the amounts are payments after the deductible, use the option net_of_deductible."
    return replace(diagnostic, text=f"{diagnostic.text} {advice}")


@dataclass(frozen=True)
class ReportedTotals:
    """The counts and whole losses of policy-periods whose individual claims are not known."""

    counts: Array | None
    totals: Array
    diagnostics: list[Diagnostic]

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        roles: Roles,
        counts: Array | None,
        totals: Array,
        deductibles: Array,
    ) -> Self:
        """An amount with no count is taken for one claim."""
        claims = np.maximum(totals != 0, 0 if counts is None else counts)
        losses, found = totals, []
        if roles.net_of_deductible:
            losses = np.where(totals > 0, totals + claims * deductibles, totals)
            if counts is None and deductibles[totals > 0].any():
                text = (
                    "No count is named, so the deductible is added once to each amount. If an "
                    "amount may hold several claims, name the count."
                )
                found.append(Diagnostic(Kind.DATA, text))
        is_reported = exceeds(losses, deductibles)
        if (is_mixed := is_reported & ~exceeds(losses, claims * deductibles)).any():
            raise InputError(
                f"The average claim does not exceed the deductible in {name_rows(rows, is_mixed)}, "
                "and a total does not show which claims to set aside. Give the individual claims, "
                "or use the option net_of_deductible if the amounts are payments after it."
            )
        if (is_small := (claims > 0) & ~is_reported).any():
            small = unreported(rows, is_small, claims[is_small].sum(), totals[is_small].sum())
            found.append(small if roles.net_of_deductible else with_net_advice(small))
        counts = None if counts is None else np.where(is_reported, counts, 0)
        return cls(counts, np.where(is_reported, losses, 0.0), found)


def of_summed_rows(
    policies: pd.DataFrame, roles: Roles, group: Array, has_whole_losses: bool
) -> tuple[Array, list[Diagnostic]]:
    """The highest deductible of each policy-period, above which all its rows report a loss.

    Only a list of whole losses can be cut at another deductible than the one that applied.
    """
    by_period = pd.Series(deductibles_in(policies, roles, "policies")).groupby(group)
    highest = by_period.max().to_numpy()
    if not (differs := highest > by_period.min().to_numpy()).any():
        return highest, []
    said = (
        f"In {counted(differs.sum(), 'policy-period')}, the summed rows have different "
        f"deductibles: {name_rows(policies, differs[group])}."
    )
    if not has_whole_losses:
        raise InputError(
            f"{said} To cut the losses at the highest one, give each claim's whole loss in a table "
            f"of claims. Or keep the rows apart, by naming {roles.deductible!r} as a part of the "
            "policy's id."
        )
    text = f"{said} The highest is used, since only losses above it were reported throughout."
    return highest, [Diagnostic(Kind.DATA, text, rows=labels(policies, differs[group]))]
