"""A score test of a fitted size margin, which holds under the model's own dependence.

The claims of a dependent model are a selected and correlated sample, so their histogram need not
look like their margin. The test asks instead whether the whole likelihood would rise if each normal
score z were bent to z + ε·ψ(z), for four waves ψ. See docs/derivations.md, "The check of a margin".
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Point
from claimdep.fitting.parameters import Regression

# A likelihood's derivatives carry these two arrays along, with an entry for each amount.
SCORE, IN_SCORE = "size score", "in size score"

LEVEL = 1e-4  # so low that a warning means a clear misfit
_FREQUENCIES = (1.0, 2.0)
# A small sample often lacks the extreme claims that carry much of the variance, and would then
# warn too often. So the variance gets about as much more as one or two of them would bring.
_UNSEEN = 20.0


@dataclass(frozen=True)
class Residuals:
    """Each amount's unit in the likelihood, its normal score, and the copula's slope in that."""

    unit: Array
    score: Array
    in_score: Array
    has_density: Array | bool = True  # false for an amount that is censored


def misfit_p_value(point: Point, residuals: Residuals) -> float:
    """At the maximum of the likelihood. The variance is clustered by policyholder."""
    units, clusters = len(point.loglik), point.likelihood.clusters
    waves = [np.bincount(residuals.unit, score, units) for score in _wave_scores(residuals)]
    scores = np.column_stack([*_fitted_scores(point), *waves])
    if not np.isfinite(scores).all():
        return np.nan
    totals = point.weights @ scores
    if clusters is None:
        products = scores.T @ (point.weights[:, None] * scores)
    else:
        by_cluster = clusters @ scores
        products = by_cluster.T @ by_cluster

    # The fit has used up whatever part of the waves its own parameters can imitate.
    fitted, added = slice(-len(waves)), slice(-len(waves), None)
    imitation = products[added, fitted] @ _inverse(products[fitted, fitted])
    left = totals[added] - imitation @ totals[fitted]
    variance = products[added, added] - imitation @ products[fitted, added]
    statistic = left @ np.linalg.solve(variance + _UNSEEN * np.eye(len(waves)), left)
    return float(special.chdtrc(len(waves), statistic))


def _wave_scores(residuals: Residuals) -> list[Array]:
    """Each amount's slope in ε. The waves are bounded, so that no single claim decides the test."""
    z, has_density, scores = residuals.score, residuals.has_density, []
    in_z = residuals.in_score - has_density * z
    for frequency in _FREQUENCIES:
        sine, cosine = np.sin(frequency * z), np.cos(frequency * z)
        scores.append(in_z * sine + has_density * frequency * cosine)
        scores.append(in_z * cosine - has_density * frequency * sine)
    return scores


def _fitted_scores(point: Point) -> list[Array]:
    """Each unit's scores in the free parameters. Of a regression, only the level is taken.

    Its other terms can hardly imitate a wave, and a variance of many terms needs many more claims.
    """
    columns: list[Array] = []
    for block, at in point.likelihood.parts():
        among = np.zeros(len(point.x), dtype=bool)
        among[at] = point.free[at]
        if not isinstance(block, Regression):
            columns.extend(point.scores(among).T)
        elif point.is_analytic(block):
            by_row = np.asarray(point.derivatives[block.key])
            columns.append(np.bincount(block.owner, by_row, len(point.loglik)))
        else:
            columns.append(point.scores(among) @ block.nearest(block.unit))
    return columns


def _inverse(products: Array) -> Array:
    """Of scores in any units, some of which may repeat others."""
    scale = np.sqrt(np.maximum(np.diag(products), 1e-12))
    scales = np.outer(scale, scale)
    return np.linalg.pinv(products / scales, 1e-10, hermitian=True) / scales
