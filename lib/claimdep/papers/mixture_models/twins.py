"""The paper's notation, and twins of its portfolio."""

import numpy as np
import pandas as pd
from scipy import special

from claimdep.compendium.published import Printed
from claimdep.compendium.twins import churning_panel
from claimdep.models.mixtures.model import BetaBinomial, GammaMixture, LogitNormal, ProbitNormal
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio

MODELS = {
    "Logit-normal": LogitNormal,
    "Probit-normal": ProbitNormal,
    "Beta-binomial": BetaBinomial,
    "Gamma": GammaMixture,
}
PREMIUM = "log(Premium / 1000)"
_SLOPE = f"frequency.{PREMIUM}"


def to_paper(params: pd.Series) -> dict[str, float]:
    level = params["frequency.Intercept"]
    if "gamma" in params:
        return {
            "a": special.expit(level) / params["gamma"],
            "b": special.expit(-level) / params["gamma"],
        }
    if _SLOPE in params:
        return {"β₀": level, "β₁": params[_SLOPE], "σ": params["sigma"]}
    return {"μ": level, "σ": params["sigma"]}


def from_paper(column: pd.Series) -> dict[str, float]:
    column = column.dropna()
    if "a" in column:
        a, b = column["a"], column["b"]
        return {"frequency.Intercept": np.log(a / b), "gamma": 1 / (a + b)}
    names = {"μ": "frequency.Intercept", "β₀": "frequency.Intercept", "β₁": _SLOPE, "σ": "sigma"}
    return {name: column[symbol] for symbol, name in names.items() if symbol in column}


def log_premium_law(table_2: Printed, table_5: Printed) -> tuple[float, float]:
    """The mean and s.d. of log(premium / 1000) that reconcile the two logit fits."""
    plain, full = table_2.values["Logit-normal"], table_5.values["Logit-normal"]
    spread = np.sqrt(plain["σ"] ** 2 - full["σ"] ** 2)
    return (plain["μ"] - full["β₀"]) / full["β₁"], spread / full["β₁"]


def vehicles(
    by_year: pd.Series, total: float, premium_law: tuple[float, float], share: float, seed: int
) -> Portfolio:
    """The paper's records per year and vehicles, times `share`. Each vehicle keeps one premium."""
    rng = np.random.default_rng(seed)
    rows = churning_panel((by_year * share).round(), round(total * share), rng)
    premiums = 1000 * rng.lognormal(*premium_law, rows["id"].max() + 1).round(2).clip(0.01)
    rows["Premium"] = premiums[rows["id"]]
    return Portfolio(rows, policy="id", period="year")


def twins(panel: Portfolio, printed: Printed, seed: int) -> dict[str, Data]:
    """One twin for each column of Table 2 or 5."""
    terms = PREMIUM if "β₁" in printed.text.index else "1"

    def twin(position: int, name: str) -> Data:
        rng = np.random.default_rng([seed, len(terms), position])
        book = MODELS[name](frequency=terms).simulate(panel, from_paper(printed.values[name]), rng)
        return Data("twins of the Singapore portfolio, one per printed fit", book, frequency=terms)

    return {name: twin(position, name) for position, name in enumerate(printed.text.columns)}
