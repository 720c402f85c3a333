"""The standings, and calibration and lift with one panel per model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from claimdep.comparison.league import Entry
from claimdep.display.figures import panels

_CHOSEN, _OTHER = "#0173b2", "0.45"


def _label(name: str, width: int) -> str:
    """On one line that fits, and never taken for mathematics, as text between dollar signs is."""
    line = " ".join(name.split())
    if len(line) > width:  # similar names tend to differ at their ends
        line = f"{line[: width // 2]}…{line[1 - width // 2 :]}"
    return line.replace("$", r"\$")


def height_of_standings(scores: pd.DataFrame) -> float:
    return 1.6 + 0.28 * len(scores)


def standings(scores: pd.DataFrame, best: str, baseline: str, ax: Any) -> None:
    """A model far behind the rest is cut off at the edge, so that the leaders can be told apart."""
    shown = scores[scores["overall"].notna()]
    values, reach = shown["overall"], 2 * shown["overall s.e."]
    left = min((values - reach).clip(lower=2 * values.min() - 5).min(), -0.1)
    edge = min((values + reach).max(), 3 * abs(left)) + 0.05 * abs(left)
    for place, name in enumerate(shown.index):
        colour = _CHOSEN if name == best else _OTHER
        if values[name] > edge:
            ax.annotate(
                f"{values[name]:+,.0f}% →", (edge, place), ha="right", va="center", color=colour
            )
        else:
            ax.errorbar(values[name], place, xerr=reach[name], fmt="o", color=colour, markersize=5)
    ax.axvline(0, color="0.75", linewidth=1, zorder=0)
    labels = [_label(name, 44) + (" (use this)" if name == best else "") for name in shown.index]
    ax.set_yticks(range(len(shown)), labels)
    ax.set(xlim=(1.05 * left, edge), ylim=(len(shown) - 0.5, -0.5))
    ax.set_xlabel(f"Overall score in % above {baseline}, ± two errors. Lower is better.")
    ax.spines[["top", "right"]].set_visible(False)


def standings_figure(scores: pd.DataFrame, best: str, baseline: str) -> Figure:
    figure, ax = panels(height=height_of_standings(scores))
    standings(scores, best, baseline, ax)
    return figure


def _grid(names: list[str], xlabel: str, ylabel: str) -> tuple[Figure, dict]:
    rows = math.ceil(len(names) / 3)
    figure, axes = panels(rows, 3, height=1 + 2 * rows, sharey=True)
    for position, ax in enumerate(axes):
        if position < len(names):
            ax.set_title(_label(names[position], 32), fontsize=10)
            ax.set(xlabel=xlabel, ylabel=ylabel * (position % 3 == 0))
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


def lift(entries: Mapping[str, Entry]) -> Figure:
    """Policies in ten groups of equal number, by each model's own forecast rate."""
    figure, axes = _grid(list(entries), "Tenth, by forecast", "Per unit of exposure")
    for name, entry in entries.items():
        outcomes, exposures = entry.outcomes, entry.exposures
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
