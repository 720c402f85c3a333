"""The density of a pair: Frees and Valdez's equation 4.1, and 4.2 if the first is censored."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.fitting.parameters import Block, Reciprocal
from claimdep.margins.size_law import ObservedSizes, SizeLaw
from claimdep.models.paired_copula.copula import Copula
from claimdep.numerics.differences import partial_derivative
from claimdep.numerics.special import log1mexp

SizeLaws = Callable[[Values, Array], tuple[SizeLaw, SizeLaw]]  # at these values and deductibles
_STEP = 1e-5


@dataclass(frozen=True)
class Pairs:
    """Rows sorted by `owner`, which is their independent unit."""

    owner: Array
    log_first: Array
    log_second: Array
    is_censored: Array
    deductibles: Array

    def __getitem__(self, rows: slice) -> "Pairs":
        owner = self.owner[rows] - self.owner[rows.start]
        amounts = self.log_first[rows], self.log_second[rows]
        return Pairs(owner, *amounts, self.is_censored[rows], self.deductibles[rows])

    def loglik(self, copula: Copula, size_laws: SizeLaws, values: Values) -> Evaluation:
        of_first, of_second = size_laws(values, self.deductibles)
        first = ObservedSizes(of_first, self.log_first)
        second = ObservedSizes(of_second, self.log_second)
        joining, x, y = Joining(copula, self.is_censored), first.score, second.score

        def derivatives() -> Derivatives:
            in_x, in_y = joining.in_scores(values, x, y)
            in_first_scale, in_first_shapes = first.pull_back(in_x, has_density=~self.is_censored)
            in_second_scale, in_second_shapes = second.pull_back(in_y)
            by_row = in_first_shapes | joining.in_parameters(values, x, y)
            by_row |= {f"second_{key}": slope for key, slope in in_second_shapes.items()}
            by_unit = {key: np.bincount(self.owner, slope) for key, slope in by_row.items()}
            return {"severity": in_first_scale, "second": in_second_scale, **by_unit}

        margins = np.where(self.is_censored, 0, first.logpdf) + second.logpdf
        return np.bincount(self.owner, margins + joining.loglik(values, x, y)), derivatives


class Joining:
    """The copula's part of each row's log-likelihood, at the normal scores x and y.

    A family states no derivatives, so this part is differenced. The margins need not be.
    """

    def __init__(self, copula: Copula, is_censored: Array) -> None:
        self._copula, self._blocks = copula, copula.blocks()
        self._censored = np.flatnonzero(is_censored)

    def loglik(self, values: Values, x: Array, y: Array) -> Array:
        params = {block.key: estimate_of(block, values[block.key]) for block in self._blocks}
        rows = np.array(self._copula.logpdf(x, y, params), dtype=float)
        if len(censored := self._censored):
            below = self._copula.log_conditional(x[censored], y[censored], params)
            rows[censored] = log1mexp(below)
        return rows

    def in_scores(self, values: Values, x: Array, y: Array) -> tuple[Array, Array]:
        in_x = self.loglik(values, x + _STEP, y) - self.loglik(values, x - _STEP, y)
        in_y = self.loglik(values, x, y + _STEP) - self.loglik(values, x, y - _STEP)
        return in_x / (2 * _STEP), in_y / (2 * _STEP)

    def in_parameters(self, values: Values, x: Array, y: Array) -> Derivatives:
        def slope(block: Block) -> Array:
            def at(working: Array) -> Array:
                return self.loglik(values | {block.key: block.value(working)}, x, y)

            # A step on the working scale suits a parameter however near its limit it lies.
            working = block.working(np.array([estimate_of(block, values[block.key])]))
            in_working = partial_derivative(at, working, 0, _STEP, block.lower[0], block.upper[0])
            value_in_working = block.scores(working, np.ones(1), 1).item()
            return in_working / value_in_working

        return {block.key: slope(block) for block in self._blocks}


def estimate_of(block: Block, value: Array | float) -> float:
    """A likelihood receives the reciprocal of the degrees of freedom, and a copula the number."""
    number = np.ravel(value)
    return (block.estimates(number) if isinstance(block, Reciprocal) else number)[0]
