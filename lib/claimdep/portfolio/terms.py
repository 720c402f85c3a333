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

from claimdep import limits
from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.errors import InputError, listing, suggestion
from claimdep.portfolio.columns import column, refuse
from claimdep.portfolio.design import Design
from claimdep.reading.names import find, name_rows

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
    def learn(
        cls, formula: str, table: pd.DataFrame, rows: Array | None = None
    ) -> tuple[Self, Design]:
        """The terms, and their design for the table, or for the chosen rows of it."""
        table = table if rows is None else table[rows]
        _check_factors(formula, table)
        design, spec = _evaluate(formulaic.ModelSpec(parse(formula)[0]), formula, table)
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
        means = tuple((design.sums() @ design.distinct / len(design)).tolist())
        return cls(formula, design.columns, means, levels, dict(spec.transform_state)), design

    def design(self, table: pd.DataFrame) -> Design:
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
        design, _ = _evaluate(spec, self.formula, table)
        if design.columns != self.columns:
            raise InputError(
                f"The new rows give the terms {listing(design.columns)}, but the fit has "
                f"{listing(self.columns)}. Is a column of numbers stored as text?"
            )
        return design

    def _check_levels(self, table: pd.DataFrame) -> None:
        for factor, levels in self.levels.items():
            name = _factor_argument(factor)
            if find(table, name) is None:
                continue
            unseen = ~column(table, name).isin(levels).to_numpy()
            if unseen.any():
                values = listing(map(repr, column(table, name)[unseen].unique().tolist()))
                raise InputError(
                    f"Column {name!r} has the level {values} in {name_rows(table, unseen)}, "
                    f"which the fit has not seen. It knows {listing(map(repr, levels), 12)}."
                )


def _factor_argument(factor: str) -> str:
    """What C(...) wraps, without its options and backticks. Any other factor is itself."""
    if not factor.startswith("C("):
        return factor
    masked = re.sub(_PLAIN_QUOTES, lambda quoted: "_" * len(quoted[0]), factor)
    call = ast.parse(masked, mode="eval").body
    if not (isinstance(call, ast.Call) and call.args):
        return factor
    inner = masked.encode()[: call.args[0].end_col_offset].decode()
    return re.sub(r"^`([^`]*)`$", r"\1", factor[2 : len(inner)])


def _check_factors(formula: str, table: pd.DataFrame) -> None:
    """Before any matrix is built: too many levels, or numbers that one stray cell made text."""
    for term in parse(formula)[0]:
        levels = 1
        for factor in (factor.expr for factor in term.factors if factor.expr != "1"):
            if (inner := _factor_argument(factor)) != factor and find(table, inner):
                levels *= column(table, inner).nunique()
            elif inner != factor:
                design = _evaluate(
                    formulaic.ModelSpec(parse(f"I({inner})")[0]), f"I({inner})", table
                )[0]
                levels *= len(np.unique(design.distinct, axis=0))
            elif find(table, factor) and (values := column(table, factor)).dtype.kind == "O":
                distinct = pd.Series(values.unique()).astype(str)
                is_number = distinct.str.fullmatch(r"[-+\d.,' $€£]*\d[\d.,' $€£]*")
                if 0.7 < is_number.mean() < 1 and not isinstance(values.dtype, pd.CategoricalDtype):
                    demand = f"numbers, unless it is written as the factor C({factor})"
                    refuse(values, values.isin(distinct[~is_number]).to_numpy(), demand)
                levels *= len(distinct)
        limits.check(
            levels, limits.LEVELS, f"Levels of the term {term}", "Group them, or leave it out."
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
        nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", "(_quoted_)", expression), mode="eval")))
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
    for node in nodes:
        inner = list(ast.walk(node))
        if (
            isinstance(node, ast.BinOp)
            and isinstance(node.op, ast.Pow)
            and not any(isinstance(n, ast.Name) for n in inner)
        ):
            raise InputError(f"In the term {expression!r}, write {ast.unparse(node)} as a number.")
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("poly", "bs"):
            for size in [
                *node.args[1:2],
                *(k.value for k in node.keywords if k.arg in ("df", "degree")),
            ]:
                value = (
                    size.value
                    if isinstance(size, ast.Constant) and isinstance(size.value, int)
                    else np.inf
                )
                limits.check(value, limits.SPLINE_COLUMNS, f"Columns of {expression}")
    names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    return quoted + [name for name in names if name != "_quoted_"]


def _evaluate(spec: Any, formula: str, table: pd.DataFrame) -> tuple[Design, Any]:
    """Only distinct rows are evaluated, unless a transform has to learn from all of them."""
    parsed, names = parse(formula)
    used = {name: _covariate(column(table, name)) for name in names}
    pattern = row_codes(used.values()) if used else np.zeros(len(table), dtype=np.intp)
    first = first_of_each(pattern)
    is_plain = [str(term) for term in parsed] == ["1", *names] and not spec.encoder_state
    if is_plain and all(values.dtype.kind in "iufb" for values in used.values()):
        columns = ("Intercept", *names)  # formulaic would cost a Monte Carlo study half its time
        distinct = np.column_stack([np.ones(len(first)), *(x[first] for x in used.values())])
    else:
        learning = re.search(r"\b(center|scale|poly|bs)\(", formula) and not spec.transform_state
        chosen = {name: x if learning else x[first] for name, x in used.items()}
        matrix, spec = _materialise(spec, formula, pd.DataFrame(chosen))
        columns, distinct = tuple(spec.column_names), matrix[first] if learning else matrix
    finite = np.isfinite(distinct)
    for j in np.flatnonzero(~finite.all(axis=0)):
        rows = name_rows(table, ~finite[pattern, j])
        raise InputError(f"The term {columns[j]} is not a finite number in {rows}.")
    return Design(columns, distinct, pattern), spec


def _materialise(spec: Any, formula: str, data: pd.DataFrame) -> tuple[Array, Any]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            result = spec.get_model_matrix(data, _CONTEXT, output="numpy", na_action="ignore")
        return np.asarray(result, dtype=float), result.model_spec
    except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
        raise InputError(f"Cannot evaluate the formula {formula!r}: {error}") from error


def _covariate(values: pd.Series) -> Any:
    if values.dtype.kind in "mM":
        raise InputError(f"Column {values.name!r} holds dates. Use a number, such as the year.")
    if values.dtype.kind in "iufb":
        return values.to_numpy({"f": float, "b": bool}.get(values.dtype.kind, np.int64))
    return pd.Categorical(values).remove_unused_categories()
