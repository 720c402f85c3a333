"""The scenarios of Section 7."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.compendium.studies import Scenario
from claimdep.fitting.parameters import Block
from claimdep.models.micro_copula.correlations import ExchangeableCorrelations
from claimdep.models.micro_copula.model import MicroCopula
from claimdep.portfolio.portfolio import Portfolio

POLICIES = 10_000  # the paper says 5,000, but its Table 3 has the precision of this many
SYMBOLS = {"frequency.Intercept": "β₀", "frequency.x": "β₁", "frequency.w": "β₂"}
SYMBOLS |= {"severity.Intercept": "γ₀", "severity.x": "γ₁", "severity.w": "γ₂"}
SYMBOLS |= {"shape": "ν", "rho1": "ρ₁", "rho2": "ρ₂"}


@dataclass(frozen=True, kw_only=True)
class WithoutTheBound(MicroCopula):
    """ρ₂ may fall below ρ₁², as far as Corollary 1 allows for the largest observed count."""

    def _correlation_blocks(self, largest: int) -> list[Block]:
        return [ExchangeableCorrelations(least=-0.999 / (largest - 1))]


def policies(rng: np.random.Generator, size: int = POLICIES) -> Portfolio:
    x, w = rng.integers(0, 2, (2, size))
    return Portfolio(pd.DataFrame({"x": x, "w": w}))


def scenarios(printed: Callable[[int], Printed]) -> dict[str, Scenario]:
    model = MicroCopula(frequency="x + w", severity="x + w")
    relaxed = WithoutTheBound(**model.options)

    def scenario(row: pd.Series) -> Scenario:
        truth = {ours: row[theirs] for ours, theirs in SYMBOLS.items()}
        return Scenario(model, truth, policies, relaxed)

    return {name: scenario(row) for name, row in printed(1).values.iterrows()}
