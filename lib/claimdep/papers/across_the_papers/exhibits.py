"""The layout of the lecture's small examples, and of its table of dependence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from claimdep.arrays import Array
from claimdep.display import style

# For each kind of dependence, the models that have it and the parameters that measure it.
_KINDS = {
    "Counts over time": [("Mixture", "rho"), ("MVNB", "r"), ("Factor copula", "rho3")],
    "Sizes over time": [("MVGB2", "k"), ("Copula credibility", "rho"), ("Factor copula", "rho5")],
    "Count with size": [
        ("MVGB2", "theta"),
        ("Micro-level copula", "rho1"),
        ("Factor copula", "rho1"),
    ],
    "Sizes within a year": [("Micro-level copula", "rho2"), ("Factor copula", "rho2")],
}
_SYMBOLS = {"rho": "ρ", "rho1": "ρ₁", "rho2": "ρ₂", "rho3": "ρ₃", "rho5": "ρ₅", "theta": "θ"}


def by_kind(measures: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of each model's `dependence()`, sorted by the kind of dependence."""
    rows = {
        f"{kind}: {model}, {_SYMBOLS.get(name, name)}": measures[model].loc[name]
        for kind, parameters in _KINDS.items()
        for model, name in parameters
    }
    return pd.DataFrame(rows).T


def memory_figure(factors: Mapping[str, Array], stories: Mapping[str, list[int]]) -> Figure:
    """A panel for each kind of memory. Its factors have a line for each story."""
    figure, axes = style.panels(1, len(factors), height=3.6, sharey=True)
    for ax, (title, paths) in zip(axes, factors.items(), strict=True):
        years = np.arange(1, paths.shape[1] + 1)
        ax.axhline(1, color=style.GREY, linewidth=1)
        for story, path, line, marker in zip(stories, paths, style.LINES, "os^", strict=False):
            ax.plot(years, path, line, marker=marker, markersize=4, label=story)
        ax.set(title=title, xlabel="Year", xticks=years)
    highest = max(paths.max() for paths in factors.values())
    axes[0].set(ylabel="Premium / a newcomer's premium", ylim=(0, 1.1 * highest))
    figure.axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def weight_figure(grid: Array, scores: Array, chosen: float) -> Figure:
    """The log score of a pool of the Poisson model and the MVNB, against the MVNB's weight."""
    figure, ax = style.panels(height=3.4)
    gains = scores - scores[0]
    ax.plot(grid, gains)
    ax.axhline(gains[-1], color=style.GREY, linewidth=1, label="The MVNB alone")
    ax.plot(grid[gains.argmax()], gains.max(), "o", color=style.BLUE, label="Best log score")
    ax.axvline(chosen, color=style.RED, linestyle=":", label="The blend's weight")
    ax.set(
        xlabel="Weight $w$ of the MVNB (0 is the Poisson model alone, and 1 the MVNB alone)",
        ylabel="Gain in total log score\nover the Poisson model",
    )
    ax.legend(loc="lower center")
    return figure
