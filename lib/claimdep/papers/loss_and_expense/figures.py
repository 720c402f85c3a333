"""Figures 1 to 5."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from claimdep.core.model import Fit
from claimdep.display import style
from claimdep.papers.loss_and_expense.archimedean import FAMILIES
from claimdep.papers.loss_and_expense.exhibits import pairs_of
from claimdep.portfolio.portfolio import Portfolio


def scatter(book: Portfolio, quantiles: pd.DataFrame | None = None) -> Figure:
    figure, ax = style.panels(height=4.6)
    pairs = pairs_of(book)
    seen, censored = pairs[~pairs["censored"]], pairs[pairs["censored"]]
    ax.plot(seen["loss"], seen["expense"], ".", markersize=3, alpha=0.5, label="A claim")
    ax.plot(censored["loss"], censored["expense"], ">", markersize=4, label="At its limit")
    if quantiles is not None:
        for level, line in zip(quantiles.columns[::-1], ["--", "-", ":"], strict=True):
            ax.plot(quantiles[level], line, color="0.15", label=f"{level:.0%} quantile")
    ax.set(xscale="log", yscale="log", xlabel="Loss (dollars)", ylabel="Expense (dollars)")
    figure.legend(loc="outside right center")
    return figure


def margin(fit: Fit, which: str) -> Figure:
    """The "loss" or the "expense", against its margin in the fit."""
    assert fit.book is not None
    pairs, is_loss = pairs_of(fit.book), which == "loss"
    sample = stats.CensoredData.right_censored(pairs[which], pairs["censored"] & is_loss)
    observed = stats.ecdf(sample).cdf
    amounts = np.geomspace(pairs[which].min(), pairs[which].max(), 200)
    forecast = fit.predict(pd.DataFrame(index=amounts))
    fitted = (forecast if is_loss else forecast.second).cdf(amounts)  # type: ignore[attr-defined]
    figure, (whole, tail) = style.panels(1, 2)
    name = "Kaplan–Meier" if is_loss else "Observed"
    whole.step(observed.quantiles, observed.probabilities, where="post", label=name)
    whole.plot(fitted, "--", label="Pareto")
    tail.step(observed.quantiles[:-1], 1 - observed.probabilities[:-1], where="post")
    tail.plot(1 - fitted, "--")
    label = f"{which.title()} (dollars)"
    whole.set(xscale="log", xlabel=label, ylabel="Probability of less")
    tail.set(xscale="log", yscale="log", xlabel=label, ylabel="Probability of more")
    whole.legend()
    return figure


def kendall_plots(book: Portfolio) -> tuple[Figure, pd.Series]:
    """Also each family's mean squared gap from the line."""
    loss, expense = (pairs_of(book)[name].to_numpy() for name in ("loss", "expense"))
    smaller = (loss < loss[:, None]) & (expense < expense[:, None])
    observed = np.sort(smaller.sum(axis=1) / (len(loss) - 1))
    levels, grid = (np.arange(len(loss)) + 0.5) / len(loss), np.linspace(0, 1, 5001)[1:-1]
    tau, distances = stats.kendalltau(loss, expense).statistic, {}
    figure, axes = style.panels(2, 3, height=5, sharex=True, sharey="row")
    for (name, family), above, below in zip(FAMILIES.items(), axes[:3], axes[3:], strict=True):
        fitted = np.interp(levels, family.kendall_function(grid, family.alpha_at(tau)), grid)
        above.plot([0, 1], [0, 1], color=style.GREY, linewidth=1)
        above.plot(fitted, observed, ".", markersize=2)
        below.axhline(0, color=style.GREY, linewidth=1)
        below.plot(fitted, observed - fitted, ".", markersize=2)
        above.set(title=name)
        below.set(xlabel="The family's quantile")
        distances[name] = np.mean((observed - fitted) ** 2)
    axes[0].set(ylabel="Observed quantile")
    axes[3].set(ylabel="Observed less the family's")
    return figure, pd.Series(distances)
