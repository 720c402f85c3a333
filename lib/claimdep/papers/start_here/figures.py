"""The layout of the first lecture's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from claimdep.arrays import Array
from claimdep.compendium import style
from claimdep.forecasts.forecast import Forecast


def learning(premiums: pd.DataFrame, forecast: Forecast) -> Figure:
    """`premiums` has a row for each year and a column for each person. `forecast` is the last's."""
    losses = np.linspace(0, 6000, 61)
    tails = pd.DataFrame([1 - forecast.cdf(loss) for loss in losses], losses)
    figure, (left, right) = style.panels(1, 2, height=3.7)
    for person, line in zip(premiums, style.LINES, strict=False):
        left.plot(premiums[person], line, marker="o", label=f"The {person} woman")
        right.plot(100 * tails[person], line)
    left.axhline(premiums.iloc[0].mean(), color=style.GREY, linewidth=1, label="Ignoring the past")
    left.set(title="The premium learns", xlabel="Year", ylabel="Pure premium (dollars)")
    left.set(xticks=premiums.index, ylim=(0, 1.4 * premiums.max().max()))
    left.legend(loc="upper left")
    right.set(title="And so does the risk", xlabel=f"Loss in year {premiums.index[-1]} (dollars)")
    right.set(ylabel="Chance of a larger loss (%)", ylim=0)
    return figure


def scales(samples: Mapping[str, Array]) -> Figure:
    """One scatter plot for each sample of pairs, under its name."""
    figure, axes = style.panels(1, len(samples), height=3.3)
    for ax, (title, pairs) in zip(axes, samples.items(), strict=True):
        ax.plot(*pairs.T, ".", markersize=2)
        ax.set(title=title, xlabel="This year", ylabel="Next year")
    return figure
