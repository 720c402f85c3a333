"""Linear splines in a formula's numeric terms, so that an effect need not be a straight line.

Each knot adds one hinge, which is the term maximum(x, knot). A term with a direction is cut into
its pieces between the knots instead, so that each piece's slope can keep that direction.
"""

import ast

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.formulas import LEARNING, parse
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import folded

_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)  # as quantiles
_LEAST_VALUES = 8


def with_splines(
    formula: str, rows: pd.DataFrame, period: str | None = None, among: Array | None = None
) -> tuple[str, list[str]]:
    """The formula with a linear spline in each plain numeric term, and its terms from a knot on.

    A column that the formula uses more than once already has the shape that its writer wants.
    A trend in the `period` stays straight, since its last piece would be extended. The knots lie
    among the values of the chosen rows.
    """
    parsed, splined, hinges = parse(formula), formula or "1", []
    terms, design = Terms.learn(formula, rows)
    design = design if among is None else design[among]
    used = [name for factor in parsed.factors.values() for name in set(factor.columns.values())]
    for name, factor in parsed.factors.items():
        is_alone = all(used.count(column) == 1 for column in factor.columns.values())
        is_trend = any(folded(column) == folded(period) for column in factor.columns.values())
        if name not in terms.columns or is_trend or not is_alone or factor.calls & set(LEARNING):
            continue
        values = design.distinct[:, terms.columns.index(name)]
        knots = np.unique(np.quantile(values[design.pattern], _KNOTS, method="lower"))
        inner = knots[(values.min() < knots) & (knots < values.max())].tolist()
        if len(np.unique(values)) < _LEAST_VALUES or not inner:
            continue
        number = ast.unparse(factor.undirected.tree)
        added = [f"maximum({number}, {knot!r})" for knot in inner]
        if factor.direction:
            pieces = zip([number, *added], inner, strict=False)
            ended = [*(f"minimum({piece}, {end!r})" for piece, end in pieces), added[-1]]
            first, *added = (f"{factor.function}({piece})" for piece in ended)
            splined += f" - {ast.unparse(factor.tree)} + {first}"
        splined += "".join(f" + {term}" for term in added)
        hinges += added
    return splined, hinges
