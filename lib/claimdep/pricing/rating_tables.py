"""Log-linear regressions as a base rate and one table of relativities for each term."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.fitting.estimates import Estimates
from claimdep.portfolio.bands import FEW_VALUES, Classes, numbers_in
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.points import Points
from claimdep.portfolio.terms import Terms
from claimdep.portfolio.thresholds import Reading
from claimdep.reading.names import find

_MOST_CELLS = 100_000
_MOST_TRIED = 20_000  # cells at which a term is evaluated to choose its points

Axis = Classes | Points


@dataclass(frozen=True)
class LogLinear:
    """One regression's terms and coefficients, with the coefficients' covariance."""

    terms: Terms
    coefficients: Array
    covariance: Array

    @classmethod
    def of(cls, fit: Estimates, part: str, covariance: Array) -> "LogLinear":
        places = [fit.names.index(f"{part}.{name}") for name in fit.terms[part].columns]
        return cls(fit.terms[part], fit.coefficients(part), covariance[np.ix_(places, places)])

    def at(self, rows: pd.DataFrame) -> Array:
        """The linear predictor, without the offset."""
        return replace(self.terms.design(rows), offset=0.0) @ self.coefficients

    def columns_read(self, table: pd.DataFrame) -> list[tuple[str, ...]]:
        """For each coefficient, the table's columns on which its term depends."""
        factors, order = parse(self.terms.formula).factors, list(table.columns)

        def read_by(name: str) -> tuple[str, ...]:
            used = (
                variable
                for k in self.terms.factors_in(name)
                for variable in factors[k].columns.values()
            )
            return tuple(sorted({str(find(table, variable)) for variable in used}, key=order.index))

        return [read_by(name) for name in self.terms.columns]

    def variances(self, contrasts: Array) -> Array:
        is_unknown = np.isnan(np.diag(self.covariance))
        known = np.einsum("ij,jk,ik->i", contrasts, np.nan_to_num(self.covariance), contrasts)
        return np.where((contrasts[:, is_unknown] != 0).any(axis=1), np.nan, np.maximum(known, 0))


@dataclass(frozen=True)
class RatingTable:
    """One term, or one interaction. Its cells run through the last column's classes first.

    `logs` has a line for each regression, and a log relativity for each cell.
    """

    classes: tuple[Axis, ...]
    logs: Array
    variances: Array  # of the lines' sum

    @property
    def name(self) -> str:
        return " × ".join(of_column.column for of_column in self.classes)

    def cells(self, rows: pd.DataFrame) -> Array:
        return cells_of(self.classes, rows)

    def labels(self, rows: pd.DataFrame) -> list[str]:
        by_column = (of_column.labels(rows) for of_column in self.classes)
        return [" × ".join(cell) for cell in itertools.product(*by_column)]


def cells_of(classes: Sequence[Axis], rows: pd.DataFrame) -> Array:
    """Each row's cell, or −1 if it has a new level. Between points, it is the nearest cell."""
    return _cells(classes, [of_column.positions(rows) for of_column in classes])


def looked_up(classes: Sequence[Axis], logs: Array, rows: pd.DataFrame) -> Array:
    """Each row's entry in every line of `logs`, interpolated between the cells around it."""
    found = np.zeros((len(logs), len(rows)))
    for corner in itertools.product(*(of_column.neighbours(rows) for of_column in classes)):
        positions, weights = zip(*corner, strict=True)
        found += np.prod(weights, axis=0) * logs[:, _cells(classes, positions)]
    return found


def _cells(classes: Sequence[Axis], by_column: Sequence[Array]) -> Array:
    positions, shape = np.array(by_column), [len(of_column) for of_column in classes]
    cells = np.ravel_multi_index(tuple(positions.clip(0)), shape)
    return np.where((positions < 0).any(axis=0), -1, cells)


