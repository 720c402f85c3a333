"""The measurements of claimdep, statsmodels and SciPy.

A time covers the formula, the fit and the standard errors. It leaves out imports and reading.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import optimize
from statsmodels.genmod import families
from statsmodels.tools.numdiff import approx_hess
from timing import Result, described, serve, timed

import claimdep as cd
from claimdep.catalogue import MODELS
from claimdep.compendium import studies
from claimdep.compendium.published import Printed
from claimdep.fitting.likelihood import Point
from claimdep.papers.gb2_random_effects import twin as gb2
from claimdep.papers.micro_level_copula import twin as micro
from claimdep.portfolio.datasets import Description


def logit_normal(export: str) -> Result:
    rows = Description.find("french-panel").load().book.policies
    book = cd.Portfolio(rows, policy="IDpol", period="Year", count="NbClaim")
    pd.DataFrame(
        {"id": book.holder, "y": 1 * (book.counts > 0), "Expo": book.policies["Expo"].to_numpy()}
    ).to_csv(export)
    return timed(lambda: described(cd.LogitNormal(frequency="log(Expo)").fit(book)), 7)


def gamma_glmm(export: str) -> Result:
    printed = {k: Printed.of("gb2-random-effects", k) for k in (1, 3, "covariates", "text")}
    data = gb2.simulate(printed, gb2.Assumptions(), seed=1)[0]
    history = data.split()[0]
    claiming = history.select(history.counts > 0)
    # R needs centred ages to converge, so both sides get them.
    rows = claiming.policies.assign(n=claiming.counts, y=claiming.totals / claiming.counts)
    rows["Age"] = (rows["Age"] - 45) / 10
    rows.to_csv(export)
    book = cd.Portfolio(rows, policy="id", period="year", count="count", amount="amount")
    return {
        **timed(lambda: described(cd.GammaGLMM(severity=data.severity).fit(book)), 3),
        "terms": data.severity,
    }


def mvnb(side: str) -> Result:
    data = Description.find("french-panel").load()
    if side == "ours":
        poisson = cd.Poisson(frequency=data.frequency).fit(data.book).llf
        return {
            **timed(lambda: described(cd.MVNB(frequency=data.frequency).fit(data.book)), 7),
            "llf": poisson,
        }
    glm = partial(
        smf.glm, f"NbClaim ~ {data.frequency}", data.book.policies, family=families.Poisson()
    )

    def work() -> Result:
        fit = glm(exposure=data.book.exposures).fit()
        return {"llf": fit.llf, "bse": fit.bse.tolist()}

    return timed(work, 3)


def micro_copula(side: str) -> Result:
    book = micro.simulate(
        *(Printed.of("micro-level-copula", k) for k in (4, 5)), 1.0, seed=1
    ).split()[0]
    if side == "ours":
        independent = described(replace(micro.MODEL, structure="identity").fit(book))
        return {
            **timed(lambda: described(micro.MODEL.fit(book)), 3),
            "params": independent["params"],
            "llf": None,
        }
    claims = book.policies.take(book.claim_row).assign(size=book.sizes).reset_index(drop=True)

    def work() -> Result:
        counts = smf.glm(f"count ~ {micro.TERMS}", book.policies, family=families.Poisson()).fit()
        sizes = smf.glm(
            f"size ~ {micro.TERMS}", claims, family=families.Gamma(families.links.Log())
        ).fit()
        return {"params": [*counts.params, *sizes.params], "bse": [*counts.bse, *sizes.bse]}

    return timed(work, 3)


def replication(paper: str, side: str) -> Result:
    """The mean over the scenarios, simulation included."""
    target = f"claimdep.papers.{paper.replace('-', '_')}.study:scenarios"
    scenarios = list(studies.scenarios_of(target, paper).values())

    def by_scipy(model: cd.Model, book: cd.Portfolio) -> float:
        likelihood = model.problem(book).likelihood
        likelihood = likelihood.finer or likelihood  # the rule that our own fits mostly end on

        def loss(x: Any) -> float:
            return min(-Point(likelihood, x).total, 1e12)

        best = optimize.minimize(
            loss,
            likelihood.start,
            method="L-BFGS-B",
            bounds=optimize.Bounds(likelihood.lower, likelihood.upper),
            tol=1e-11,
        )
        np.linalg.pinv(approx_hess(best.x, loss))
        return -best.fun

    def work() -> Result:
        llf = 0.0
        for seed, scenario in enumerate(scenarios):
            rng = np.random.default_rng(seed)
            book = scenario.model.simulate(scenario.policies(rng), scenario.truth, rng)
            llf += (
                scenario.model.estimate(book).llf
                if side == "ours"
                else by_scipy(scenario.model, book)
            )
        return {"llf": llf / len(scenarios)}

    result = timed(work, 3)
    return {**result, "seconds": result["seconds"] / len(scenarios)}


def simulated(name: str, rows: int, periods: int = 5) -> cd.Portfolio:
    """A balanced panel with a claim rate of 10%, and a covariate with no repeated value."""
    rng, holders = np.random.default_rng(1), rows // periods
    holder, year = np.divmod(np.arange(holders * periods), periods)
    x = rng.normal(size=holders)[holder] if name == "beta-binomial" else rng.normal(size=len(year))
    table = pd.DataFrame({"id": holder, "year": year, "x": x})
    book = cd.Portfolio(table, policy="id", period="year")
    truth = {
        "frequency.Intercept": np.log(0.1),
        "frequency.x": 0.2,
        "severity.Intercept": 8,
        "severity.x": 0.1,
        "shape": 0.8,
    }
    truth |= {"theta1": 0.4, "theta2": 0.3, "theta3": 0.3, "theta4": 0.4}
    source: cd.Model = cd.FactorCopula(frequency="x", severity="x")
    if name == "copula-credibility":
        source, truth = cd.CopulaCredibility(severity="x"), {**truth, "rho": 0.4, "df": 8}
    if name == "paired-copula":
        source, book = cd.PairedCopula(second="z", severity="x"), cd.Portfolio(table)
        truth = {"severity.Intercept": 8, "severity.x": 0.1, "shape": 3, "alpha": 1.5}
        truth |= {"second.Intercept": 7, "second.x": 0.1, "second_shape": 3}
    return source.simulate(book, truth, rng)


def specified(name: str) -> cd.Model:
    options = {part: "x" for part in ("frequency", "severity") if hasattr(MODELS[name], part)}
    return MODELS[name](**options, **({"second": "z"} if name == "paired-copula" else {}))


def scale(name: str, rows: str, periods: str = "5") -> Result:
    book = simulated(name, int(rows), int(periods))
    return timed(lambda: described(specified(name).fit(book)))


def forecast(names: str, what: str, policies: str) -> Result:
    """Of the fifth year from the first four, with estimates from 10,000 policies."""
    history, new = simulated("", 5 * int(policies)).split(4)
    fitted = history.select(history.holder < 10_000)
    fits = [specified(name).fit(fitted) for name in names.split("+")]
    fit = cd.Compound(*fits) if len(fits) == 2 else fits[0]

    def work() -> Result:
        predicted = fit.predict(new, history)
        return {"sum": (predicted.mean if what == "mean" else predicted.quantile(0.995)).sum()}

    return timed(work)


def plan_of_levels(levels: str, path: str) -> Result:
    """A plan with one factor, on 100,000 rows: its fit, its file and the total of its renewals."""
    drawn = simulated("", 100_000)
    rows = drawn.policies.assign(amount=drawn.totals)
    rows["region"] = np.random.default_rng(2).integers(int(levels), size=len(rows))[rows["id"]]
    book = cd.Portfolio(rows, policy="id", period="year", count="count", amount="amount")
    model = cd.RatingPlan(frequency="C(region)", severity="C(region)")
    fitting = timed(lambda: {"fit": model.fit(book)})
    fit, new = fitting["fit"], book.renewed()
    fit.save(path)
    total = timed(lambda: {"mean": fit.total(new, book, seed=1).mean})
    return {**total, "fit seconds": fitting["seconds"], "bytes": Path(path).stat().st_size}


def mixture_total(what: str) -> Result:
    """The logit-normal's fit to 300,000 rows, with or without the total of their renewals."""
    book = simulated("", 300_000)

    def work() -> Result:
        fit = specified("logit-normal").fit(book)
        if what == "total":
            fit.total(book.renewed(), book, seed=1)
        return described(fit)

    return timed(work, 1)


