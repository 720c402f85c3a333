"""A rating plan as CSV files, from which a spreadsheet alone gives every premium."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from claimdep.compat import plan_tables
from claimdep.core.model import Fit
from claimdep.display.markup import csv_table
from claimdep.errors import InputError
from claimdep.exports import write_folder
from claimdep.plans.rating_plan.instructions import ANY_OTHER, instructions
from claimdep.plans.rating_plan.model import RatingPlan, rates_of, rule_of
from claimdep.plans.rating_plan.rates import Rates
from claimdep.portfolio.points import SIDES, Points
from claimdep.pricing.rating_tables import Axis
from claimdep.pricing.trend import Trend

_LOWEST = -1e99


def write(fit: Fit, folder: Path) -> list[Path]:
    """The tables of an earlier plan in the folder are replaced."""
    if not isinstance(fit.model, RatingPlan):
        raise InputError("Only a rating plan can be written as tables. Fit the model rating-plan.")
    constants = _constants(fit, fit.model)
    tables = {"constants.csv": constants, "periods.csv": _periods(fit)}
    for number, rates in enumerate(rates_of(fit), 1):
        name = re.sub(r"\W+", "-", rates.name)[:60]
        tables[f"relativities-{number}-{name}.csv"] = _relativities(rates)
    contents = {name: csv_table(table, index=False) for name, table in tables.items()}
    files = [name for name in tables if name.startswith("relativities-")]
    contents["README.txt"] = instructions(fit, fit.model, constants["name"], files)
    return write_folder(
        folder,
        contents,
        what="a rating plan",
        essential="constants.csv",
        unrecorded=plan_tables.written_to,
    )


def _constants(fit: Fit, plan: RatingPlan) -> pd.DataFrame:
    """A spreadsheet has no infinity, so a very large number stands for it."""
    floor, ceiling = plan.limits or (0.0, np.inf)
    fitted = {name: fit[name] for name in fit.names if not name.startswith("trend.")}
    values = pd.Series(fitted | vars(rule_of(fit)) | {"floor": floor, "ceiling": ceiling})
    return values.clip(upper=1e99).rename_axis("name").reset_index(name="value")


def _periods(fit: Fit) -> pd.DataFrame:
    table, trend = (
        pd.DataFrame(fit.tables["periods"], columns=["number", "period"]),
        Trend.among(fit.params),
    )
    elapsed = table["number"] - trend.origin
    return table[["period", "number"]].assign(
        frequency_trend=np.exp(trend.frequency * elapsed),
        size_trend=np.exp(trend.severity * elapsed),
    )


def _relativities(rates: Rates) -> pd.DataFrame:
    keys = [_keys(axis) for axis in rates.classes]
    names = [name for of_axis in keys for name in of_axis]
    by_axis = (zip(*of_axis.values(), strict=True) for of_axis in keys)
    rows = [tuple(itertools.chain(*cell)) for cell in itertools.product(*by_axis)]
    table = pd.DataFrame([*rows, (ANY_OTHER,) * len(names)], columns=names, dtype=object)
    values = {
        "relativity": rates.premium,
        "frequency relativity": rates.frequency,
        "size relativity": rates.size,
    }
    table = pd.concat([table, pd.DataFrame(values)], axis=1)
    has_levels = any(not isinstance(axis, Points) and axis.levels for axis in rates.classes)
    return table if has_levels else table[:-1]


def _keys(axis: Axis) -> dict[str, Sequence[Any]]:
    """The one or two columns by which a row of the table is found."""
    if isinstance(axis, Points):
        shift = f" + {axis.log_shift:.8g}" if axis.log_shift else ""
        scale = "" if axis.log_shift is None else f"{shift} log"
        points = {f"{axis.column}{scale} point": axis.points}
        sides = {f"{axis.column} side": [SIDES[side] for side in axis.sides]}
        return {**points, **(sides if any(axis.sides) else {})}
    if not axis.levels:
        return {f"{axis.column} from": (_LOWEST, *axis.starts)}
    # A level's own apostrophe is doubled, so that one can always be taken off.
    quoted = [f"'{own}" if str(own).startswith("'") else own for own in axis.levels]
    return {axis.column: quoted}
