"""Formulas: from the right-hand side that a user writes to a design matrix."""

import ast
import copy
import re
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor

from claimdep.arrays import Array
from claimdep.errors import InputError, listing, suggestion
from claimdep.portfolio.columns import column, name_rows

# Formulas travel in descriptions and saved fits, so they may call these functions and no others.
_NUMPY = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "minimum", "maximum")
FUNCTIONS = (*_NUMPY, "C", "I", "center", "scale", "poly", "bs", "Treatment")
_SYNTAX = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.keyword, ast.List),
    *(ast.Name, ast.Constant, ast.Load, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv),
    *(ast.Mod, ast.Pow, ast.BitAnd, ast.BitOr, ast.unaryop, ast.cmpop),
)
_PLAIN_QUOTES = r"""'[^'"`\\]*'|"[^'"`\\]*"|`[^'"`\\]*`"""
_CONTEXT = {name: getattr(np, name) for name in _NUMPY}


@dataclass(frozen=True)
class Terms:
    """A formula and what it learnt from the fitted rows: factor levels, centres and knots."""

    formula: str
    columns: tuple[str, ...]
    means: tuple[float, ...]
    levels: dict[str, list[Any]]
    transforms: dict[str, Any]

    @classmethod
    def learn(cls, formula: str, table: pd.DataFrame) -> tuple[Self, Array]:
        """The terms, and their matrix for the table."""
        matrix, spec = _evaluate(formulaic.ModelSpec(parse(formula)[0]), formula, table)
        levels = {
            factor: pd.Index(state["categories"]).tolist()
            for factor, (kind, state) in spec.encoder_state.items()
            if kind is Factor.Kind.CATEGORICAL
        }
        for factor in [factor for factor in levels if len(levels[factor]) == 1]:
            raise InputError(
                f"The term {factor} has the one level {levels[factor][0]!r} in the fitted rows, "
                "so it is collinear with the intercept. Leave it out."
            )
        columns, means = tuple(spec.column_names), tuple(matrix.mean(axis=0).tolist())
        return cls(formula, columns, means, levels, dict(spec.transform_state)), matrix

    def matrix(self, table: pd.DataFrame) -> Array:
        """The same columns for new rows."""
        self._check_levels(table)
        spec = formulaic.ModelSpec(
            parse(self.formula)[0],
            transform_state=copy.deepcopy(self.transforms),
            encoder_state={
                factor: (Factor.Kind.CATEGORICAL, {"categories": levels})
                for factor, levels in self.levels.items()
            },
        )
        matrix, spec = _evaluate(spec, self.formula, table)
        if tuple(spec.column_names) != self.columns:
            raise InputError(
                f"The new rows give the terms {listing(spec.column_names)}, but the fit has "
                f"{listing(self.columns)}. Is a column of numbers stored as text?"
            )
        return matrix

    def _check_levels(self, table: pd.DataFrame) -> None:
        for factor, levels in self.levels.items():
            wrapped = re.fullmatch(r"C\(`?([^`(),]+)`?(,.*)?\)", factor)
            name = wrapped[1] if wrapped else factor
            if name not in table.columns:
                continue
            unseen = ~column(table, name).isin(levels).to_numpy()
            if unseen.any():
                values = listing(map(repr, table[name][unseen].unique().tolist()))
                raise InputError(
                    f"Column {name!r} has the level {values} in {name_rows(table, unseen)}, "
                    f"which the fit has not seen. It knows {listing(map(repr, levels), 12)}."
                )


@cache
def parse(formula: str) -> tuple[Any, tuple[str, ...]]:
    """The checked formula and the columns that it reads."""
    if "~" in formula:
        raise InputError(f"Give only the right-hand side of the formula {formula!r}.")
    try:
        parsed = formulaic.Formula(formula.strip() or "1")
    except (FormulaicError, SyntaxError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"Cannot read the formula {formula!r}: {reason}") from error
    if not isinstance(parsed, formulaic.SimpleFormula) or "1" not in map(str, parsed):
        raise InputError(f"The formula {formula!r} must be one sum of terms, with its intercept.")
    names: list[str] = []
    for factor in (factor for term in parsed for factor in term.factors):
        if factor.eval_method is Factor.EvalMethod.LOOKUP:
            names.append(factor.expr)
        elif factor.eval_method is Factor.EvalMethod.PYTHON:
            names += _columns_in(factor.expr)
    return parsed, tuple(dict.fromkeys(names))


def _columns_in(expression: str) -> list[str]:
    quoted = re.findall(r"`([^`]*)`", expression)
    try:
        nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", "(0)", expression), mode="eval")))
    except SyntaxError as error:
        raise InputError(f"Cannot read the term {expression!r}.") from error
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    for name in map(ast.unparse, called):
        if name not in FUNCTIONS:
            raise InputError(f"A formula cannot call {name}. {suggestion(name, FUNCTIONS)}")
    # Quotes nested in quotes could hide code from this check.
    nested = re.search("['\"`]", re.sub(_PLAIN_QUOTES, "", expression))
    if (quoted and nested) or not all(isinstance(node, _SYNTAX) for node in nodes):
        raise InputError(
            f"The term {expression!r} may use only columns, constants, arithmetic and comparisons. "
            "Put an unusual column name between backticks."
        )
    return quoted + [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]


def _evaluate(spec: Any, formula: str, table: pd.DataFrame) -> tuple[Array, Any]:
    used = {name: _covariate(column(table, name)) for name in parse(formula)[1]}
    data = pd.DataFrame(used, index=pd.RangeIndex(len(table)))
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            result = spec.get_model_matrix(data, _CONTEXT, output="numpy", na_action="ignore")
        matrix = np.asarray(result, dtype=float)
    except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
        raise InputError(f"Cannot evaluate the formula {formula!r}: {error}") from error
    finite = np.isfinite(matrix)
    for j in np.flatnonzero(~finite.all(axis=0)):
        raise InputError(
            f"The term {result.model_spec.column_names[j]} is not a finite number in "
            f"{name_rows(table, ~finite[:, j])}."
        )
    return matrix, result.model_spec


def _covariate(values: pd.Series) -> pd.Series:
    values = values.reset_index(drop=True)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if values.dtype.kind in "mM":
        raise InputError(f"Column {values.name!r} holds dates. Use a number, such as the year.")
    if values.dtype.kind in "iuf":
        return values.astype(np.int64 if values.dtype.kind in "iu" else float)
    return values.astype(bool if values.dtype.kind == "b" else "category")
