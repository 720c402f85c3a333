"""The distribution of each row's claim size: a margin with its shapes and each row's scale."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from claimdep.arrays import Array
from claimdep.margins.margin import Shapes
from claimdep.margins.size_margin import SizeMargin


@dataclass(frozen=True)
class SizeLaw:
    """Arrays of amounts or of scores have the rows along their last axis."""

    margin: SizeMargin
    shapes: Shapes
    log_scale: Array

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, log_scale=self.log_scale[rows])

    @property
    def tail_index(self) -> float:
        return self.margin.tail_index(*self.shapes)

    def log_relative(self, scores: Array) -> Array:
        """log(amount / scale) at these normal scores."""
        return self.margin.from_normal_score(scores, *self.shapes)

    def amount(self, scores: Array) -> Array:
        return np.exp(self.log_scale + self.log_relative(scores))

    def score(self, amounts: Array) -> Array:
        return self.margin.normal_score(np.log(amounts) - self.log_scale, *self.shapes)


class ObservedSizes:
    """The normal `score` and the `logpdf` of one amount in each row, and their derivatives."""

    def __init__(self, law: SizeLaw, log_amounts: Array) -> None:
        self._law, self._u = law, log_amounts - law.log_scale
        self.score = law.margin.normal_score(self._u, *law.shapes)
        self.logpdf = law.margin.logpdf(self._u, *law.shapes) - log_amounts

    def pull_back(self, in_score: Array) -> tuple[Array, dict[str, Array]]:
        """The slopes of logpdf + g(score) in the log scale and in each shape, given that of g."""
        margin, shapes = self._law.margin, self._law.shapes
        of_density = margin.logpdf_slopes(self._u, *shapes)
        of_score = margin.score_slopes(self._u, self.score, *shapes)
        in_u, *in_shapes = (a + in_score * b for a, b in zip(of_density, of_score, strict=True))
        return -in_u, dict(zip(margin.keys(), in_shapes, strict=True))
