"""The text of a formula: what it may hold, which columns it reads, and what in it has no effect."""

import ast
import itertools
import keyword
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import formulaic
import numpy as np
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Factor, Term

from claimdep import limits
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, listing, suggestion

# Formulas travel in descriptions and saved fits, so they may call these functions and no others.
ELEMENTWISE = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "minimum", "maximum")
LEARNING = ("center", "scale", "poly", "bs")
DIRECTIONS = {"increasing": 1, "decreasing": -1}
FUNCTIONS = (*ELEMENTWISE, "C", "I", *LEARNING, "Treatment", "offset", "bands", *DIRECTIONS)
_SYNTAX = (
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.keyword, ast.List, ast.Name),
    *(ast.Constant, ast.Load, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod),
    *(ast.Pow, ast.BitAnd, ast.BitOr, ast.UAdd, ast.USub),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)
_QUOTED = r"""'[^']*'|"[^"]*"|`(?:[^`]|``)*`"""
_ALIAS = r"_column_([0-9a-f]*)_"
_CODE = r"[-+]?[\d.,]+%?|true|false|NA"
_SIZE_ARGUMENTS = {"poly": ("x", "degree"), "bs": ("x", "df", "knots", "degree")}


@dataclass(frozen=True)
class Expression:
    """One factor of a term. `columns` gives the column behind each name in `tree`, which is
    spelt as in a formula."""

    tree: ast.expr
    columns: dict[str, str]

    @property
    def calls(self) -> set[str]:
        return {ast.unparse(n.func) for n in ast.walk(self.tree) if isinstance(n, ast.Call)}

    @property
    def function(self) -> str | None:
        """The outermost call's."""
        return ast.unparse(self.tree.func) if isinstance(self.tree, ast.Call) else None

    @property
    def arguments(self) -> list[ast.expr]:
        return self.tree.args if isinstance(self.tree, ast.Call) else []

    @property
    def marked_factor(self) -> ast.expr | None:
        """What gives the levels, if this is C(...) or bands(...)."""
        if self.function == "C":
            return next(iter(self.arguments), None)
        return self.tree if self.function == "bands" else None

    @property
    def direction(self) -> int:
        """The sign that increasing(...) or decreasing(...) imposes on the coefficient, or 0."""
        return DIRECTIONS.get(self.function or "", 0)

    @property
    def undirected(self) -> "Expression":
        return Expression(self.arguments[0], self.columns) if self.direction else self

    @property
    def bare_column(self) -> str | None:
        """The column that this is, alone or inside C(...)."""
        node = self.marked_factor or self.tree
        return self.columns[node.id] if isinstance(node, ast.Name) else None

    @property
    def compared_words(self) -> list[tuple[str, str]]:
        """Each column that is compared with a text, and that text."""
        comparisons = (node for node in ast.walk(self.tree) if isinstance(node, ast.Compare))
        return [
            (self.columns[name.id], word.value)
            for node in comparisons
            for name, word in itertools.permutations([node.left, *node.comparators], 2)
            if isinstance(name, ast.Name)
            and isinstance(word, ast.Constant)
            and isinstance(word.value, str)
        ]


@dataclass(frozen=True)
class Formula:
    """formulaic's terms, and their factors by name. The `offsets` are factors of no term."""

    terms: Any
    factors: dict[str, Expression]
    offsets: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        names = (name for factor in self.factors.values() for name in factor.columns.values())
        return tuple(dict.fromkeys(names))

    @property
    def marked_columns(self) -> list[str]:
        """Those written as C(column)."""
        return [f.bare_column for f in self.factors.values() if f.marked_factor and f.bare_column]

    @property
    def code_columns(self) -> list[str]:
        """Those compared with a text that a reader would not keep as text, such as "01"."""
        pairs = (pair for factor in self.factors.values() for pair in factor.compared_words)
        return [name for name, word in pairs if re.fullmatch(_CODE, word, re.I)]

    @property
    def adds_comparisons(self) -> bool:
        def holds_a_comparison(node: ast.expr) -> bool:
            return any(isinstance(inner, ast.Compare) for inner in ast.walk(node))

        return any(
            isinstance(node.op, ast.Add) and all(map(holds_a_comparison, (node.left, node.right)))
            for factor in self.factors.values()
            for node in ast.walk(factor.tree)
            if isinstance(node, ast.BinOp)
        )


