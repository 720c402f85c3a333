"""Reading a portfolio's files, with what their roles and formulas say about their columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from claimdep.errors import InputError
from claimdep.portfolio import columns
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.roles import Roles
from claimdep.reading import files
from claimdep.reading.options import Reading


def read_policies(
    path: Path, reading: Reading, roles: Roles, formulas: Iterable[str] = ()
) -> pd.DataFrame:
    named = (*roles.id_columns, roles.period, roles.count, roles.exposure, roles.amount)
    parsed = [parse(formula) for formula in formulas]
    codes = [name for formula in parsed for name in formula.marked_columns]
    text = [*reading.text, *roles.id_columns]
    text += [name for formula in parsed for name in formula.code_columns]
    keys = [name for name in named if name][:1]
    return files.read(path, replace(reading, keys=keys, text=text, codes=codes))


def read_claims(path: Path, reading: Reading, roles: Roles) -> pd.DataFrame:
    ids = [name for name in (*roles.claims_id_columns, roles.claim) if name]
    return files.read(path, replace(reading, keys=ids[:1], text=[*reading.text, *ids]))


def between(table: pd.DataFrame, ranges: Mapping[str, Sequence[Any]], source: str) -> pd.DataFrame:
    """The rows whose numbers or days lie within each column's range, which includes its ends."""
    for name, (first, last) in ranges.items():
        cells = columns.column(table, name, source)
        if isinstance(first, str):
            values = columns.dates(cells).astype("M8[D]")
            first, last = columns.dates(pd.Series([first, last], name=name)).astype("M8[D]")
        else:
            values = columns.numbers(cells)
        table = table.take(np.flatnonzero((first <= values) & (values <= last)))
        if not len(table):
            raise InputError(f"None of the {source} has {name!r} between {first} and {last}.")
    return table
