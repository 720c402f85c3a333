"""A fit's summary."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from claimdep.display.markup import TextTable


def summary_table(table: pd.DataFrame, title: str, notes: Sequence[str], robust: bool) -> TextTable:
    """Estimates, errors and 95% intervals, with the notes below them."""
    header = ["", "estimate", "robust s.e." if robust else "s.e.", "2.5%", "97.5%"]
    rows = [[str(name), *map(_number, values)] for name, values in table.iterrows()]
    return TextTable(header, rows, title, [note for note in notes if note])


def _number(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"
