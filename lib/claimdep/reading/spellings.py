"""Numbers and dates as people write them. What could be read in two ways is not guessed."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array


class Ambiguous(ValueError):
    """`example` has two readings. The message says which option settles it."""

    def __init__(self, example: str, message: str) -> None:
        super().__init__(message)
        self.example = example


_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽]|USD|EUR|GBP|CHF|SGD|CAD|AUD|JPY|SEK|NOK|DKK|PLN|kr\.?|zł|Fr\.)"
)
_PLAIN = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_NUMBER_LIKE = rf"(?=.*(?:\d|[-−]))(?:{_CURRENCY}|[\d\s.,'’%()eE+−-])++"  # no backtracking


def _style(decimal: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}}"  # Indian lakhs too
    spaced = r"\d{1,3}(?:[ '’]\d{3})+"
    whole = rf"(?:{grouped}|{spaced}|\d+)"
    return rf"[+-]?(?:{whole}(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eE][+-]?\d+)?"


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}
_FIRST = 50  # cells that mostly settle what a column is not


def all_match(cells: pd.Series, pattern: str) -> bool:
    is_possible = all(re.fullmatch(pattern, cell) for cell in cells.iloc[:_FIRST].tolist())
    return is_possible and bool(cells.str.fullmatch(pattern).all())


@dataclass(frozen=True)
class Numerals:
    """Distinct cells that look like numbers, with signs and units taken off."""

    cells: pd.Series
    digits: pd.Series
    percent: Array
    decimals: tuple[str, ...]  # the marks that fit every cell

    @classmethod
    def of(cls, cells: pd.Series) -> "Numerals | None":
        if not all(re.fullmatch(_NUMBER_LIKE, cell) for cell in cells.iloc[:_FIRST].tolist()):
            return None
        if all_match(cells, _PLAIN):
            has_comma_style = all_match(cells, _STYLES[","])
            marks = (".", ",") if has_comma_style else (".",)
            return cls(cells, cells, np.zeros(len(cells), dtype=bool), marks)
        digits = cells.str.replace("−", "-").str.replace("[\u00a0\u202f\u2009]", " ", regex=True)
        digits = digits.str.replace(rf"^(?:{_CURRENCY}\s*-|-\s*{_CURRENCY})$", "0", regex=True)
        digits = digits.str.replace(rf"\s*(?:{_CURRENCY}|%$)\s*", "", regex=True)
        digits = digits.str.replace(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", regex=True)
        decimals = tuple(mark for mark, style in _STYLES.items() if all_match(digits, style))
        return (
            cls(cells, digits, cells.str.endswith("%").to_numpy(), decimals) if decimals else None
        )

    def merged_codes(self, values: Array) -> list[str]:
        """Two cells such as 10.1 and 10.10, or 01 and 1, that gave the same value."""
        if len(pd.unique(values)) == len(values):
            return []
        codes = self.cells[self.cells.str.fullmatch(r"\d+(?:[.,]\d{1,2}|\.\d+|E\d+)?")]
        codes = codes[~codes.str.replace(r"[.,]0+$", "", regex=True).duplicated()]
        numbers = pd.Series(values, self.cells.index)[codes.index]
        repeated = numbers[numbers.duplicated()]
        return codes[numbers == repeated.iloc[0]].tolist()[:2] if len(repeated) else []

    def values(self, decimal: str | None, usual: str | None) -> Array:
        """`decimal` is the user's choice, and `usual` the mark that the rest of the file shows."""
        marked = self.digits.str.contains("[.,]").to_numpy()
        if decimal is not None and decimal not in self.decimals:
            odd = self.cells[~self.digits.str.fullmatch(_STYLES[decimal])].iloc[0]
            raise Ambiguous(odd, f"does not fit the option decimal={decimal!r}")
        mark = decimal or (usual if len(self.decimals) == 2 and marked.any() else self.decimals[0])
        if mark is None:
            example = self.cells[marked].iloc[0]
            message = "may have a decimal or a thousands separator. Give the option decimal"
            raise Ambiguous(example, message)
        if self.digits is not self.cells:
            units = (
                self.cells.str.extract(f"({_CURRENCY})", expand=False).dropna().drop_duplicates()
            )
            if len(units) > 1:
                raise Ambiguous(
                    self.cells[units.index[1]], f"is not in {units.iloc[0]}, as other amounts are"
                )
        plain = self.digits
        if mark == "," or self.digits is not self.cells:
            plain = plain.str.replace(rf"[ '’{'.' if mark == ',' else ','}]", "", regex=True)
            plain = plain.str.replace(",", ".")
        if not marked.any() and not self.percent.any() and plain.str.fullmatch(r"-?\d{1,18}").all():
            return plain.to_numpy(dtype=object).astype(np.int64)
        values = plain.to_numpy(dtype=object).astype(float)
        return np.where(self.percent, values / 100, values)


_DAY_AND_MONTH = r"^(\d{1,2})([-/.])(\d{1,2})[-/.](?:\d{4}|\d{2})(?:[ T].*)?$"
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_OTHER_DATE = rf"^\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:[ T].*)?$|^(?=.*\d.*\d\d).*(?:{_MONTHS})"

