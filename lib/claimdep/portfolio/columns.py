"""Checked access to a table's columns. Every refusal names the column and the rows."""

import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, listing, suggestion
from claimdep.portfolio.roles import RESHAPE
from claimdep.reading.names import MASKED_NA, MERGED_CODES, UNTYPED, find, name_rows
from claimdep.reading.spellings import Ambiguous, Numerals, parse_dates, plain_letters, read_dates
from claimdep.reading.storage_types import plain

_ROUND_NUMBER = r"^[1-9](?:\.\d{1,4})?e\+(?:0[5-9]|1[0-4])$"


def refuse(values: pd.Series, bad: Array, demand: str, advice: str = "") -> None:
    if bad.any():
        examples = listing((repr(value) for value in values[bad].unique()[:3].tolist()), 3)
        raise InputError(
            f"Column {values.name!r} must hold {demand}, "
            f"but has {examples} in {name_rows(values, bad)}. {advice}".strip()
        )


def column(
    table: pd.DataFrame, name: str, source: str = "policies", complete: bool = True
) -> pd.Series:
    """A column in a plain storage type. Unless told otherwise, it has no missing value."""
    if (own := find(table, name)) is None:
        advice = suggestion(name, table.columns)
        if name in table.index.names:
            advice = "It is in the index, so call reset_index() first."
        raise InputError(f"The {source} have no column {name!r}. {advice}{reshaping(table)}")
    values = table[own]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"The {source} have more than one column {name!r}. Rename one.")
    if own in table.attrs.get(UNTYPED, ()) and values.dtype.kind not in "iufM":
        raise InputError(table.attrs[UNTYPED][own])
    missing = np.asarray(pd.isna(values.array))
    if complete and missing.any():
        advice = "Fill or remove those rows, or leave the column out of the terms and options."
        if where := table.attrs.get(MASKED_NA, {}).get(own):
            advice += (
                f" The NA in {where} may be a level or a missing value. "
                "If it is a level, name the column in the option text."
            )
        rows = name_rows(table, missing)
        raise InputError(f"Column {name!r} of the {source} has no value in {rows}. {advice}")
    return plain(values)


def reshaping(table: pd.DataFrame) -> str:
    """Advice, if the table seems to have one column for each year."""
    stems = [re.sub(r"(19|20)\d\d", "", str(name)) for name in table.columns.unique()]
    return RESHAPE if len(set(stems)) < len(stems) else ""


def merged_codes(table: pd.DataFrame, name: str | None) -> list[Diagnostic]:
    """A diagnostic if the reader made one number of two codes in this column."""
    if not (merged := table.attrs.get(MERGED_CODES, {}).get(find(table, name))):
        return []
    text = (
        f"In column {name!r}, the codes {' and '.join(merged)} were read as one number. "
        "To keep them apart, name the column in the option text."
    )
    return [Diagnostic(Kind.DATA, text)]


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


def numbers_or_blank(values: pd.Series) -> Array:
    """NaN for a cell that is missing."""
    given = values.notna().to_numpy(copy=True)
    if given.any() and values.dtype.kind == "O":
        given &= (values.astype(str).str.strip() != "").to_numpy()
    result = np.full(len(values), np.nan)
    result[given] = numbers(values[given]) if given.any() else []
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


def dates(values: pd.Series) -> Array:
    """To the second."""
    if values.dtype.kind == "M" or not len(values):
        return pd.to_datetime(values).to_numpy("M8[s]")
    codes, cells = pd.factorize(values.astype(object))
    as_numbers = pd.to_numeric(pd.Series(cells), errors="coerce").astype(float)
    if as_numbers.notna().all():
        parsed = dates_from_numbers(as_numbers.to_numpy())
    else:
        parsed = _dates_from_text(pd.Series(cells).astype(str).str.strip(), values.name)
    refuse(values, np.isnat(parsed)[codes], "dates such as 2004-03-31")
    return parsed[codes]


def dates_from_numbers(values: Array) -> Array:
    """20040331, or a spreadsheet's count of days. NaT for any other number."""
    is_compact = (values >= 1e7) & (values < 1e8) & (values == np.round(values))
    digits = np.where(is_compact, values, 0).astype(np.int64).astype(str)
    compact = parse_dates(pd.Series(digits, dtype=str), format="%Y%m%d").to_numpy("M8[s]")
    seconds = np.round(np.where((values >= 2e4) & (values <= 7e4), values, np.nan) * 86_400)
    return np.where(is_compact, compact, np.datetime64("1899-12-30") + seconds.astype("m8[s]"))


def _dates_from_text(cells: pd.Series, name: object) -> Array:
    """If they are not all dates, NaT marks the cells at fault."""
    try:
        parsed = read_dates(cells)
    except Ambiguous as ambiguity:
        raise InputError(
            f"In column {name!r}, {ambiguity.example!r} {ambiguity} to read_table."
        ) from ambiguity
    if parsed is not None:
        return parsed.to_numpy("M8[s]")
    lenient = pd.to_datetime(cells, format="mixed", errors="coerce", utc=True)
    return (
        lenient.dt.tz_localize(None).where(lenient.isna().any() & lenient.notna()).to_numpy("M8[s]")
    )


def id_codes(values: pd.Series) -> tuple[Array, pd.Index]:
    """Each row's position among the sorted distinct ids, and those ids."""
    codes, ids = pd.factorize(values)
    if not pd.api.types.is_numeric_dtype(ids):
        ids = pd.Index(np.asarray(ids, dtype=object)).astype(str).str.strip()
        refuse(values, (ids == "")[codes], "an id in every row")
        if (typed := _in_plain_letters(ids)) is not ids:  # the first spelling stands for the others
            ids = pd.Index(ids.to_series().groupby(typed.to_numpy()).transform("min").array)
    merged, ids = pd.factorize(ids, sort=True)
    return merged[codes], ids


def with_joint_id(
    table: pd.DataFrame, name: str | None, parts: Sequence[str], source: str
) -> pd.DataFrame:
    """The table with the column `name`, which joins the `parts` of a key of several columns."""
    if len(parts) < 2 or name in table.columns:
        return table
    texts = []
    for part in parts:
        codes, ids = id_codes(column(table, part, source))
        spelt = ids.astype(str) if _plain_spelling(ids).has_duplicates else _plain_spelling(ids)
        texts.append(np.asarray(spelt.str.replace("/", "//"), dtype=object)[codes])
    joined = table.copy(deep=False)
    joined[name] = functools.reduce(lambda first, second: first + " / " + second, texts)
    return joined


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
    """R writes the id 100000 as 1e+05."""
    spelt = _in_plain_letters(ids.astype(str))
    if spelt.str.contains("e+", regex=False).any():
        spelt = spelt.str.replace(_ROUND_NUMBER, lambda found: f"{float(found[0]):.0f}", regex=True)
    return spelt.str.replace(r"^0*(\d+)(?:\.0+)?$", r"\1", regex=True)


def _in_plain_letters(ids: pd.Index) -> pd.Index:
    if "".join(ids.tolist()).isascii():
        return ids
    return ids.map(lambda written: " ".join(plain_letters(written).split()))
