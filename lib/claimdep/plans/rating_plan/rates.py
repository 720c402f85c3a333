"""A plan's tables of relativities, in the form in which they are saved and looked up."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.bands import Classes
from claimdep.pricing.rating_tables import RatingTable, cells_of
from claimdep.pricing.relativities import Section


@dataclass(frozen=True)
class Rates:
    """One term. `premium` has each cell's relativity, and `frequency` its part in the claim rate.

    Both end with one more entry, the average, which prices a level that was not fitted.
    """

    name: str
    classes: tuple[Classes, ...]
    labels: list[str]
    premium: Array
    frequency: Array
    variances: Array  # of the logarithm of `premium`
    exposures: Array

    @classmethod
    def of(cls, table: RatingTable, share: Array, rows: pd.DataFrame, exposures: Array) -> Self:
        """`share` says how much of each regression's log relativity belongs to the claim rate."""
        labels = table.labels(rows)
        by_cell = np.bincount(table.cells(rows), exposures, len(labels))
        premium, frequency = (
            np.exp(np.append(logs, np.average(logs, weights=by_cell)))
            for logs in (table.logs.sum(axis=0), share @ table.logs)
        )
        return cls(table.name, table.classes, labels, premium, frequency, table.variances, by_cell)

    @classmethod
    def from_saved(cls, record: Mapping[str, Any]) -> Self:
        classes = tuple(
            Classes(saved["column"], tuple(saved["levels"]), tuple(saved["starts"]))
            for saved in record["classes"]
        )
        names = ("premium", "frequency", "variances", "exposures")
        arrays = (np.array(record[name], dtype=float) for name in names)
        return cls(record["name"], classes, record["labels"], *arrays)

    def saved(self) -> dict[str, Any]:
        return asdict(self)

    def cells(self, rows: pd.DataFrame) -> Array:
        return cells_of(self.classes, rows)

    def section(self, rows: pd.DataFrame | None) -> Section:
        cells = None if rows is None else self.cells(rows)
        logs = np.log(self.premium[:-1])
        return Section(self.name, self.labels, logs, self.variances, self.exposures, cells)
