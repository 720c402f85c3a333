"""The density of a pair: Frees and Valdez's equation 4.1, and 4.2 if the first is censored."""

import numpy as np

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Derivatives, Values
from claimdep.fitting.parameters import Block, Reciprocal
from claimdep.models.paired_copula.copula import Copula
from claimdep.numerics.differences import partial_derivative
from claimdep.numerics.special import log1mexp

_STEP = 1e-5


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
