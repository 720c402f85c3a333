"""The whole procedure on simulated portfolios, whose truth is known."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import claimdep as cd
from claimdep.arrays import Array
from claimdep.papers.evidence.examination import cells
from claimdep.papers.evidence.verdicts import UNTESTABLE

POLICYHOLDERS, TOWNS, YEARS = 500, 60, 4
_TERMS = {"frequency": "x", "severity": "x"}
_ROLES: dict[str, Any] = {"policy": "id", "period": "year"}
_COEFFICIENTS = {"severity.Intercept": 7, "severity.x": 0.2}


def scenarios(printed: Any) -> dict[str, Callable[[np.random.Generator], list[tuple]]]:
    books: dict[str, Callable[..., cd.Portfolio]] = {
        "independent, gamma": partial(_independent, lambda rng, n: rng.gamma(1.5, size=n)),
        "independent, two perils": partial(_independent, _two_perils),
        "dependent": _dependent,
        "independent towns": partial(_towns, {"copula": "gaussian"}, {"rho": 0}),
        "dependent towns": partial(_towns, {}, {"rho": 0.5, "df": 4}),
    }
    return {name: partial(_verdicts, book) for name, book in books.items()}


def _verdicts(book: Callable[..., cd.Portfolio], rng: np.random.Generator) -> list[tuple]:
    """In the columns of a study, with the verdict as the status."""
    found = cells(book(rng), _TERMS, int(rng.integers(2**31)), in_full=False)
    return [
        (cell["finding"], np.nan, cell["estimate"], np.nan, cell["verdict"], np.nan)
        for cell in found
        if cell["verdict"] != UNTESTABLE
    ]


def _policies(size: int, rng: np.random.Generator) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([range(size), range(YEARS)], names=["id", "year"])
    return rows.to_frame(index=False).assign(x=rng.standard_normal(size).repeat(YEARS))


def _two_perils(rng: np.random.Generator, claims: int) -> Array:
    """Small claims, and one in five that is about twelve times as large."""
    return rng.lognormal(np.where(rng.random(claims) < 0.2, 2.5, 0), 0.7)


def _independent(sizes: Callable[..., Array], rng: np.random.Generator) -> cd.Portfolio:
    rows = _policies(POLICYHOLDERS, rng)
    claims = rows.loc[rows.index.repeat(rng.poisson(np.exp(-0.7 + 0.3 * rows["x"])))]
    claims = claims.assign(paid=1000 * np.exp(0.2 * claims["x"]) * sizes(rng, len(claims)))
    return cd.Portfolio(rows, claims.drop(columns="x"), **_ROLES, amount="paid")


def _dependent(rng: np.random.Generator) -> cd.Portfolio:
    """ρ₁ = −0.30, ρ₂ = 0.45 and ρ₃ = 0.25."""
    truth = _COEFFICIENTS | {"frequency.Intercept": -0.7, "frequency.x": 0.3, "sigma": 1}
    truth |= {"theta1": 0.5, "theta2": -0.6, "theta3": 0, "theta4": 0.3}
    book = cd.Portfolio(_policies(POLICYHOLDERS, rng), **_ROLES)
    return cd.FactorCopula(frequency="x", severity="x", sizes="lognormal").simulate(
        book, truth, rng
    )


def _towns(options: Any, dependence: dict[str, float], rng: np.random.Generator) -> cd.Portfolio:
    book, truth = cd.Portfolio(_policies(TOWNS, rng), **_ROLES), _COEFFICIENTS | {"shape": 10}
    return cd.CopulaCredibility(severity="x", **options).simulate(book, truth | dependence, rng)
