"""A number in a rating plan's table: a few points, with interpolation between them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.portfolio.bands import numbers_in
from claimdep.reading.names import name_rows

SIDES = {-1: "just below", 0: "at", 1: "just above"}
_TOLERANCE = 0.005  # in the log relativity
_MOST_ADDED = 24

Neighbours = list[tuple[Array, Array]]  # positions in a table, each with a weight for every row


@dataclass(frozen=True)
class Points:
    """Ascending values of a column. Between them, the log relativity is a straight line in the
    value, or in the logarithm of the value + `log_shift`. Beyond them, the last line goes on.

    Where the relativity jumps, the point is repeated, and its `sides` tell the copies apart.
    """

    column: str
    points: tuple[float, ...]
    sides: tuple[int, ...]
    log_shift: float | None

    def __len__(self) -> int:
        return len(self.points)

    def neighbours(self, table: pd.DataFrame) -> Neighbours:
        values = numbers_in(table, self.column)
        if self.log_shift is not None and (is_low := values + self.log_shift <= 0).any():
            rows = name_rows(table, is_low)
            raise InputError(f"Column {self.column!r} is too low for its logarithm in {rows}.")
        lower, share = self._located(values)
        return [(lower, 1 - share), (lower + 1, share)]

    def positions(self, table: pd.DataFrame) -> Array:
        """Each row's nearest point."""
        (lower, _), (_, share) = self.neighbours(table)
        return lower + (share > 0.5 + 1e-9)  # so that rounding does not decide a tie

    def labels(self, table: pd.DataFrame) -> list[str]:
        spelt = [f"{point:,.0f}" if abs(point) >= 1e4 else f"{point:,.4g}" for point in self.points]
        if len(set(spelt)) < len(set(self.points)):
            spelt = list(map(repr, self.points))
        pairs = zip(spelt, self.sides, strict=True)
        return [f"{SIDES[side]} {point}" if side else point for point, side in pairs]

    @property
    def _keys(self) -> Array:
        """Strictly ascending: a point just beside an edge is the next floating-point number."""
        points, sides = np.array(self.points), np.array(self.sides)
        return np.nextafter(points, np.select([sides < 0, sides > 0], [-np.inf, np.inf], points))

    def _on_scale(self, values: Array) -> Array:
        return values if self.log_shift is None else np.log(values + self.log_shift)

    def _located(self, values: Array) -> tuple[Array, Array]:
        """The point below each value, and the share of the way from it to the next."""
        keys, scale = self._keys, self._on_scale
        lower = np.clip(np.searchsorted(keys, values, side="right") - 1, 0, len(self) - 2)
        places = scale(np.array(self.points))
        widths = np.diff(places)[lower]
        across_a_jump = 1.0 * (values >= keys[lower + 1])
        return lower, np.divide(
            scale(values) - places[lower], widths, across_a_jump, where=widths > 0
        )

    def take(self, chosen: Array) -> Self:
        points, sides = (tuple(np.array(own)[chosen].tolist()) for own in (self.points, self.sides))
        return replace(self, points=points, sides=sides)

    def needed_for(self, curves: Array, required: Array) -> Array:
        """A mask of the few points that follow the curves, which have a column for each point.

        From the `required` ones, the worst fitted point is added until all lie within half a per
        cent. No choice depends on the column's unit.
        """
        chosen = required.copy()
        for _ in range(_MOST_ADDED):
            lower, share = self.take(chosen)._located(self._keys)
            kept = curves[:, chosen]
            errors = np.abs(curves - kept[:, lower] * (1 - share) - kept[:, lower + 1] * share)
            worst = errors.max(axis=0).round(7)  # so that rounding does not decide a tie
            if worst.max() <= _TOLERANCE:
                break
            chosen[worst.argmax()] = True
        return chosen
