"""Helpers that only the notebooks of earlier releases call."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from claimdep.compat.moved import formerly_in
from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, MonteCarlo, Remark
from claimdep.compendium.studies import Study
from claimdep.core.model import Fit
from claimdep.models.factor_copula.model import FactorCopula
from claimdep.papers.factor_copula import applications, study_tables, twin
from claimdep.papers.factor_copula.applications import one_class
from claimdep.papers.factor_copula.study_tables import Pair
from claimdep.papers.factor_copula.twin import validation
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio


@formerly_in(applications)
def rating_table(theta: Mapping[str, float], rate: float) -> pd.DataFrame:
    """Next year's forecast after three years, in units of the mean ξ."""
    stories = {
        "no claim": [],
        "one small claim": [0.1],
        "one large claim": [5.0],
        "three claims": [1.0] * 3,
    }
    claims = [
        (story, year, size) for story, sizes in stories.items() for year, size in enumerate(sizes)
    ]
    past = pd.MultiIndex.from_product([stories, range(3)], names=["id", "year"]).to_frame(
        index=False
    )
    history = Portfolio(
        past,
        pd.DataFrame(claims, columns=["id", "year", "size"]),
        policy="id",
        period="year",
        amount="size",
    )
    new = pd.DataFrame({"id": ["newcomer", *stories], "year": 3}).set_index("id", drop=False)
    forecast = one_class(theta, rate, 1).predict(new, history)
    columns = {"claims": forecast.count.mean, "total loss": forecast.mean}  # type: ignore[attr-defined]
    return pd.DataFrame(
        {**columns, "VaR 99.5%": forecast.quantile(0.995), "TVaR 99.5%": forecast.tvar(0.995)}
    ).rename_axis("history")


@formerly_in(study_tables)
def summary_checks(summary: Pair, study: Study, printed: Printed, table_3: Printed) -> list[Check]:
    """Their study has the printed settings alone."""
    errors = fit_tables.error_of_difference(summary[1], study.replications)
    return [
        MonteCarlo(error=errors, note="As printed, within the error of both studies."),
        Remark(note="The study was likely run with 0.1 for 0.7, and its ν comes last."),
    ]


NESTED = {"Full": "both", "Nested 1": "shared", "Nested 2": "yearly", "Nested 3": "none"}


@formerly_in(twin)
def fit_nested(data: Data, counts: str = "poisson", sizes: str = "weibull") -> dict[str, Fit]:
    full = FactorCopula(
        frequency=data.frequency, severity=data.severity, counts=counts, sizes=sizes
    )
    history = data.split()[0]
    return {name: replace(full, factors=factors).fit(history) for name, factors in NESTED.items()}


@formerly_in(twin)
def table_9(fits: Mapping[str, Fit], data: Data) -> pd.DataFrame:
    history, holdout = data.split()
    premiums = {name: fit.predict(holdout).mean for name, fit in fits.items()}
    rated = {name: fit.predict(holdout, history).mean for name, fit in fits.items()}
    return validation(premiums, rated, holdout)