@cache
def parse(formula: str) -> Formula:
    try:
        _products(_tree(formula))
        terms = formulaic.Formula(_for_formulaic(formula))
    except InputError:
        raise
    except (FormulaicError, SyntaxError, ValueError, TypeError, RecursionError) as error:
        reason = _without_aliases(str(error).partition("\n")[0])
        raise InputError(f"Cannot read the formula {formula!r}: {reason}") from error
    if not isinstance(terms, formulaic.SimpleFormula) or "1" not in map(str, terms):
        raise InputError(f"The formula {formula!r} must be one sum of terms, with its intercept.")
    limits.check(len(terms), limits.COLUMNS, f"Terms of {formula}")
    factors, renamed = {}, {}
    for factor in (factor for term in terms for factor in term.factors):
        name = _without_aliases(factor.expr)
        if factor.eval_method is Factor.EvalMethod.LOOKUP:
            column = _column_of(factor.expr)
            name = f"`{column}`" if column in ("1", "Intercept") else column
            factors[name] = Expression(ast.Name(written(column)), {written(column): column})
        elif factor.eval_method is Factor.EvalMethod.PYTHON:
            factors[name] = _expression(factor.expr)
        renamed[factor.expr] = Factor(name, eval_method="lookup") if name in factors else factor
    terms = list(dict.fromkeys(Term(renamed[own.expr] for own in term.factors) for term in terms))
    offsets = tuple(name for name, factor in factors.items() if "offset" in factor.calls)
    for name, expression in factors.items():
        _check_standing_alone(name, expression, terms)
    fitted = [term for term in terms if term.factors[0].expr not in offsets]
    return Formula(fitted, factors, offsets)


def _check_standing_alone(name: str, factor: Expression, terms: Any) -> None:
    """Offsets and directions say how a whole term is fitted."""
    alone = {"offset", *DIRECTIONS}
    if not factor.calls & alone:
        return
    match factor.tree:
        case ast.Call(args=[inner], keywords=[]) if factor.function in alone:
            is_plain = not Expression(inner, {}).calls & alone
        case _:
            is_plain = False
    interacts = any(len(t.factors) > 1 and name in [f.expr for f in t.factors] for t in terms)
    if interacts or not is_plain:
        what, example = "An offset", "offset(log(tariff))"
        if "offset" not in factor.calls:
            what, example = "A direction", "decreasing(log(deductible))"
        raise InputError(
            f"{what} is a term of its own with one argument, as in age + {example}. "
            f"{name} is used otherwise."
        )
    if factor.direction and factor.calls & {"C", "poly", "bs"}:
        raise InputError(f"A direction needs one number or its bands, which {name} does not have.")


def edges_of(bands: ast.Call) -> list[float]:
    """Those of a call such as bands(age, [25, 60])."""
    try:
        _, listed = bands.args
        edges = [float(edge) for edge in ast.literal_eval(listed)]
    except (TypeError, ValueError, OverflowError):
        edges = []
    ascends = all(low < high for low, high in itertools.pairwise([-np.inf, *edges, np.inf]))
    if bands.keywords or not edges or not ascends:
        raise InputError(
            "bands takes a number and a list of ascending edges, as in bands(age, [25, 60]). "
            f"{_without_aliases(ast.unparse(bands))} is written otherwise."
        )
    return edges


