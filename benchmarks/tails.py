"""python benchmarks/tails.py [BOOKS]: how often the blend's 99.5% VaRs are really exceeded.

Each simulated book has 1,000 policyholders and five years, with 0.2 claims a year on average. The
blend forecasts the sixth year, and the model that made the book says how often its VaRs are
exceeded. `make bench` runs this as the row `tails`.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

import claimdep as cd

Draw = Callable[[np.random.Generator, int], np.ndarray]

CLAIMS: dict[str, Draw] = {
    "Pareto, shape 1.3": lambda rng, n: 1000 * rng.pareto(1.3, n),
    "Lognormal, sigma 1.5": lambda rng, n: rng.lognormal(7, 1.5, n),
    "Exponential": lambda rng, n: rng.exponential(2000, n),
}
HOLDERS, YEARS, RATE, LEVEL = 1000, 5, 0.2, 0.995
AIM = (0.001, 0.01)


def true_totals(draw: Draw, rate: float, years: int) -> np.ndarray:
    """In ascending order."""
    rng = np.random.default_rng(0)
    year = np.repeat(np.arange(years), rng.poisson(rate, years))
    return np.sort(np.bincount(year, draw(rng, len(year)), years))


def simulated(draw: Draw, seed: int) -> cd.Portfolio:
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(np.ndindex(HOLDERS, YEARS), columns=["id", "year"])
    claims = rows.loc[rows.index.repeat(rng.poisson(RATE, len(rows)))]
    claims = claims.assign(paid=draw(rng, len(claims)))
    return cd.Portfolio(rows, claims, policy="id", period="year", amount="paid")


def exceeded(draw: Draw, books: int) -> pd.DataFrame:
    """For each book, the true chances of exceeding the total's VaR and a policy's, and the mean of
    the blend's distribution over its premium.
    """
    of_book, of_policy = true_totals(draw, HOLDERS * RATE, 40_000), true_totals(draw, RATE, 10**6)

    def chance(truth: np.ndarray, var: float | pd.Series) -> float:
        return float(np.mean(1 - np.searchsorted(truth, var) / len(truth)))

    def of_seed(seed: int) -> dict[str, float]:
        book = simulated(draw, seed)
        fit, new = cd.Blend().fit(book), book.renewed()
        forecast = fit.predict(new.policies[::10], book)
        return {
            "total": chance(of_book, fit.total(new, book, seed=seed).quantile(LEVEL)),
            "policy": chance(of_policy, forecast.quantile(LEVEL)),
            "mean": forecast.layer(0).sum() / forecast.mean.sum(),
        }

    return pd.DataFrame(map(of_seed, range(1, books + 1)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", cd.ClaimdepWarning)
    print("| Claims | Total, mean | Total, worst book | One policy | Mean over premium |")
    print("|---" * 5 + "|")
    missed = []
    for name, draw in CLAIMS.items():
        found = exceeded(draw, int(sys.argv[1]) if sys.argv[1:] else 40)
        chances = (found["total"].mean(), found["total"].max(), found["policy"].mean())
        cells = [name, *(f"{chance:.2%}" for chance in chances), f"{found['mean'].median():.2f}"]
        print(f"| {' | '.join(cells)} |", flush=True)
        if not AIM[0] <= found["total"].mean() <= AIM[1]:
            missed.append(name)
    if missed:
        print(f"\nOutside the aim of {AIM[0]:.1%} to {AIM[1]:.0%}: {'; '.join(missed)}.")
