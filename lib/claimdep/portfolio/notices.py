"""What the user is told while a portfolio is built."""

from dataclasses import dataclass, field

import pandas as pd

from claimdep.errors import InputError, warn
from claimdep.reading.names import LIKE_TOTALS, SET_ASIDE


@dataclass(frozen=True)
class Notices:
    strict: bool
    said: list[str] = field(default_factory=list)

    def say(self, *messages: str | None) -> None:
        for message in filter(None, messages):
            self.said.append(message)
            warn(message)

    def set_aside(self, what: str, where: str) -> None:
        self.say(self._setting_aside(what, where))

    def take_from_readers(self, *tables: pd.DataFrame | None) -> None:
        """Rows that a reader left out, and has warned of, and those that it kept in doubt."""
        for table in (table for table in tables if table is not None):
            self.said.extend(self._setting_aside(*pair) for pair in table.attrs.get(SET_ASIDE, ()))
            self.say(table.attrs.get(LIKE_TOTALS))

    def _setting_aside(self, what: str, where: str) -> str:
        if self.strict:
            raise InputError(f"The strict option forbids setting aside {what}: {where}.")
        return f"Set aside {what}: {where}."
