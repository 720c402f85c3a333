"""The columns that would show an entry the outcomes that score it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.portfolio import Portfolio
from claimdep.reading.names import find

_CHANCE = 1e-6  # that a true covariate varies only among the rows with claims


def declared_columns(book: Portfolio, covariates: Collection[str]) -> set[str | None]:
    """The policies' columns that have a role, or that are among the `covariates`."""
    roles = book.roles
    names = (
        roles.policy,
        *roles.id_columns,
        roles.period,
        roles.end,
        roles.exposure,
        roles.count,
        roles.deductible,
        *covariates,
    )
    amount = roles.amount if book.claims is None else None  # or it names a column of the claims
    return {find(book.policies, name) for name in (*names, amount)}


def copies_of_the_outcome(book: Portfolio, covariates: Collection[str]) -> list[str]:
    """Extracts often repeat the outcome, as a claim indicator, an average claim or a loss ratio."""
    known = declared_columns(book, covariates)
    outcomes = [book.counts] if book.has_counts else []
    if book.has_totals:
        outcomes.append(book.totals)
    has_claims = np.any(outcomes, axis=0)
    outcomes += [own / book.exposures for own in outcomes]
    if book.has_counts and book.has_totals:
        outcomes.append(book.totals / book.counts.clip(1))
    ranks = [pd.Series(own).rank().to_numpy() for own in outcomes if np.ptp(own)]
    return [
        name
        for name, values in book.policies.items()
        if name not in known
        and (_varies_only_with_claims(values, has_claims) or _has_the_order_of(values, ranks))
    ]


def _varies_only_with_claims(values: pd.Series, has_claims: Array) -> bool:
    if has_claims.all():
        return False
    try:
        codes = pd.factorize(values, use_na_sentinel=False)[0]
    except TypeError:  # cells such as lists
        codes = pd.factorize(values.astype(str))[0]
    is_unusual = codes != np.bincount(codes[~has_claims]).argmax()
    # Two sources of the same claims seldom agree in every row.
    is_nearly_so = is_unusual.any() and has_claims[is_unusual].mean() >= 0.98
    is_constant_without = is_unusual[~has_claims].mean() <= 0.02
    chance = has_claims.mean() ** is_unusual.sum()
    return bool(is_nearly_so and is_constant_without and chance < _CHANCE)


def _has_the_order_of(values: pd.Series, ranks: list[Array]) -> bool:
    if not pd.api.types.is_numeric_dtype(values) or values.nunique() < 2:
        return False
    own = values.astype(float).fillna(-np.inf).rank().to_numpy()
    return any(abs(np.corrcoef(own, rank)[0, 1]) > 0.9999 for rank in ranks)


def without_outcomes(rows: Portfolio, hidden: Collection[str]) -> Portfolio:
    """The rows as they were known before their period began."""
    blind = rows.with_outcomes()
    blind.simulated = rows.simulated
    blind.policies = blind.policies.drop(columns=list(hidden), errors="ignore")
    blind.policies.attrs = {}
    if blind.pieces is not None and (table := blind.pieces.table) is not None:
        kept = table.columns.intersection(blind.policies.columns)
        blind.pieces = replace(blind.pieces, table=table[kept])
    return blind
