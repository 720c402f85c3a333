"""What a vector of R's means, by its class and attributes."""

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.reading.r_format import INTEGER, LOGICAL, MISSING, TEXT, Vector, attribute

_SECONDS = {"mday": 86_400, "hour": 3_600, "min": 60, "sec": 1}


def column(vector: Any, rows: int) -> Any:
    """The cells as R shows them. A ValueError says why the vector is no column."""
    kinds = set(attribute(vector, "class"))
    if "POSIXlt" in kinds:
        cells = _from_clock(vector)
    elif isinstance(vector, Vector) and isinstance(vector.values(), np.ndarray):
        cells = _from_vector(vector, kinds)
    else:
        cells = None
    if cells is None or len(cells) != rows:
        raise ValueError("it is a list or a matrix, not a vector")
    return cells


def _from_vector(vector: Vector, kinds: set[str]) -> Any:
    """Whole numbers get 64 bits, so that arithmetic on them does not overflow."""
    values = vector.values()
    if "factor" in kinds:
        return _factor(values, attribute(vector, "levels"), "ordered" in kinds)
    if "integer64" in kinds:  # the package bit64 keeps each number in the bits of a double
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if vector.kind == TEXT:
        return pd.array(np.where(_declared_missing(vector), None, values), "string")
    if "Date" in kinds:
        return _times(_numbers(vector) * 86_400)
    if "POSIXct" in kinds:
        zone = _zone(next(iter(attribute(vector, "tzone")), "") or "UTC")
        return _times(_numbers(vector)).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    is_missing = _declared_missing(vector)
    if vector.kind == LOGICAL:
        return pd.arrays.BooleanArray(values != 0, is_missing | (values == MISSING))
    if vector.kind == INTEGER:
        return pd.arrays.IntegerArray(values.astype(np.int64), is_missing | (values == MISSING))
    return np.where(is_missing, np.nan, values) if is_missing.any() else values


def _factor(codes: Array, written: Any, is_ordered: bool) -> pd.Categorical:
    """addNA() makes a level of the missing values, which we call NA."""
    name_of_missing = "<NA>" if "NA" in list(written) else "NA"
    names = [name_of_missing if level is None else level for level in written]
    position, levels = pd.factorize(np.array(names, object))
    return pd.Categorical.from_codes(np.append(-1, position)[codes.clip(0)], levels, is_ordered)


def _declared_missing(vector: Vector) -> Array:
    """haven keeps SPSS's codes for a missing value, and lists them or gives their range."""
    values = vector.values()
    is_declared = np.zeros(len(values), bool)
    for code in attribute(vector, "na_values"):
        is_declared |= values == code
    if len(ends := attribute(vector, "na_range")):
        lowest, highest = ends
        given = pd.notna(values)
        is_declared[given] |= (lowest <= values[given]) & (values[given] <= highest)
    return is_declared


def _numbers(vector: Vector) -> Array:
    values = vector.values()
    is_missing = _declared_missing(vector)
    if vector.kind in (INTEGER, LOGICAL):
        is_missing |= values == MISSING
    return np.where(is_missing, np.nan, values)


def _times(seconds: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.where(np.isfinite(seconds), seconds, np.nan).astype("M8[s]"))


def _from_clock(vector: Vector) -> pd.DatetimeIndex:
    """strptime() gives a list of the years since 1900, the months from 0, the days from 1, ..."""
    fields = dict(zip(attribute(vector, "names"), vector.values(), strict=True))
    months = 12 * (_numbers(fields["year"]) - 70) + _numbers(fields["mon"])
    within_month = sum(unit * _numbers(fields[name]) for name, unit in _SECONDS.items()) - 86_400
    starts = months.astype("M8[M]").astype("M8[s]") - np.datetime64(0, "s")
    return _times(starts / np.timedelta64(1, "s") + within_month)


def _zone(name: str) -> datetime.tzinfo:
    """R follows POSIX, where GMT+1 is an hour behind Greenwich. pandas would put it ahead."""
    if name in ("UTC", "GMT"):
        return datetime.UTC
    if fixed := re.fullmatch(r"(?:[A-Za-z]{3,}|<[\w+-]+>)([+-]?)(\d\d?)(?::(\d\d))?", name):
        sign, hours, minutes = fixed.groups("0")
        behind = datetime.timedelta(hours=int(hours), minutes=int(minutes))
        return datetime.timezone(behind if sign == "-" else -behind)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(
            f"its time zone {name!r} is not known. In R, give it a zone from OlsonNames(), or "
            "make text of it with format()"
        ) from error
