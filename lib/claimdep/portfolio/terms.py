"""From a formula and a table to a design matrix, for the fit and again for new rows."""

import ast
import copy
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS

from claimdep import limits
from claimdep.arrays import Array, first_of_each, repeated_rows
from claimdep.errors import InputError, listing
from claimdep.portfolio import columns, levels
from claimdep.portfolio.columns import column
from claimdep.portfolio.design import Design
from claimdep.portfolio.expressions import Evaluator, is_text
from claimdep.portfolio.formulas import LEARNING, Expression, Formula, parse
from claimdep.portfolio.roles import Roles
from claimdep.reading.names import find, folded, name_rows

Levels = dict[str, list[Any]]


@dataclass(frozen=True)
class Terms:
    """A formula and what it learnt from the fitted rows: factor levels, centres and knots."""

    formula: str
    columns: tuple[str, ...]
    means: tuple[float, ...]
    levels: Levels
    transforms: dict[str, Any]
    doubts: tuple[str, ...] = ()  # about the fitted rows
    mean_offset: float = 0.0
    averages_new_levels: bool = False  # in place of refusing them

    @classmethod
    def learn(
        cls, formula: str, table: pd.DataFrame, rows: Array | None = None
    ) -> tuple[Self, Design]:
        """The terms, and their design for the table, or for the chosen rows of it."""
        table = table if rows is None else table[rows]
        transforms: dict[str, Any] = {}
        design, learnt = _evaluate(formula, table, transforms, known=None)
        for factor in [factor for factor in learnt if len(learnt[factor]) == 1]:
            raise InputError(
                f"The term {factor} has the one level {learnt[factor][0]!r} in the fitted rows, "
                "so it is collinear with the intercept. Leave it out."
            )
        means = tuple((design.sums() @ design.distinct / len(design)).tolist())
        doubts = (*_doubts(parse(formula), table, learnt), *_unlogged(parse(formula), design))
        offset = float(np.mean(design.row_offsets))
        return cls(formula, design.columns, means, learnt, transforms, doubts, offset), design

    def design(self, table: pd.DataFrame) -> Design:
        """The same columns for new rows."""
        transforms, lenient = copy.deepcopy(self.transforms), self.averages_new_levels
        design, _ = _evaluate(self.formula, table, transforms, self.levels, lenient)
        if design.columns != self.columns:
            raise InputError(
                f"The new rows give the terms {listing(design.columns)}, but the fit has "
                f"{listing(self.columns)}."
            )
        for factor, positions in self._positions(table).items() if lenient else ():
            own = [j for j, name in enumerate(self.columns) if factor in self.factors_in(name)]
            new = np.unique(design.pattern[positions < 0])
            design.distinct[new[:, None], own] = np.take(self.means, own)
        return design

    def factors_in(self, column: str) -> frozenset[str]:
        """Those that the column is a product of. The columns of one term have the same."""
        return frozenset(
            factor
            for factor in parse(self.formula).factors
            if re.search(rf"(^|:){re.escape(factor)}(\[|:|$)", column)
        )

    def at_the_means(self) -> Design:
        """One row, whose linear predictor is the mean of the fitted rows'."""
        return Design(self.columns, np.array([self.means]), np.zeros(1, int), self.mean_offset)

    def unseen(self, table: pd.DataFrame) -> Array:
        """The rows with a level that was not among the fitted ones."""
        new = [positions < 0 for positions in self._positions(table).values()]
        return np.any([np.zeros(len(table), dtype=bool), *new], axis=0)

    def with_levels_of(self, table: pd.DataFrame) -> Self:
        """For `unseen` alone: as if only the levels of these rows had been fitted."""
        kept = {
            name: [self.levels[name][j] for j in np.unique(positions[positions >= 0])]
            for name, positions in self._positions(table).items()
        }
        return replace(self, levels=kept)

    def _positions(self, table: pd.DataFrame) -> dict[str, Array]:
        """For each factor, each row's place among the levels, or −1."""
        positions, transforms = {}, copy.deepcopy(self.transforms)
        for name, known in self.levels.items():
            expression = parse(self.formula).factors[name]
            data = {k: _covariate(column(table, own)) for k, own in expression.columns.items()}
            with _explaining(self.formula):
                evaluator = Evaluator(data, slice(None), transforms)
                labels = evaluator.labels(expression.marked_factor or expression.tree)
            positions[name] = levels.positions(pd.Series(labels), known)
        return positions

    @property
    def text_columns(self) -> list[str]:
        """Those whose levels are text, and so must be read as text in a new file."""
        factors = parse(self.formula).factors
        named = (
            factors[k].bare_column for k, own in self.levels.items() if isinstance(own[0], str)
        )
        return [*filter(None, named), *parse(self.formula).code_columns]


