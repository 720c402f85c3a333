"""A plan's tables of relativities, in the form in which they are saved and looked up."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.bands import Classes
from claimdep.portfolio.points import Points
from claimdep.pricing.rating_tables import Axis, RatingTable, cells_of, looked_up
from claimdep.pricing.relativities import Section


@dataclass(frozen=True)
class Rates:
    """One term. Each cell has a relativity for the `premium`, the claim rate and the capped claim.

    The premium's is the product of the other two and of the cell's load for large losses. All three
    end with one more entry, the average, which prices a level that was not fitted.
    """

    name: str
    classes: tuple[Axis, ...]
    labels: list[str]
    premium: Array
    frequency: Array
    size: Array
    variances: Array  # of the logarithm of `premium`
    exposures: Array

    @classmethod
    def of(cls, table: RatingTable, shares: Array, rows: pd.DataFrame, exposures: Array) -> Self:
        """`shares` has a line for the claim rate and one for the capped claim. Each says how much
        of every regression's log relativity belongs there."""
        labels = table.labels(rows)
        by_cell = np.bincount(table.cells(rows), exposures, len(labels))
        premium, frequency, size = (
            np.exp(np.append(logs, np.average(logs, weights=by_cell)))
            for logs in (table.logs.sum(axis=0), *(shares @ table.logs))
        )
        return cls(
            table.name, table.classes, labels, premium, frequency, size, table.variances, by_cell
        )

    @classmethod
    def from_saved(cls, record: Mapping[str, Any]) -> Self:
        names = ("premium", "frequency", "variances", "exposures")
        premium, frequency, *others = (np.array(record[name], dtype=float) for name in names)
        # Version 0.1 had one load for all classes.
        size = np.array(record.get("size", premium / frequency), dtype=float)
        classes = tuple(map(_saved_axis, record["classes"]))
        return cls(record["name"], classes, record["labels"], premium, frequency, size, *others)

    def saved(self) -> dict[str, Any]:
        return asdict(self)

    def at(self, rows: pd.DataFrame) -> Array:
        """The rows' relativities: a line each for the premium, the claim rate and the size."""
        logs = np.log([self.premium, self.frequency, self.size])
        return np.exp(looked_up(self.classes, logs, rows))

    def section(self, rows: pd.DataFrame | None) -> Section:
        cells = None if rows is None else cells_of(self.classes, rows)
        logs = np.log(self.premium[:-1])
        return Section(self.name, self.labels, logs, self.variances, self.exposures, cells)


def _saved_axis(saved: Mapping[str, Any]) -> Axis:
    if "points" in saved:
        points, sides = tuple(saved["points"]), tuple(saved["sides"])
        return Points(saved["column"], points, sides, saved["log_shift"])
    return Classes(saved["column"], tuple(saved["levels"]), tuple(saved["starts"]))
