"""Tables 1 to 4 and Figures 1 to 3, on any portfolio, and the checks of the printed ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from claimdep.arrays import Array
from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, Recovered, Remark
from claimdep.core.model import Fit
from claimdep.display import style
from claimdep.forecasts import scores
from claimdep.forecasts.forecast import Forecast
from claimdep.models.two_part.severity import MVGB2, MVGP, GammaGLM, GammaGLMM
from claimdep.papers.gb2_random_effects.twin import REPLACED, TERMS

SEVERITY = {"Gamma GLM": GammaGLM, "Gamma GLMM": GammaGLMM, "MVGP": MVGP, "MVGB2": MVGB2}
_ROWS = {term: row for row, term in TERMS.items()}
_ROWS |= {"theta": "Count", "phi": "φ", "sigma": "σ", "p": "Power p"}


def estimates(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """In the layout of Tables 1 and 3."""

    def columns(name: str, fit: Fit) -> pd.DataFrame:
        table = pd.DataFrame({name: fit.params, f"{name} s.e.": fit.bse})
        tested = table.index.str.contains(r"\.|theta")
        table[f"{name} p"] = (2 * special.ndtr(-(fit.params / fit.bse).abs())).where(tested)
        table = table.rename(lambda row: _ROWS.get(term := row.split(".", 1)[-1], term))
        return pd.concat(
            [table, pd.DataFrame({name: {"log L": fit.llf, "AIC": fit.aic, "BIC": fit.bic}})]
        )

    table = pd.concat([columns(name, fit) for name, fit in fits.items()], axis=1)
    criteria = ["log L", "AIC", "BIC"]
    return table.loc[[*table.index.drop(criteria), *criteria]]


def readable_estimates(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Without the p-values, and with words for the Wisconsin fund's columns."""
    table = estimates(fits).drop(columns=[f"{name} p" for name in fits])
    words = {"LnCoverage": "Log coverage", "lnDeduct": "Log deductible", "Count": "Count effect θ"}
    return table.rename(words)


def _recovery(table: pd.DataFrame, printed: Printed, column: str) -> list[Check]:
    kept = printed.text.index.intersection(table.index).difference(
        [*REPLACED, "log L", "AIC", "BIC"]
    )
    errors = table[[f"{column} s.e."]].set_axis([column], axis=1)
    return [
        Recovered(rows=list(kept), columns=[column], error=errors, note="Recovered from the twin."),
        Remark(rows=REPLACED, columns=[column], note="The twin has our own value here."),
    ]


def table_1_checks(table: pd.DataFrame, printed: Printed, records: int) -> list[Check]:
    checks = _recovery(table, printed, "MVNB")
    for name in ("Poisson", "MVNB"):
        ours = {name: "estimate", f"{name} s.e.": "s.e.", f"{name} p": "p"}
        own = printed.text[printed.values[f"{name} s.e."] > 0][list(ours)].rename(columns=ours)
        check: Any = fit_tables.wald_check(Printed(own))
        values, slack = (part.add_prefix(f"{name} ") for part in (check.values, check.slack))
        checks.append(replace(check, columns=list(values), values=values, slack=slack))
    sizes = {"Poisson": len(TERMS) + 1, "MVNB": len(TERMS) + 2}
    return checks + fit_tables.criteria_checks(printed, sizes, records)


# The intercept, θ and φ, then σ or k. The printed AIC counts only one of the MVGB2's k and p.
_SEVERITY_SIZES = {name: len(TERMS) + 3 + (name != "Gamma GLM") for name in SEVERITY}


def table_3_checks(table: pd.DataFrame, printed: Printed) -> list[Check]:
    criteria = fit_tables.criteria_checks(printed, _SEVERITY_SIZES, rows=None)
    other_basis = "It may be R's weighted log-likelihood, which is not the density of an average."
    return [
        *_recovery(table, printed, "MVGB2"),
        replace(
            criteria[0], columns=["MVGB2"], note="From the log-likelihood, with k or p uncounted."
        ),
        *criteria,
        Remark(rows=["log L"], columns=["Gamma GLM"], note=other_basis),
    ]


def implied_records(table_3: Printed) -> float:
    """The number of periods with claims that Table 3's BICs imply."""
    gap = (table_3.values.loc["BIC"] - table_3.values.loc["AIC"]) / pd.Series(_SEVERITY_SIZES)
    return float(np.exp(gap.mean() + 2))


def validation(forecasts: Mapping[str, Forecast], outcomes: Array, power: int) -> pd.DataFrame:
    def column(forecast: Forecast) -> dict[str, float]:
        rmse = scores.rmse(outcomes, forecast.mean)
        return {
            "MSE": rmse**2,
            "RMSE": rmse,
            "MAE": scores.mae(outcomes, forecast.mean),
            "deviance": scores.deviance(outcomes, forecast.mean, power),
            "CRPS": scores.crps(forecast, outcomes, draws=200).mean(),
        }

    return pd.DataFrame({name: column(forecast) for name, forecast in forecasts.items()})


def validation_checks(printed: Printed) -> list[Check]:
    impossible = (printed.values.loc["MSE"] < printed.values.loc["MAE"] ** 2).to_frame("MSE").T
    return [
        Erratum(
            shown=impossible, note="It is below the squared MAE, and has the size of a root MSE."
        ),
        Remark(rows=["MSE"], note="It has the size of a root MSE."),
    ]


def lorenz(
    forecasts: Mapping[str, Forecast], outcomes: Array, what: str, exposures: Array | None = None
) -> Figure:
    """The curves lie close together, so each gets a panel, and its gap to the diagonal another."""
    figure, axes = style.panels(2, len(forecasts), height=5, sharex=True, sharey="row")
    curves, gaps = axes.reshape(2, -1)
    ginis = {name: scores.gini(outcomes, own.mean, exposures) for name, own in forecasts.items()}
    shares, first = np.linspace(0, 1, 201), next(iter(ginis))
    heights = {k: np.interp(shares, g.curve["base"], g.curve["loss"]) for k, g in ginis.items()}
    for (name, gini), above, below in zip(ginis.items(), curves, gaps, strict=True):
        above.plot([0, 1], [0, 1], color=style.GREY, linewidth=1)
        above.plot(shares, heights[name])
        above.set_title(f"{name}\nGini {gini.index:.1%} (s.e. {gini.se:.1%})", fontsize=9)
        below.fill_between(shares, shares - heights[first], color="0.85", label=first)
        below.plot(shares, shares - heights[name], linewidth=1)
        below.set_xlabel("Share of records,\nby forecast")
    curves[0].set_ylabel(f"Share of {what}")
    gaps[0].set_ylabel("Gap to the diagonal")
    gaps[-1].legend(loc="lower center", fontsize=8, frameon=True)
    return figure


def quantile_plots(forecasts: Mapping[str, Forecast], outcomes: Array) -> Figure:
    figure, axes = style.panels(2, 2, height=5.4, sharex=True)
    for ax, (name, forecast) in zip(axes, forecasts.items(), strict=True):
        scores.qq_plot(scores.quantile_residuals(forecast, outcomes), ax)
        ax.set(title=name)
    return figure
