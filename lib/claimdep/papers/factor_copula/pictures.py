"""The lesson's figures, the diagram of Figure 2, and the matrices of Examples 1 and 2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from claimdep.arrays import Array
from claimdep.display import style
from claimdep.models.collective.forecast import CollectiveForecast
from claimdep.models.factor_copula.loadings import correlations
from claimdep.portfolio.portfolio import Portfolio


def next_year(counts: Mapping[float, pd.DataFrame]) -> Figure:
    """For each loading, the mean of the column "second" at the common values of "first"."""
    figure, ax = style.panels(height=3.3)
    for (loading, years), line in zip(counts.items(), style.LINES, strict=False):
        by_first = years.groupby("first")["second"]
        means = by_first.mean()[by_first.size() >= len(years) / 200]
        ax.plot(means, line, marker="o", label=f"θ₁ = {loading}")
    ax.set(xlabel="Claims in the first year", ylabel="Mean claims in the second year", ylim=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return figure


def one_year(multiples: pd.DataFrame) -> Figure:
    """Each model's premium over λμ, which is a column, against λ, which is the index."""
    figure, ax = style.panels(height=3.3)
    ax.axhline(1, color=style.GREY, linestyle=":", label="Independence")
    for name, line in zip(multiples, style.LINES, strict=False):
        ax.plot(multiples[name], line, marker="o", label=name)
    ax.set(
        xlabel="Expected claims in a year, λ", ylabel="Premium as a multiple of λμ", xscale="log"
    )
    ax.set_xticks(multiples.index, [f"{rate:g}" for rate in multiples.index])
    ax.minorticks_off()
    ax.legend()
    return figure


def rating(grid: Array, prior: Array, posterior: Array, totals: Array, book: Portfolio) -> Figure:
    """The posteriors and premiums of three policyholders, with a low, a middling and a high R.

    `prior` and each line of `posterior` are probabilities on the grid, and `totals` is E[S | r].
    """
    figure, (left, right) = style.panels(1, 2, height=3.8)
    step, means, shown = grid[1] - grid[0], posterior @ grid, np.abs(grid) <= 3.2
    counts, losses = (np.bincount(book.holder, own) for own in (book.counts, book.totals))
    left.fill_between(grid[shown], prior[shown] / step, color="0.88", label="A newcomer")
    right.plot(grid[shown], totals[shown], color="0.2", label="Expected total, given R")
    ranks = (np.array([0.05, 0.6, 0.97]) * len(means)).astype(int)
    chosen = np.argsort(means, kind="stable")[ranks]
    for holder, line, color in zip(chosen, style.LINES, style.COLORS, strict=False):
        claims = f"{counts[holder]:.0f} claim{'' if counts[holder] == 1 else 's'}"
        label = f"{claims} costing {losses[holder]:,.0f}" if counts[holder] else "No claim"
        left.plot(grid[shown], posterior[holder, shown] / step, line, color=color, label=label)
        premium = posterior[holder] @ totals
        right.plot(means[holder], premium, "o", color=color, label=f"Premium {premium:,.0f}")
    left.set(xlabel="The lasting factor R", ylabel="Density", ylim=(0, 1.5 * left.get_ylim()[1]))
    right.set(xlabel="R, or its posterior mean", ylabel="Next year's expected total", ylim=0)
    left.legend(loc="upper left")
    right.legend()
    return figure


def by_record(
    rated: CollectiveForecast, unrated: CollectiveForecast, past: Portfolio, new: Portfolio
) -> Figure:
    """Observed and forecast counts of the renewals, grouped by their number of earlier claims."""
    earlier = pd.Series(np.bincount(past.holder, past.counts), past.ids)
    earlier = earlier.reindex(new.ids[new.holder])
    bands = pd.cut(earlier, [-1, 0, 1, 3, 9, np.inf], labels=["0", "1", "2–3", "4–9", "10 or more"])
    counts = {
        "Observed": new.counts,
        "Forecast without the history": unrated.count.mean.to_numpy(),
        "Forecast with the history": rated.count.mean.to_numpy(),
    }
    groups = pd.DataFrame(counts).groupby(bands.array, observed=True)
    means, errors = groups.mean(), groups["Observed"].sem()
    figure, ax = style.panels(height=3.6)
    x, observed = np.arange(len(means)), means.pop("Observed")
    ax.errorbar(x, observed, 2 * errors, fmt="o", color="0.2", label="Observed ± 2 s.e.")
    for name, shift, marker in zip(means, (-0.12, 0.12), "sD", strict=True):
        ax.plot(x + shift, means[name], marker, label=name)
    ax.set(xlabel="Claims in the earlier periods", ylabel="Claims per policy (log scale)")
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.set_xticks(x, list(means.index))
    ax.legend()
    return figure


