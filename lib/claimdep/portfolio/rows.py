"""From the rows of a table of cover to one row per policy-period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from claimdep.arrays import Array, net_sums
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, counted
from claimdep.portfolio import columns, deductibles, repeats
from claimdep.portfolio.columns import column
from claimdep.portfolio.cover import Cover
from claimdep.portfolio.keys import Keys
from claimdep.portfolio.pieces import Pieces
from claimdep.portfolio.roles import Roles
from claimdep.reading.names import find, labels, name_rows, set_aside


@dataclass(frozen=True)
class Rows:
    """Sorted by policy and period. `kept` gives the row of the original that speaks for each."""

    table: pd.DataFrame
    kept: Array
    exposures: Array
    counts: Array | None
    totals: Array | None
    pieces: Pieces | None
    diagnostics: list[Diagnostic]

    @classmethod
    def of(
        cls,
        policies: pd.DataFrame,
        roles: Roles,
        keys: Keys,
        cover: Cover | None,
        repeated: str,
        has_claims: bool,
        has_whole_losses: bool,
    ) -> "Rows":
        exposures, kept, found = np.ones(len(policies)), keys.order, []
        if roles.exposure is not None:
            exposures = columns.numbers_or_blank(column(policies, roles.exposure, complete=False))
        elif roles.end is not None and cover is not None:
            exposures = cover.exposures
        dated = cover if roles.end is not None else None
        if keys.size < len(policies):
            if repeated == "error":
                repeats.refuse_repeats(policies, keys, roles)
            if repeated == "sum":
                return _summed(policies, roles, keys, dated, exposures, has_whole_losses)
            kept = repeats.first_or_last(keys, repeated)
            if has_claims and roles.has_exposure:
                repeats.refuse_lost_exposure(policies, keys, kept, exposures, repeated)
            dropped = keys.order[~np.isin(keys.order, kept)]
            what = f"{counted(len(dropped), 'repeated policy-period')}, keeping the {repeated}"
            found.append(set_aside(what, policies, dropped))
        table = policies.take(kept)
        pieces = Pieces.of(policies, keys, dated, kept, exposures[kept])
        return cls(table, kept, exposures[kept], *_outcomes(table, roles), pieces, found)


def _summed(
    policies: pd.DataFrame,
    roles: Roles,
    keys: Keys,
    cover: Cover | None,
    exposures: Array,
    has_whole_losses: bool,
) -> Rows:
    counts, totals = _outcomes(policies, roles)
    found = []
    is_blank = np.isnan(exposures) & (np.bincount(keys.group) > 1)[keys.group]
    if is_blank.any():  # it is zero only in a row that is known to have no claim
        outcomes = counts if counts is not None else totals
        column(
            policies[is_blank if outcomes is None else is_blank & (outcomes != 0)],
            str(roles.exposure),
        )
        what = f"{counted(is_blank.sum(), 'row')} with no exposure and no claim"
        found.append(set_aside(what, policies, is_blank))
    exposures = np.nan_to_num(exposures)

    named = [roles.policy, roles.period, roles.end, roles.exposure]
    named += [roles.count, roles.amount, roles.deductible]
    covariates = policies.loc[:, ~policies.columns.isin([find(policies, name) for name in named])]
    kept = repeats.with_most_exposure(covariates, keys, exposures)
    found += repeats.differing_covariates(covariates, keys, kept)

    shares = exposures if roles.has_exposure else 1 / np.bincount(keys.group)[keys.group]
    pieces = Pieces.of(policies, keys, cover, np.flatnonzero(shares != 0), shares[shares != 0])
    exposures = net_sums(keys.group, exposures)
    is_overfull = (exposures > 1.01) & (np.bincount(keys.group) > 1)
    if roles.exposure is None and roles.end is not None and is_overfull.any():
        text = (
            f"In {counted(is_overfull.sum(), 'policy-period')}, the summed terms last longer than "
            f"a period: {name_rows(policies, kept[is_overfull])}. Either they overlap and count "
            "twice, or a change of cover after New Year has joined the next renewal."
        )
        found.append(Diagnostic(Kind.DATA, text, rows=labels(policies, kept[is_overfull])))
    if not roles.has_exposure:
        exposures = np.ones(keys.size)
        text = "No exposure is named, so the summed rows of a policy-period count as one."
        found.append(Diagnostic(Kind.DATA, text))
    counts = None if counts is None else np.bincount(keys.group, counts).astype(np.int64)
    totals = None if totals is None else net_sums(keys.group, totals)
    sums = {roles.exposure: exposures, roles.count: counts, roles.amount: totals}
    if roles.deductible is not None:
        highest, differing = deductibles.of_summed_rows(
            policies, roles, keys.group, has_whole_losses
        )
        found += differing
        if differing:
            sums[roles.deductible] = highest
    table = policies.take(kept).assign(**{str(find(policies, k)): v for k, v in sums.items() if k})
    return Rows(table, kept, exposures, counts, totals, pieces, found)


def _outcomes(policies: pd.DataFrame, roles: Roles) -> tuple[Array | None, Array | None]:
    """Counts and totals. A blank total is zero where the count says that there was no claim."""
    counts = totals = None
    if roles.count is not None:
        counts = columns.whole_numbers(column(policies, roles.count), least=0)
    if roles.amount is not None:
        totals = columns.numbers_or_blank(column(policies, roles.amount, complete=False))
        if counts is not None:
            totals[np.isnan(totals) & (counts == 0)] = 0
        if (is_blank := np.isnan(totals)).any():
            raise InputError(
                f"Column {roles.amount!r} of the policies has no value in "
                f"{name_rows(policies, is_blank)}. A blank amount is read as zero only where the "
                "column named as the count is 0."
            )
    return counts, totals
