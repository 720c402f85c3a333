"""Portfolios and checks that several test modules use."""

import os
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.fitting.likelihood import Point
from claimdep.portfolio.datasets import Description
from claimdep.reading.downloads import Unavailable

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
RELEASES = ("c053de6", "005adc6", "6d5d8d2")


def panel(policies=60, periods=4, seed=0, keep=0.85):
    """An unbalanced panel with gaps: a covariate x, a factor g and an exposure e."""
    rng = np.random.default_rng(seed)
    keys = pd.MultiIndex.from_product([range(policies), range(2001, 2001 + periods)])
    rows = keys.to_frame(index=False, name=["id", "year"])
    rows["x"] = rng.normal(size=len(rows)).round(3)
    rows["g"] = rng.choice(["a", "b", "c"], policies)[rows["id"]]
    rows["e"] = rng.uniform(0.3, 1, len(rows)).round(2)
    return rows[rng.random(len(rows)) < keep].reset_index(drop=True)


def portfolio(rows, claims=None, **roles):
    return cd.Portfolio(rows, claims, policy="id", period="year", **roles)


def amounts(policies=80, seed=0, rho=0.5, df=5.0, **shape):
    """Positive amounts from the exchangeable t copula."""
    truth = {"severity.Intercept": 6.0, "severity.x": 0.3, "shape": 3.0, "rho": rho, "df": df}
    book = portfolio(panel(policies, seed=seed, **shape), exposure="e")
    return cd.CopulaCredibility(severity="x").simulate(book, truth, seed + 1000)


@cache
def real(name):
    """A described data set, or a skipped test."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cd.ClaimdepWarning)
            return Description.find(name).load()
    except Unavailable as reason:
        pytest.skip(str(reason))


def assert_scores_match_differences(model, book, seed=0, spread=0.15):
    """At a random point near the start, unit by unit and in total."""
    likelihood = model.problem(book).likelihood
    while likelihood.finer is not None and not likelihood.finer_inside:
        likelihood = likelihood.finer
    for _ in range(4) if likelihood.finer_inside else ():
        likelihood = likelihood.finer.finer_inside
    shift = np.random.default_rng(seed).uniform(-spread, spread, len(likelihood.start))
    x = np.clip(likelihood.start + shift, likelihood.lower + 0.01, likelihood.upper - 0.01)
    values_only = replace(likelihood, loglik=lambda values: likelihood.loglik(values)[0])
    analytic, numeric = Point(likelihood, x), Point(values_only, x)
    assert np.isfinite(analytic.total)
    np.testing.assert_allclose(analytic.scores(), numeric.scores(), rtol=2e-5, atol=2e-6)
    np.testing.assert_allclose(analytic.gradient, numeric.gradient, rtol=2e-5, atol=1e-4)


def assert_recovers(fit, truth):
    assert fit.converged
    distance = (fit.params - pd.Series(truth)).abs() / fit.bse
    assert (distance < 4).all(), distance


def copy_compendium(folder, papers=()):
    """The workflow's files and any helper modules, with only the named papers' notebooks."""
    shutil.copy(ROOT / "Snakefile", folder)
    for name in ("config", "profiles", "data/datasets", "data/published"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "notebooks").mkdir()
    for path in ROOT.glob("notebooks/*.py"):
        if path.stem in papers or "# %%" not in path.read_text():
            shutil.copy(path, folder / "notebooks")
    return folder


def without_data(**more):
    environment = {key: value for key, value in os.environ.items() if key != "CLAIMDEP_DATA"}
    return {**environment, **more}


def run_module(folder, *arguments, env=None):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, env=env, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
