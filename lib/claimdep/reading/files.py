"""Reading a user's table, whatever its format."""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from claimdep import limits
from claimdep.diagnostics import report
from claimdep.errors import InputError, listing, suggestion
from claimdep.reading import archives, cells, delimited, r_data
from claimdep.reading.archives import Opener
from claimdep.reading.frames import from_arrow
from claimdep.reading.names import find, folded, kept_with
from claimdep.reading.options import Reading
from claimdep.reading.storage_types import plain_table

Tables = dict[str, Callable[[], pd.DataFrame]]  # only the one that is chosen must be sound

_R_MARKS = (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0", b"RDA2\n", b"RDA3\n")
_NOT_A_TABLE = r"read_?me|licen[cs]e|\.(md|pdf|docx?|html?|json|png)$"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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
    """Read a CSV, TSV, Excel, Parquet or R data file, which may be compressed.

    The format is detected, so you need an option only where a file is ambiguous. The error message
    then names that option.

    Parameters
    ----------
    path : str or Path
        The file. It may be packed with gzip, bzip2, xz or zip.
    text : list of str, optional
        Columns whose cells are kept exactly as written, such as ids and codes. Otherwise 10.1 and
        10.10 would be one number.
    encoding : str, optional
        By default UTF-8 or UTF-16. Other bytes are read as Windows-1252, with a warning.
    delimiter : str, optional
        By default a comma, semicolon, tab or bar, or the space of R's `write.table`.
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers all look like 1.234.
    dates : {"dmy", "mdy"}, optional
        The order of day and month, for a file in which no day is above 12.
    sheet : str, optional
        The name of a sheet, of an object in an R file, or of a file in a zip. A table in one of R's
        lists is named as in R, such as "book$policies".

    Returns
    -------
    pandas.DataFrame
        A column that is ambiguous, or that cannot be read, raises its error only when a portfolio
        or a formula uses it.

    Notes
    -----
    Numbers may have thousands separators and currency signs, or look like (12.50) or 5%. Two
    currencies in one column are an error. Dates may be ISO dates, have month names, look like
    20040331, or be a spreadsheet's day numbers. A time is read in its own zone, or in UTC if R
    stored none. A title above the header and empty rows are skipped.

    Empty cells, NA, N/A, NaN, NULL, a full stop and Excel's error cells are missing values. Among
    codes of two to five capitals, such as EU and APAC, NA is a level, with a warning. In an R file,
    codes that a column declares as missing, as haven's do, are missing values, and the level that
    `addNA` makes is called NA.

    A table may have up to 50 million rows and 4 GB when unpacked. Large text files are read faster
    if pyarrow is installed.

    Examples
    --------
    >>> from pathlib import Path
    >>> import claimdep as cd
    >>> _ = Path("claims.csv").write_text("id;paid\\n007;1.250,50\\n008;80,00\\n")
    >>> cd.read_table("claims.csv", text=["id"]).to_dict("list")
    {'id': ['007', '008'], 'paid': [1250.5, 80.0]}
    """
    text = [text] if isinstance(text, str) else text
    reading = Reading(
        keys=text,
        text=text,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        dates=dates,
        sheet=sheet,
    )
    return read(Path(path), reading)


def read(path: Path, reading: Reading) -> pd.DataFrame:
    try:
        limits.check(path.stat().st_size, limits.FILE_BYTES, f"Bytes in {path.name}")
        # A pipe can be read only once.
        opener: Any = (
            partial(path.open, "rb") if path.is_file() else partial(io.BytesIO, path.read_bytes())
        )
        opener().close()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    table = _table(opener, path.name, reading)
    report(*kept_with(table))
    return table


def _table(opener: Opener, source: str, reading: Reading, in_zip: bool = False) -> pd.DataFrame:
    with _failing_as("a compressed file", source):
        opener = archives.decompressed(opener)
        start = archives.first_bytes(opener)
    if start.startswith(_R_MARKS) or source.lower().endswith((".rda", ".rdata", ".rds")):
        with _failing_as("R data", source):
            content = archives.checked_bytes(opener, source)
            return _chosen(r_data.tables(content, source, reading), reading, source)
    if start.startswith(b"PAR1"):
        with _failing_as("Parquet", source):
            return _parquet(archives.checked_bytes(opener, source), source)
    if start.startswith((_ZIP, _OLD_EXCEL)):
        with _failing_as("Excel or zip", source):
            content = archives.checked_bytes(opener, source)
            inside = {}
            if start.startswith(_ZIP):
                inside = archives.members(zipfile.ZipFile(io.BytesIO(content)), source)
        if start.startswith(_OLD_EXCEL) or "[Content_Types].xml" in inside:
            with _failing_as("Excel", source, needs="openpyxl and xlrd"):
                return _chosen(_sheets(content, source, reading), reading, source)
        if in_zip:
            raise InputError(f"{source} is a zip inside a zip. Unpack it first.")
        return _zipped(inside, reading, source)
    with _failing_as("text", source):
        content = archives.checked_bytes(opener, source, is_text=True)
        return delimited.table(content, source, reading)


@contextmanager
def _failing_as(kind: str, source: str, needs: str = "") -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # R's missing value is a signalling NaN
            yield
    except (InputError, MemoryError):
        raise
    except ImportError as error:
        package = needs or str(error.name).partition(".")[0]
        raise InputError(f"Reading {source} needs {package}. Install that with pip.") from error
    except Exception as error:  # each library has many kinds for a damaged file
        raise InputError(f"Cannot read {source} as {kind}: {error}") from error


def _parquet(content: bytes, source: str) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        rows = parquet.read_metadata(io.BytesIO(content)).num_rows
    except NotImplementedError:  # polars writes integers of 128 bits, which only it can read
        import polars

        scanned = polars.scan_parquet(io.BytesIO(content))
        limits.check(
            scanned.select(polars.len()).collect().item(), limits.ROWS, f"Rows in {source}"
        )
        return plain_table(from_arrow(scanned.collect(), source))
    limits.check(rows, limits.ROWS, f"Rows in {source}")
    stored = parquet.read_table(io.BytesIO(content), coerce_int96_timestamp_unit="us")  # Spark's
    table = from_arrow(stored, source)
    named = [name for name in table.index.names if name and name not in table.columns]
    return plain_table(table.reset_index(named).reset_index(drop=True))


def _sheets(content: bytes, source: str, reading: Reading) -> Tables:
    def spelt(cell: Any) -> str:
        if not isinstance(cell, float):
            return str(cell)
        digits = re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))  # 1.234 could be taken for thousands
        return digits.replace(".", reading.decimal or ".") if np.isfinite(cell) else ""

    def table(sheet: pd.DataFrame) -> pd.DataFrame:
        grid = sheet.map(spelt).set_axis(sheet.index + 1)
        top = cells.header_row(grid.iloc[:200].to_numpy().tolist(), reading.keys)
        header = [str(cell) for cell in sheet.iloc[top]]
        for j, name in enumerate(header):
            if folded(name) in map(folded, reading.text):  # an error such as #REF! comes as NaN
                grid[j] = sheet[j].map(str).mask(sheet[j].isna(), "").set_axis(grid.index)
        return cells.tabulate(grid.iloc[top + 1 :], header, source, reading)

    engine: dict[str, Any] = {"engine": "openpyxl"}
    if content.startswith(_OLD_EXCEL):  # xlrd would print its remarks into our output
        engine = {"engine": "xlrd", "engine_kwargs": {"logfile": io.StringIO()}}
    options = {"header": None, "dtype": object, "na_filter": False, **engine}
    sheets = pd.read_excel(io.BytesIO(content), None, **options).items()
    return {
        k: partial(table, own) for k, own in sheets if any(str(c).strip() for c in own.values.flat)
    }


