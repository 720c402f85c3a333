"""A user's margin and copula, in every model that takes one."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import claimdep as cd
from claimdep.extend import COPULAS, SIZES, Copula, Real, ScipyMargin


class Morgenstern(Copula):
    def blocks(self):
        return [Real("alpha", start=0.1, lower=-1, upper=1)]

    def logpdf(self, x, y, params):
        return np.log1p(params["alpha"] * (1 - 2 * special.ndtr(x)) * (1 - 2 * special.ndtr(y)))

    def log_conditional(self, x, y, params):
        tilt = params["alpha"] * special.ndtr(-x) * (1 - 2 * special.ndtr(y))
        return special.log_ndtr(x) + np.log1p(tilt)


SIZES["users-loglogistic"] = ScipyMargin(stats.fisk, start=2.0)
SIZES["users-alias"] = SIZES["weibull"]
COPULAS["users-morgenstern"] = Morgenstern()

release = Path(sys.argv[1])
policies, claims = (pd.read_csv(release / f"{name}.csv") for name in ("policies", "claims"))
keys = {"policy": "id", "period": "year", "exposure": "e"}
book = cd.Portfolio(policies, claims, amount="amount", **keys)
rows = book.policies.assign(paid=book.totals, expense=book.totals**0.2 * book.exposures**4)
positive = cd.Portfolio(rows[rows["paid"] > 0], amount="paid", **keys)

for sizes in ("users-loglogistic", "users-alias"):
    models = [
        (cd.MicroCopula(sizes=sizes, counts="negative-binomial"), book),
        (cd.FactorCopula(sizes=sizes, factors="shared"), book),
        (cd.CopulaCredibility(sizes=sizes, copula="gaussian"), positive),
        (cd.PairedCopula(second="expense", sizes=sizes, copula="users-morgenstern"), positive),
    ]
    for model, data in models:
        history, new = data.split(2004)
        model.fit(history).save("mine.json")
        fit = cd.load("mine.json")
        premium = fit.predict(new, history).mean.iloc[0]
        print(fit.names, f"{fit.llf:.2f} {fit['shape']:.2f} {premium:.3g}")
