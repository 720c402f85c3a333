"""A paper's printed numbers, kept as text so that their rounding is known."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep import folders
from claimdep.errors import InputError, listing


@dataclass(frozen=True)
class Printed:
    """A table as the paper prints it. `paper.printed(number)` returns one.

    Attributes
    ----------
    text : DataFrame
        The cells as text. A cell is empty, a number such as 0.740, or a bound such as <0.001.

    Examples
    --------
    >>> import pandas as pd
    >>> from claimdep.compendium.published import Printed
    >>> printed = Printed(pd.DataFrame({"estimate": ["0.740", "12"]}))
    >>> printed.rounding["estimate"].tolist()
    [0.0005, 0.5]
    """

    text: pd.DataFrame

    @classmethod
    def of(cls, paper: str, number: int | str) -> Self:
        """A table by its number or name, or "text" for the numbers in the prose."""
        path = folders.root() / "data" / "published" / paper / f"{exhibit_name(number)}.csv"
        table = _cells(path, f"{paper}/{path.name}")
        label = table.columns[0]
        table = table.set_index(label).rename_axis("" if "Unnamed" in label else label)
        if table.index.has_duplicates:
            repeated = listing(table.index[table.index.duplicated()])
            raise InputError(f"The printed table {paper}/{path.name} repeats the row {repeated}.")
        return cls(table.map(_plain_number, table=f"{paper}/{path.name}"))

    @property
    def values(self) -> pd.DataFrame:
        """The cells as numbers. An empty cell is NaN, and a bound is its own value."""
        return self.text.map(lambda cell: float(cell.lstrip("<>")) if cell else np.nan)

    @property
    def rounding(self) -> pd.DataFrame:
        """Half a unit of each number's last digit."""
        return self.text.map(lambda cell: 0.5 * 10.0 ** -decimals(cell) if cell else np.nan)

    def relabelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with its labels as text, spelt as they are printed, and with NumPy's dtypes."""
        if isinstance(table, pd.Series):
            table = table.to_frame()
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"An exhibit's table must be a DataFrame, not {type(table).__name__}.")
        index = pd.Index(as_printed(table.index, self.text.index), name=table.index.name)
        columns = pd.Index(as_printed(table.columns, self.text.columns))
        for labels in (index, columns):
            if labels.has_duplicates:
                repeated = listing(labels[labels.duplicated()])
                raise InputError(f"The computed table repeats the label {repeated}.")
        table = table.set_axis(index).set_axis(columns, axis=1)
        for name, cells in table.items():
            if not isinstance(cells.dtype, np.dtype) or cells.dtype == object:
                table[name] = cells.astype(object).where(cells.notna(), np.nan)
        return table


def as_printed(labels: Iterable[Any], printed: pd.Index) -> list[str]:
    """Each label as text. A number finds its printed label whether that is 1, 1.0 or 1.00."""
    by_text = {label.strip(): label for label in printed}
    numbers = pd.to_numeric(pd.Series(printed, printed), errors="coerce")
    by_number = {number: label for label, number in numbers.drop_duplicates(keep=False).items()}

    def spelt(label: Any) -> str:
        is_number = isinstance(label, int | float | np.number)
        return by_text.get(str(label).strip()) or (is_number and by_number.get(label)) or str(label)

    return [spelt(label) for label in labels]


def rounding_effect(function: Callable[..., Any], *inputs: tuple[pd.Series, pd.Series]) -> Any:
    """How far rounding can move a function of printed numbers, to first order.

    Each input is a pair: the numbers, and half a unit of their last digits.
    """
    values = [numbers for numbers, _ in inputs]
    centre, effect = function(*values), 0.0
    for position, (numbers, rounding) in enumerate(inputs):
        for label in numbers.dropna().index:
            moved = list(values)
            moved[position] = numbers + rounding[label] * (numbers.index == label)
            effect = effect + abs(function(*moved) - centre)
    return effect


def _cells(path: Path, name: str) -> pd.DataFrame:
    """Only commas may separate the cells, since with semicolons 1,250 could mean 1.25."""
    demand = "It must be UTF-8, with one header row, commas between the cells and decimal points."
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError as error:
        reason = str(error).strip()
        raise InputError(f"Cannot read the printed table {name}: {reason}. {demand}") from error
    if table.shape[1] < 2 or not isinstance(table.index, pd.RangeIndex):
        raise InputError(f"The header of the printed table {name} lacks columns. {demand}")
    return table.rename(columns=str.strip).map(str.strip)


def _plain_number(cell: str, table: str) -> str:
    """Without the typesetter's minus sign and thousands commas."""
    plain = cell.strip().replace("−", "-")
    if re.fullmatch(r"[<>]?-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", plain):
        return plain.replace(",", "")
    if not re.fullmatch(r"([<>]?[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?", plain):
        raise InputError(f"The printed table {table} has {cell!r}, which is not a number.")
    return plain


def decimals(cell: str) -> int:
    return -int(Decimal(cell.lstrip("<>")).as_tuple().exponent)


def exhibit_name(number: int | str) -> str:
    return "text" if number == "text" else f"table-{number}"