def _zipped(inside: Mapping[str, Opener], reading: Reading, source: str) -> pd.DataFrame:
    """The one file in a zip that may be a table, or the one that the option sheet names."""
    names = [name for name in inside if reading.sheet in (name, Path(name).name)]
    if names:
        reading = replace(reading, sheet=None)
    else:
        names = [name for name in inside if not re.search(_NOT_A_TABLE, name, re.I)]
    if len(names) != 1:
        raise InputError(
            f"{source} holds the files {listing(inside)}. Name one with the option sheet."
        )
    return _table(inside[names[0]], Path(names[0]).name, reading, in_zip=True)


def _chosen(tables: Tables, reading: Reading, source: str) -> pd.DataFrame:
    if (sheet := reading.sheet) is not None:
        if sheet not in tables:
            raise InputError(f"{source} has no table {sheet!r}. {suggestion(sheet, tables)}")
        return tables[sheet]()
    made = {name: make() for name, make in tables.items()}
    keyed = [name for name, table in made.items() if all(find(table, k) for k in reading.keys)]
    names = keyed or list(tables)
    if not names:
        raise InputError(f"{source} holds no table.")
    if len(names) > 1:
        raise InputError(
            f"{source} holds the tables {listing(names)}. Name one with the option sheet."
        )
    return made[names[0]]
