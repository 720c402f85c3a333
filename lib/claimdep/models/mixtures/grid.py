"""Equation 14 on one grid of z for all groups, which is quick where covariates take few values.

Each kind of cell then has its log probabilities computed once, and a sparse product adds them up.
A grid suits only posteriors that are not much narrower than the prior, so adaptive rules follow it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.fitting.likelihood import Evaluation, Values
from claimdep.fitting.parameters import Summed
from claimdep.models.mixtures.laws import Mixing
from claimdep.models.mixtures.likelihood import Cells, log_chance_slopes, log_chances
from claimdep.numerics.special import normal_logpdf

GRIDS = [(0.75, 4.5), (0.34, 6.2), (0.27, 6.8), (0.15, 8.0)]  # each one's step and reach
_MOST_TRIALS = 30
_BLOCK = 2_000  # units at a time, which stay in the cache


class SharedGrid:
    """`cells` are in the order of the regression's rows, and `is_claim` marks those with claims."""

    def __init__(self, cells: Cells, is_claim: Array, pattern: Array, weights: Array) -> None:
        self.kind = row_codes([is_claim, pattern, cells.exposure])
        self.first, self.cells, self.weights = first_of_each(self.kind), cells, weights
        self.is_claim, self.exposure = is_claim[self.first], cells.exposure[self.first]
        matrix = sparse.csr_array((cells.weight, (cells.owner, self.kind)))
        self.spans = [slice(start, start + _BLOCK) for start in range(0, cells.units, _BLOCK)]
        self.blocks = [matrix[span] for span in self.spans] if self.pays else []

    @cached_property
    def _most_trials(self) -> float:
        return np.bincount(self.cells.owner, self.cells.weight).max()

    @property
    def pays(self) -> bool:
        is_repetitive = len(self.kind) > max(5_000, 10 * len(self.first))
        return is_repetitive and self._most_trials <= _MOST_TRIALS

    def _chances(self, mixing: Mixing, x: Array) -> list[Array]:
        """Of each unit's record at each node, by block. So few trials need no scaling."""
        logs = log_chances(mixing, x, self.is_claim, self.exposure)
        return [np.exp(sums, out=sums) for sums in (block @ logs for block in self.blocks)]

    def posterior(self, mixing: Mixing, values: Values) -> tuple[Array, Array]:
        """Nodes, and each unit's probabilities of them, which give a balance to three digits."""
        least_width = 1 / np.sqrt(1 + self._most_trials * values["sigma"] ** 2)
        z, prior = _nodes(step=1.5 * least_width, reach=6)
        x = values["frequency"][self.first, None] + values["sigma"] * z
        joint = np.concatenate(self._chances(mixing, x))
        joint *= prior
        joint /= joint.sum(axis=1, keepdims=True)
        return z, joint

    def loglik(self, mixing: Mixing, step: float, reach: float) -> Callable[[Values], Evaluation]:
        z, prior = _nodes(step, reach)

        def loglik(values: Values) -> Evaluation:
            x = values["frequency"][self.first, None] + values["sigma"] * z
            chances = self._chances(mixing, x)
            evidence = np.concatenate([own @ prior for own in chances])

            def derivatives() -> dict:
                slopes = prior * log_chance_slopes(mixing, x, self.is_claim, self.exposure)
                by_kind, in_sigma = np.zeros(x.shape), []
                for span, block, own in zip(self.spans, self.blocks, chances, strict=True):
                    by_kind += block.T @ (own * (self.weights[span] / evidence[span])[:, None])
                    in_sigma.append(np.einsum("ij,ij->i", block @ (slopes * z), own))

                def by_cell() -> Array:
                    owner, whole = self.cells.owner, np.concatenate(chances)
                    parts = np.array_split(np.arange(len(owner)), 1 + len(owner) // _BLOCK)
                    sums = [
                        np.einsum("ij,ij->i", whole[owner[i]], slopes[self.kind[i]]) for i in parts
                    ]
                    return self.cells.weight * np.concatenate(sums) / evidence[owner]

                in_eta = Summed(self.first, np.einsum("ij,ij->i", by_kind, slopes), by_cell)
                return {"frequency": in_eta, "sigma": np.concatenate(in_sigma) / evidence}

            return np.log(evidence), derivatives

        return loglik


def _nodes(step: float, reach: float) -> tuple[Array, Array]:
    """With their standard normal probabilities."""
    z = step * np.arange(-round(reach / step), round(reach / step) + 1)
    density = np.exp(normal_logpdf(z))
    return z, density / density.sum()
