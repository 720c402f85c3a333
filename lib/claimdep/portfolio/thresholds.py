"""How formulas read one numeric column: where they jump, and whether they take its logarithm."""

import ast
import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.bands import roundest
from claimdep.portfolio.expressions import Evaluator
from claimdep.portfolio.formulas import Expression, edges_of, parse
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import folded

_MOST_EDGES = 200
_HALVINGS = 100


@dataclass(frozen=True)
class Reading:
    """The terms of some regressions, one of their columns, and its distinct fitted values."""

    terms: Sequence[Terms]
    column: str
    values: Array

    @cached_property
    def _factors(self) -> list[tuple[ast.expr, set[str], dict[str, Any]]]:
        """Each fitted factor, with its names for the column and what its transforms learnt."""
        return [
            (factor.tree, names, copy.deepcopy(terms.transforms))
            for terms in self.terms
            for factor in parse(terms.formula).factors.values()
            if "offset" not in factor.calls
            and (
                names := {
                    k for k, of in factor.columns.items() if folded(of) == folded(self.column)
                }
            )
        ]

    @property
    def log_shift(self) -> float | None:
        """c, if a term takes the logarithm of a multiple of the column + c."""
        logarithms = (
            (node, names)
            for tree, names, _ in self._factors
            for node in ast.walk(tree)
            if _function(node) in ("log", "log10", "log2", "log1p") and names & _names(node)
        )
        for call, names in logarithms:
            if sum(isinstance(inner, ast.Call) for inner in ast.walk(call)) > 1:
                continue
            data = dict.fromkeys(_names(call), pd.Series([1.0] * 3))
            data |= dict.fromkeys(names, pd.Series([0.0, 1, 2]))
            with np.errstate(all="ignore"):
                inside = Evaluator(data, slice(None), {}).value(call.args[0])  # type: ignore[attr-defined]
                at_zero, at_one, at_two = inside + (_function(call) == "log1p")
                shift = at_zero / (at_one - at_zero)
            if np.isinf(at_zero):  # the column is a denominator
                shift = 0.0
            elif not np.isclose(at_two - at_one, at_one - at_zero, atol=0):
                continue
            if np.isfinite(shift) and self.values[0] + shift > 0:
                return float(f"{shift:.8g}")
        return None

    @property
    def has_bands(self) -> bool:
        return any("bands" in Expression(tree, {}).calls for tree, _, _ in self._factors)

    @property
    def band_starts(self) -> list[float]:
        """The edges, if the terms are constant from each edge up to the next. Otherwise none."""

        def is_flat(node: ast.AST, names: set[str]) -> bool:
            if _is_step(node, names):
                return True
            is_column = isinstance(node, ast.Name) and node.id in names
            return not is_column and all(is_flat(own, names) for own in ast.iter_child_nodes(node))

        are_flat = all(is_flat(tree, names) for tree, names, _ in self._factors)
        if not are_flat or any(side > 0 for _, side in self.jumps):
            return []
        written = [
            edge
            for node, _, _ in self._steps
            if isinstance(node, ast.Call) and isinstance(node.args[0], ast.Name)
            for edge in edges_of(node)
        ]
        return sorted({*written, *(edge for edge, _ in self.jumps)})

    @cached_property
    def jumps(self) -> list[tuple[float, int]]:
        """Each edge, with the side of it on which a term has another value than at the edge."""
        if not self._steps or not (edges := sorted(self._edges())):
            return []
        at = np.array(edges)
        return [
            (edge, side)
            for side in (-1, 1)
            for edge in at[self._differ(at, self.beside(at, side))].tolist()
            if not (edge == self.values[0] == 0 and side < 0)  # a root or a log may end there
        ]

    def beside(self, points: Array, sides: Array | int) -> Array:
        smallest = np.abs(self.values[self.values != 0]).min(initial=1)
        return points + sides * 1e-11 * np.where(points == 0, smallest, np.abs(points))

    @cached_property
    def _steps(self) -> list[tuple[ast.expr, set[str], dict[str, Any]]]:
        """The parts of the terms that are step functions of the column alone."""

        def steps_in(tree: ast.expr) -> Iterator[Any]:
            for node in ast.walk(tree):
                is_remainder = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod)
                yield ast.BinOp(node.left, ast.FloorDiv(), node.right) if is_remainder else node  # type: ignore[attr-defined]

        return [
            (node, names, learnt)
            for tree, names, learnt in self._factors
            for node in steps_in(tree)
            if _is_step(node, names)
        ]

    def _differ(self, first: Array, second: Array) -> Array:
        both, differ = pd.Series(np.append(first, second)), np.zeros(len(first), dtype=bool)
        for node, names, learnt in self._steps:
            with np.errstate(all="ignore"):
                steps = Evaluator(dict.fromkeys(names, both), slice(None), learnt).value(node)
            differ |= np.asarray(steps[: len(first)] != steps[len(first) :])
        return differ

    def _edges(self) -> set[float]:
        """By bisection between the fitted values, since a threshold may be on any scale."""
        written = np.array(
            [
                sign * float(inner.value)
                for node, _, _ in self._steps
                for inner in ast.walk(node)
                if isinstance(inner, ast.Constant) and isinstance(inner.value, int | float)
                for sign in (1, -1)
            ]
        )
        known = np.union1d(
            self.values, written[(self.values[0] < written) & (written < self.values[-1])]
        )
        low, end, edges = known[:-1], known[1:], set[float]()
        while (differ := self._differ(low, end)).any():
            if len(edges) + differ.sum() > _MOST_EDGES:
                return set()
            low, end = low[differ], end[differ]
            high, noise = end, 1e-20 * (end - low)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                is_beyond = self._differ(low, middle)
                low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
            for edge, slack in zip(high, 1e-13 * np.abs(high) + noise, strict=True):
                exact = written[np.abs(written - edge) <= slack]
                edges.add(
                    float(exact[0]) + 0.0 if len(exact) else roundest(edge - slack, edge + slack)
                )
            low = high
        return edges


def _function(node: ast.AST) -> str | None:
    return ast.unparse(node.func) if isinstance(node, ast.Call) else None


def _names(tree: ast.AST) -> set[str]:
    """Those of columns, and not of functions."""
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in called}


def _is_step(node: ast.AST, names: set[str]) -> bool:
    is_quotient = isinstance(node, ast.BinOp) and isinstance(node.op, ast.FloorDiv)
    has_steps = is_quotient or isinstance(node, ast.Compare) or _function(node) == "bands"
    return has_steps and bool(_names(node)) and _names(node) <= names
