"""The picture of a portfolio's tail under each model."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from claimdep.display import style

BASELINE = "Independent GLM"


def tails_figure(tails: pd.DataFrame, observed: float) -> Figure:
    figure, ax = style.panels()
    shown = tails.filter(regex="^(mean$|premiums$|VaR, |VaR 99.5%$)")
    points = shown.stack().rename_axis(["model", ""]).reset_index(name="loss")
    ax.hlines(tails.index, shown.min(axis=1), shown.max(axis=1), color="0.8", zorder=0)
    sns.scatterplot(points, x="loss", y="model", hue="", style="", s=50, ax=ax)
    ax.axvline(observed / 1e6, color=style.RED, linestyle=":", label="Observed")
    ax.set(
        xlabel="Total loss of the hold-out period (millions)",
        ylabel="",
        xscale="log",
        ylim=(len(tails) - 0.5, -0.5),
    )
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
