"""A Portfolio's exposure and claims by period."""

from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.display.tables import readable

_SHOWN = 12


def by_period(book: Any) -> pd.DataFrame:
    """Periods are labelled as the user spelt them."""
    columns: dict[str, Array] = {
        "policies": np.ones(len(book), dtype=int),
        "exposure": book.exposures,
    }
    outcomes = book.totals if book.has_totals else book.counts if book.has_counts else None
    if outcomes is not None:
        columns["with a claim"] = outcomes > 0
    if book.has_counts:
        columns["claims"] = book.counts
    if book.has_totals:
        columns["amount"] = book.totals
    table = pd.DataFrame(columns).groupby(book.periods).sum()
    if outcomes is not None:
        table["largest"] = pd.Series(outcomes).groupby(book.periods).max()
    return table.rename(book.spell if book.roles.period else lambda _: "all").rename_axis("period")


def as_html(book: Any) -> str:
    table = by_period(book)
    notes = [f"The last {_SHOWN} of {len(table):,} periods."] * (len(table) > _SHOWN)
    digits = {"exposure": 1, "amount": 0, "largest": 0}
    caption = repr(book).strip("<>")
    return readable(table.tail(_SHOWN), caption, [*notes, *book.warnings], digits).as_html()