def period_as_number(table: pd.DataFrame, roles: Roles, terms: Iterable[Terms]) -> list[str]:
    """A warning if a term does arithmetic on periods that are spelt like 202301."""
    period = find(table, roles.period)
    as_numbers = [
        find(table, name)
        for own in terms
        for factor, expression in parse(own.formula).factors.items()
        for name in expression.columns.values()
        if factor not in own.levels
    ]
    if period is None or period not in as_numbers:
        return []
    largest = pd.to_numeric(table[period].astype(object), errors="coerce").max()
    doubt = (
        f"A term takes the period {largest:.0f} as a number, though it spells a month or a date. "
        "For a trend, add a column that counts the periods."
    )
    return [doubt] * bool(largest > 190_000)


def exposure_as_offset(roles: Roles, terms: Iterable[Terms]) -> list[str]:
    """A warning for the habit, from other software, of writing the exposure as an offset."""
    offsets = [name for own in terms for name in parse(own.formula).offsets]
    doubt = (
        f"The exposure {roles.exposure!r} enters the model by itself, so the offset counts it "
        "twice. Leave the offset out."
    )
    return [doubt] * (folded(f"offset(log({roles.exposure}))") in map(folded, offsets))


def _unlogged(formula: Formula, design: Design) -> Iterator[str]:
    """Rates and amounts of money are seldom the logarithm of anything."""
    if len(formula.offsets) == 1 and formula.factors[formula.offsets[0]].calls == {"offset"}:
        least, most = design.offset.min(), design.offset.max()
        if most > 30 or 0 < least < most < 1:
            yield (
                f"{formula.offsets[0]} runs from {least:.3g} to {most:.3g}, and is added to the "
                "linear predictor as it is. Under a log link, a tariff goes in as offset(log(...))."
            )


def _doubts(formula: Formula, table: pd.DataFrame, learnt: Levels) -> Iterator[str]:
    for compared in formula.code_columns:
        yield from columns.merged_codes(table, compared)
    for factor, own in learnt.items():
        expression = formula.factors[factor]
        if (name := expression.bare_column) is None:
            continue
        yield from levels.doubts_about(name, own)
        values = column(table, name)
        yield from columns.merged_codes(table, name)
        if _is_unmarked_text(expression, values) and _look_like_numbers(own).all():
            yield (
                f"Column {name!r} holds numbers as text, and is fitted as a factor. "
                f"Write C({name}) to confirm that, or I({name}) for the numbers."
            )


def _is_unmarked_text(expression: Expression, values: pd.Series) -> bool:
    is_marked = expression.marked_factor or isinstance(values.dtype, pd.CategoricalDtype)
    return is_text(values) and not is_marked


def _look_like_numbers(cells: Iterable[Any]) -> Array:
    number = re.compile(r"[-+\d.,' $€£]*\d[\d.,' $€£]*(%|[eE][-+]\d+)?")
    return np.array([bool(number.fullmatch(str(cell))) for cell in cells])


def _evaluate(
    formula: str,
    table: pd.DataFrame,
    transforms: dict[str, Any],
    known: Levels | None,
    lenient: bool = False,
) -> tuple[Design, Levels]:
    """Only distinct rows are evaluated, unless a transform has to learn from all of them."""
    parsed = parse(formula)
    used = {name: _covariate(column(table, name)) for name in parsed.columns}
    pattern = np.zeros(len(table), dtype=np.intp)
    if used:
        pattern = repeated_rows([_comparable(values) for values in used.values()])
    first = first_of_each(pattern)
    with _explaining(formula):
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
    return Design(names, distinct, pattern, offset), learnt


def _comparable(values: pd.Series) -> Array:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes
    return pd.factorize(values)[0] if is_text(values) else np.asarray(values)


def _covariate(values: pd.Series) -> pd.Series:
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
        if isinstance(value, dict) or np.ndim(value) == 2:
            return _Factor(value, len(value) if isinstance(value, dict) else value.shape[1])
        return _Factor(np.broadcast_to(np.asarray(value, dtype=float), len(first)).copy(), 1)

    if bare is not None and known is None and _is_unmarked_text(expression, bare):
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
    if isinstance(tree, ast.Call):
        others, named = evaluator.options(tree)
        return _Factor(TRANSFORMS["C"](value, *others, **named), len(factor.categories))
    return _Factor(value, len(factor.categories))


def _refuse_stray_words(values: pd.Series, name: str, first: Array) -> None:
    """A few words among numbers would turn a covariate into a factor."""
    cells = values.iloc[first].unique()
    is_number = _look_like_numbers(cells)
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

    def looked_up(factor: Factor) -> Factor:
        return Factor(factor.expr, eval_method="lookup") if factor.expr in factors else factor

    terms = [Term(map(looked_up, term.factors)) for term in formula.terms]
    states = {k: (Factor.Kind.CATEGORICAL, {"categories": own}) for k, own in known.items()}
    spec = formulaic.ModelSpec(formulaic.Formula(terms), encoder_state=states)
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
def _explaining(formula: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except InputError:
        raise
    except (
        FormulaicError,
        DataMismatchWarning,
        ValueError,
        TypeError,
        LookupError,
        OverflowError,
    ) as error:
        raise InputError(f"Cannot evaluate the formula {formula!r}: {error}") from error
