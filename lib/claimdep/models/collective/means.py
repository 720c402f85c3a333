"""The mean total of many rows from that of a few.

A row's mean is its scale times a smooth function of its expected count and of its factor. That
function is computed on a Chebyshev grid.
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
_CHECKED, _TOLERANCE = 40, 3e-5


def many_means(law: PeriodLaw, exactly: Means) -> Array | None:
    """None if the rows are too few to gain, or a check on some of them fails."""
    if len(law) >= 200 and len(law.weights) == 1:
        return _with_one_history(law, exactly)
    if len(law) < 2 * _FACTORS * _COUNTS // law.weights.shape[1] + 200 or not law.latent.is_normal:
        return None
    means = _with_own_histories(law, exactly)
    ends = [np.argsort(key) for key in (law.counts.mean, means / np.exp(law.sizes.log_scale))]
    rows = np.concatenate(
        [order[np.linspace(0, len(law) - 1, _CHECKED).astype(int)] for order in ends]
    )
    tolerance = 3e-3 if law.is_rough else _TOLERANCE
    return means if np.allclose(means[rows], exactly(law[rows]), tolerance, 0) else None


def _at_counts(law: PeriodLaw, log_counts: Array) -> PeriodLaw:
    """The first group's law at these expected counts, with a scale of 1."""
    size = len(log_counts)
    counts = replace(law.counts, mean=np.exp(log_counts))
    sizes = replace(law.sizes, log_scale=np.zeros(size))
    group = np.zeros(size, dtype=np.intp)
    return replace(law, counts=counts, group=group, occurrence=np.ones(size), sizes=sizes)


def _with_one_history(law: PeriodLaw, exactly: Means) -> Array:
    def log_means(log_counts: Array) -> Array:
        return np.log(exactly(_at_counts(law, log_counts)))

    logs = interpolated(log_means, np.log(law.counts.mean), 3e-3 if law.is_rough else 1e-5)
    return law.occurrence * np.exp(law.sizes.log_scale + logs)


def _with_own_histories(law: PeriodLaw, exactly: Means) -> Array:
    def spanned(values: Array, size: int) -> tuple[Array, Array]:
        middle, half = (values.max() + values.min()) / 2, np.ptp(values) / 2 + 1e-6
        return middle + half * chebyshev.chebpts1(size), (values - middle) / half

    factor_grid, factors = spanned(law.factor, _FACTORS)
    count_grid, counts = spanned(np.log(law.counts.mean), _COUNTS)
    grid = _at_counts(law, np.tile(count_grid, _FACTORS))
    grid = grid.given(factor_grid.repeat(_COUNTS), np.ones(len(grid)))
    per_claim = exactly(grid).reshape(_FACTORS, _COUNTS) / np.exp(count_grid)
    series = chebyshev.chebfit(chebyshev.chebpts1(_FACTORS), per_claim, _FACTORS - 1)
    series = chebyshev.chebfit(chebyshev.chebpts1(_COUNTS), series.T, _COUNTS - 1)
    nodes = zip(law.weights.T, factors.T, strict=True)
    moments = sum(w[:, None] * chebyshev.chebvander(x, _FACTORS - 1) for w, x in nodes)
    by_row = (moments @ series.T)[law.group] * chebyshev.chebvander(counts, _COUNTS - 1)
    return law.occurrence * np.exp(law.sizes.log_scale) * law.counts.mean * by_row.sum(axis=1)
