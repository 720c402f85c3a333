"""Calibration and lift, one panel per model."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from claimdep.arrays import Array
from claimdep.comparison.league import Entry
from claimdep.display import style


def _grid(names: list[str], xlabel: str, ylabel: str) -> tuple[Figure, dict]:
    rows = math.ceil(len(names) / 3)
    figure, axes = style.panels(rows, 3, height=1 + 2 * rows, sharey=True)
    for position, ax in enumerate(axes):
        if position < len(names):
            ax.set(title=names[position], xlabel=xlabel, ylabel=ylabel * (position % 3 == 0))
        else:
            ax.axis("off")
    return figure, dict(zip(names, axes, strict=False))


def calibration(entries: Mapping[str, Entry]) -> Figure:
    """How often each value at risk was exceeded, against how often it should be."""
    levels = {name: entry.levels for name, entry in entries.items() if entry.levels is not None}
    figure, axes = _grid(list(levels), "Forecast chance", "Share exceeded")
    chances = np.geomspace(0.002, 0.9, 18)
    for name, own in levels.items():
        reach = 1.96 * np.sqrt(chances * (1 - chances) / len(own))
        axes[name].fill_between(
            chances, chances - reach, chances + reach, color="0.85", label="95% band"
        )
        axes[name].plot(
            chances, (own[:, None] > 1 - chances).mean(axis=0), "o-", markersize=3, label="Observed"
        )
        axes[name].set(xscale="log", yscale="log", ylim=(5e-4, 1))
    figure.axes[0].legend()
    return figure


def lift(entries: Mapping[str, Entry], outcomes: Array, exposures: Array) -> Figure:
    """Policies in ten groups of equal number, by each model's own forecast rate."""
    figure, axes = _grid(list(entries), "Tenth, by forecast", "Per unit of exposure")
    for name, entry in entries.items():
        tenth = 1 + pd.Series(entry.mean / exposures).rank(method="first").sub(1) * 10 // len(
            outcomes
        )
        sums = (
            pd.DataFrame({"Observed": outcomes, "Forecast": entry.mean, "e": exposures})
            .groupby(tenth)
            .sum()
        )
        for column, line in {"Observed": "o", "Forecast": "-"}.items():
            axes[name].plot(sums[column] / sums["e"], line, markersize=4, label=column)
        axes[name].set(yscale="log")
    figure.axes[0].legend()
    return figure
