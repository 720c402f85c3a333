"""The twin of the Massachusetts policies, Tables 4 to 6, and Figures 3 and 4."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, MonteCarlo
from claimdep.core.model import Fit
from claimdep.display import style
from claimdep.forecasts.total import Total
from claimdep.models.micro_copula.model import MicroCopula
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio

TERMS, LEVEL = "territory + driver", 0.995
MODEL = MicroCopula(frequency=TERMS, severity=TERMS)
TRAINING, HOLDOUT = 1_000_000, 500_000
_SYMBOLS = {"ν": "shape", "ρ₁": "rho1", "ρ₂": "rho2"}
_PAPERS_DRAWS = 5000  # stated for Figure 4, and our assumption for Table 6


def groups(table_4: Printed) -> pd.DataFrame:
    labels = table_4.text.index
    columns = {"group": labels, "territory": labels.str[0], "driver": labels.str[1]}
    return (
        pd.DataFrame(columns, labels.rename(None))
        .astype("category")
        .assign(id=range(len(labels)), year=1)
    )


def _our_name(row: str) -> str:
    if row in _SYMBOLS:
        return _SYMBOLS[row]
    part, term, *level = row.replace(":", "").replace("class", "driver").split()
    return f"{part}.{term}[T.{level[0]}]" if level else f"{part}.{term}"


def printed_fit(table_4: Printed, table_5: Printed, **changes: float) -> Fit:
    book = Portfolio(groups(table_4), policy="id", period="year")
    return MODEL.given(book, {**table_5.values["estimate"].rename(_our_name), **changes})


def simulate(table_4: Printed, table_5: Printed, share: float, seed: int) -> Data:
    """Each policy appears once. The hold-out policies get the later period."""
    rng, sizes = np.random.default_rng(seed), [round(share * TRAINING), round(share * HOLDOUT)]
    shares = table_4.values["share, %"]
    rows = groups(table_4).take(rng.choice(len(shares), sum(sizes), p=shares / shares.sum()))
    rows = rows.reset_index(drop=True).assign(
        id=np.arange(sum(sizes)), year=np.repeat([1, 2], sizes)
    )
    book = printed_fit(table_4, table_5).simulate(rng, Portfolio(rows, policy="id", period="year"))
    return Data("twin of the Massachusetts policies", book, TERMS, TERMS)


def _by_group(book: Portfolio) -> Any:
    outcomes = pd.DataFrame({"count": book.counts, "total": book.totals})
    return outcomes.groupby(book.policies["group"].array, observed=False)


def table_4(book: Portfolio) -> pd.DataFrame:
    sums, sizes = _by_group(book).sum(), _by_group(book).size()
    columns = {"frequency": sums["count"] / sizes, "severity": sums["total"] / sums["count"]}
    return pd.DataFrame({**columns, "share, %": 100 * sizes / len(book)}).rename(str)


def table_5(fit: Fit, printed: Printed) -> tuple[pd.DataFrame, list[Check]]:
    table = fit.derive(lambda params: params).loc[printed.text.index.map(_our_name)]
    table = table.set_axis(printed.text.index).rename(columns={"se": "s.e."})
    return table, [
        fit_tables.recovery(table),
        fit_tables.wald_check(printed),
        Erratum(
            rows=["ρ₂"],
            columns=["s.e."],
            shown=table.at["ρ₂", "s.e."] > 10 * printed.values.at["ρ₂", "s.e."],
            proven=False,
            note="It is far too small for the few policies that have two claims.",
        ),
    ]


def risks(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    forecast = fit.predict(rows)
    return pd.DataFrame({"mean": forecast.mean, "VaR": forecast.quantile(LEVEL)})


def table_6(book: Portfolio, fits: Mapping[str, Fit], table_4: Printed) -> pd.DataFrame:
    """Its last row weights each group by its share of the policies."""
    totals, shares = _by_group(book)["total"], _by_group(book).size().rename(str)
    observed = pd.DataFrame({"mean": totals.mean(), "VaR": totals.quantile(LEVEL)}).rename(str)
    parts = [observed.add_prefix("data ")]
    for name, fit in fits.items():
        own = risks(fit, groups(table_4))
        own.loc["MSE"] = shares @ (own - observed) ** 2 / shares.sum()
        parts.append(own.add_prefix(f"{name} "))
    return pd.concat(parts, axis=1)


def simulation_errors(fit: Fit, rows: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Of each group's mean and VaR, if 5,000 of its policies are simulated."""
    draws = fit.predict(rows).sample(40 * _PAPERS_DRAWS, seed).reshape(len(rows), 40, -1)
    spreads = {"mean": draws.mean(axis=2), "VaR": np.quantile(draws, LEVEL, axis=2)}
    return pd.DataFrame({name: own.std(axis=1) for name, own in spreads.items()}, rows.index)


