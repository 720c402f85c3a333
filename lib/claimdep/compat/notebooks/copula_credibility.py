"""Helpers that only the notebooks of earlier releases call."""

from dataclasses import replace

import numpy as np
import pandas as pd

from claimdep.compat.moved import formerly_in
from claimdep.compendium.published import Printed
from claimdep.core.model import Fit
from claimdep.models.copula_credibility.forecast import ConditionalForecast
from claimdep.models.copula_credibility.model import CopulaCredibility
from claimdep.models.linear_credibility.model import Buhlmann
from claimdep.papers.copula_credibility import estimation, prediction
from claimdep.papers.copula_credibility.estimation import STRUCTURES, model
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio


@formerly_in(estimation)
def aic_grid(book: Portfolio, terms: str, printed: Printed) -> pd.DataFrame:
    """The AIC at each of the printed table's degrees of freedom."""

    def aic(structure: str, r: str) -> float:
        free = model(structure, terms)
        fixed = replace(free, copula="gaussian") if r == "∞" else replace(free, df=float(r))
        return fixed.fit(book).aic

    rows = printed.text.index
    return pd.DataFrame({name: [aic(name, r) for r in rows] for name in STRUCTURES}, rows)


@formerly_in(estimation)
def fit_all(book: Portfolio, terms: str) -> dict[str, Fit]:
    return {name: model(name, terms).fit(book) for name in STRUCTURES}


@formerly_in(prediction)
def compare_margins(data: Data) -> tuple[pd.DataFrame, Fit]:
    """Each margin under three dependence models on the hold-out period, and the best fit by AIC."""
    book = data.book.without(data.book.totals <= 0, "with no positive amount")
    history, holdout = replace(data, book=book).split()

    def scores(fit: Fit) -> dict[str, float]:
        forecast = fit.predict(holdout, history)
        row = {"AIC": fit.aic, "RMSE": np.sqrt(((forecast.mean - holdout.totals) ** 2).mean())}
        if isinstance(forecast, ConditionalForecast):
            row["log score"] = np.log(forecast.pdf(holdout.totals)).mean()
            row["in 90% interval"] = ((forecast.cdf(holdout.totals) - 0.5).abs() < 0.45).mean()
        return row

    fits = {}
    for sizes in ("gamma", "weibull", "lognormal"):
        joint = CopulaCredibility(severity=data.severity, sizes=sizes)
        fits[f"{sizes}, independent"] = replace(joint, copula="gaussian", structure="identity").fit(
            history
        )
        fits[f"{sizes}, exchangeable t"] = joint.fit(history)
        fits[f"{sizes}, AR(1) t"] = replace(joint, structure="ar1").fit(history)
    best = min(fits.values(), key=lambda fit: fit.aic)
    fits["Bühlmann"] = Buhlmann().fit(history)
    return pd.DataFrame.from_dict({name: scores(fit) for name, fit in fits.items()}, "index"), best
