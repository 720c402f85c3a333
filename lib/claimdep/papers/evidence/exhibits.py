"""The study's cells as one table, its figure, and the tables that the lecture shows."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from claimdep.compendium.studies import Study
from claimdep.display import style
from claimdep.papers.evidence.findings import FINDINGS
from claimdep.papers.evidence.verdicts import (
    CONTRADICTED,
    MARGINS_ALONE,
    SUPPORTED,
    UNDERPOWERED,
    UNTESTABLE,
)

_NAMES = {
    "wisconsin": "Wisconsin buildings",
    "wisconsin-above-deductible": "Wisconsin above deductible",
    "french-fleets": "French fleets",
    "french-claims-2003": "French cars 2003",
    "french-panel": "French car panel",
    "rand": "RAND hospital stays",
    "usworkcomp": "US workers' comp.",
    "massachusetts": "Mass. towns",
}
_COLUMNS = ["paper", "finding", "portfolio", "verdict", "estimand", "estimate", "lower", "upper"]
_COLUMNS += ["gain", "gain_se", "rival", "margins", "placebo", "without_largest"]
_COLUMNS += ["paper_margins", "paper_margins_placebo", "from_dependence", "from_dependence_se"]
_COLUMNS += ["premium", "premium_se", "var", "var_se", "critical", "reason"]
_PRICES = {"premium": "Premium", "var": "VaR"}
_NEEDS_DATA = "It needs data that this run does not have."
# Each verdict's background, ink, sign and meaning. The signs serve a reader who sees no colour.
_LOOKS = {
    SUPPORTED: ("#0b6aa2", "white", "✓", "Supported: clearly on the paper's side"),
    CONTRADICTED: (
        "#c8500a",
        "white",
        "✗",
        "Contradicted: opposite, or perhaps zero and under half the paper's",
    ),
    UNDERPOWERED: ("#dcdcdc", "0.15", "?", "Underpowered: the data cannot tell"),
    UNTESTABLE: ("white", "0.5", "", "Untestable on these data"),
}


def all_cells(results: Mapping[str, pd.DataFrame], portfolios: Sequence[str]) -> pd.DataFrame:
    """One row for each finding and portfolio, in that order."""
    lacking = pd.DataFrame(
        {"paper": f.paper, "finding": f.claim, "verdict": UNTESTABLE, "reason": _NEEDS_DATA}
        for f in FINDINGS
    )
    parts = [
        results.get(name, lacking).assign(portfolio=_NAMES.get(name, Path(name).stem))
        for name in portfolios
    ]
    cells = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    return cells.reindex(columns=_COLUMNS)


def overview(cells: pd.DataFrame) -> Figure:
    portfolios = list(cells["portfolio"].unique())
    figure, ax = style.panels(height=7.4)
    figure.set_figwidth(10)
    for line, finding in enumerate(FINDINGS):
        is_new = line == 0 or finding.paper != FINDINGS[line - 1].paper
        if is_new:
            ax.axhline(line, color="0.4", linewidth=0.7)
            ax.text(
                -6.6, line + 0.15, textwrap.fill(finding.paper, 12), va="top", weight="bold", size=9
            )
        ax.text(-5.0, line + 0.36, finding.claim, va="center", size=9)
        reported = "" if np.isnan(finding.reported) else f"; paper: {_short(finding.reported)}"
        ax.text(-5.0, line + 0.72, finding.estimand + reported, va="center", size=8, color="0.35")
        for place, cell in enumerate(cells[cells["finding"] == finding.claim].itertuples()):
            face, ink, sign, _ = _LOOKS[cell.verdict]
            ax.add_patch(Rectangle((place + 0.04, line + 0.08), 0.92, 0.84, fc=face, ec="0.85"))
            star = "*" * (cell.reason == MARGINS_ALONE)
            text = f"{sign}\n{_short(cell.estimate)}{star}" if sign else ""
            text = "needs\ndata" if cell.reason == _NEEDS_DATA else text
            ax.text(place + 0.5, line + 0.5, text, ha="center", va="center", color=ink, size=9)
    for place, name in enumerate(portfolios):
        ax.text(place + 0.5, -0.1, textwrap.fill(name, 10), ha="center", va="bottom", size=8)
    ax.set(xlim=(-6.65, max(len(portfolios), 8)), ylim=(len(FINDINGS), -1))
    ax.set_axis_off()
    keys = [
        Patch(fc=face, ec="0.7", label=f"{sign} {meaning}".strip())
        for face, _, sign, meaning in _LOOKS.values()
    ]
    title = (
        "Each cell gives the estimate of the quantity that is named below the finding.\n"
        "* The model does beat its rival, but we cannot show that its dependence is the reason."
    )
    ax.legend(handles=keys, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0), title=title)
    return figure


def _short(value: float) -> str:
    """Two significant digits, and no more than three decimals."""
    decimals = int(np.clip(1 - np.floor(np.log10(abs(value) + 1e-12)), 0, 3))
    return f"{value:.{decimals}f}".replace("-", "−") if abs(value) >= 5e-4 else "0"


def of_findings(
    cells: pd.DataFrame, numbers: Sequence[int], columns: Mapping[str, str]
) -> pd.DataFrame:
    """The tested cells of the findings at these places, counted from 1, under readable headings."""
    claims = [FINDINGS[number - 1].claim for number in numbers]
    chosen = cells[cells["finding"].isin(claims) & (cells["verdict"] != UNTESTABLE)]
    labels = (
        chosen["estimand"] + ": " + chosen["portfolio"] if len(claims) > 1 else chosen["portfolio"]
    )
    return chosen[[*columns]].rename(columns=dict(columns)).set_axis(list(labels))


def money(cells: pd.DataFrame) -> pd.DataFrame:
    """For each finding, the range of the savings over the portfolios."""
    table: dict[str, dict[str, str]] = {}
    for claim, own in cells[cells["verdict"] != UNTESTABLE].groupby("finding", sort=False):
        row = table[str(claim)] = {}
        for column, name in _PRICES.items():
            if len(saved := own[column].dropna()):
                low, high = (round(end, 1) + 0 for end in (saved.min(), saved.max()))
                span = f"{low:.1f} to {high:.1f}" if len(saved) > 1 else f"{low:.1f}"
                row[f"{name}: % saved"] = span.replace("-", "−")
                row[f"{name}: portfolios"] = str(len(saved))
    return pd.DataFrame(table).T.fillna("")


def clear_savings(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells in which the model's premium or VaR is clearly better or worse than its rival's."""
    rows = {}
    for column, name in _PRICES.items():
        for _, cell in cells.iterrows():
            saved, error = cell[column], cell[f"{column}_se"]
            if abs(saved) > cell["critical"] * error and abs(saved) >= 0.05:
                rows[f"{name}. {cell['finding']}: {cell['portfolio']}"] = saved, error
    return pd.DataFrame(list(rows.values()), list(rows), ["% saved", "its s.e."], dtype=float)


def support_rates(study: Study) -> pd.DataFrame:
    """In how many of the simulated portfolios each finding was supported."""
    results = study.results
    counts = (results["status"] == SUPPORTED).groupby([results["parameter"], results["scenario"]])
    table = counts.sum().unstack().astype("Int64")
    order = {"index": [f.claim for f in FINDINGS], "columns": results["scenario"].unique()}
    return table.reindex(**order).rename_axis(index=None, columns=None)
