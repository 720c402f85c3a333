"""Helpers that only the notebooks of earlier releases call."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from claimdep.compat.moved import formerly_in
from claimdep.compendium.published import Printed
from claimdep.core.model import Fit
from claimdep.papers.mixture_models import applications, exhibits, figures, twins
from claimdep.papers.mixture_models.twins import MODELS
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio


@formerly_in(applications)
def yearly_counts(table_1: Printed) -> Portfolio:
    rows = table_1.values.drop("Total").reset_index().assign(portfolio=1)
    return Portfolio(rows, policy="portfolio", period="year", count="claims")


@formerly_in(applications)
def fit_four(book: Portfolio, **options: str) -> dict[str, Fit]:
    return {name: model(**options).fit(book) for name, model in MODELS.items()}


@formerly_in(applications)
def holdout_scores(fits: Mapping[str, Fit], data: Data) -> pd.DataFrame:
    history, holdout = data.split()
    claimed = holdout.counts > 0

    def scores(fit: Fit, past: Portfolio | None) -> list[float]:
        chance = fit.predict(holdout, past).mean.to_numpy()
        return [
            np.mean((chance - claimed) ** 2),
            np.log(np.where(claimed, chance, 1 - chance)).mean(),
        ]

    rows = {name: [*scores(fit, None), *scores(fit, history)] for name, fit in fits.items()}
    columns = ["Brier, no history", "log score, no history", "Brier", "log score"]
    return pd.DataFrame(rows, columns).T


@formerly_in(applications)
def experience_table(fit: Fit, periods: int = 5) -> pd.DataFrame:
    """Next period's claim probability by the periods seen and those with a claim."""
    cases = [(seen, hits) for seen in range(1, periods + 1) for hits in range(seen + 1)]
    past = [(i, t, t < hits) for i, (seen, hits) in enumerate(cases) for t in range(seen)]
    history = Portfolio(
        pd.DataFrame(past, columns=["id", "t", "n"]), policy="id", period="t", count="n"
    )
    new = pd.DataFrame({"id": range(len(cases)), "t": periods})
    chances = fit.model.given(history, fit.params).predict(new, history).mean
    table = chances.set_axis(pd.MultiIndex.from_tuples(cases)).unstack()
    return table.add_suffix(" with a claim").rename_axis("periods seen")


@formerly_in(twins)
def refit(data: Mapping[str, Data]) -> dict[str, Fit]:
    return {
        name: MODELS[name](frequency=twin.frequency).fit(twin.book) for name, twin in data.items()
    }


formerly_in(exhibits)(figures.curves)