class Tabulation:
    """The tables of regressions whose linear predictors add up, such as frequency and severity.

    Tables that are charged give a number as points. Those that are only shown cut it into bands,
    and a band gets the regressions' value at its middle row by exposure.
    """

    def __init__(
        self,
        regressions: Sequence[LogLinear],
        rows: pd.DataFrame,
        exposures: Array,
        are_charged: bool = False,
    ) -> None:
        self._regressions, self._rows, self._exposures = regressions, rows, exposures
        self._read = [regression.columns_read(rows) for regression in regressions]
        self._groups = list(dict.fromkeys(group for read in self._read for group in read if group))
        names = dict.fromkeys(name for group in self._groups for name in group)
        divided = {name: self._divided(name, are_charged) for name in names}
        self._classes = {name: axis for name, (axis, _) in divided.items()}
        self._typical = {name: values for name, (_, values) in divided.items()}

    def _contrasts(self, group: tuple[str, ...], values: Sequence[pd.Series]) -> list[Array]:
        """Each regression's design in the group's terms alone, at all combinations of the values
        of the group's columns."""
        grid = np.indices([len(of_column) for of_column in values]).reshape(len(group), -1)
        rows = self._rows.iloc[np.zeros(grid.shape[1], dtype=int)].reset_index(drop=True)
        for name, of_column, places in zip(group, values, grid, strict=True):
            rows[name] = of_column.iloc[places].reset_index(drop=True)
        # One of the user's own bands may have no fitted rows.
        lenient = (replace(own.terms, averages_new_levels=True) for own in self._regressions)
        return [
            terms.design(rows).dense * [columns == group for columns in read]
            for terms, read in zip(lenient, self._read, strict=True)
        ]

    def _logs(self, contrasts: Sequence[Array]) -> Array:
        pairs = zip(self._regressions, contrasts, strict=True)
        return np.array([design @ regression.coefficients for regression, design in pairs])

    def _variances(self, contrasts: Sequence[Array]) -> Array:
        pairs = zip(self._regressions, contrasts, strict=True)
        return np.sum([regression.variances(design) for regression, design in pairs], axis=0)

    def _divided(self, name: str, are_charged: bool) -> tuple[Axis, pd.Series]:
        """The column's classes or points, and the value at which each is priced."""
        if name in self._factors:
            return self._with_typical_values(Classes.of_factor(name, self._rows))
        values, place = np.unique(numbers_in(self._rows, name), return_inverse=True)
        reading = Reading([regression.terms for regression in self._regressions], name, values)
        if (are_charged or reading.has_bands) and (starts := reading.band_starts):
            return self._with_typical_values(Classes(name, starts=tuple(starts)))
        if are_charged and len(values) > 1:
            return self._points(reading)
        effects = self._logs(self._contrasts((name,), [pd.Series(values)])).sum(axis=0)
        interacts = any(name in group for group in self._groups if len(group) > 1)
        is_smooth = interacts or len(np.unique(effects.round(12))) > FEW_VALUES
        exposures = np.bincount(place, self._exposures) if is_smooth else None
        return self._with_typical_values(Classes.of_number(name, values, effects, exposures))

    def _points(self, reading: Reading) -> tuple[Points, pd.Series]:
        """The ends, both sides of each threshold, and the fitted values that the curve needs."""
        name, fitted = reading.column, reading.values
        others = {
            group: {other: self._spread_of(other) for other in group if other != name}
            for group in self._groups
            if name in group
        }
        breadth = max(math.prod(map(len, spread.values())) for spread in others.values())
        tried = _thinned(fitted, max(_MOST_TRIED // breadth, 50)).tolist()
        needed = fitted if len(fitted) <= FEW_VALUES else fitted[[0, -1]]
        required = {(value, 0) for value in needed.tolist()}
        required |= {*reading.jumps, *((edge, 0) for edge, _ in reading.jumps)}
        candidates = sorted(required | {(value, 0) for value in tried})
        points, sides = zip(*candidates, strict=True)
        values = pd.Series(reading.beside(np.array(points), np.array(sides)))

        curves = []
        for group, spread in others.items():
            by_column = [spread.get(other, values) for other in group]
            logs = self._logs(self._contrasts(group, by_column))
            logs = np.vstack([logs[0], logs.sum(axis=0)]).reshape(2, *map(len, by_column))
            curves.append(np.moveaxis(logs, 1 + group.index(name), -1).reshape(-1, len(values)))
        everywhere = Points(name, points, sides, reading.log_shift)
        is_required = np.array([candidate in required for candidate in candidates])
        chosen = everywhere.needed_for(np.vstack(curves), is_required)
        return everywhere.take(chosen), values[chosen]

    def _spread_of(self, name: str) -> pd.Series:
        """All of a factor's levels, or a few of a number's values."""
        if name in self._factors:
            return self._with_typical_values(Classes.of_factor(name, self._rows))[1]
        return pd.Series(_thinned(np.unique(numbers_in(self._rows, name)), 5))

    @cached_property
    def _factors(self) -> set[str | None]:
        """The columns whose values are levels, whether or not they are written as numbers."""
        return {
            find(self._rows, name)
            for regression in self._regressions
            for name in regression.terms.factor_columns(self._rows)
        }

    def _with_typical_values(self, classes: Classes) -> tuple[Classes, pd.Series]:
        name, positions = classes.column, classes.positions(self._rows)
        if classes.levels:
            return classes, self._rows[name].iloc[np.unique(positions, return_index=True)[1]]
        values = numbers_in(self._rows, name)
        order = np.argsort(values, kind="stable")
        by_class = np.bincount(positions, self._exposures, len(classes))
        middles = np.cumsum(by_class) - by_class / 2
        rows = order[np.searchsorted(np.cumsum(self._exposures[order]), middles * (1 - 1e-12))]
        starts = [np.nextafter(min(classes.starts, default=0), -np.inf), *classes.starts]
        return classes, pd.Series(np.where(by_class > 0, values[rows], starts))

    def _base_class(self, name: str) -> int:
        """The one that the formula leaves out, or else the middle one by exposure."""
        design = np.hstack(self._contrasts((name,), [self._typical[name]]))
        if len(left_out := np.flatnonzero(~design.any(axis=1))):
            return int(left_out[0])
        by_class = np.bincount(self._classes[name].positions(self._rows), self._exposures)
        return int(np.searchsorted(np.cumsum(by_class), by_class.sum() / 2))

    @cached_property
    def _at_base(self) -> dict[tuple[str, ...], list[Array]]:
        base = {
            name: typical.iloc[[self._base_class(name)]] for name, typical in self._typical.items()
        }
        return {
            group: self._contrasts(group, [base[name] for name in group]) for group in self._groups
        }

    def base(self) -> tuple[Array, float]:
        """Each regression's log rate in the base classes, and the variance of their sum."""
        intercepts = [
            np.array([[not columns for columns in read]], dtype=float) for read in self._read
        ]
        contrasts = [
            np.sum(designs, axis=0)
            for designs in zip(intercepts, *self._at_base.values(), strict=True)
        ]
        return self._logs(contrasts)[:, 0], float(self._variances(contrasts)[0])

    def tables(self) -> Iterator[RatingTable]:
        for group in self._groups:
            classes = tuple(self._classes[name] for name in group)
            if np.prod([len(of_column) for of_column in classes], dtype=float) > _MOST_CELLS:
                raise InputError(
                    f"The term in {' and '.join(group)} has too many cells for a table."
                )
            designs = self._contrasts(group, [self._typical[name] for name in group])
            contrasts = [
                design - base for design, base in zip(designs, self._at_base[group], strict=True)
            ]
            yield RatingTable(classes, self._logs(contrasts), self._variances(contrasts))


def _thinned(ascending: Array, most: int) -> Array:
    """Evenly by rank, with both ends."""
    return ascending[np.unique(np.linspace(0, len(ascending) - 1, most).round().astype(int))]
