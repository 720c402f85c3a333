"""What a reader is told about a file, beyond its bytes."""

from collections.abc import Collection
from dataclasses import dataclass

from claimdep.errors import InputError, check_choice


@dataclass(frozen=True, kw_only=True)
class Reading:
    """`keys` are columns by which the header and the sheet are recognised.

    Columns in `text` are never numbers. Those in `codes` are text if numbers would merge two codes.
    """

    keys: Collection[str] = ()
    text: Collection[str] = ()
    codes: Collection[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal or ".", (".", ","))
        check_choice("dates", self.dates or "dmy", ("dmy", "mdy"))
        if (mark := self.separator) is not None and (len(mark) != 1 or mark in '"\n\r'):
            raise InputError(f"The delimiter must be one character, or tab, not {mark!r}.")

    @property
    def separator(self) -> str | None:
        return "\t" if self.delimiter in ("tab", r"\t") else self.delimiter

    @property
    def dayfirst(self) -> bool | None:
        return None if self.dates is None else self.dates == "dmy"
