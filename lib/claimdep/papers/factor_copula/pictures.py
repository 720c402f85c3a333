"""The diagram of Figure 2, and the matrices of Examples 1 and 2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from claimdep.display import style
from claimdep.models.factor_copula.loadings import correlations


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

    for x, year in {0: "1", 4: "2", 9: "τ"}.items():
        arrow((5.5, 4), (x, 2.38), "θ₁", style.BLUE)
        arrow((5.5, 4), (x + 2, 2.38), "θ₂", style.BLUE)
        arrow((x + 1, 0), (x, 1.62), "θ₃", style.ORANGE)
        arrow((x + 1, 0), (x + 2, 1.62), "θ₄", style.ORANGE)
        node(x, 2, f"Count\nyear {year}", latent=False)
        node(x + 2, 2, f"Each size\nyear {year}", latent=False)
        node(x + 1, 0, f"$V_{year}$", latent=True)
    node(5.5, 4, "$R$", latent=True)
    ax.text(7.6, 2, "…", ha="center", fontsize=14)
    ax.text(6.1, 4.15, "shared by all years")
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
