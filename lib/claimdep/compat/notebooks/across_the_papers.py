"""Helpers that only the notebooks of earlier releases call."""

from typing import Any

import numpy as np
import pandas as pd

from claimdep.compat.moved import formerly_in
from claimdep.compat.notebooks.contest import Contest
from claimdep.forecasts.forecast import PointForecast
from claimdep.papers.across_the_papers import effects
from claimdep.papers.across_the_papers.effects import BASELINE


@formerly_in(effects)
def premiums_by_history(contest: Contest) -> pd.DataFrame:
    """Each model's premiums for groups of policyholders, in per cent of the independent GLM's."""
    history, holdout = contest.history, contest.holdout
    rates = pd.Series(
        history.by_policy(history.counts) / history.by_policy(history.exposures), history.ids
    )
    past_rates = rates.reindex(holdout.ids[holdout.holder]).to_numpy()
    labels = ["newcomers", "no past claim", "up to one a year", "more"]
    group = pd.Categorical.from_codes(
        np.select([np.isnan(past_rates), past_rates == 0, past_rates <= 1], [0, 1, 2], 3), labels
    )
    columns = {name: entry.mean for name, entry in contest.entries.items()}
    sums = (
        pd.DataFrame({**columns, "Observed losses": holdout.totals})
        .groupby(group, observed=True)
        .sum()
    )
    sums.index = [f"{label} ({(group == label).sum():,})" for label in sums.index]
    return 100 * sums.div(sums[BASELINE], axis=0).T


@formerly_in(effects)
def portfolio_tails(contest: Contest, draws: int, seed: int) -> pd.DataFrame:
    """The hold-out period's total loss, in millions."""

    def row(forecast: Any) -> dict[str, float]:
        total = forecast.total(draws, seed)
        # Order statistics two binomial errors to each side bound the simulated quantile.
        reach = 2 * np.sqrt(0.995 * 0.005 / draws)
        low, var, high = (total.quantile(min(0.995 + d, 1 - 1e-9)) for d in (-reach, 0, reach))
        amounts = {"mean": forecast.mean.sum(), "VaR 99.5%": var, "from": low, "to": high}
        chance = 1 - total.cdf(contest.holdout.totals.sum())
        return {
            **{name: value / 1e6 for name, value in amounts.items()},
            "chance of the observed or more": chance,
        }

    rows = {k: row(f) for k, f in contest.forecasts.items() if not isinstance(f, PointForecast)}
    return pd.DataFrame.from_dict(rows, "index")
