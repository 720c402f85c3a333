"""A formula's terms evaluated on a table, with or without the levels of a fit."""

import ast
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS

from claimdep import limits
from claimdep.arrays import Array, first_of_each, repeated_rows
from claimdep.errors import InputError, listing
from claimdep.portfolio import columns, levels
from claimdep.portfolio.columns import column
from claimdep.portfolio.design import Design
from claimdep.portfolio.expressions import Evaluator, is_text
from claimdep.portfolio.formulas import LEARNING, Expression, Formula, parse
from claimdep.reading.names import name_rows

Levels = dict[str, list[Any]]


def is_unmarked_text(expression: Expression, values: pd.Series) -> bool:
    is_marked = expression.marked_factor or isinstance(values.dtype, pd.CategoricalDtype)
    return is_text(values) and not is_marked


def look_like_numbers(cells: Iterable[Any]) -> Array:
    number = re.compile(r"[-+\d.,' $€£]*\d[\d.,' $€£]*(%|[eE][-+]\d+)?")
    return np.array([bool(number.fullmatch(str(cell))) for cell in cells])


def evaluate(
    formula: str,
    table: pd.DataFrame,
    transforms: dict[str, Any],
    known: Levels | None,
    lenient: bool = False,
) -> tuple[Design, Levels]:
    """Only distinct rows are evaluated, unless a transform has to learn from all of them."""
    parsed = parse(formula)
    used = {name: covariate(column(table, name)) for name in parsed.columns}
    pattern = np.zeros(len(table), dtype=np.intp)
    if used:
        pattern = repeated_rows([_comparable(values) for values in used.values()])
    first = first_of_each(pattern)
    with explaining(formula):
        factors = {
            name: _factor(name, expression, used, first, transforms, known, lenient)
            for name, expression in parsed.factors.items()
        }
        _check_size(parsed, factors)
        offset: Any = sum(np.reshape(factors[name].value, len(first)) for name in parsed.offsets)
        names, distinct, learnt = _materialise(parsed, factors, len(first), known or {})
    finite = np.isfinite(distinct)
    for j in np.flatnonzero(~finite.all(axis=0)):
        rows = name_rows(table, ~finite[pattern, j])
        raise InputError(f"The term {names[j]} is not a finite number in {rows}.")
    if not np.isfinite(offset).all():
        rows = name_rows(table, ~np.isfinite(offset)[pattern])
        raise InputError(f"{' + '.join(parsed.offsets)} is not a finite number in {rows}.")
    return Design(names, distinct, pattern, offset, _directions(parsed, names)), learnt


def _directions(formula: Formula, names: tuple[str, ...]) -> dict[str, int]:
    """By column of the design. Bands with a direction have a column for each step."""
    return {
        column: factor.direction
        for name, factor in formula.factors.items()
        for column in (names if factor.direction else ())
        if column == name or column.startswith(f"{name}[")
    }


def _comparable(values: pd.Series) -> Array:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes
    return pd.factorize(values)[0] if is_text(values) else np.asarray(values)


