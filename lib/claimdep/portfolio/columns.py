"""Checked access to a table's columns. Every refusal names the column and the rows."""

from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError, listing, suggestion
from claimdep.reading.names import DOUBTS, find, name_rows
from claimdep.reading.spellings import Ambiguous, Numerals, read_dates


def refuse(values: pd.Series, bad: Array, demand: str) -> None:
    if bad.any():
        examples = listing((repr(value) for value in values[bad].unique()[:3].tolist()), 3)
        raise InputError(
            f"Column {values.name!r} must hold {demand}, "
            f"but has {examples} in {name_rows(values, bad)}."
        )


def column(table: pd.DataFrame, name: str, source: str = "policies") -> pd.Series:
    """A column with no missing value."""
    if (own := find(table, name)) is None:
        raise InputError(f"The {source} have no column {name!r}. {suggestion(name, table.columns)}")
    if own in table.attrs.get(DOUBTS, ()) and table[own].dtype.kind not in "iufM":
        raise InputError(table.attrs[DOUBTS][own])
    values = table[own]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"The {source} have more than one column {name!r}. Rename one.")
    missing = np.asarray(pd.isna(values.array))
    if missing.any():
        raise InputError(
            f"Column {name!r} of the {source} has no value in {name_rows(table, missing)}. "
            "Fill or remove those rows, or leave the column out of the terms and options."
        )
    return values


def numbers(values: pd.Series) -> Array:
    if values.dtype.kind in "mMc":
        refuse(values, np.ones(len(values), dtype=bool), "numbers")
    if isinstance(values.dtype, pd.CategoricalDtype):
        parsed = pd.to_numeric(values.cat.categories, errors="coerce").take(values.cat.codes)
    else:
        parsed = pd.to_numeric(values, errors="coerce")
    result = parsed.to_numpy(dtype=float, na_value=np.nan, copy=True)
    bad = ~np.isfinite(result)
    if bad.any() and values.dtype.kind == "O":  # name the cells that are no number in any spelling
        odd = [
            cell for cell in values[bad].unique()[:300] if not Numerals.of(pd.Series([str(cell)]))
        ]
        bad = values.isin(odd).to_numpy() if odd else bad
    refuse(values, bad, "finite numbers")
    return result


def whole_numbers(values: pd.Series, least: float = -np.inf) -> Array:
    result = numbers(values)
    demand = "whole numbers" if least == -np.inf else f"whole numbers from {least} up"
    refuse(values, (result != np.round(result)) | (result < least) | (abs(result) > 2**53), demand)
    return result.astype(np.int64)


def positive_numbers(values: pd.Series) -> Array:
    result = numbers(values)
    refuse(values, result <= 0, "numbers above zero")
    return result


def dates(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "M" or not len(values):
        return pd.to_datetime(values)
    if values.dtype.kind in "iuf":  # 20040331, or a spreadsheet's count of days
        compact = pd.to_datetime(
            values.astype("int64").astype(str), format="%Y%m%d", errors="coerce"
        )
        serial = pd.to_datetime(
            values.where(values.between(2e4, 7e4)), unit="D", origin="1899-12-30"
        )
        parsed = serial.where(values < 1e7, compact)
        refuse(values, parsed.isna().to_numpy(), "dates such as 2004-03-31")
        return parsed
    codes, cells = pd.factorize(values.astype(str).str.strip())
    try:
        parsed = read_dates(pd.Series(cells))
    except Ambiguous as doubt:
        raise InputError(
            f"In column {values.name!r}, {doubt.example!r} {doubt} to read_table."
        ) from doubt
    if parsed is None:
        odd = (
            pd.to_datetime(pd.Series(cells), format="mixed", errors="coerce", utc=True)
            .isna()
            .to_numpy()
        )
        refuse(values, odd[codes] | ~odd.any(), "dates such as 2004-03-31")
    return pd.Series(np.asarray(parsed)[codes], values.index)


def periods(values: pd.Series) -> Array:
    """Whole numbers. A date stands for its year."""
    if values.dtype.kind == "M":
        return values.dt.year.to_numpy(np.int64)
    return whole_numbers(values)


def id_codes(values: pd.Series) -> tuple[Array, pd.Index]:
    """Each row's position among the sorted distinct ids, and those ids."""
    codes, ids = pd.factorize(values)
    if not pd.api.types.is_numeric_dtype(ids):
        ids = pd.Index(np.asarray(ids, dtype=object)).astype(str).str.strip()
        refuse(values, (ids == "")[codes], "an id in every row")
    merged, ids = pd.factorize(ids, sort=True)
    return merged[codes], ids


def match_ids(known: pd.Index, values: pd.Series) -> Array:
    """Each value's position in `known`, or −1.

    007, 7 and 7.0 are one id when two tables spell it differently, but two ids when either
    table uses both spellings.
    """
    codes, ids = id_codes(values)
    position = known.get_indexer(ids)
    unmatched = position < 0
    if unmatched.any():
        ours, theirs = _plain_spelling(known), _plain_spelling(ids)
        unique = np.flatnonzero(~ours.duplicated(keep=False))
        found = np.append(unique, -1)[ours[unique].get_indexer(theirs)]
        position = np.where(unmatched & ~theirs.duplicated(keep=False), found, position)
    return position[codes]


def _plain_spelling(ids: Any) -> pd.Index:
    return ids.astype(str).str.replace(r"^0*(\d+)(?:\.0+)?$", r"\1", regex=True)
