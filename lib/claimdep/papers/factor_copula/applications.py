"""Tests of the nested models, other margins, experience rating, and the evidence on Corollary 2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special, stats

from claimdep.comparison import league
from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed
from claimdep.core.likelihood_ratio import likelihood_ratio
from claimdep.core.model import Fit
from claimdep.models.collective.forecast import CollectiveForecast
from claimdep.models.factor_copula.model import FactorCopula
from claimdep.numerics.elliptical import Student
from claimdep.portfolio.portfolio import Portfolio

CORRELATIONS = {
    "rho1": "ρ₁: count and size, same year",
    "rho2": "ρ₂: two sizes, same year",
    "rho3": "ρ₃: two counts, different years",
    "rho4": "ρ₄: count and size, different years",
    "rho5": "ρ₅: two sizes, different years",
}


def repairs(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each fit's five correlations with their clustered standard errors, and its balance."""
    found = pd.concat({name: fit.dependence(robust=True) for name, fit in fits.items()}, axis=1)
    estimates, errors = (found.xs(part, axis=1, level=1) for part in ("estimate", "se"))
    table = fit_tables.with_brackets(estimates, errors, 2).rename(CORRELATIONS)
    table.loc["balance"] = [f"{fit.balance_with_history:.2f}" for fit in fits.values()]
    return table


def worth_of_history(
    rated: CollectiveForecast, unrated: CollectiveForecast, new: Portfolio
) -> pd.DataFrame:
    """The rated forecast's scores in per cent above the unrated one's, with standard errors."""
    subjects = {
        "number of claims": (rated.count, unrated.count, new.counts),
        "total loss": (rated, unrated, new.totals),
    }
    rows = {}
    for subject, (own, base, outcomes) in subjects.items():
        entries = [league.Entry.of(forecast, outcomes, new.exposures) for forecast in (own, base)]
        changes = league.changes(*entries)
        for score in ("CRPS", "deviance"):
            change, influence = changes[score]
            rows[f"{subject}: {score}"] = [change, league.clustered_error(influence, new.holder)]
    return pd.DataFrame(rows, ["change", "s.e."]).T


def nested_tests(fits: Mapping[str, Fit]) -> pd.DataFrame:
    def column(name: str, fit: Fit) -> dict[str, float]:
        own = {**fit.params.filter(like="theta"), "log L": fit.llf, "AIC": fit.aic}
        if name == "Full":
            return own
        test = likelihood_ratio(fit, fits["Full"])
        return {**own, "test against the full model": test.statistic, "p-value": test.pvalue}

    return pd.DataFrame({name: column(name, fit) for name, fit in fits.items()})


def one_class(theta: Mapping[str, float], rate: float, policies: int, years: int = 1) -> Fit:
    """Poisson counts and Weibull claims of mean 1, with the study's shape."""
    keys = pd.MultiIndex.from_product([range(policies), range(years)], names=["id", "year"])
    book = Portfolio(keys.to_frame(index=False), policy="id", period="year")
    margins = {"frequency.Intercept": np.log(rate), "severity.Intercept": 0, "shape": 0.7}
    return FactorCopula(sizes="weibull").given(book, {**margins, **theta})


def observed_means(
    theta: Mapping[str, float], rate: float, policies: int, seed: int
) -> pd.DataFrame:
    """Against ξ = 1 and λξ."""
    fit = one_class(theta, rate, policies)
    book, total = fit.simulate(seed), fit.predict(pd.DataFrame({"id": [0]})).mean.item()
    rows = {
        "mean observed claim": [1, total / rate, book.sizes.mean()],
        "mean total": [rate, total, book.totals.mean()],
    }
    return pd.DataFrame(rows, ["under independence", "by quadrature", "simulated"]).T


def corollary_2(df: float, rate: float) -> pd.DataFrame:
    """The count's distribution under equation B.2 at θ = 0, as printed and with t quantiles."""
    weights, scales = Student(1 / df).radial_nodes()
    levels = stats.poisson.cdf(range(5), rate)
    edges = {"as printed": special.ndtri(levels), "corrected": stats.t.ppf(levels, df)}
    rows = {name: special.ndtr(edge[:, None] / scales) @ weights for name, edge in edges.items()}
    return pd.DataFrame({"Poisson margin": levels, **rows}, [f"P(N ≤ {n})" for n in range(5)]).T


def significant_loadings(table_7: Printed) -> list[str]:
    pvalues = table_7.values["p"].filter(like="θ")
    return list(pvalues.index[pvalues < 0.05])
