"""Log-linear regressions as a base rate and one table of relativities for each term."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.fitting.estimates import Estimates
from claimdep.portfolio.bands import FEW_VALUES, Classes, numbers_in
from claimdep.portfolio.columns import column
from claimdep.portfolio.expressions import is_text
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import find

_MOST_CELLS = 100_000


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

    classes: tuple[Classes, ...]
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


def cells_of(classes: Sequence[Classes], rows: pd.DataFrame) -> Array:
    """Each row's cell, or −1 if it has a new level."""
    positions = np.array([of_column.positions(rows) for of_column in classes])
    cells = np.ravel_multi_index(
        tuple(positions.clip(0)), [len(of_column) for of_column in classes]
    )
    return np.where((positions < 0).any(axis=0), -1, cells)


class Tabulation:
    """The tables of regressions whose linear predictors add up, such as frequency and severity.

    A band gets the regressions' value at its middle row by exposure.
    """

    def __init__(
        self, regressions: Sequence[LogLinear], rows: pd.DataFrame, exposures: Array
    ) -> None:
        self._regressions, self._rows, self._exposures = regressions, rows, exposures
        self._read = [regression.columns_read(rows) for regression in regressions]
        self._groups = list(dict.fromkeys(group for read in self._read for group in read if group))
        names = dict.fromkeys(name for group in self._groups for name in group)
        self._classes = {name: self._divided(name) for name in names}
        self._typical = {
            name: self._typical_rows(classes) for name, classes in self._classes.items()
        }

    def _contrasts(self, group: tuple[str, ...], sources: Sequence[Array]) -> list[Array]:
        """Each regression's design in the group's terms alone.

        `sources` has, for each of the group's columns, the fitted rows whose values it takes.
        """
        rows = self._rows.iloc[np.zeros(len(sources[0]), dtype=int)].reset_index(drop=True)
        for name, source in zip(group, sources, strict=True):
            rows[name] = self._rows[name].iloc[source].reset_index(drop=True)
        return [
            regression.terms.design(rows).dense * [columns == group for columns in read]
            for regression, read in zip(self._regressions, self._read, strict=True)
        ]

    def _logs(self, contrasts: Sequence[Array]) -> Array:
        pairs = zip(self._regressions, contrasts, strict=True)
        return np.array([design @ regression.coefficients for regression, design in pairs])

    def _variances(self, contrasts: Sequence[Array]) -> Array:
        pairs = zip(self._regressions, contrasts, strict=True)
        return np.sum([regression.variances(design) for regression, design in pairs], axis=0)

    def _divided(self, name: str) -> Classes:
        if name in self._factors:
            return Classes.of_factor(name, self._rows)
        values, first, place = np.unique(
            numbers_in(self._rows, name), return_index=True, return_inverse=True
        )
        effects = self._logs(self._contrasts((name,), [first])).sum(axis=0)
        interacts = any(name in group for group in self._groups if len(group) > 1)
        is_smooth = interacts or len(np.unique(effects.round(12))) > FEW_VALUES
        exposures = np.bincount(place, self._exposures) if is_smooth else None
        return Classes.of_number(name, values, effects, exposures)

    @cached_property
    def _factors(self) -> set[str | None]:
        """The columns whose values are levels, whether or not they are written as numbers."""
        found: set[str | None] = set()
        for terms in (regression.terms for regression in self._regressions):
            formula = parse(terms.formula)
            found |= {find(self._rows, formula.factors[name].bare_column) for name in terms.levels}
            texts = (name for name in formula.columns if is_text(column(self._rows, name)))
            found |= {find(self._rows, name) for name in texts}
        return found

    def _typical_rows(self, classes: Classes) -> Array:
        positions = classes.positions(self._rows)
        values = positions if classes.levels else numbers_in(self._rows, classes.column)
        order = np.argsort(values, kind="stable")
        by_class = np.bincount(positions, self._exposures)
        middles = np.cumsum(by_class) - by_class / 2
        return order[np.searchsorted(np.cumsum(self._exposures[order]), middles * (1 - 1e-12))]

    def _base_class(self, name: str) -> int:
        """The one that the formula leaves out, or else the middle one by exposure."""
        design = np.hstack(self._contrasts((name,), [self._typical[name]]))
        if len(left_out := np.flatnonzero(~design.any(axis=1))):
            return int(left_out[0])
        by_class = np.bincount(self._classes[name].positions(self._rows), self._exposures)
        return int(np.searchsorted(np.cumsum(by_class), by_class.sum() / 2))

    @cached_property
    def _at_base(self) -> dict[tuple[str, ...], list[Array]]:
        base = {name: typical[[self._base_class(name)]] for name, typical in self._typical.items()}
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
            grid = np.meshgrid(*(self._typical[name] for name in group), indexing="ij")
            designs = self._contrasts(group, [axis.ravel() for axis in grid])
            contrasts = [
                design - base for design, base in zip(designs, self._at_base[group], strict=True)
            ]
            yield RatingTable(classes, self._logs(contrasts), self._variances(contrasts))