def covariate(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "mMc":
        raise InputError(f"Column {values.name!r} holds dates. Use a number, such as the year.")
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        # By its shortest digits, so that a stored 0.1 is neither above 0.1 nor another level.
        codes, cells = pd.factorize(values.to_numpy(f"f{values.dtype.itemsize}"))
        return pd.Series(cells.astype(str).astype(float)[codes], values.index, name=values.name)
    return values


@dataclass(frozen=True)
class _Factor:
    """Its value at each distinct row, as formulaic takes it, and how many columns or levels."""

    value: Any
    width: int


def _factor(
    name: str,
    expression: Expression,
    used: Mapping[str, pd.Series],
    first: Array,
    transforms: dict[str, Any],
    known: Levels | None,
    lenient: bool,
) -> _Factor:
    data = {alias: used[own] for alias, own in expression.columns.items()}
    evaluator, tree = Evaluator(data, first, transforms), expression.tree
    if known is None and expression.calls & set(LEARNING):
        Evaluator(data, slice(None), transforms).labels(expression.marked_factor or tree)
    bare = used.get(expression.bare_column or "")
    if known is None:
        is_factor = bool(expression.marked_factor) or (bare is not None and is_text(bare))
    else:
        is_factor = name in known
    if not is_factor:
        value = evaluator.value(tree)
        if isinstance(value, pd.Categorical):
            value = _steps(value, transforms.setdefault(name, {}))
        if isinstance(value, dict) or np.ndim(value) == 2:
            return _Factor(value, len(value) if isinstance(value, dict) else value.shape[1])
        return _Factor(np.broadcast_to(np.asarray(value, dtype=float), len(first)).copy(), 1)

    if bare is not None and known is None and is_unmarked_text(expression, bare):
        _refuse_stray_words(bare, name, first)
    labels = (
        bare
        if bare is not None
        else pd.Series(evaluator.labels(expression.marked_factor or tree), name=name)
    )
    if known is None:
        factor = levels.as_factor(labels if bare is None else labels.iloc[first])
    else:  # on all rows, so that an error can name them
        factor = levels.matched(labels, known[name], lenient)[
            slice(None) if bare is None else first
        ]
    value = pd.Series(factor)
    if isinstance(tree, ast.Call) and expression.function == "C":
        others, named = evaluator.options(tree)
        _refuse_unlisted_levels(factor, others[1] if others[1:] else named.get("levels"))
        return _Factor(TRANSFORMS["C"](value, *others, **named), len(factor.categories))
    return _Factor(value, len(factor.categories))


def _steps(bands: pd.Categorical, learnt: dict[str, Any]) -> dict[str, Array]:
    """The step up to each band that has fitted rows, so that a direction is a sign for each."""
    steps = learnt.setdefault("steps", np.unique(bands.codes)[1:].tolist())
    if not steps:
        raise ValueError("all the fitted rows lie in one band")
    return {bands.categories[step]: 1.0 * (bands.codes >= step) for step in steps}


def _refuse_unlisted_levels(factor: pd.Categorical, listed: Any) -> None:
    """formulaic would price a level that C(..., levels=...) leaves out as the base level."""
    if listed is not None and (unlisted := [own for own in factor.unique() if own not in listed]):
        raise ValueError(f"its levels do not include {listing(map(repr, unlisted))}")


def _refuse_stray_words(values: pd.Series, name: str, first: Array) -> None:
    """A few words among numbers would turn a covariate into a factor."""
    cells = values.iloc[first].unique()
    is_number = look_like_numbers(cells)
    if 0.7 < is_number.mean() < 1:
        is_word = values.isin(cells[~is_number]).to_numpy()
        columns.refuse(values, is_word, f"numbers, unless it is written as the factor C({name})")


def _check_size(formula: Formula, factors: Mapping[str, _Factor]) -> None:
    """Before the matrix is built."""
    total = 0
    for term in formula.terms:
        width = math.prod(factors[f.expr].width for f in term.factors if f.expr in factors)
        advice = "Group them, or leave it out."
        limits.check(width, limits.LEVELS, f"Levels or columns of the term {term}", advice)
        total += width
    limits.check(total, limits.COLUMNS, "Columns of the formula")


def _materialise(
    formula: Formula, factors: Mapping[str, _Factor], rows: int, known: Levels
) -> tuple[tuple[str, ...], Array, Levels]:
    """formulaic codes the levels and multiplies out the interactions. It evaluates no text."""

    names = [term.factors[0].expr for term in formula.terms if len(term.factors) == 1]
    plain = [factors[name].value for name in names if name in factors]
    are_numbers = all(type(value) is np.ndarray and value.ndim == 1 for value in plain)
    if are_numbers and len(plain) + 1 == len(formula.terms):  # formulaic would cost far more
        return ("Intercept", *names[1:]), np.column_stack([np.ones(rows), *plain]), {}

    states = {k: (Factor.Kind.CATEGORICAL, {"categories": own}) for k, own in known.items()}
    spec = formulaic.ModelSpec(formulaic.Formula(formula.terms), encoder_state=states)
    values = {name: factor.value for name, factor in factors.items()}
    result = spec.get_model_matrix(
        pd.DataFrame(index=range(rows)), values, output="numpy", na_action="ignore"
    )
    learnt = {
        factor: pd.Index(state["categories"]).tolist()
        for factor, (kind, state) in result.model_spec.encoder_state.items()
        if kind is Factor.Kind.CATEGORICAL
    }
    return tuple(result.model_spec.column_names), np.array(result, dtype=float), learnt


@contextmanager
def explaining(formula: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (FormulaicError, ValueError, TypeError, LookupError, OverflowError) as error:
        raise InputError(f"Cannot evaluate the formula {formula!r}: {error}") from error
