"""Helpers that only the notebooks of earlier releases call."""

from collections.abc import Mapping
from typing import Any

from claimdep.compat.moved import formerly_in
from claimdep.core.model import Fit
from claimdep.forecasts.total import Total
from claimdep.papers.micro_level_copula import twin
from claimdep.papers.micro_level_copula.twin import tweedie_total
from claimdep.portfolio.portfolio import Portfolio


@formerly_in(twin)
def portfolio_totals(
    fits: Mapping[str, Fit], holdout: Portfolio, draws: int, seed: int
) -> dict[str, Total]:
    copula: Any = fits["copula"].predict(holdout)
    tweedie = tweedie_total(fits["Tweedie"], holdout, draws, seed)
    return {"Copula": copula.total(draws, seed), "Tweedie": tweedie}
