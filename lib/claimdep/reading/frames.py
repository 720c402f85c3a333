"""Tables and columns that the user passes in memory, from pandas, polars or Arrow."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.reading.names import UNTYPED, find, folded
from claimdep.reading.storage_types import plain


class _Convertible(Protocol):
    def to_pandas(self) -> Any: ...


Table: TypeAlias = pd.DataFrame | _Convertible


def as_frame(table: Table, what: str, keys: Iterable[str | None] = ()) -> pd.DataFrame:
    """The table in pandas. Any of the `keys` that is in its index becomes a column as well."""
    frame = _converted(table, what)
    if not isinstance(frame, pd.DataFrame):
        advice = " Call collect() first." if hasattr(table, "collect") else ""
        raise InputError(
            f"The {what} must be a pandas or polars DataFrame or an Arrow table, "
            f"not {type(table).__name__}.{advice}"
        )
    missing = {folded(key) for key in keys if key is not None and find(frame, key) is None}
    for level, name in enumerate(frame.index.names):
        if name is not None and folded(name) in missing:
            frame = frame.copy(deep=False)
            frame[name] = frame.index.get_level_values(level)
    return frame


def _converted(table: Any, what: str) -> Any:
    if isinstance(table, pd.DataFrame) or not hasattr(type(table), "to_pandas"):
        return table
    is_arrow = type(table).__module__.startswith(("pyarrow", "polars"))
    return (
        from_arrow(table, f"the {what}")
        if is_arrow and hasattr(table, "schema")
        else table.to_pandas()
    )


def from_arrow(table: Any, source: str) -> pd.DataFrame:
    """An Arrow or a polars table. Whole numbers stay whole, or long ids would merge."""
    with suppress(Exception):  # a type that pandas lacks, or polars without pyarrow
        return table.to_pandas(integer_object_nulls=True)

    def cells(column: Any) -> Any:
        with suppress(Exception):
            return column.to_pandas(integer_object_nulls=True)
        listed = column.to_list() if hasattr(column, "to_list") else column.to_pylist()
        return plain(pd.Series(listed, dtype=object))

    is_polars = hasattr(table, "get_columns")
    names, columns = (
        (table.columns, table.get_columns()) if is_polars else (table.schema.names, table.columns)
    )
    readers = [(name, partial(cells, column)) for name, column in zip(names, columns, strict=True)]
    return from_columns(readers, len(table), source)


def from_columns(
    readers: Iterable[tuple[str, Callable[[], Any]]], rows: int, source: str
) -> pd.DataFrame:
    """A column that cannot be read holds question marks, and is an error only if it is used."""
    columns, untyped = [], {}
    for name, read in readers:
        try:
            cells = read()
        except MemoryError:
            raise
        except Exception as error:  # each library has many kinds
            untyped[name] = f"Cannot read column {name!r} of {source}: {str(error).rstrip('.')}."
            cells = np.full(rows, "?")
        columns.append(pd.Series(cells, name=name))
    table = pd.concat(columns, axis=1)
    table.attrs = {UNTYPED: untyped} if untyped else {}
    return table


def aligned(values: Any, index: pd.Index, what: str) -> Array:
    """A copy of the values in the order of `index`.

    A pandas Series is matched by its labels, and anything else by position.
    """
    if isinstance(values, pd.Series):
        if not values.index.equals(index):
            if not (values.index.is_unique and index.isin(values.index).all()):
                raise InputError(
                    f"The {what} must be indexed like the rows, with one value for each label. "
                    "To match them by position, pass an array."
                )
            values = values.reindex(index)
        values = values.to_numpy()
    return np.array(values)
