"""A real estimate among those of the shuffled copies, with one strip for each measure."""

from typing import Any

import numpy as np
import pandas as pd

from claimdep.display.canvas import axes_for

_REAL, _COPY = "#d55e00", "0.45"


def draw(real: pd.Series, copies: pd.DataFrame, title: str, given: Any) -> Any:
    axes = axes_for(given, len(real), 1, height=1.0 + 0.8 * len(real))
    heights = np.linspace(-0.6, 0.6, len(copies))  # so that equal estimates can all be seen
    for ax, name in zip(axes, real.index, strict=True):
        places = np.append(copies[name], real[name])
        if np.isinf(places).any():  # as in r = ∞, which an axis of reciprocals can show
            places = -1 / places
            ax.xaxis.set_major_formatter(_reciprocal)
        ax.plot(places[:-1], heights, "o", color=_COPY, alpha=0.6, markersize=4, label="Shuffled")
        ax.axvline(places[-1], color=_REAL, linewidth=2, label="Real")
        ax.set_ylabel(name, rotation=0, ha="right", va="center")
        ax.set(ylim=(-1, 1), yticks=[])
        ax.spines[["top", "right", "left"]].set_visible(False)
    figure = axes[0].figure
    if given is None:
        figure.suptitle(title, fontsize=11)
        legend = axes[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _reciprocal(place: float, _: Any) -> str:
    if abs(place) < 1e-12:
        return "∞"
    return f"{-1 / place:.3g}" if place < 0 else ""
