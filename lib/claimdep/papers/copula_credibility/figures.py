"""Figures 1 to 6."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from claimdep.display import style
from claimdep.forecasts.forecast import Forecast
from claimdep.papers.copula_credibility import margins
from claimdep.portfolio.portfolio import Portfolio

_AMOUNT = "Average claim (dollars)"
_COVARIATES = {
    "PCI": "Income per head (thousands of dollars)",
    "PPSM": "Log of the population per square mile",
}


def quantile_plots(book: Portfolio) -> Figure:
    figure, axes = style.panels(2, 3, height=5.4, sharey=True)
    observed = np.sort(book.totals)
    levels = (np.arange(len(observed)) + 0.5) / len(observed)
    for ax, (name, estimator) in zip(axes, margins.CANDIDATES.items(), strict=True):
        sns.scatterplot(x=estimator(observed).ppf(levels), y=observed, s=12, linewidth=0, ax=ax)
        ax.axline((observed.mean(), observed.mean()), slope=1, color=style.GREY, linewidth=1)
        title = f"{name} with threshold" if name in margins.WITHOUT_THRESHOLD else name
        ax.set(title=title, xlabel="Fitted quantile (dollars)", ylabel="Observed (dollars)")
    return figure


def claims_against(book: Portfolio, covariate: str) -> Figure:
    figure, ax = style.panels()
    x = margins.covariates(book)[covariate].to_numpy()
    line = {"color": style.ORANGE, "label": "Least squares"}
    sns.regplot(
        x=x,
        y=book.totals,
        ci=None,
        scatter_kws={"s": 16},
        line_kws=line,
        label="Town and year",
        ax=ax,
    )
    ax.set(xlabel=_COVARIATES[covariate], ylabel=_AMOUNT)
    figure.legend(loc="outside right center")
    return figure


def _join(ax: Axes, premiums: Mapping[str, pd.Series], color: object) -> None:
    lines = ax.plot(list(premiums), list(premiums.values()), "o-", c=color, ms=3, lw=0.8)
    lines[0].set_label("One town")
    ax.set(ylabel=_AMOUNT)
    ax.margins(x=0.15)


def shrinkage(full: Forecast, other: Forecast, name: str) -> Figure:
    figure, ax = style.panels(height=4.4)
    _join(ax, {"Full credibility": full.mean, name: other.mean}, style.BLUE)
    ax.axhline(full.mean.mean(), color=style.ORANGE, linestyle="--", label="Mean of all towns")
    figure.legend(loc="outside right center")
    return figure


def predictive_ranges(full: Forecast, copula: Forecast) -> Figure:
    """Quartiles for the towns with the second-highest and the second-lowest past mean."""
    figure, ax = style.panels(height=4.4)
    _join(ax, {"Full credibility": full.mean, "Copula mean": copula.mean}, "0.75")
    order = np.argsort(full.mean.to_numpy())
    chosen = {
        "A costly town": (order[-2], style.RED, "s"),
        "A cheap town": (order[1], style.BLUE, "o"),
    }
    for label, (town, color, marker) in chosen.items():
        mean = copula.mean.iloc[town]
        ax.plot([0, 1, 2], [full.mean.iloc[town], mean, mean], c=color, marker=marker, label=label)
        for level in (0.25, 0.75):
            quartile = copula.quantile(level).iloc[town]
            ax.plot([1, 2], [mean, quartile], c=color, linestyle=":")
            ax.text(2.04, quartile, f"{level:.0%}", va="center")
        ax.text(2.04, mean, "mean", va="center")
    ax.set_xticks([0, 1, 2], ["Full credibility", "Copula mean", "Copula percentiles"])
    figure.legend(loc="outside right center")
    return figure
