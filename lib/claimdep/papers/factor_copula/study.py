"""The scenarios of Section 4."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.compendium.studies import Scenario
from claimdep.models.factor_copula.model import FactorCopula
from claimdep.portfolio.portfolio import Portfolio

THETAS = {"theta1": "θ₁", "theta2": "θ₂", "theta3": "θ₃", "theta4": "θ₄"}
STRONG, WEAK = 0.7, 0.1  # the loading that Table 1 prints, and the one that fits Table 3
SYMBOLS = {"frequency.Intercept": "log λ", "severity.Intercept": "log ξ", "shape": "ν", **THETAS}


def scenarios(printed: Callable[[int], Printed]) -> dict[str, Scenario]:
    """I policyholders over three years. Where θ₃ = θ₄ = 0, the restricted model is fitted."""
    settings = printed(1).values
    holders = range(int(settings["I"].iloc[0]))
    keys = pd.MultiIndex.from_product([holders, range(3)], names=["id", "year"])
    book = Portfolio(keys.to_frame(index=False), policy="id", period="year")

    def scenario(row: pd.Series) -> Scenario:
        margins = {
            "frequency.Intercept": np.log(settings["λ"].iloc[0]),
            "severity.Intercept": 8,
            "shape": 0.7,
        }
        loadings = {ours: row[theirs] for ours, theirs in THETAS.items() if row[theirs]}
        model = FactorCopula(sizes="weibull", factors="both" if row["θ₄"] else "shared")
        return Scenario(model, margins | loadings, lambda rng: book)

    return {name: scenario(row) for name, row in settings.iterrows()}


def both_readings(printed: Callable[[int], Printed]) -> dict[str, Scenario]:
    """Table 1's scenarios, and once more those with a loading of 0.7, with 0.1 in its place."""
    as_printed, weakened = scenarios(printed), {}
    for name, scenario in as_printed.items():
        if weak := {theta: WEAK for theta in THETAS if scenario.truth.get(theta) == STRONG}:
            weakened[weak_name(name)] = replace(scenario, truth={**scenario.truth, **weak})
    return as_printed | weakened


def weak_name(scenario: str) -> str:
    return f"{scenario} with {WEAK}"