def summed(first: str, second: str) -> str:
    """The terms of both. An offset that both have counts twice, as it does in their product."""
    twice = [name for name in parse(first).offsets if name in parse(second).offsets]
    again = "".join(f" + offset(1 * {name.removeprefix('offset')})" for name in twice)
    return _with_shapes_merged(f"{first or 1} + {second or 1}{again}")


def _with_shapes_merged(formula: str) -> str:
    """One number with two directions, or with two lists of edges, would be collinear.

    Their sum has all the edges, and has a direction only if both agree on it.
    """
    parsed = parse(formula)
    alike: dict[tuple[bool, str], list[str]] = {}
    for name, factor in parsed.factors.items():
        plain = factor.undirected
        is_banded = plain.function == "bands"
        is_wrapped = plain.function in ("bands", "I") and plain.arguments
        number = plain.arguments[0] if is_wrapped else plain.tree
        alike.setdefault((is_banded, ast.unparse(number)), []).append(name)
    merged: dict[str, str] = {}
    for (is_banded, text), names in alike.items():
        factors = [parsed.factors[name] for name in names]
        directions = {factor.direction for factor in factors}
        if len(names) == 1 or not (is_banded or any(directions)):
            continue
        if is_banded:
            calls: Any = [factor.undirected.tree for factor in factors]
            text = f"bands({text}, {sorted({e for call in calls for e in edges_of(call)})})"
        if directions in ({1}, {-1}):
            text = f"{factors[0].function}({text})"
        elif not is_banded:
            text = f"I({text})"
        merged |= dict.fromkeys(names, text)
    if not merged:
        return formula
    spelt = {name: ast.unparse(factor.tree) for name, factor in parsed.factors.items()} | merged
    terms = (":".join(spelt.get(f.expr, f.expr) for f in term.factors) for term in parsed.terms)
    return " + ".join(dict.fromkeys([*terms, *(spelt[name] for name in parsed.offsets)]))


def written(column: str) -> str:
    """A column's name as a formula spells it. A backtick inside backticks is doubled."""
    is_plain = column.isidentifier() and unicodedata.normalize("NFKC", column) == column
    is_reserved = keyword.iskeyword(column) or re.search(_ALIAS, column)
    return column if is_plain and not is_reserved else f"`{column.replace('`', '``')}`"


def _for_formulaic(formula: str) -> str:
    """With ** for R's ^, and with an alias for each unusual name.

    formulaic's own aliases can be random, or the same for two names. Ours spell out the name's
    bytes, so they are unique and the same in every process.
    """

    def replaced(found: re.Match[str]) -> str:
        if not found[0].startswith("`"):
            return "**" if found[0] == "^" else found[0]
        column = found[0][1:-1].replace("``", "`")
        return column if written(column) == column else f"_column_{column.encode().hex()}_"

    return re.sub(rf"{_QUOTED}|\^", replaced, formula).strip() or "1"


def _column_of(name: str) -> str:
    found = re.fullmatch(_ALIAS, name)
    return bytes.fromhex(found[1]).decode() if found else name


def _without_aliases(text: str) -> str:
    return re.sub(_ALIAS, lambda found: written(_column_of(found[0])), text)


def _tree(formula: str) -> Any:
    """The operators as written, before any is multiplied out."""
    if "~" in re.sub(_QUOTED, "", formula):
        raise InputError(
            f"Give only the right-hand side of the formula {formula!r}, with no ~. "
            "For the opposite of a comparison, write I(1 - (a > 1))."
        )
    return DefaultFormulaParser(include_intercept=False).get_ast(_for_formulaic(formula))


def _products(node: Any) -> float:
    """A bound on the terms that the node multiplies out to."""
    if not isinstance(node, ASTNode):
        return 1.0
    sizes, symbol = [_products(argument) for argument in node.args], node.operator.symbol
    if symbol == "**":
        power = float(str(node.args[1])) if str(node.args[1]).isdecimal() else 1.0
        limits.check(power, limits.SPLINE_COLUMNS, "The power of a sum of terms")
        size = sizes[0] ** power
    elif symbol in ("*", ":"):
        size = sizes[0] * sizes[1] + sum(sizes) * (symbol == "*")
    else:
        size = sum(sizes)
    limits.check(
        size, limits.PRODUCTS, "Products in the formula", "Use a lower power, or fewer stars."
    )
    return size


