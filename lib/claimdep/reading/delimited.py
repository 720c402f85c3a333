"""Text files: their encoding, their delimiter, and the grid of cells below the header."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from claimdep import limits
from claimdep.errors import InputError, warn
from claimdep.reading.cells import header_row

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_SAMPLE_LINES = 200


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("claimdep.windows", _as_windows)


def decode(content: bytes, source: str, encoding: str | None) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if encoding is not None:
            raise InputError(f"Cannot read {source} as {encoding}: {error}.") from error
        # The wrong code page would misspell a label, but change no number.
        text = content.decode("utf-8", errors="claimdep.windows")
        warn(
            f"{source} is not all UTF-8, and the rest was read as Windows-1252. "
            "The option encoding names another code page."
        )
    if "\0" in text:
        raise InputError(f"{source} is not a table of text, nor an Excel, Parquet or R data file.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def grid(
    text: str, source: str, delimiter: str | None, keys: Collection[str]
) -> tuple[pd.DataFrame, list[str], str]:
    """The cells, indexed by line number; the header; and the delimiter."""
    limits.check(text.count("\n"), limits.ROWS, f"Lines in {source}")
    if not text.strip():
        raise InputError(f"{source} is empty.")
    sample = text[:1_000_000].split("\n")[:_SAMPLE_LINES]
    if declared := re.fullmatch(r'"?sep=(.)"?', sample[0]):
        delimiter, sample[0] = delimiter or declared[1], ""
    try:
        delimiter = delimiter or _delimiter(sample)
        rows = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            for line in sample
        ]
        top = header_row(rows, keys)
        header, body = rows[top], "".join(text.split("\n", top + 1)[top + 1 :])
        # A first line of the greatest width keeps pandas from taking surplus cells for an index.
        width = len(header) + 8
        cells = pd.read_csv(
            io.StringIO(delimiter * (width - 1) + "\n" + body),
            sep=delimiter,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != " ",
        ).iloc[1:]
    except (ValueError, csv.Error) as error:
        # pandas counts from the line above the header.
        reason = re.sub(r"line (\d+)", lambda found: f"line {int(found[1]) + top}", str(error))
        reason = re.sub(r"row (\d+)", lambda found: f"line {int(found[1]) + top + 1}", reason)
        advice = "Check its quotes and its delimiter."
        raise InputError(f"Cannot read {source}: {reason.strip()}. {advice}") from error
    extra = np.zeros(len(cells), dtype=int)
    if body.rstrip("\n").count("\n") >= len(cells):  # some cells hold line breaks
        extra += np.sum([cells[j].str.count("\n") for j in cells], axis=0)
    cells.index = pd.Index(top + 2 + np.arange(len(cells)) + np.cumsum(extra) - extra, name="line")
    named = max(j for j, name in enumerate(header) if name.strip()) + 1
    for j in range(named, width):
        if len(surplus := cells.index[cells[j].str.strip() != ""]):
            raise InputError(
                f"Line {surplus[0]} of {source} has more cells than the header's {named}. "
                f"Is there a {delimiter!r} inside a value without quotes?"
            )
    return cells, header[:named], delimiter


def _delimiter(lines: list[str]) -> str:
    """The one that splits the most lines into the same number of cells."""

    def agreement(delimiter: str) -> int:
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter), [])) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max("\t;|,", key=agreement)
