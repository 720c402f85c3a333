"""The value of one factor of a formula, whatever the storage types of its columns."""

import ast
import itertools
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import counted, listing
from claimdep.portfolio import columns, levels
from claimdep.portfolio.formulas import DIRECTIONS, ELEMENTWISE, LEARNING, edges_of
from claimdep.portfolio.levels import tidy

_ARITHMETIC = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_WHOLE_STAYS_WHOLE = {*_ARITHMETIC.values(), np.abs, np.minimum, np.maximum} - {np.divide}
_LOGIC = {ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or}
_COMPARISONS = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@dataclass(frozen=True)
class Evaluator:
    """Evaluates at the given `rows` of the columns in `data`, which go by the expression's names.

    `learnt` holds centres and knots by call. What is not there yet is learnt, and entered.
    """

    data: Mapping[str, pd.Series]
    rows: Array | slice
    learnt: dict[str, Any]

    def labels(self, node: ast.expr) -> Any:
        """A column as it is, or the value of anything else."""
        return (
            self.data[node.id].iloc[self.rows] if isinstance(node, ast.Name) else self.value(node)
        )

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.List():
                return [self.value(entry) for entry in node.elts]
            case ast.Name():
                return _as_numbers(self.data[node.id])[self.rows]
            case ast.UnaryOp():
                return _calculate(_ARITHMETIC[type(node.op)], self.value(node.operand))
            case ast.BinOp() if type(node.op) in _LOGIC:
                return _LOGIC[type(node.op)](self._truth(node.left), self._truth(node.right))
            case ast.BinOp():
                operands = self.value(node.left), self.value(node.right)
                return _calculate(_ARITHMETIC[type(node.op)], *operands)
            case ast.Compare():
                sides = itertools.pairwise([node.left, *node.comparators])
                each = [self._compare(op, *pair) for op, pair in zip(node.ops, sides, strict=True)]
                return np.all(np.broadcast_arrays(*each), axis=0)
        assert isinstance(node, ast.Call)
        return self._call(node)

    def options(self, call: ast.Call) -> tuple[list[Any], dict[str, Any]]:
        """The arguments after the first."""
        named = {str(keyword.arg): self.value(keyword.value) for keyword in call.keywords}
        return [self.value(argument) for argument in call.args[1:]], named

    def _truth(self, node: ast.expr) -> Any:
        value = self.value(node)
        if not np.isin(value, (0, 1)).all():
            raise ValueError("& and | join comparisons in brackets, as in (a > 1) & (b > 1)")
        return value

    def _compare(self, op: ast.cmpop, left: ast.expr, right: ast.expr) -> Any:
        compare, sides = _COMPARISONS[type(op)], (left, right)
        if not any(map(self._is_word, sides)) and not all(map(self._is_text, sides)):
            return compare(self.value(left), self.value(right))
        if type(op) not in (ast.Eq, ast.NotEq):
            return np.asarray(compare(*map(self._ordered, sides)))
        for word, other in (sides, sides[::-1]):
            if self._is_word(word):
                is_equal = levels.equal_to(pd.Series(self.labels(other)), self.value(word))
                return compare(is_equal, True)
        return np.asarray(compare(*map(self._words, sides)))

    def _is_word(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Constant) and isinstance(node.value, str)

    def _is_text(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Name) and is_text(self.data[node.id])

    def _words(self, node: ast.expr) -> Array:
        codes, cells = pd.factorize(self.labels(node).astype(object))
        return np.array([tidy(str(cell)) for cell in cells], dtype=object)[codes]

    def _ordered(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Constant):
            return tidy(node.value)
        labels = pd.Series(self.labels(node)).astype("category").array
        if not labels.ordered:
            raise ValueError("text has no order, so compare it with == or !=")
        return labels

    def _call(self, call: ast.Call) -> Any:
        name = ast.unparse(call.func)
        others, named = self.options(call)
        arguments = [*map(self.value, call.args[:1]), *others]
        if name in ELEMENTWISE:
            function = getattr(np, name)
            if named or len(arguments) != function.nin:
                raise ValueError(f"{name} takes {counted(function.nin, 'argument')}")
            return _calculate(function, *arguments)
        if name == "offset" or name in DIRECTIONS:
            return arguments[0]
        if name == "bands":
            return _banded(np.asarray(arguments[0], dtype=float), edges_of(call))
        if name == "C":
            raise ValueError("C(...) cannot stand inside another function")
        if name not in LEARNING:
            return TRANSFORMS[name](*arguments, **named)
        x, state = (
            np.asarray(arguments[0], dtype=float),
            self.learnt.setdefault(ast.unparse(call), {}),
        )
        if name == "bs" and "extrapolation" not in named and len(others) < 7:
            named["extrapolation"] = "extend"
            self._report_beyond_knots(ast.unparse(call), x, state)
        return TRANSFORMS[name](x, *others, **named, _state=state)

    @staticmethod
    def _report_beyond_knots(term: str, x: Array, state: dict[str, Any]) -> None:
        low, high = state.get("lower_bound", -np.inf), state.get("upper_bound", np.inf)
        if len(beyond := np.unique(x[(x < low) | (x > high)])):
            text = (
                f"The term {term} was fitted from {low:g} to {high:g}, and its end pieces are "
                f"extended to {listing(f'{value:g}' for value in beyond)}."
            )
            report(Diagnostic(Kind.EXTRAPOLATION, text))


def band_names(edges: Sequence[float]) -> list[str]:
    """Each band includes its lower edge."""
    spelt = [f"{edge:,.10g}" for edge in edges]
    if len(set(spelt)) < len(spelt):
        spelt = list(map(repr, edges))
    inner = [f"{low} to under {high}" for low, high in itertools.pairwise(spelt)]
    return [f"under {spelt[0]}", *inner, f"{spelt[-1]} and over"]


def _banded(numbers: Array, edges: list[float]) -> pd.Categorical:
    if np.isnan(numbers).any():
        raise ValueError("what it cuts into bands is not always a number")
    codes = np.searchsorted(edges, numbers, side="right")
    return pd.Categorical.from_codes(codes, pd.Index(band_names(edges)), ordered=True)


def is_text(values: pd.Series) -> bool:
    return values.dtype.kind == "O"


def _as_numbers(values: pd.Series) -> Array:
    """Whole numbers and truth values stay so, since they name the levels of C(age // 10)."""
    if values.dtype.kind == "b":
        return values.to_numpy(bool)
    if values.dtype.kind == "i" or (values.dtype.kind == "u" and values.max() < 2**63):
        return values.to_numpy(np.int64)
    return columns.numbers(values) if is_text(values) else values.to_numpy(float)


def _calculate(function: Any, *operands: Any) -> Any:
    """In floats, where nothing wraps around and true counts as 1."""
    result = function(*(np.asarray(operand, dtype=float) for operand in operands))
    kinds = {np.asarray(operand).dtype.kind for operand in operands}
    if kinds == {"b"} and function in (np.multiply, np.minimum, np.maximum):
        return result.astype(bool)
    is_exact = (np.abs(result) < 2**53).all() and (result == np.round(result)).all()
    if function in _WHOLE_STAYS_WHOLE and kinds <= set("iub") and is_exact:
        return result.astype(np.int64)
    return result
