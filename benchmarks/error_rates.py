"""python benchmarks/error_rates.py [check] [spline]: a study of simulated claims.

check   How often a copula fit warns of its size margin, when that is right and when it is wrong
spline  The dependence that the spline margin finds where there is none, and where there is some
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import claimdep as cd
from claimdep.margins.misfit import LEVEL

Draw = Callable[[np.random.Generator, int], np.ndarray]

SHAPES: dict[str, Draw] = {
    "Lognormal": lambda rng, n: rng.lognormal(8, 1, n),
    "Gamma, shape 0.7": lambda rng, n: rng.gamma(0.7, 4000, n),
    "Weibull, shape 0.8": lambda rng, n: 4000 * rng.weibull(0.8, n),
    "Pareto, shape 4": lambda rng, n: 9000 * rng.pareto(4, n),
    "Two perils": lambda rng, n: np.where(
        rng.random(n) < 0.7, rng.lognormal(7, 0.6, n), rng.lognormal(9.5, 0.8, n)
    ),
}
MARGINS = {
    "gamma": {"shape": 0.8},
    "weibull": {"shape": 0.8},
    "lognormal": {"sigma": 1.2},
    "pareto": {"shape": 3.0},
    "gb2": {"sigma": 1.0, "Q": -0.3, "P": 1.0},
}
RATE = {"frequency.Intercept": np.log(0.3), "severity.Intercept": 8.0}
THETAS = {"theta1": 0.6, "theta2": -0.5, "theta3": 0.4, "theta4": -0.5}
PAIR = {"severity.Intercept": 8.0, "second.Intercept": 7.0, "second_shape": 2.0, "alpha": 2.0}
STRONG: dict[str, tuple[Any, dict[str, float]]] = {
    "Micro-level": (cd.MicroCopula(), RATE | {"rho1": -0.5, "rho2": 0.6}),
    "Factor": (cd.FactorCopula(), RATE | THETAS),
    "Credibility": (cd.CopulaCredibility(df=6), {"severity.Intercept": 8.0, "rho": 0.6}),
    "Paired": (cd.PairedCopula(second="expense", second_sizes="gamma"), PAIR),
}


def policies(rows: int) -> pd.DataFrame:
    return pd.DataFrame({"id": np.arange(rows) // 3, "t": np.arange(rows) % 3})


def independent(draw: Draw, rows: int, seed: int) -> cd.Portfolio:
    rng, table = np.random.default_rng(seed), policies(rows)
    claims = table.loc[table.index.repeat(rng.poisson(0.15, rows))]
    claims = claims.assign(y=draw(rng, len(claims)))
    return cd.Portfolio(table, claims, policy="id", period="t", amount="y")


def dependent(name: str, sizes: str, amounts: int, seed: int) -> tuple[Any, cd.Portfolio]:
    """About so many amounts. In every second run, two policies in three have a deductible."""
    model, truth = STRONG[name]
    model = replace(model, sizes=sizes)
    table = policies(int(amounts / 0.3) if "frequency" in model.formulas else amounts)
    table["d"] = 400.0 * (table["id"] % 3) * (seed % 2) * (name != "Credibility")
    keys = {} if name == "Paired" else {"policy": "id", "period": "t"}
    book = cd.Portfolio(table, deductible="d", **keys)
    return model, model.simulate(book, truth | MARGINS[sizes], seed)


def p_value(model: Any, book: cd.Portfolio) -> float:
    return model._misfit_p_values(model.problem(book).likelihood, model.estimate(book))[""]


def check(runs: int = 12) -> Iterator[list[str]]:
    yield ["Model, with the right margin", "Amounts", "Fits", "Warnings", "p < 0.01", "p < 0.05"]
    for name in STRONG:
        for amounts in (300, 2000):
            seeds = enumerate(list(MARGINS) * runs)
            p = np.array([p_value(*dependent(name, sizes, amounts, k)) for k, sizes in seeds])
            shares = [f"{np.mean(p < level):.0%}" for level in (0.01, 0.05)]
            yield [name, f"{amounts:,}", str(len(p)), str((p < LEVEL).sum()), *shares]
    yield []
    fitted = ("gamma", "weibull", "lognormal")
    yield ["Independent claims", "Claims", *(f"Warnings, {sizes}" for sizes in fitted)]
    for name, draw in SHAPES.items():
        for rows in (2000, 15_000):
            books = [independent(draw, rows, seed) for seed in range(runs // 2)]
            models = [cd.FactorCopula(sizes=sizes) for sizes in fitted]
            found = [sum(p_value(model, book) < LEVEL for book in books) for model in models]
            yield [name, f"{0.15 * rows:,.0f}", *(f"{k} of {len(books)}" for k in found)]


def spline(runs: int = 12) -> Iterator[list[str]]:
    def summary(model: Any, books: list[cd.Portfolio]) -> list[str]:
        fits = [replace(model, sizes="spline").estimate(book) for book in books]
        rho1 = pd.DataFrame([fit.dependence().loc["rho1"] for fit in fits])
        significant = (rho1["lower"] > 0) | (rho1["upper"] < 0)
        median, converged = rho1["estimate"].median(), sum(fit.converged for fit in fits)
        return [f"{median:.2f}", f"{significant.sum()} of {runs}", f"{converged} of {runs}"]

    yield ["Claims", "Model", "Median ρ₁", "Significant at 5%", "Converged"]
    for name in ("Micro-level", "Factor"):
        model = STRONG[name][0]
        for shape, draw in SHAPES.items():
            books = [independent(draw, 15_000, seed) for seed in range(runs)]
            yield [shape, name, *summary(model, books)]
        books = [dependent(name, "gamma", 2250, seed)[1] for seed in range(runs)]
        yield ["Gamma, with ρ₁ = −0.5", name, *summary(model, books)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", cd.ClaimdepWarning)
    for study in (check, spline):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            is_heading = True
            for cells in (*study(), []):
                print("| " + " | ".join(cells) + " |" if cells else "")
                if is_heading:
                    print("|---" * len(cells) + "|")
                is_heading = not cells