@cache
def idle_terms(formula: str) -> tuple[Diagnostic, ...]:
    """A diagnostic for each part of a valid formula that adds no column."""

    def terms(node: Any) -> list[str]:
        found = node.to_terms()
        return [str(term) for term in getattr(found, "root", found)]

    def visit(node: Any) -> Iterator[str]:
        if not isinstance(node, ASTNode):
            return
        for argument in node.args:
            yield from visit(argument)
        symbol, right = node.operator.symbol, terms(node.args[-1])
        left = terms(node.args[0]) if len(node.args) == 2 else []
        if symbol == "**" and len(left) == 1:
            power = f"{left[0]}^{right[0]}"
            yield f"{power} is just {left[0]}. For a power, write I({power})."
        elif symbol in ("*", ":") and left == right and len(left) == 1:
            term = left[0]
            yield f"{term}{symbol}{term} is just {term}. For a square, write I({term}^2)."
        elif symbol == "-" and not set(right) & set(left):
            yield f"- {listing(right)} removes no term. For a difference, write it inside I(...)."
        elif symbol == "+" and str(node.args[-1]) in set(left) - {"1"}:
            yield f"{listing(right)} is there already."

    return tuple(
        Diagnostic(Kind.FORMULA, f"In the formula {formula!r}, {_without_aliases(what)}")
        for what in visit(_tree(formula))
    )


def _expression(aliased: str) -> Expression:
    text = _without_aliases(aliased)
    try:
        tree = ast.parse(aliased.strip(), mode="eval").body
    except SyntaxError as error:
        raise InputError(f"Cannot read the term {text!r}.") from error
    nodes = list(ast.walk(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    for name in (ast.unparse(call.func) for call in calls):
        if name not in FUNCTIONS:
            raise InputError(f"A formula cannot call {name}. {suggestion(name, FUNCTIONS)}")
    if not all(isinstance(node, _SYNTAX) for node in nodes):
        raise InputError(
            f"The term {text!r} may use only columns, constants, arithmetic and comparisons. "
            "Join comparisons with & and |, and put an unusual column name between backticks."
        )
    for call in calls:
        limits.check(_basis_size(call), limits.SPLINE_COLUMNS, f"Columns of {text}")
        if ast.unparse(call.func) == "bands":
            edges_of(call)
    called = [call.func for call in calls]
    columns = {}
    for node in (node for node in nodes if isinstance(node, ast.Name) and node not in called):
        column = _column_of(node.id)
        node.id = written(column)
        columns[node.id] = column
    expression = Expression(tree, columns)
    within = expression.arguments[0] if expression.direction and expression.arguments else tree
    if any(ast.unparse(call.func) == "bands" and call is not within for call in calls):
        raise InputError(
            f"bands(...) gives levels, and cannot stand inside a function as in {text}."
        )
    return expression


def _basis_size(call: ast.Call) -> float:
    """The columns of a poly or a bs. A size that is not written out counts as infinite."""
    if (function := ast.unparse(call.func)) not in _SIZE_ARGUMENTS:
        return 1
    given = dict(zip(_SIZE_ARGUMENTS[function], call.args, strict=False))
    given |= {str(keyword.arg): keyword.value for keyword in call.keywords}

    def size(name: str, default: int) -> float:
        match given.get(name):
            case None | ast.Constant(value=None):
                return default
            case ast.Constant(value=int(value)):
                return value
            case ast.List(elts=entries):
                return len(entries)
        return np.inf

    return max(size("df", 0), size("knots", 0) + size("degree", 3 if function == "bs" else 1))
