"""One measurement per process: python tasks.py TASK [ARGUMENT ...] prints one JSON object.

A time covers the formula, the fit and the standard errors. It leaves out imports and reading.
"""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import optimize
from statsmodels.genmod import families
from statsmodels.tools.numdiff import approx_hess

import claimdep as cd
from claimdep.compendium import studies
from claimdep.compendium.published import Printed
from claimdep.fitting.likelihood import Point
from claimdep.models.catalogue import MODELS
from claimdep.papers.gb2_random_effects import twin as gb2
from claimdep.papers.micro_level_copula import twin as micro
from claimdep.portfolio.datasets import Description

Result = dict[str, Any]


def timed(work: Callable[[], Result], repeats: int = 1) -> Result:
    """The median of the repeats."""
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return {**result, "seconds": float(np.median(times))}


def described(fit: cd.Fit) -> Result:
    return {
        "llf": fit.llf,
        "params": fit.params.tolist(),
        "bse": fit.bse.tolist(),
        "converged": fit.converged,
    }


def logit_normal(export: str) -> Result:
    rows = Description.find("french-panel").load().book.policies
    book = cd.Portfolio(rows, policy="IDpol", period="Year", count="NbClaim")
    pd.DataFrame(
        {"id": book.holder, "y": 1 * (book.counts > 0), "Expo": book.policies["Expo"].to_numpy()}
    ).to_csv(export)
    return timed(lambda: described(cd.LogitNormal(frequency="log(Expo)").fit(book)), 3)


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
            **timed(lambda: described(cd.MVNB(frequency=data.frequency).fit(data.book)), 3),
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
                scenario.model.fit(book).llf if side == "ours" else by_scipy(scenario.model, book)
            )
        return {"llf": llf / len(scenarios)}

    result = timed(work, 3)
    return {**result, "seconds": result["seconds"] / len(scenarios)}


def scale(name: str, rows: str) -> Result:
    """Five years per policyholder, a claim rate of 10%, and a covariate with no repeated value."""
    rng, holders = np.random.default_rng(1), int(rows) // 5
    x = (
        rng.normal(size=holders).repeat(5)
        if name == "beta-binomial"
        else rng.normal(size=5 * holders)
    )
    table = pd.DataFrame(
        {"id": np.arange(holders).repeat(5), "year": np.tile(np.arange(5), holders), "x": x}
    )
    book = cd.Portfolio(table, policy="id", period="year")
    truth = {
        "frequency.Intercept": np.log(0.1),
        "frequency.x": 0.2,
        "severity.Intercept": 8,
        "severity.x": 0.1,
        "shape": 0.8,
    }
    truth |= {"theta1": 0.4, "theta2": 0.3, "theta3": 0.3, "theta4": 0.4}
    options = {part: "x" for part in ("frequency", "severity") if hasattr(MODELS[name], part)}
    source: cd.Model = cd.FactorCopula(frequency="x", severity="x")
    if name == "copula-credibility":
        source, truth = cd.CopulaCredibility(severity="x"), {**truth, "rho": 0.4, "df": 8}
    book = source.simulate(book, truth, rng)
    repeats = 3 if int(rows) <= 100_000 else 1
    return timed(lambda: described(MODELS[name](**options).fit(book)), repeats)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cd.ClaimdepWarning)
    imported = peak_megabytes()
    print(json.dumps({**globals()[sys.argv[1]](*sys.argv[2:]), "imported": imported}))
