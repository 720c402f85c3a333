"""Pictures of a credibility line beside the two lines that it is made from.

A group's `lines` are three rows of an intercept and a slope: its own line, its credibility line
and the overall line.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from claimdep.arrays import Array
from claimdep.compendium import style


def invented_groups(lines: Mapping[str, Array], next_year: int) -> Figure:
    """One panel for each group, under its name."""
    figure, axes = style.panels(1, len(lines), height=3.7, sharey=True)
    years = _years(next_year)
    for ax, (name, group) in zip(axes, lines.items(), strict=True):
        _draw(ax, years, group[:, :1] + group[:, 1:] * years)
        ax.set_title(f"The {name} group")
    axes[0].set_ylabel("Loss rate")
    axes[0].legend(loc="best")
    return figure


def classes_by_size(lines: Mapping[Hashable, Array], payrolls: pd.Series, next_year: int) -> Figure:
    """The third smallest class, the median one and the third largest, from lines of log rates."""
    figure, axes = style.panels(1, 3, height=3.5, sharey=True)
    years, ranked = _years(next_year), payrolls.sort_values().index
    for ax, name in zip(axes, ranked[[2, len(ranked) // 2, -3]], strict=True):
        _draw(ax, years, 100 * np.exp(lines[name][:, :1] + lines[name][:, 1:] * years))
        ax.set(title=f"Payroll {payrolls[name] / 1e6:,.0f} million", yscale="log")
    axes[0].set_ylabel("Loss per 100 dollars of payroll")
    axes[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes[0].yaxis.set_major_formatter("{x:g}")
    axes[0].minorticks_off()
    axes[-1].legend(loc="best")
    return figure


def _years(next_year: int) -> Array:
    """Fine enough for the shading to close where two lines cross."""
    return np.linspace(1, next_year, 200)


def _draw(ax: Axes, years: Array, rates: Array) -> None:
    """A dot marks each line's forecast for the last of the years."""
    own, credible, overall = rates
    forecast: dict[str, Any] = {"marker": "o", "markevery": [-1], "markersize": 5}
    ax.plot(years, own, "--", color=style.BLUE, label="Own line", **forecast)
    ax.plot(years, credible, "-", color=style.RED, label="Credibility line", **forecast)
    ax.plot(years, overall, ":", color="0.2", label="Overall line", **forecast)
    ax.fill_between(years, own, overall, color="0.92", label="Between own and overall")
    ax.set(xlabel="Year", xticks=np.arange(1, years[-1] + 1))
