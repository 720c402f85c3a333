"""A fit's summary."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import special

from claimdep.display.markup import TextTable
from claimdep.errors import listing

_MUCH_LARGER = 1.5  # at this ratio of standard errors, a 95% interval covers only 81%


def summary_table(
    table: pd.DataFrame, tested: Collection[str], title: str, notes: Sequence[str], robust: bool
) -> TextTable:
    """Estimates, errors and 95% intervals, and Wald's p-value of zero for those in `tested`."""
    header = ["", "estimate", "robust s.e." if robust else "s.e.", "2.5%", "97.5%"]
    rows = [[str(name), *map(_number, values)] for name, values in table.iterrows()]
    z = (table["estimate"] / table["se"]).where(table.index.isin(tested))
    if z.notna().any():
        header.append("p-value")
        for row, pvalue in zip(rows, 2 * special.ndtr(-z.abs()), strict=True):
            row.append(_pvalue(pvalue))
    return TextTable(header, rows, title, [note for note in notes if note])


def robust_errors_note(plain: pd.Series, robust: pd.Series) -> str:
    """Says so if the model's own standard errors are much smaller than the sandwich's."""
    ratios = (robust / plain).sort_values(ascending=False, kind="stable")
    if not len(larger := ratios[ratios > _MUCH_LARGER]):
        return ""
    return (
        f"Note: For {listing(larger.index, 3)}, the robust standard error is up to "
        f"{larger.max():.1f} times the one shown. The data vary more than the model allows, so "
        "use summary(robust=True)."
    )


def _pvalue(value: float) -> str:
    if np.isnan(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _number(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"
