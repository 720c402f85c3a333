"""Section 4: the twin, the tables of fits, and the evidence on what the paper fitted."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from claimdep.compendium.fit_tables import AIC_SLACK, errors_of, fit_column, same_maximum
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, OnOriginalData, Recovered
from claimdep.core.model import Fit
from claimdep.margins.regressions import LINKS
from claimdep.models.copula_credibility.model import CopulaCredibility
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio

STRUCTURES = {
    "Identity": "identity",
    "Exchangeable": "exchangeable",
    "AR(1)": "ar1",
    "Toeplitz": "toeplitz",
}
TERMS = "I(PCI / 1000) + log(PPSM)"
_SLOPES = {"β₀": "Intercept", "β₁": "I(PCI / 1000)", "β₂": "log(PPSM)"}


def model(structure: str, terms: str = TERMS) -> CopulaCredibility:
    """A gamma scale that is linear in the terms is a mean that is linear in them."""
    return CopulaCredibility(severity=terms, link="identity", structure=STRUCTURES[structure])


def to_paper(params: pd.Series) -> dict[str, float]:
    """Our parameters in the paper's notation: its γ and β belong to the scale, mean / α."""
    names = {"rho": "ρ₁", "rho1": "ρ₁", "rho2": "ρ₂"}
    scale = _SLOPES if f"severity.{_SLOPES['β₁']}" in params else {"γ": "Intercept"}
    return {
        **{symbol: params[name] for name, symbol in names.items() if name in params},
        **{symbol: params[f"severity.{name}"] / params["shape"] for symbol, name in scale.items()},
        "α": params["shape"],
        "r": params["df"],
    }


def from_paper(column: pd.Series) -> dict[str, float]:
    column = column.dropna()
    names = {"ρ₁": "rho1", "ρ₂": "rho2"} if "ρ₂" in column else {"ρ₁": "rho"}
    names |= {"α": "shape", "r": "df"}
    scale = _SLOPES if "β₀" in column else {"γ": "Intercept"}
    return {
        **{name: column[symbol] for symbol, name in names.items() if symbol in column},
        **{f"severity.{name}": column[symbol] * column["α"] for symbol, name in scale.items()},
    }


def twin(table_8: Printed, seed: int) -> Data:
    """29 towns from Table 8's exchangeable column. The covariates' ranges are our assumption."""
    rng = np.random.default_rng(seed)
    towns = pd.DataFrame(
        {"PCI": rng.uniform(15e3, 27e3, 29), "PPSM": np.exp(rng.uniform(5, 8, 29))}
    )
    rows = towns.reset_index(names="town").merge(pd.Series(range(1993, 1999), name="year"), "cross")
    params = from_paper(table_8.values["Exchangeable"])
    book = model("Exchangeable").simulate(
        Portfolio(rows, policy="town", period="year"), params, rng
    )
    return Data("twin of the towns, from Table 8", book, severity=TERMS)


def aic_checks(grid: pd.DataFrame, printed: Printed) -> list[Check]:
    return [
        OnOriginalData(slack=AIC_SLACK - printed.rounding, note="Equal within 0.02."),
        Erratum(
            shown=grid < printed.values, note="We reach a higher maximum.", needs_original=True
        ),
    ]


def estimates(fits: Mapping[str, Fit], printed: Printed) -> pd.DataFrame:
    columns = {name: fit_column(fit, to_paper) for name, fit in fits.items()}
    return pd.DataFrame(columns).reindex(printed.text.index)


_SWAP = {"α": "γ", "γ": "α", "α s.e.": "γ s.e.", "γ s.e.": "α s.e."}


def table_6_checks(table: pd.DataFrame, printed: Printed) -> list[Check]:
    agreement = same_maximum(table)
    gap = (table.rename(_SWAP) - printed.values).abs()
    swapped = Erratum(
        rows=list(_SWAP),
        shown=(gap - agreement.slack.rename(_SWAP) - printed.rounding) <= 0,
        note="The rows of the shape α and the scale γ are exchanged.",
        needs_original=True,
    )
    return [agreement, swapped]


def table_8_checks(data: Data, table: pd.DataFrame, printed: Printed) -> list[Check]:
    if data.book.simulated:
        errors = errors_of(table)
        # An infinite r has no standard error, and 29 towns say too little about it anyway.
        rows = [row for row in errors["Exchangeable"].dropna().index if row != "r"]
        note = "Recovered from the twin."
        return [Recovered(error=errors, rows=rows, columns=["Exchangeable"], note=note)]
    theirs = aic_at(data.split()[0], "Toeplitz", printed.values["Toeplitz"])
    lower = Erratum(
        columns=["Toeplitz"],
        shown=table.at["AIC", "Toeplitz"]
        < min(theirs, printed.values.at["AIC", "Toeplitz"]) - AIC_SLACK,
        note="The printed Toeplitz estimates are not the maximum.",
        needs_original=True,
    )
    return [same_maximum(table), lower]


def aic_at(book: Portfolio, structure: str, column: pd.Series) -> float:
    """The AIC that a column of printed estimates really has."""
    params = from_paper(column)
    terms = TERMS if "β₀" in column else "1"
    return 2 * len(params) - 2 * model(structure, terms).loglik(book, params)


def shape_and_scale(book: Portfolio, table_6: Printed) -> pd.DataFrame:
    printed = table_6.values
    readings = {"as labelled": printed, "with α and γ exchanged": printed.rename(_SWAP)}
    aics = {k: {s: aic_at(book, s, v[s]) for s in STRUCTURES} for k, v in readings.items()}
    return pd.DataFrame({"printed AIC": printed.loc["AIC"], **aics}).T


def links(book: Portfolio, table_8: Printed) -> pd.DataFrame:
    """The maximum under each link. The gamma's canonical link is the inverse."""
    aics = {
        f"{link} link": {s: replace(model(s), link=link).fit(book).aic for s in STRUCTURES}
        for link in LINKS
    }
    return pd.DataFrame({"printed": table_8.values.loc["AIC"], **aics}).T


def toeplitz(book: Portfolio, fit: Fit, table_7: Printed, table_8: Printed) -> pd.DataFrame:
    printed = table_8.values["Toeplitz"]
    rows = {
        "Table 8, as printed": printed,
        "Table 8's estimates, evaluated": {**printed, "AIC": aic_at(book, "Toeplitz", printed)},
        "Table 7 at r = 8, plus 2 for r": {"r": 8, "AIC": table_7.values.at["8", "Toeplitz"] + 2},
        "Our maximum": {**to_paper(fit.params), "AIC": fit.aic},
    }
    return pd.DataFrame({k: pd.Series(v) for k, v in rows.items()}).T[["ρ₁", "ρ₂", "r", "AIC"]]
