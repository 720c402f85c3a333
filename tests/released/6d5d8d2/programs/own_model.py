"""A user's model, with every method that the manual offers, alone and beside ours."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import claimdep as cd
from claimdep.extend import (
    Likelihood,
    Problem,
    Real,
    Regression,
    ScipyForecast,
    Terms,
    registered,
)


@registered("users-geometric")
@dataclass(frozen=True, kw_only=True)
class Geometric(cd.Model):
    """Counts that are Poisson with some probability, and otherwise geometric."""

    title = "Poisson or geometric"
    dependence_parameters = ("share",)
    trusts_its_start = True
    frequency: str = "1"

    def problem(self, book):
        terms, design = Terms.learn(self.frequency, book.policies)

        def loglik(values):
            means, share = book.exposures * np.exp(values["frequency"]), values["share"]
            poisson, geometric = (law.pmf(book.counts) for law in laws(means))
            return book.by_policy(np.log((1 - share) * poisson + share * geometric))

        def balance(values):
            return book.exposures @ np.exp(values["frequency"]) / book.counts.sum()

        blocks = [Regression("frequency", design), Real("share", start=0.3, lower=0, upper=1)]
        likelihood = Likelihood(blocks, loglik)
        return Problem(likelihood, book, book.counts, {"frequency": terms}, balance=balance)

    def forecast(self, fit, outlook):
        means = outlook.exposures * np.exp(fit.linear_predictor("frequency", outlook.rows))
        weights = [1 - fit["share"], fit["share"]]
        return ScipyForecast(outlook.rows.index, laws(means), weights=weights)

    def draw(self, fit, book, rng):
        means = book.exposures * np.exp(fit.linear_predictor("frequency", book.policies))
        is_geometric = rng.random(len(book)) < fit["share"]
        effects = np.where(is_geometric, rng.exponential(size=len(book)), 1)
        return book.with_outcomes(counts=rng.poisson(means * effects))

    def nests(self, other):
        return type(other) is cd.Poisson


def laws(means):
    return [stats.poisson(means), stats.nbinom(1, 1 / (1 + means))]


@dataclass(frozen=True, kw_only=True)
class Capped(cd.Model):
    """A flat premium for the capped loss, which is what its balance must refer to."""

    cap: float = 500.0

    def calibrate(self, book):
        return {"rate": np.minimum(book.totals, self.cap).sum() / book.exposures.sum()}

    def forecast(self, fit, outlook):
        return fit["rate"] * outlook.exposures

    def target(self, fit, book):
        whole = super().target(fit, book)
        return replace(whole, observe=lambda rows: np.minimum(rows.totals, self.cap))


release = Path(sys.argv[1])
policies, claims = (pd.read_csv(release / f"{name}.csv") for name in ("policies", "claims"))
book = cd.Portfolio(policies, claims, policy="id", period="year", exposure="e", amount="amount")
history, new = book.split(2004)

fit = Geometric(frequency="x").fit(history)
print(fit.params.round(3).to_dict(), round(fit.balance, 3), fit.dependence().index.tolist())
print(round(Geometric(frequency="x").loglik(book, fit.params), 2), fit.simulate(1).counts.sum())
print(round(cd.likelihood_ratio(cd.Poisson(frequency="x").fit(history), fit).statistic, 2))
fit.save("mine.json")
print(cd.load("mine.json").predict(new, history).mean[:3].round(3).tolist())
print(round(Capped().fit(book).balance, 3))

entries = {"Mine": (Geometric, cd.GammaGLM)}
result = cd.compare(book, frequency="x", models=entries, built_in=False)
print(result.fits["Mine"].params.round(2).to_dict())

pair = cd.Compound(frequency=cd.MVNB().fit(history), severity=cd.MVGP().fit(history))
other = replace(pair, severity=cd.GammaGLM().fit(history))
for compound in (pair, other):
    print(compound.title, compound.frequency.title, round(compound.aic, 1), compound.converged)
    print(round(compound.balance, 3), round(compound.balance_with_history, 3))
    print(compound.premiums(new, history).iloc[0].round(2).to_dict())
    print(round(compound.total(new, history, seed=1).estimation, 3))
