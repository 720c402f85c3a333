"""A portfolio's distinct histories, and the number of claims that a mixture expects of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from claimdep.arrays import Array, equal_groups, first_of_each, row_codes
from claimdep.fitting import splitting
from claimdep.models.mixtures.laws import Mixing
from claimdep.portfolio.design import Design


@dataclass(frozen=True)
class Histories:
    """Rows of trials, in units that share an effect. Each unit stands for `weights` groups."""

    unit: Array
    design: Design
    hits: Array
    trials: Array
    exposures: Array
    weights: Array

    def distinct(self) -> Self:
        """One of each set of units that have the same rows, in any order."""
        kind = row_codes([self.design.pattern, self.hits, self.trials, self.exposures])
        history = equal_groups(self.unit, kind)
        is_kept = np.zeros(len(history), dtype=bool)
        is_kept[first_of_each(history)] = True
        rows = np.flatnonzero(is_kept[self.unit])
        return replace(
            self,
            unit=history[self.unit[rows]],
            design=self.design[rows],
            hits=self.hits[rows],
            trials=self.trials[rows],
            exposures=self.exposures[rows],
            weights=np.bincount(history, self.weights),
        )

    @cached_property
    def risk(self) -> Array:
        """Rows with the same number here have the same chance of a claim, given the effect."""
        return row_codes([self.design.pattern, self.exposures])

    @cached_property
    def all_trials(self) -> Array:
        """By row, in all the groups that its unit stands for."""
        return self.trials * self.weights[self.unit]

    def by_part(self, part_of_unit: Array) -> list[tuple[Array, Array]]:
        """For each part, a row of each risk of each of its units, and all the trials like it."""
        case = row_codes([self.unit, self.risk])
        rows, trials = first_of_each(case), np.bincount(case, self.all_trials)
        part = part_of_unit[self.unit[rows]]
        order, spans = np.argsort(part, kind="stable"), splitting.spans(part, part.max() + 1)
        return [(rows[order[span]], trials[order[span]]) for span in spans]

    def claims(
        self, mixing: Mixing, eta: Array, shifts: Array, shares: Array, part: tuple[Array, Array]
    ) -> float:
        """How many of a part's trials should have a claim, given its units' posteriors.

        These have a line for each unit, with the shifts of η and their probabilities.
        """
        rows, trials = part
        line, eta, exposures = self.unit[rows], eta[rows], self.exposures[rows]
        line -= line.min()
        return sum(
            (trials * share[line]) @ _chances(mixing, eta + shift[line], exposures)
            for shift, share in zip(shifts.T, shares.T, strict=True)
        )

    def claims_on_grid(self, mixing: Mixing, eta: Array, shifts: Array, shares: Array) -> float:
        """The same for all units, where they share the shifts, so that each risk is priced once."""
        first = first_of_each(self.risk)
        trials = sparse.csr_array((self.all_trials, (self.risk, self.unit)))
        return sum(
            (trials @ share) @ _chances(mixing, eta[first] + shift, self.exposures[first])
            for shift, share in zip(shifts, shares.T, strict=True)
        )


def _chances(mixing: Mixing, x: Array, exposures: Array) -> Array:
    return -np.expm1(-exposures * mixing.hazard(x))
