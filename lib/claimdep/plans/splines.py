"""Linear splines in a formula's numeric terms, so that an effect need not be a straight line.

Each knot adds one hinge, which is the term maximum(x, knot).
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
    """The formula with a linear spline in each plain numeric term, and the terms that were added.

    A column that the formula uses more than once already has the shape that its writer wants.
    A trend in the `period` stays straight, since its last piece would be extended. The knots lie
    among the values of the chosen rows.
    """
    parsed, hinges = parse(formula), []
    terms, design = Terms.learn(formula, rows)
    design = design if among is None else design[among]
    used = [name for factor in parsed.factors.values() for name in set(factor.columns.values())]
    for name, factor in parsed.factors.items():
        is_alone = all(used.count(column) == 1 for column in factor.columns.values())
        is_trend = any(folded(column) == folded(period) for column in factor.columns.values())
        if name not in terms.columns or is_trend or not is_alone or factor.calls & set(LEARNING):
            continue
        values = design.distinct[:, terms.columns.index(name)]
        if len(np.unique(values)) >= _LEAST_VALUES:
            knots = np.unique(np.quantile(values[design.pattern], _KNOTS, method="lower"))
            inner = knots[(values.min() < knots) & (knots < values.max())]
            hinges += [f"maximum({ast.unparse(factor.tree)}, {knot!r})" for knot in inner.tolist()]
    return " + ".join([formula or "1", *hinges]), hinges
