"""How a column is divided in a table of relativities: into its levels, or into bands."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.portfolio import columns, levels
from claimdep.portfolio.columns import column
from claimdep.portfolio.expressions import band_names
from claimdep.portfolio.matrices import covariate
from claimdep.reading.names import name_rows

FEW_VALUES = 12  # a numeric column with no more gets a band for each
_STEP, _MOST_STEPS = 0.05, 30  # from band to band in the log relativity, unless that takes more
_BY_EXPOSURE = 5  # further cuts, so that a weak effect still gets several bands


@dataclass(frozen=True)
class Classes:
    """The `levels` of a factor, or else the `starts` of all of a number's bands but the first."""

    column: str
    levels: tuple[Any, ...] = ()
    starts: tuple[float, ...] = ()

    @classmethod
    def of_factor(cls, name: str, table: pd.DataFrame) -> Self:
        factor = levels.as_factor(covariate(column(table, name)))
        return cls(name, levels=tuple(factor.categories.tolist()))

    @classmethod
    def of_number(cls, name: str, values: Array, effects: Array, exposures: Array | None) -> Self:
        """`values` are distinct and ascending, and `effects` are their log relativities.

        Bands are narrow where the effect is steep, and start at round numbers. With `exposures`,
        a band that would hold much of the portfolio is cut too.
        """
        if len(values) <= FEW_VALUES:
            return cls(name, starts=tuple(values[1:].tolist()))
        climbs = np.abs(np.diff(effects))
        steps = climbs / max(_STEP, climbs.sum() / _MOST_STEPS)
        if exposures is not None:
            steps = steps + _BY_EXPOSURE * (exposures[1:] + exposures[:-1]) / (2 * exposures.sum())
        else:  # a step function keeps each of its steps, however small
            steps = 1.0 * (climbs > 1e-12)
        progress, starts = np.append(0, np.cumsum(steps)), set()
        for target in np.arange(1 if exposures is not None else 0.5, progress[-1] - 0.3):
            before = np.searchsorted(progress, target - 0.25, side="right") - 1
            after = np.searchsorted(progress, target + 0.25)
            starts.add(roundest(values[before], values[after]))
        # Of several starts in one gap between the values, only the first has rows above it.
        ordered = np.array(sorted(starts))
        _, firsts = np.unique(np.searchsorted(values, ordered), return_index=True)
        return cls(name, starts=tuple(ordered[firsts].tolist()))

    def __len__(self) -> int:
        return len(self.levels) or len(self.starts) + 1

    def positions(self, table: pd.DataFrame) -> Array:
        """Each row's level or band. A level that was not fitted has −1."""
        if self.levels:
            values = covariate(column(table, self.column))
            return levels.positions(values, list(self.levels))
        return np.searchsorted(self.starts, numbers_in(table, self.column), side="right")

    def neighbours(self, table: pd.DataFrame) -> list[tuple[Array, Array]]:
        """As for interpolated points: here each row has one position, with all the weight."""
        return [(self.positions(table), np.ones(len(table)))]

    def labels(self, table: pd.DataFrame) -> list[str]:
        """A band that holds one value of the table's few is named after it."""
        if self.levels:
            return [str(level) for level in self.levels]
        values = np.unique(numbers_in(table, self.column))
        if values[1:].tolist() == list(self.starts):
            short = [f"{value:.4g}" if value % 1 else f"{value:.0f}" for value in values]
            return short if len(set(short)) == len(short) else list(map(repr, values.tolist()))
        return band_names(self.starts) if self.starts else ["all"]


def numbers_in(table: pd.DataFrame, name: str) -> Array:
    values = covariate(column(table, name))
    numbers = values.to_numpy(float) if values.dtype.kind in "biuf" else columns.numbers(values)
    if np.isnan(numbers).any():
        raise InputError(f"Column {name!r} has no number in {name_rows(table, np.isnan(numbers))}.")
    return np.asarray(numbers, dtype=float)


def roundest(above: float, at_most: float) -> float:
    """The number in this interval with the fewest significant digits."""
    if above < 0 <= at_most:
        return 0.0
    largest = int(np.ceil(np.log10(max(abs(above), abs(at_most)))))
    for digits in range(-largest, 16 - largest):
        if above < (rounded := round((above + at_most) / 2, digits)) <= at_most:
            return float(rounded)
    return float(at_most)
