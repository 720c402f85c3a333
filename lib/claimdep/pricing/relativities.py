"""What `fit.relativities()` returns, and its plot."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.pricing.rating_tables import LogLinear, Tabulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASE = "base rate"


class Relativities(pd.DataFrame):
    """A DataFrame with a row for the base rate, and one for each level, band or point of a term.

    `Fit.relativities` returns it. The columns `lower` and `upper` are an interval for the
    `relativity`. The `observed rate` is a class's outcome divided by its `exposure`, and so
    reflects the other terms too. The `observed relativity` removes their effect. It is the
    relativity times the ratio of the class's actual outcome to its expected one.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> table = cd.Poisson(frequency="C(female)").fit(book).relativities()
    >>> table["relativity"].round(2).tolist()
    [0.09, 1.0, 1.61]
    """

    def plot(self, axes: Any = None) -> "Figure":
        """Draw each term's relativities beside the observed ones, over bars of the exposure.

        Parameters
        ----------
        axes : list of Axes, optional
            One for each term, to draw into a figure of your own.
        """
        from claimdep.display.canvas import axes_for

        terms = self.index.unique("term").drop(BASE)
        if terms.empty:
            raise InputError("The model has no term, and so no relativity to plot.")
        across = min(len(terms), 2) if axes is None else len(terms)
        down = math.ceil(len(terms) / across)
        panels = axes_for(axes, down, across, 0.8 + 2.6 * down)
        for ax, term in zip(panels, terms, strict=False):
            _draw(self.loc[term], term, ax)
        for ax in panels[len(terms) :]:
            ax.set_visible(False)
        panels[0].legend(fontsize="small")
        return panels[0].figure


def _draw(table: pd.DataFrame, term: str, ax: Any) -> None:
    from matplotlib.ticker import LogLocator

    places = np.arange(len(table))
    heights = 0.25 * table["exposure"] / table["exposure"].max()
    ax.bar(places, heights, color="0.88", transform=ax.get_xaxis_transform(), label="Exposure")
    ax.vlines(places, table["lower"], table["upper"], color="#0173b2", linewidth=1)
    ax.plot(places, table["relativity"], "o", color="#0173b2", markersize=4, label="Relativity")
    observed = table["observed relativity"].where(table["observed relativity"] > 0)
    ax.plot(places, observed, "x", color="#de8f05", markersize=5, label="Observed")
    shown = places[:: math.ceil(len(table) / 12)]
    labels = [label.replace(" to under ", " to ") for label in table.index[shown]]
    ax.set_xticks(shown, labels, rotation=30, ha="right", fontsize="small", parse_math=False)
    ax.set_title(term, parse_math=False)
    points = pd.concat([table["relativity"], observed])
    ax.set(yscale="log", ylabel="Relativity", ylim=(points.min() / 2.1, points.max() * 2.1))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if points.max() < 50 * points.min() else (1,))
    )
    ax.yaxis.set_minor_formatter("")


@dataclass(frozen=True)
class Section:
    """One term's rows. `cells` has the cell of each row of the experience, if that is at hand."""

    term: str
    labels: Sequence[str]
    logs: Array
    variances: Array
    exposures: Array
    cells: Array | None


def relativities(
    sections: Iterable[Section], alpha: float, experience: tuple[Array, Array, Array] | None
) -> Relativities:
    """`experience` has some rows' exposures, their outcomes, and the outcomes expected of them."""

    def frame(section: Section) -> pd.DataFrame:
        reach = special.ndtri(1 - alpha / 2) * np.sqrt(section.variances)
        sums = np.full((3, len(section.labels)), np.nan)
        if experience is not None and (cells := section.cells) is not None:
            known = cells >= 0
            sums[:] = [
                np.bincount(cells[known], by_row[known], sums.shape[1]) for by_row in experience
            ]
        exposure, actual, expected = sums
        with np.errstate(all="ignore"):
            columns = {
                "relativity": np.exp(section.logs),
                "lower": np.exp(section.logs - reach),
                "upper": np.exp(section.logs + reach),
                "exposure": section.exposures,
                "observed rate": actual / exposure,
                "observed relativity": np.exp(section.logs) * actual / expected,
            }
        keys = [(section.term, label) for label in section.labels]
        return pd.DataFrame(columns, pd.MultiIndex.from_tuples(keys, names=["term", "level"]))

    return Relativities(pd.concat(map(frame, sections)))


def of_regression(
    regression: LogLinear,
    rows: pd.DataFrame,
    experience: tuple[Array, Array, Array],
    alpha: float,
    shift: float = 0.0,
) -> Relativities:
    """`shift` is added to the log of the base rate."""
    exposures = experience[0]
    tabulation = Tabulation([regression], rows, exposures)
    log_base, variance = tabulation.base()
    everyone = np.zeros(len(rows), dtype=int)
    sections = [
        Section(BASE, [""], log_base + shift, np.array([variance]), exposures.sum(), everyone)
    ]
    for table in tabulation.tables():
        cells, labels = table.cells(rows), table.labels(rows)
        by_cell = np.bincount(cells, exposures, len(labels))
        sections.append(Section(table.name, labels, table.logs[0], table.variances, by_cell, cells))
    return relativities(sections, alpha, experience)