def from_table_5(
    table_4: Printed, table_5: Printed, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 6's columns for the copula, and their errors."""
    fit, rows = printed_fit(table_4, table_5), groups(table_4)
    exact, errors = risks(fit, rows), simulation_errors(fit, rows, seed)
    return exact.add_prefix("copula "), errors.add_prefix("copula ")


def squared_gaps(table_6: Printed) -> pd.DataFrame:
    """Between each model's column and the data's."""
    values, columns = table_6.values.drop("MSE"), table_6.values.loc["MSE"].dropna().index
    return pd.DataFrame({c: values[c] - values[f"data {c.split()[1]}"] for c in columns}) ** 2


def mse_row(table_4: Printed, table_6: Printed, **other_shares: pd.Series) -> pd.DataFrame:
    """Table 6's last row, recomputed from the rows above it."""
    squares, shares = squared_gaps(table_6), {"Table 4": table_4.values["share, %"], **other_shares}
    rows = {"printed": table_6.values.loc["MSE"].dropna(), "mean of the rows": squares.mean()}
    rows |= {f"by the {k} shares": own @ squares / own.sum() for k, own in shares.items()}
    return pd.DataFrame(rows).T


def table_6_checks(
    table_4: Printed, table_6: Printed, exact: pd.DataFrame, errors: pd.DataFrame
) -> list[Check]:
    note = "From Table 5, or for Tweedie from its means with φ and the power fitted to its VaRs."
    return [
        MonteCarlo(
            rows=list(exact.index),
            columns=list(exact.columns),
            values=exact,
            error=errors,
            together=True,
            note=f"{note} Within the error of 5,000 policies a group.",
        )
    ]


def table_4_conflicts(table_4: Printed, table_5: Printed, table_6: Printed) -> pd.DataFrame:
    """By driver class, averaged over the territories with Table 4's shares."""
    own, rows = table_4.values, groups(table_4)
    columns = {
        "frequency, Table 4": own["frequency"],
        "from Table 5": np.exp(printed_fit(table_4, table_5).linear_predictor("frequency", rows)),
        "mean loss, Table 4": own["frequency"] * own["severity"],
        "Table 6": table_6.values["data mean"].drop("MSE"),
    }
    sums = pd.DataFrame(columns).mul(own["share, %"], axis=0).groupby(own.index.str[1]).sum()
    return sums.div(own["share, %"].groupby(own.index.str[1]).sum(), axis=0).rename_axis("class")


def two_readings(table_4: Printed, table_5: Printed, table_6: Printed) -> pd.DataFrame:
    """How far Table 6's copula columns lie from ours, in per cent, under each reading of ν."""
    printed, nu = (
        table_6.values.drop("MSE").filter(like="copula"),
        table_5.values.at["ν", "estimate"],
    )

    def row(shape: float) -> pd.Series:
        own = risks(printed_fit(table_4, table_5, shape=shape), groups(table_4))
        gaps = 100 * (printed.set_axis(own.columns, axis=1) / own - 1)
        return pd.concat(
            [gaps.mean().add_prefix("average gap in "), gaps.abs().max().add_prefix("largest in ")]
        )

    return pd.DataFrame({"ν is the shape": row(nu), "ν is the dispersion": row(1 / nu)}).T


def risk_figure(table: pd.DataFrame) -> Figure:
    """From Table 6, with the groups of each driver class together."""
    figure, axes = style.panels(2, 1, height=5.6, sharex=True)
    table = table.drop("MSE").sort_index(key=lambda groups: groups.str[::-1])
    names = {"data": "Observed", "copula": "Copula", "Tweedie": "Tweedie"}
    for ax, measure, label in zip(axes, ["mean", "VaR"], ["Mean loss", "VaR 99.5%"], strict=True):
        for (source, name), marker in zip(names.items(), "ox+", strict=True):
            ax.plot(table[f"{source} {measure}"], marker, label=name)
        for edge in np.arange(5.5, len(table) - 1, 6):
            ax.axvline(edge, color="0.85", linewidth=1)
        ax.set(ylabel=f"{label} (dollars)")
    axes[1].set(xlabel="Territory and driver class")
    axes[1].tick_params(axis="x", labelsize=8)
    axes[0].legend(loc="upper left")
    return figure


def tweedie_total(fit: Fit, holdout: Portfolio, draws: int, seed: int) -> Total:
    """A sum of Tweedie policies is Tweedie, so each group is one row with its size as exposure."""
    sizes = holdout.policies.groupby(["territory", "driver"], observed=True).size()
    book = Portfolio(sizes.reset_index(name="n"), exposure="n")
    return fit.model.given(book, fit.params).predict(book).total(draws, seed)


def totals_figure(totals: Mapping[str, Total], observed: float) -> Figure:
    figure, axes = style.panels(1, len(totals), sharex=True, sharey=True)
    for ax, (name, total) in zip(axes, totals.items(), strict=True):
        sns.histplot(total.values / 1e6, stat="density", bins=35, linewidth=0, alpha=0.6, ax=ax)
        ax.axvline(total.mean / 1e6, color="0.2", linestyle="--", label="Mean")
        ax.axvline(observed / 1e6, color=style.RED, linestyle=":", label="Observed")
        ax.set(title=name, xlabel="Total loss (millions of dollars)")
    axes[0].legend()
    return figure
