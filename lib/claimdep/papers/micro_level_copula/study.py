"""The scenarios of Section 7."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.compendium.studies import Scenario
from claimdep.models.micro_copula.model import MicroCopula
from claimdep.portfolio.portfolio import Portfolio

POLICIES = 5000
SYMBOLS = {"frequency.Intercept": "β₀", "frequency.x": "β₁", "frequency.w": "β₂"}
SYMBOLS |= {"severity.Intercept": "γ₀", "severity.x": "γ₁", "severity.w": "γ₂"}
SYMBOLS |= {"shape": "ν", "rho1": "ρ₁", "rho2": "ρ₂"}


def policies(rng: np.random.Generator, size: int = POLICIES) -> Portfolio:
    x, w = rng.integers(0, 2, (2, size))
    rows = pd.DataFrame({"id": np.arange(size), "year": 1, "x": x, "w": w})
    return Portfolio(rows, policy="id", period="year")


def scenarios(printed: Callable[[int], Printed]) -> dict[str, Scenario]:
    model = MicroCopula(frequency="x + w", severity="x + w")
    return {
        name: Scenario(model, {ours: row[theirs] for ours, theirs in SYMBOLS.items()}, policies)
        for name, row in printed(1).values.iterrows()
    }
