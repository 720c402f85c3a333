"""A paper's printed numbers, kept as text so that their rounding is known."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Printed:
    """One table. A cell is empty, a number such as 0.740, or a bound such as <0.001."""

    text: pd.DataFrame

    @classmethod
    def read(cls, path: Path) -> Self:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        return cls(table.set_index(table.columns[0]))

    @property
    def values(self) -> pd.DataFrame:
        return self.text.map(lambda cell: float(cell.lstrip("<>")) if cell else np.nan)

    @property
    def rounding(self) -> pd.DataFrame:
        """Half a unit of each number's last digit."""
        return self.text.map(lambda cell: 0.5 * 10.0 ** -decimals(cell) if cell else np.nan)


def decimals(cell: str) -> int:
    return -int(Decimal(cell.lstrip("<>")).as_tuple().exponent)
