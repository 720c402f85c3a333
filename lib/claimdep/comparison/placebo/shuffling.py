"""Copies of a portfolio with no dependence, made without a distribution for its claims."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from claimdep.arrays import Array, row_codes
from claimdep.portfolio import columns
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import find

_STRATUM = 30  # the fewest amounts that are shuffled among themselves


def with_dealt_rows(book: Portfolio, staying: Sequence[str], rng: np.random.Generator) -> Portfolio:
    """Deal each period's rows among that period's policyholders, so that periods are independent.

    A row takes its covariates, exposure, deductible and claims along. Only the id and the `staying`
    columns remain with the policyholder.
    """
    source = _permutation_within(book.periods, rng)
    new_row = np.argsort(source)
    dealt = copy.copy(book)
    dealt.policies = book.policies.take(source)
    for name in (book.roles.policy, *book.roles.id_columns, *staying):
        if spelt := find(book.policies, name):
            dealt.policies[spelt] = book.policies[spelt].array
    dealt.exposures, dealt.deductibles = book.exposures[source], book.deductibles[source]
    dealt.pieces = book.pieces and replace(book.pieces, row=new_row[book.pieces.row])
    claims = np.argsort(new_row[book.claim_row], kind="stable") if book.has_sizes else None
    return dealt.with_outcomes(
        counts=book.counts[source] if book.has_counts else None,
        totals=book.totals[source] if book.has_totals else None,
        sizes=None if claims is None else book.sizes[claims],
    )


def with_shuffled_sizes(book: Portfolio, severity: str, rng: np.random.Generator) -> Portfolio:
    """Move the sizes among the claims, which frees them from the count and from one another."""
    rows = book.claim_row
    sizes = _shuffled(book.sizes, book.deductibles[rows], severity, book.policies.take(rows), rng)
    return book.with_outcomes(counts=book.counts, sizes=sizes)


def with_shuffled_column(
    book: Portfolio, name: str, severity: str, rng: np.random.Generator
) -> Portfolio:
    """Move a second amount among the rows. The first stays beside its limit and its deductible."""
    amounts = columns.numbers(columns.column(book.policies, name))
    pairs = (amounts > 0) & (book.totals > 0)
    no_deductibles = np.zeros(pairs.sum())
    amounts[pairs] = _shuffled(amounts[pairs], no_deductibles, severity, book.policies[pairs], rng)
    shuffled = book.with_outcomes(totals=book.totals)
    shuffled.policies[find(book.policies, name)] = amounts
    return shuffled


def with_redrawn_averages(book: Portfolio, severity: str, rng: np.random.Generator) -> Portfolio:
    """Give each row an average claim whose mean does not depend on its count.

    An average of many claims varies less than a single claim, so a row draws from the rows with a
    similar count. Each band of counts is first scaled to the common mean. The draws are with
    replacement, or the bands' means would agree more closely than chance allows.
    """
    paid = (book.counts > 0) & (book.totals > 0)
    counts, averages = book.counts[paid], book.totals[paid] / book.counts[paid]
    # A model that simulated these totals may have ignored the deductibles.
    deductibles = np.where(averages > book.deductibles[paid], book.deductibles[paid], 0)
    excess = averages - deductibles

    # The count is a regressor, so that the covariates do not take over its effect.
    bands = _bands(counts)
    covariates, offset = _regressors(severity, book.policies[paid], deductibles)
    of_count = np.column_stack([np.eye(bands.max() + 1)[bands], np.log(counts)])
    regressors = np.column_stack([covariates, of_count])
    coefficients = np.linalg.lstsq(regressors, np.log(excess) - offset)[0]
    scales = np.exp(covariates @ coefficients[: covariates.shape[1]] + offset)

    ratios, totals = excess / scales, book.totals.copy()
    drawn = np.empty(len(ratios))
    for band in range(bands.max() + 1):
        inside = bands == band
        drawn[inside] = rng.choice(ratios[inside] / ratios[inside].mean(), inside.sum())
    level = (counts @ excess) / (counts @ scales)  # which keeps the portfolio's expected total
    totals[paid] = counts * (deductibles + level * scales * drawn)
    return book.with_outcomes(counts=book.counts, totals=totals)


def _shuffled(
    amounts: Array, deductibles: Array, severity: str, rows: pd.DataFrame, rng: np.random.Generator
) -> Array:
    """The same amounts in another order, which owes nothing to anything but the covariates.

    The residuals of a regression for the centre and spread of the log amount are permuted. The
    observed amounts are then handed out in the order of the result, as in Iman and Conover's
    method, which keeps their quantiles and ties exactly. Amounts stay among those with the same
    deductible. Rare deductibles form one stratum, in which the excess over the deductible moves.
    """
    codes = row_codes([deductibles])
    strata = np.where(np.bincount(codes)[codes] >= _STRATUM, codes, -1)
    excess = amounts - deductibles
    covariates, offset = _regressors(severity, rows, deductibles)
    basis = _orthonormal(np.column_stack([strata[:, None] == np.unique(strata), covariates]))
    centre = offset + basis @ (basis.T @ (np.log(excess) - offset))
    residuals = np.log(excess) - centre
    spread = _spread(residuals, basis)
    scores = centre + spread * (residuals / spread)[_permutation_within(strata, rng)]

    source = np.empty(len(amounts), dtype=np.intp)
    source[np.lexsort((rng.random(len(scores)), scores, strata))] = np.lexsort((excess, strata))
    return amounts[source] + (deductibles - deductibles[source])


def _regressors(severity: str, rows: pd.DataFrame, deductibles: Array) -> tuple[Array, Array]:
    """The severity terms and the log deductible, with mean 0 and variance 1, and the offset."""
    _, design = Terms.learn(severity, rows)
    has_deductible = deductibles > 0
    log_deductibles = np.log(np.where(has_deductible, deductibles, 1))
    matrix = np.column_stack([design.dense, has_deductible, log_deductibles])
    matrix = matrix[:, np.ptp(matrix, axis=0) > 0]
    return (matrix - matrix.mean(axis=0)) / matrix.std(axis=0), design.row_offsets


def _orthonormal(matrix: Array) -> Array:
    """A basis of the columns, which may be collinear."""
    left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return left[:, singular > 1e-9 * singular[0]]


def _spread(residuals: Array, basis: Array) -> Array:
    """A gamma regression of the absolute residuals with a log link, by Fisher scoring."""
    # The floor keeps the spread finite for a level whose only claim is fitted exactly.
    distances = np.abs(residuals) + 0.01 * np.abs(residuals).mean() + 1e-12
    spread = np.full(len(distances), distances.mean())
    for _ in range(20):
        step = basis @ (basis.T @ (distances / spread - 1))
        spread *= np.exp(step / max(1, np.abs(step).max()))
    return spread


def _bands(counts: Array) -> Array:
    """Neighbouring counts, joined until each band has enough rows."""
    _, position, rows = np.unique(counts, return_inverse=True, return_counts=True)
    bands, band, filled, left = [], 0, 0, len(counts)
    for number in rows:
        if filled >= _STRATUM and left >= _STRATUM:
            band, filled = band + 1, 0
        bands.append(band)
        filled, left = filled + number, left - number
    return np.array(bands)[position]


def _permutation_within(strata: Array, rng: np.random.Generator) -> Array:
    source = np.empty(len(strata), dtype=np.intp)
    source[np.argsort(strata, kind="stable")] = np.lexsort((rng.random(len(strata)), strata))
    return source
