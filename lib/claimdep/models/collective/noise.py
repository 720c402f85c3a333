"""The random numbers behind draws of a period's claims."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from scipy import special

from claimdep.arrays import Array


class Noise(Protocol):
    """Random numbers for a set of periods."""

    def uniform(self, stream: int) -> Array:
        """One per period."""

    def normal(self, period: Array, place: Array) -> Array:
        """One for each given place in each given period."""


@dataclass(frozen=True)
class RandomNoise:
    periods: int
    rng: np.random.Generator

    def uniform(self, stream: int) -> Array:
        return self.rng.random(self.periods)

    def normal(self, period: Array, place: Array) -> Array:
        return self.rng.standard_normal(len(period))


@dataclass(frozen=True)
class FixedNoise:
    """The same quasi-random points for every row, so that results do not depend on other rows."""

    draws: int
    rows: int

    def uniform(self, stream: int) -> Array:
        return np.tile(_points(self.draws)[0][:, stream], self.rows)

    def normal(self, period: Array, place: Array) -> Array:
        _, first, pool = _points(self.draws)
        draw, leading = period % self.draws, first.shape[1]
        values = first[draw, np.minimum(place, leading - 1)]
        later = np.flatnonzero(place >= leading)
        values[later] = pool[(draw[later] * 7919 + place[later]) % len(pool)]
        return values


@cache
def _points(draws: int) -> tuple[Array, Array, Array]:
    from scipy.stats import qmc

    points = qmc.Sobol(12, rng=0).random(draws) + 2.0**-31
    return (
        points[:, :2],
        special.ndtri(points[:, 2:]),
        np.random.default_rng(0).standard_normal(2**20),
    )
