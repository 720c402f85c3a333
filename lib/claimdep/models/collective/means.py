"""The mean total of many rows from that of a few.

A row's mean is its scale times a smooth function of its expected count, of its factor, and of
its deductible's normal score. That function is computed on a Chebyshev grid.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from claimdep.arrays import Array
from claimdep.models.collective.law import PeriodLaw
from claimdep.numerics.interpolation import interpolated

Means = Callable[[PeriodLaw], Array]

_FACTORS, _COUNTS = 41, 25  # the grid's size
_CUTS, _ROUGH_CUTS = 32, 12
_NO_CUT = -5.5  # a deductible with a lower normal score hides too few losses to matter
_BLOCK = 10_000  # rows at a time
_CHECKED, _TOLERANCE = 40, 3e-5


def many_means(law: PeriodLaw, exactly: Means) -> Array | None:
    """None if the rows are too few to gain, or a check on some of them fails."""
    if len(law.weights) == 1:
        shortcut, least_rows = _with_one_history, 200
    elif law.latent.is_normal:
        shortcut = _with_own_histories
        least_rows = 2 * _FACTORS * _COUNTS // law.weights.shape[1] + 200
    else:
        return None
    if len(law) < least_rows:
        return None
    cuts = np.zeros(len(law)) if law.sizes.cut is None else np.maximum(law.sizes.cut, _NO_CUT)
    if np.ptp(cuts):
        size = _ROUGH_CUTS if law.is_rough else _CUTS
        if len(law) < least_rows * size / 2:
            return None
        means = _between_cuts(law, cuts, size, lambda common: shortcut(common, exactly))
    else:
        means = shortcut(law, exactly)
        if shortcut is _with_one_history:  # which has checked itself
            return means
    keys = [law.counts.mean, means / np.exp(law.sizes.log_scale), *law.sizes.beyond_scale]
    ends = [np.argsort(key) for key in keys]
    rows = np.concatenate(
        [order[np.linspace(0, len(law) - 1, _CHECKED).astype(int)] for order in ends]
    )
    tolerance = 3e-3 if law.is_rough else _TOLERANCE
    is_close = np.allclose(means[rows], exactly(law[rows]), tolerance, 0)
    return means if is_close and np.isfinite(means).all() else None


def _spanned(values: Array, size: int) -> tuple[Array, Array]:
    """Chebyshev nodes over the values' range, and the values moved to between −1 and 1."""
    middle, half = (values.max() + values.min()) / 2, np.ptp(values) / 2 + 1e-6
    return middle + half * chebyshev.chebpts1(size), (values - middle) / half


def _between_cuts(law: PeriodLaw, cuts: Array, size: int, with_one_cut: Means) -> Array:
    """Give all rows each node's cut in turn, and interpolate each row's log mean to its own."""
    grid, places = _spanned(cuts, size)
    floors = law.sizes.margin.from_normal_score(grid, *law.sizes.shapes)
    lagrange = chebyshev.chebfit(chebyshev.chebpts1(size), np.eye(size), size - 1)
    log_means = np.zeros(len(law))
    for cut, floor, series in zip(grid, floors, lagrange.T, strict=True):
        sizes = replace(law.sizes, floor=np.full(len(law), floor), cut=np.full(len(law), cut))
        means = with_one_cut(replace(law, sizes=sizes))
        with np.errstate(invalid="ignore"):  # a mean that rounding made negative fails the check
            log_means += chebyshev.chebval(places, series) * np.log(means)
    return np.exp(log_means)


def _at_counts(law: PeriodLaw, log_counts: Array) -> PeriodLaw:
    """The law of the first group and the first cut at these expected counts, at a scale of 1."""
    size = len(log_counts)
    counts = replace(law.counts, mean=np.exp(log_counts))
    group = np.zeros(size, dtype=np.intp)
    sizes = replace(law.sizes[group], log_scale=np.zeros(size))
    return replace(law, counts=counts, group=group, occurrence=np.ones(size), sizes=sizes)


def _with_one_history(law: PeriodLaw, exactly: Means) -> Array:
    def log_means(log_counts: Array) -> Array:
        return np.log(exactly(_at_counts(law, log_counts)))

    logs = interpolated(log_means, np.log(law.counts.mean), 3e-3 if law.is_rough else 1e-5)
    return law.occurrence * np.exp(law.sizes.log_scale + logs)


def _with_own_histories(law: PeriodLaw, exactly: Means) -> Array:
    factor_grid, factors = _spanned(law.factor, _FACTORS)
    count_grid, counts = _spanned(np.log(law.counts.mean), _COUNTS)
    grid = _at_counts(law, np.tile(count_grid, _FACTORS))
    grid = grid.given(factor_grid.repeat(_COUNTS), np.ones(len(grid)))
    per_claim = exactly(grid).reshape(_FACTORS, _COUNTS) / np.exp(count_grid)
    series = chebyshev.chebfit(chebyshev.chebpts1(_FACTORS), per_claim, _FACTORS - 1)
    series = chebyshev.chebfit(chebyshev.chebpts1(_COUNTS), series.T, _COUNTS - 1)

    def summed(rows: Array) -> Array:
        groups, group = np.unique(law.group[rows], return_inverse=True)
        nodes = zip(law.weights[groups].T, factors[groups].T, strict=True)
        moments = sum(w[:, None] * chebyshev.chebvander(x, _FACTORS - 1) for w, x in nodes)
        by_term = (moments @ series.T)[group] * chebyshev.chebvander(counts[rows], _COUNTS - 1)
        return by_term.sum(axis=1)

    blocks = np.array_split(np.arange(len(law)), 1 + len(law) // _BLOCK)
    by_row = np.concatenate([summed(rows) for rows in blocks])
    return law.occurrence * np.exp(law.sizes.log_scale) * law.counts.mean * by_row
