"""Dependence within a vehicle against dependence within a year, and the real portfolios."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from claimdep.core.likelihood_ratio import likelihood_ratio
from claimdep.core.model import Fit
from claimdep.display import style
from claimdep.forecasts.total import Total
from claimdep.models.mixtures.forecast import BinomialMixtureForecast
from claimdep.models.mixtures.model import BernoulliMixture
from claimdep.papers.mixture_models.exhibits import SYMBOLS
from claimdep.papers.mixture_models.twins import MODELS


def comparison(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each fit's measures, and its likelihood-ratio test against independence."""

    def column(fit: Fit) -> dict[str, float]:
        assert fit.book is not None and isinstance(fit.model, BernoulliMixture)
        measures = fit.dependence().rename(SYMBOLS)
        test = likelihood_ratio(replace(fit.model, shared="none").fit(fit.book), fit)
        return {
            **measures["estimate"],
            "ρ s.e.": measures.at["ρ", "se"],
            "log L": fit.llf,
            "test statistic": test.statistic,
            "p-value": test.pvalue,
        }

    order = [
        "a",
        "b",
        "q",
        "δ",
        "relative risk",
        "ρ",
        "ρ s.e.",
        "log L",
        "test statistic",
        "p-value",
    ]
    table = pd.DataFrame({name: column(fit) for name, fit in fits.items()})
    return table.reindex(order).dropna(how="all")


def _total(fit: Fit, rows: pd.DataFrame) -> Total:
    forecast = fit.predict(rows)
    assert isinstance(forecast, BinomialMixtureForecast)
    return forecast.total()


def next_year_totals(by_year: Fit, rho_within: float, policies: int) -> dict[str, Total]:
    """One year's claims among so many policies, with the same q under either kind of sharing."""
    assert by_year.book is not None
    within = MODELS["Beta-binomial"]().given(
        by_year.book, {**by_year.params, "gamma": rho_within / (1 - rho_within)}
    )
    vehicles = pd.DataFrame({"portfolio": np.arange(policies), "year": 2002})
    return {
        "Q shared by a vehicle's years": _total(within, vehicles),
        "Q shared by a year's vehicles": _total(by_year, vehicles[:1].assign(policies=policies)),
    }


def tails(totals: Mapping[str, Total]) -> pd.DataFrame:
    rows = {k: [t.mean, t.std, t.quantile(0.995), t.tvar(0.995)] for k, t in totals.items()}
    return pd.DataFrame(rows, ["mean", "s.d.", "VaR 99.5%", "TVaR 99.5%"]).T


def tail_figure(totals: Mapping[str, Total]) -> Figure:
    figure, ax = style.panels()
    for (name, total), line in zip(totals.items(), style.LINES, strict=False):
        beyond = 1 - np.cumsum(total.probabilities)
        shown = (beyond > 1e-5) & (total.values > 0.5 * total.mean)
        ax.plot(total.values[shown], beyond[shown], line, label=name)
    ax.axhline(0.005, color=style.GREY, linewidth=1, label="1 in 200")
    ax.set(yscale="log", xlabel="Policies with a claim in one year", ylabel="Probability of more")
    ax.legend()
    return figure