_TIME = r"\d:\d\d(?::\d\d)?(?:\.\d+)?"
_ZONE = rf"({_TIME})\s*(?:Z|[A-Z]{{3,5}})?(?:[+-]\d\d?(?::?\d\d){{0,2}})?(?:\[.*\]| [A-Z]{{3,5}})?$"
MONTH_AND_YEAR = rf"(?P<name>(?:{_MONTHS})[a-z]*)\.?[-/ ,']*(?P<year>\d{{4}}|\d\d)"


def looks_like_a_date(cell: str) -> bool:
    return bool(re.match(f"{_DAY_AND_MONTH}|{_OTHER_DATE}", cell, re.I))


def read_dates(cells: pd.Series, dayfirst: bool | None = None) -> pd.Series | None:
    """Dates from distinct cells, or None unless every one is a date."""
    if not all(map(looks_like_a_date, cells)):
        return None
    parts = cells.str.extract(_DAY_AND_MONTH)
    short = parts[0].notna()
    first, second = (parts.loc[short, k].astype(int) for k in (0, 2))
    if dayfirst is None and (first != second).any():
        dayfirst = True if (first > 12).any() or (parts[1] == ".").any() else None
        dayfirst = False if dayfirst is None and (second > 12).any() else dayfirst
        if dayfirst is None:
            message = "may have the day or the month first. Give the option dates=dmy or dates=mdy"
            raise Ambiguous(cells[short][first != second].iloc[0], message)
    if (impossible := (second if dayfirst else first) > 12).any():
        message = f"cannot have the {'day' if dayfirst else 'month'} first, as the other dates do"
        raise Ambiguous(cells[short][impossible].iloc[0], message)
    local = cells.str.replace(_ZONE, r"\1", regex=True)
    groups = [
        parse_dates(local[rows], format="mixed", dayfirst=order)
        for rows, order in ((short, bool(dayfirst)), (~short, False))
        if rows.any()
    ]
    dates = pd.concat(groups).reindex(cells.index)
    return None if dates.isna().any() else dates


def parse_dates(cells: pd.Series, **options: Any) -> pd.Series:
    """NaT for a cell that is no date.

    pandas 2 stops at the year 2262, but 9999-12-31 is a common code. The calendar repeats every
    400 years, so such a date is read some cycles earlier and then moved forward again.
    """

    def parse(text: pd.Series) -> pd.Series:
        dates = pd.to_datetime(text, errors="coerce", utc=True, **options)
        return dates.dt.tz_localize(None).astype("M8[us]")

    dates = parse(cells)
    late = cells[dates.isna()].str.extract(r"^(.*?)(2[2-9]\d\d|[3-9]\d{3})(.*)").dropna()
    if len(late):
        cycles, year = divmod(late[1].astype(int) - 1800, 400)
        earlier = parse(late[0] + (1800 + year).astype(str) + late[2])
        dates[late.index] = earlier + (146_097 * cycles.to_numpy()).astype("m8[D]")
    return dates


def plain_letters(text: str) -> str:
    """Without invisible marks and a terminal's colours, with accents composed, and with the full
    and half widths of East Asian text made usual. m² and m2 stay apart.
    """
    visible = re.sub("[\u200b-\u200f\u2060\ufeff\u00ad]|\x1b\\[[0-9;]*m", "", text)
    usual = re.sub("[\uff01-\uffee]+", lambda run: unicodedata.normalize("NFKC", run[0]), visible)
    return unicodedata.normalize("NFC", usual)


_UNTIDY = r"^[ =']| $|[^ -~]"
_WIDE_NUMBER = (
    "[ -@]*[\uff01-\uff20\uffe5][ -@\uff01-\uff20]*"  # or date, from an East Asian keyboard
)


@dataclass(frozen=True)
class Cells:
    """A column of text, as codes into its distinct cells. A missing value has the code −1."""

    codes: Array
    distinct: pd.Series

    @classmethod
    def of(cls, cells: pd.Series, is_text: bool = False) -> "Cells":
        codes, raw = pd.factorize(cells)
        tidy = pd.Series(raw, dtype=str)
        if not tidy.str.contains(_UNTIDY).any():
            return cls(codes, tidy).without([""])
        tidy = tidy.str.strip().str.normalize("NFC")
        tidy = tidy.str.replace(r'^="(.*)"$|^\'(\d+)$', r"\1\2", regex=True)  # Excel keeps zeros so
        if not is_text and (is_wide := tidy.str.fullmatch(_WIDE_NUMBER)).any():
            tidy = tidy.mask(is_wide, tidy[is_wide].str.normalize("NFKC"))
        return cls(codes, tidy)._merged(tidy == "")

    def without(self, missing: Collection[str]) -> "Cells":
        is_missing = self.distinct.isin(missing)
        return self._merged(is_missing) if is_missing.any() else self

    def _merged(self, is_missing: pd.Series) -> "Cells":
        merged, distinct = pd.factorize(self.distinct.mask(is_missing))
        return Cells(np.append(merged, -1)[self.codes], pd.Series(distinct, dtype=str))

    def select(self, rows: Array) -> "Cells":
        if rows.all():
            return self
        codes = self.codes[rows]
        is_used = np.bincount(codes + 1, minlength=len(self.distinct) + 1)[1:] > 0
        renumbered = np.append(np.cumsum(is_used) - 1, -1)
        return Cells(renumbered[codes], self.distinct[is_used].reset_index(drop=True))

    def holding(self, cell: str) -> Array:
        return np.isin(self.codes, np.flatnonzero(self.distinct == cell))
