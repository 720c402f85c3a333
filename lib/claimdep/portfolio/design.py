"""A design matrix that stores each distinct row once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from claimdep.arrays import Array, first_of_each, row_codes


@dataclass(frozen=True)
class Design:
    """Row i of the full matrix is `distinct[pattern[i]]`. Rating factors leave few patterns.

    `offset` is added to the linear predictor. It is 0, or has one value per pattern.
    `directions` gives the sign of each column whose coefficient must have one.
    """

    columns: tuple[str, ...]
    distinct: Array
    pattern: Array
    offset: Any = 0.0
    directions: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.pattern)

    def __matmul__(self, coefficients: Array) -> Array:
        """The linear predictor, with the offset."""
        return (self.distinct @ coefficients + self.offset)[self.pattern]

    def __getitem__(self, rows: Array) -> "Design":
        kept = self.pattern[rows]
        pattern = row_codes([kept])
        used = kept[first_of_each(pattern)]
        offset = self._offset_of(used)
        return Design(self.columns, self.distinct[used], pattern, offset, self.directions)

    def _offset_of(self, patterns: Array) -> Any:
        return self.offset[patterns] if np.ndim(self.offset) else self.offset

    @property
    def row_offsets(self) -> Any:
        return self._offset_of(self.pattern)

    @property
    def dense(self) -> Array:
        return self.distinct[self.pattern]

    def with_column(self, name: str, values: Array) -> "Design":
        pattern = row_codes([self.pattern, values])
        first = first_of_each(pattern)
        distinct = np.column_stack([self.distinct[self.pattern[first]], values[first]])
        offset = self._offset_of(self.pattern[first])
        return Design((*self.columns, name), distinct, pattern, offset, self.directions)

    def sums(self, values: Array | None = None) -> Array:
        """One total per pattern: of the values, or else of the rows."""
        return np.bincount(self.pattern, values, len(self.distinct))

    def separating(self, signs: Array) -> list[str]:
        """The columns of a direction in which a likelihood rises for ever, if there is one.

        A row's sign says which way its linear predictor may run off. Zero means neither.
        """
        cases = np.unique(np.column_stack([self.pattern, signs]).astype(int), axis=0)
        scaled = self.distinct / np.abs(self.distinct).max(axis=0)
        rows, sign = scaled[cases[:, 0]], cases[:, 1]
        pushed, held = rows[sign != 0] * sign[sign != 0, None], rows[sign == 0]
        if not len(pushed):
            return []
        best = scipy.optimize.linprog(
            -pushed.sum(axis=0), -pushed, np.zeros(len(pushed)), held, np.zeros(len(held)), (-1, 1)
        )
        found = best.success and best.fun < -1e-6
        return (
            [name for name, x in zip(self.columns, best.x, strict=True) if abs(x) > 1e-6]
            if found
            else []
        )