def blend_of_french_claims(what: str) -> Result:
    """The fit to 2003, or the mean, VaR, TVaR and flags of its renewals."""
    data = Description.find("french-claims-2003").load().rated()
    history, new = data.book, data.book.renewed("own")
    model = cd.Blend(frequency=data.frequency, severity=data.severity)
    if what == "fit":
        return timed(lambda: described(model.fit(history)))
    fit = model.fit(history)
    return timed(lambda: {"sum": fit.predict(new, history).to_frame()["tvar"].sum()})


def mixed_model(side: str, export: str) -> Result:
    """A random intercept and slope for each of 50,000 policyholders, over five years."""
    keys = pd.MultiIndex.from_product([range(50_000), range(1, 6)], names=["id", "year"])
    model = cd.Hachemeister(severity="year", varying="year")
    truth = {"severity.Intercept": 100, "severity.year": 2, "sigma": 12}
    truth |= {"sd.Intercept": 15, "sd.year": 3, "corr.Intercept.year": -0.3}
    book = model.simulate(
        cd.Portfolio(keys.to_frame(index=False), policy="id", period="year"), truth, 1
    )
    if side == "ours":
        book.policies.to_csv(export)
        return timed(lambda: described(model.fit(book)), 5)

    def work() -> Result:
        fit = smf.mixedlm("amount ~ year", book.policies, groups="id", re_formula="~year").fit(
            reml=False
        )
        return {"llf": fit.llf, "bse": fit.bse.tolist()}

    return timed(work, 1)


def poisson() -> Result:
    data = Description.find("french-panel").load()
    return timed(lambda: described(cd.Poisson(frequency=data.frequency).fit(data.book)), 7)


def factor_copula(copula: str, counts: str, sizes: str) -> Result:
    data = Description.find("wisconsin").load()
    terms = {"frequency": data.frequency, "severity": data.severity}
    model, history = (
        cd.FactorCopula(**terms, copula=copula, counts=counts, sizes=sizes),
        data.split()[0],
    )
    return timed(lambda: described(model.fit(history)))


def flexible_margin(dataset: str, name: str, sizes: str) -> Result:
    data = Description.find(dataset).load()
    terms = {"frequency": data.frequency, "severity": data.severity}
    model = MODELS[name](**terms, counts="negative-binomial", sizes=sizes)
    return timed(lambda: described(model.fit(data.book)), 5)


def export_panel(path: str) -> Result:
    rows = Description.find("french-panel").load().book.policies
    rows.astype({"NbClaim": int}).to_csv(path, index=False)
    return {}


def read(side: str, path: str) -> Result:
    reader = cd.read_table if side == "ours" else pd.read_csv
    reader(path)  # which imports what the format needs
    return timed(lambda: {"rows": len(reader(path))}, 7)


if __name__ == "__main__":
    serve(globals())
