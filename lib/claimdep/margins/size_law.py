"""The distribution of each row's claim size: a margin, at each row's scale and deductible.

This is the only code that truncates. It works on normal scores, and so serves every margin. If a
loss has the score z in its margin and the deductible has the score `cut`, the loss's score z′ among
reported losses has Φ(−z′) = Φ(−z) / Φ(−cut). See docs/derivations.md, "Truncation".
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.margins.margin import Shapes
from claimdep.margins.size_margin import SizeMargin
from claimdep.numerics.special import normal_logpdf


@dataclass(frozen=True)
class SizeLaw:
    """Arrays of amounts or of scores have the rows along their last axis.

    `floor` is log(deductible / scale), and `cut` is its normal score in the margin. Both are −∞ in
    a row with no deductible, and None if no row has one.
    """

    margin: SizeMargin
    shapes: Shapes
    log_scale: Array
    floor: Array | None = None
    cut: Array | None = None

    def above(self, deductibles: Array) -> Self:
        """The law of a loss given that it exceeds its row's deductible."""
        if not (has_one := deductibles > 0).any():
            return self
        floor, cut = np.full((2, len(deductibles)), -np.inf)
        floor[has_one] = np.log(deductibles[has_one]) - self.log_scale[has_one]
        cut[has_one] = self.margin.normal_score(floor[has_one], *self.shapes)
        return replace(self, floor=floor, cut=cut)

    def __getitem__(self, rows: Any) -> Self:
        if self.floor is None or self.cut is None:
            return replace(self, log_scale=self.log_scale[rows])
        return replace(
            self, log_scale=self.log_scale[rows], floor=self.floor[rows], cut=self.cut[rows]
        )

    @property
    def tail_index(self) -> float:
        return self.margin.tail_index(*self.shapes)

    @property
    def least(self) -> Array:
        """The amount that every reported loss exceeds."""
        return np.exp(self.log_scale + (-np.inf if self.floor is None else self.floor))

    @property
    def beyond_scale(self) -> list[Array]:
        """Columns in which two rows agree if their laws differ by the scale alone."""
        return [] if self.cut is None else [self.cut]

    def margin_scores(self, scores: Array) -> Array:
        """From normal scores among reported losses to those among all losses."""
        if self.cut is None:
            return scores
        log_above = special.log_ndtr(-scores) + special.log_ndtr(-self.cut)
        return np.where(self.cut > -np.inf, -special.ndtri_exp(log_above), scores)

    def reported_scores(self, margin_scores: Array) -> Array:
        """The inverse. An amount that is not above its deductible gets a score near −37."""
        if self.cut is None:
            return margin_scores
        log_above = special.log_ndtr(-margin_scores) - special.log_ndtr(-self.cut)
        scores = -special.ndtri_exp(np.minimum(log_above, -1e-300))
        return np.where(self.cut > -np.inf, scores, margin_scores)

    def log_relative(self, scores: Array) -> Array:
        """log(amount / scale) at these normal scores."""
        return self.margin.from_normal_score(self.margin_scores(scores), *self.shapes)

    def amount(self, scores: Array) -> Array:
        return np.exp(self.log_scale + self.log_relative(scores))

    def score(self, amounts: Array) -> Array:
        u = np.log(amounts) - self.log_scale
        return self.reported_scores(self.margin.normal_score(u, *self.shapes))


class ObservedSizes:
    """The normal `score` and the `logpdf` of one amount in each row, and their derivatives."""

    def __init__(self, law: SizeLaw, log_amounts: Array) -> None:
        self._law, self._u = law, log_amounts - law.log_scale
        self._z = law.margin.normal_score(self._u, *law.shapes)
        self.score = law.reported_scores(self._z)
        self.logpdf = law.margin.logpdf(self._u, *law.shapes) - log_amounts
        if law.cut is not None:
            self.logpdf -= special.log_ndtr(-law.cut)

    def pull_back(
        self, in_score: Array, has_density: Array | None = None
    ) -> tuple[Array, dict[str, Array]]:
        """The slopes of logpdf + g(score) in the log scale and in each shape, given that of g.

        `has_density` is false for a censored amount, which contributes g alone.
        """
        law, margin = self._law, self._law.margin
        in_z = in_score
        if law.cut is not None:
            in_z = in_score * np.exp(_log_hazard(self._z) - _log_hazard(self.score))
        of_density = margin.logpdf_slopes(self._u, *law.shapes)
        if has_density is not None:
            of_density = [np.where(has_density, slope, 0) for slope in of_density]
        of_score = margin.score_slopes(self._u, self._z, *law.shapes)
        slopes = [a + in_z * b for a, b in zip(of_density, of_score, strict=True)]

        if law.floor is not None and law.cut is not None:
            rows = np.flatnonzero(law.cut > -np.inf)
            log_hazard = _log_hazard(law.cut[rows])
            through_score = np.exp(log_hazard - _log_hazard(self.score[rows]))
            through_density = np.exp(log_hazard) * (1 if has_density is None else has_density[rows])
            in_cut = through_density - in_score[rows] * through_score
            of_cut = margin.score_slopes(law.floor[rows], law.cut[rows], *law.shapes)
            for slope, cut_slope in zip(slopes, of_cut, strict=True):
                slope[rows] += in_cut * cut_slope

        in_u, *in_shapes = slopes
        return -in_u, dict(zip(margin.keys(), in_shapes, strict=True))


def _log_hazard(z: Array) -> Array:
    """Of the standard normal distribution."""
    return normal_logpdf(z) - special.log_ndtr(-z)
