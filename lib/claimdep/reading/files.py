"""Reading a user's table, whatever its format."""

import io
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from claimdep import limits
from claimdep.errors import InputError, check_choice, listing, suggestion
from claimdep.reading import cells, delimited
from claimdep.reading.names import find


def read_table(
    path: str | Path,
    text: Collection[str] = (),
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet or R data file as people save it.

    The columns in `text`, such as ids, are never taken as numbers. The options are detected
    unless given: `decimal` is "." or ",", `dates` is "dmy" or "mdy", and `sheet` names a sheet or
    an R object. An ambiguous column raises its error only when a Portfolio or a formula uses it.
    """
    path, text = Path(path), [text] if isinstance(text, str) else text
    check_choice("decimal", decimal or ".", (".", ","))
    check_choice("dates", dates or "dmy", ("dmy", "mdy"))
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise InputError(f"The delimiter must be one character, or tab, not {delimiter!r}.")
    try:
        limits.check(path.stat().st_size, limits.FILE_BYTES, f"Bytes in {path.name}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error

    if path.suffix.lower() in (".rda", ".rdata", ".rds"):
        return _chosen(_r_tables(content, path), sheet, text, path.name).rename(columns=str)
    if content.startswith(b"PAR1"):
        with _reading(path.name, "Parquet"):
            table = pd.read_parquet(io.BytesIO(content))
        return table.reset_index(drop=not any(table.index.names))
    dayfirst = None if dates is None else dates == "dmy"
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with _reading(path.name, "Excel"):
            sheets = pd.read_excel(
                io.BytesIO(content), None, header=None, dtype=object, na_filter=False
            )
        tables = {
            k: _sheet(v, path.name, text, decimal, dayfirst) for k, v in sheets.items() if v.size
        }
        return _chosen(tables, sheet, text, path.name)
    grid, header, delimiter = delimited.grid(
        delimited.decode(content, path.name, encoding), path.name, delimiter, text
    )
    points = (
        "."
        if delimiter == "," and not grid.iloc[:1000].map(lambda c: "," in c).any(axis=None)
        else None
    )
    return cells.tabulate(grid, header, path.name, text, decimal, dayfirst, points)


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError as error:
        package = {"Parquet": "pyarrow", "Excel": "openpyxl and xlrd"}.get(kind, "rdata")
        raise InputError(f"Reading {source} needs {package}. Install that with pip.") from error
    except Exception as error:  # each library has many kinds for a damaged file
        raise InputError(f"Cannot read {source} as {kind}: {error}") from error


def _sheet(
    sheet: pd.DataFrame,
    source: str,
    text: Collection[str],
    decimal: str | None,
    dayfirst: bool | None,
) -> pd.DataFrame:
    def spelt(cell: Any) -> str:
        if isinstance(cell, float):  # with an exponent, 1.234 cannot be taken for thousands
            return f"{cell:.16e}".replace(".", decimal or ".") if np.isfinite(cell) else ""
        return str(cell)

    grid = sheet.map(spelt).set_axis(sheet.index + 1)
    top = cells.header_row(grid.iloc[:200].to_numpy().tolist(), text)
    return cells.tabulate(
        grid.iloc[top + 1 :], grid.iloc[top].tolist(), source, text, decimal, dayfirst
    )


def _r_tables(content: bytes, path: Path) -> dict[str, pd.DataFrame]:
    def since_1970(unit: Any) -> Any:
        return lambda values, attributes: pd.to_datetime(values, unit=unit)

    with _reading(path.name, "R data"):
        import rdata

        classes = {
            **rdata.conversion.DEFAULT_CLASS_MAP,
            "Date": since_1970("D"),
            "POSIXct": since_1970("s"),
        }
        objects = rdata.conversion.convert(
            rdata.parser.parse_data(content, extension=path.suffix), classes
        )
    objects = objects if isinstance(objects, dict) else {path.stem: objects}
    return {str(name): table for name, table in objects.items() if isinstance(table, pd.DataFrame)}


def _chosen(
    tables: Mapping[str, pd.DataFrame], sheet: str | None, keys: Collection[str], source: str
) -> pd.DataFrame:
    if sheet is not None:
        if sheet not in tables:
            raise InputError(f"{source} has no table {sheet!r}. {suggestion(sheet, tables)}")
        return tables[sheet]
    keyed = [name for name, table in tables.items() if all(find(table, key) for key in keys)]
    if len(names := keyed or list(tables)) != 1:
        choice = (
            f"the tables {listing(names)}. Name one with the option sheet" if names else "no table"
        )
        raise InputError(f"{source} holds {choice}.")
    return tables[names[0]]
