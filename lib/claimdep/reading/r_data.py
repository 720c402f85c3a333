"""The data frames and matrices in R's .rda and .rds files."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from claimdep import limits
from claimdep.reading.cells import tabulate
from claimdep.reading.frames import from_columns
from claimdep.reading.options import Reading
from claimdep.reading.r_columns import column
from claimdep.reading.r_format import LIST, MISSING, TEXT, Parser, Vector, attribute


def tables(content: bytes, source: str, reading: Reading) -> dict[str, Callable[[], pd.DataFrame]]:
    """Among the objects of an .rda file, the entries of a list, or else the object itself.

    A table in a further list is called book$policies, as in R, or policies if that is clear. Unless
    it is asked for, it counts only in a file that has no table of its own.
    """
    objects = Parser(content, reading.encoding).item()
    if not isinstance(objects, dict):
        objects = _entries(objects) or {Path(source).stem: objects}
    found = dict(_tables_among(objects))
    if reading.sheet is None:
        found = {path: table for path, table in found.items() if len(path) == 1} or found
    named = {"$".join(path): table for path, table in found.items()}
    if len(meant := [path for path in found if path[-1] == reading.sheet]) == 1:
        named.setdefault(meant[0][-1], found[meant[0]])
    return {
        name: partial(_data_frame if table.kind == LIST else _matrix, table, source, reading)
        for name, table in named.items()
    }


def _tables_among(objects: dict[Any, Any], *path: str) -> Iterator[tuple[tuple[str, ...], Vector]]:
    for name, stored in objects.items():
        if "data.frame" in attribute(stored, "class"):
            is_table = stored.kind == LIST and len(stored.values()) > 0
        else:
            is_table = len(attribute(stored, "dim")) == 2 and stored.kind != LIST
        if is_table:
            yield (*path, str(name)), stored
        else:
            yield from _tables_among(_entries(stored), *path, str(name))


def _entries(stored: Any) -> dict[str, Any]:
    """Of a list, by name or else by number. A fitted model or the like is not looked into."""
    kinds = set(attribute(stored, "class"))
    if not isinstance(stored, Vector) or stored.kind != LIST or (kinds and "list" not in kinds):
        return {}
    names, entries = dict(enumerate(attribute(stored, "names"), 1)), {}
    for number, entry in enumerate(stored.values(), 1):
        name = names.get(number)
        entries[name if name and name not in entries else f"[[{number}]]"] = entry
    return entries


def _data_frame(stored: Vector, source: str, reading: Reading) -> pd.DataFrame:
    labels = attribute(stored, "row.names")
    is_numbered = len(labels) == 2 and labels[0] == MISSING  # R then stores the number of rows
    rows = abs(int(labels[1])) if is_numbered else len(labels)
    limits.check(rows, limits.ROWS, f"Rows in {source}")
    named = zip(map(str, attribute(stored, "names")), stored.values(), strict=True)
    columns = [(name, partial(column, vector, rows)) for name, vector in named]
    table = from_columns(columns, rows, source)
    table.index = pd.RangeIndex(1, rows + 1) if is_numbered else pd.Index(labels)
    return table


def _matrix(stored: Vector, source: str, reading: Reading) -> pd.DataFrame:
    rows, width = map(int, attribute(stored, "dim"))
    limits.check(rows, limits.ROWS, f"Rows in {source}")
    _, names = attribute(stored, "dimnames") or (None, None)
    header = [str(names.values()[j]) if names else f"V{j + 1}" for j in range(width)]
    values = column(stored, rows * width)
    grid = pd.DataFrame({j: values[j * rows : (j + 1) * rows] for j in range(width)})
    grid.index += 1
    if stored.kind == TEXT:  # one column of text makes text of them all
        return tabulate(grid.fillna(""), header, source, reading, usual=".")
    return grid.set_axis(header, axis=1)