def diagram() -> Figure:
    figure, ax = style.panels(height=4.2)

    def node(x: float, y: float, text: str, latent: bool) -> None:
        box = {"boxstyle": "circle,pad=0.5" if latent else "round,pad=0.5", "ec": "0.2"}
        ax.text(x, y, text, ha="center", va="center", bbox={**box, "fc": "0.9" if latent else "w"})

    def arrow(start: tuple, end: tuple, label: str, color: object) -> None:
        line = {"arrowstyle": "-|>", "color": color, "shrinkA": 17, "shrinkB": 1}
        ax.annotate("", end, start, arrowprops=line)
        x, y = 0.3 * np.array(start) + 0.7 * np.array(end)
        ax.text(x, y, label, ha="center", va="center", bbox={"fc": "w", "ec": "w", "pad": 1})

    for x, year in {0: "1", 4: "2", 9: "T"}.items():
        arrow((5.5, 4), (x, 2.38), "θ₁", style.BLUE)
        arrow((5.5, 4), (x + 2, 2.38), "θ₂", style.BLUE)
        arrow((x + 1, 0), (x, 1.62), "θ₃", style.ORANGE)
        arrow((x + 1, 0), (x + 2, 1.62), "θ₄", style.ORANGE)
        node(x, 2, f"Count\nyear {year}", latent=False)
        node(x + 2, 2, f"Each size\nyear {year}", latent=False)
        node(x + 1, 0, f"$R_{year}$", latent=True)
    node(5.5, 4, "$R$", latent=True)
    ax.text(7.6, 2, "…", ha="center", fontsize=14)
    ax.text(6.1, 4.15, "the lasting factor, shared by all years")
    ax.text(7.6, 0, "a factor for each year", ha="center", va="center")
    ax.set(xlim=(-1, 12), ylim=(-0.6, 4.6))
    ax.axis("off")
    return figure


def matrix(
    theta: Mapping[str, float], counts: tuple[int, ...] = (2, 3)
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Definition 2: the symbols and the values, with the shared factor first."""
    variables = [(year, claim) for year, n in enumerate(counts, 1) for claim in range(n + 1)]

    def name(one: tuple[int, int], other: tuple[int, int]) -> str:
        sizes = (one[1] > 0) + (other[1] > 0)
        return "1" if one == other else f"rho{sizes if one[0] == other[0] else 3 + sizes}"

    border = [f"theta{1 + (claim > 0)}" for _, claim in variables]
    rows = [
        ["1", *border],
        *([b, *(name(a, c) for c in variables)] for a, b in zip(variables, border, strict=True)),
    ]
    labels = ["R", *(f"Y{year}{claim}" if claim else f"N{year}" for year, claim in variables)]
    names = pd.DataFrame(rows, labels, labels)
    return names, names.map({"1": 1.0, **theta, **correlations(theta)}.get)


def examples(theta: Mapping[str, float]) -> Figure:
    names, values = matrix(theta)
    symbols = names.replace({r"rho(\d)": r"$\\rho_\1$", r"theta(\d)": r"$\\theta_\1$"}, regex=True)
    figure, axes = style.panels(1, 2, height=4.2)
    for ax, first, title in zip(
        axes, (1, 0), ("Example 1", "Example 2, with the factor"), strict=True
    ):
        shown, text = values.iloc[first:, first:], symbols.iloc[first:, first:]
        bar = {"cbar": not first, "cbar_kws": {"label": "Correlation"}}
        sns.heatmap(shown, annot=text, fmt="", cmap="Blues", vmin=0, vmax=1, ax=ax, **bar)
        ax.set(title=title)
    return figure
