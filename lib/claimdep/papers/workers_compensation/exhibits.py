"""The twin, and the layout and checks of Tables 18.1 and 18.2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, FromPrinted, OnOriginalData
from claimdep.core.model import Fit
from claimdep.models.hachemeister.model import Hachemeister
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio

_ROWS = {"β₀": "severity.Intercept", "β₁": "severity.YR", "sd of a₁": "sd.Intercept"}
_ROWS |= {"sd of a₂": "sd.YR", "σ": "sigma"}


def twin(table: Printed, seed: int) -> Data:
    """121 classes over 7 years from model D. We assume the payrolls and the correlation."""
    rng, printed = np.random.default_rng(seed), table.values["D"].dropna()
    keys = pd.MultiIndex.from_product([range(1, 122), range(1, 8)], names=["CL", "YR"])
    rows = keys.to_frame(index=False).assign(PR=rng.lognormal(17.6, 1.5, 121).repeat(7).round())
    blank = Portfolio(rows.assign(LOSS=0.0), policy="CL", period="YR", exposure="PR", amount="LOSS")
    params = {name: printed[row] for row, name in _ROWS.items() if row in printed}
    model = Hachemeister(varying="YR", scale="log", power=0.5)
    book = model.simulate(blank, {**params, "corr.Intercept.YR": -0.5}, rng)
    return Data("twin of the workers' compensation classes, from Table 18.1", book)


def estimates(fits: Mapping[str, Fit], errors: Mapping[str, pd.Series]) -> pd.DataFrame:
    """`errors` has the standard errors of each fit's shared coefficients."""

    def column(fit: Fit, error: pd.Series) -> dict[str, float]:
        cells = {}
        for row, name in _ROWS.items():
            cells[row] = fit.params.get(name, np.nan)
            if name.startswith("severity."):
                cells[f"t of {row}"] = cells[row] / error.get(name, np.nan)
        return cells | {"AIC": fit.aic}

    return pd.DataFrame({name: column(fit, errors[name]) for name, fit in fits.items()})


def checks_of_estimates(fits: Mapping[str, Fit]) -> list[Check]:
    """Two optimisers stop at slightly different points, which moves σ's sixth digit."""
    errors = {name: {"σ": 0.03 * fit.bse["sigma"]} for name, fit in fits.items()}
    return [
        OnOriginalData(
            note="Within 3% of its standard error.", rows=["σ"], slack=pd.DataFrame(errors)
        ),
        OnOriginalData(note="With the root of the payroll as the weight, to the printed digit."),
    ]


def small_example(ml: Fit, reml: Fit) -> tuple[pd.DataFrame, list[Check]]:
    forecasts = {f"Forecast of group {k}": own for k, own in ml.lines()["Intercept"].items()}
    values = {"Error variance": ml["sigma"] ** 2, "Group variance": ml["sd.Intercept"] ** 2}
    values |= {"Credibility": ml.credibilities().iloc[0, 0], **forecasts}
    printed = Printed.of("workers-compensation", "text").values.at["Group variance", "value"]
    note = "It is the REML estimate. The credibility beside it needs the maximum likelihood one."
    is_reml = abs(reml["sd.Intercept"] ** 2 - printed) < 5e-4
    checks = [
        FromPrinted(note="From the twelve printed outcomes, by maximum likelihood."),
        Erratum(note=note, shown=is_reml, rows=["Group variance"]),
    ]
    return pd.Series(values).to_frame("value"), checks
