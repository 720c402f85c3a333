"""Reading a user's table, and writing a file so that a failure leaves the old one whole."""

import csv
import io
import os
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from claimdep.errors import InputError, listing


def read_table(path: str | Path, text: Collection[str] = ()) -> pd.DataFrame:
    """Read a CSV or R data file. The columns in `text`, such as ids, are never taken as numbers."""
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if path.suffix.lower() in (".rda", ".rdata"):
        return _read_r(content, path.name)
    return _read_text(content, path.name, text)


def _read_text(content: bytes, name: str, text: Collection[str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(io.BytesIO(content), dtype=dict.fromkeys(text, str))
    except (ValueError, csv.Error) as error:
        raise InputError(f"Cannot read {name} as CSV: {error}") from error
    return table.set_axis(pd.RangeIndex(2, len(table) + 2, name="line"))


def _read_r(content: bytes, name: str) -> pd.DataFrame:
    import rdata

    def date(days: Any, attributes: Any) -> Any:
        return pd.to_datetime(days, unit="D")

    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": date}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            objects = rdata.conversion.convert(rdata.parser.parse_data(content), constructors)
    except Exception as error:  # rdata raises many kinds for a damaged file
        raise InputError(f"Cannot read {name} as an R data file: {error}") from error
    tables = {key: value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
    if len(tables) != 1:
        raise InputError(f"{name} must hold one data frame, but has: {listing(tables) or 'none'}.")
    return next(iter(tables.values())).rename(columns=str)


def write_atomically(path: str | Path, content: str | bytes) -> None:
    path = Path(path)
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
