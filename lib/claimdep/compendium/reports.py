"""The layout that the papers share for a fit, and the checks that go with it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, FromPrinted
from claimdep.models.fit import Fit


def with_errors(table: pd.DataFrame) -> pd.Series:
    """The result of `Fit.derive` as one column: each estimate, then its "s.e." row."""
    pairs = [
        [(name, row["estimate"]), (f"{name} s.e.", row["se"])] for name, row in table.iterrows()
    ]
    return pd.Series(dict(pair for both in pairs for pair in both))


def fit_column(fit: Fit, notation: Callable[[pd.Series], Any]) -> pd.Series:
    criteria = {"log L": fit.llf, "−log L": -fit.llf, "AIC": fit.aic, "BIC": fit.bic}
    return pd.concat([with_errors(fit.derive(notation)), pd.Series(criteria)])


def errors_of(table: pd.DataFrame) -> pd.DataFrame:
    """The "s.e." rows, under the names of their estimates."""
    return table.filter(like="s.e.", axis=0).rename(lambda row: row.removesuffix(" s.e."))


def criteria_checks(
    printed: Printed, parameters: Mapping[str, int], rows: int | None
) -> list[Check]:
    """AIC and BIC from the printed log-likelihood, given each column's number of parameters.

    The BIC is checked only if the number of rows fitted is known.
    """
    row, sign = ("log L", -2) if "log L" in printed.text.index else ("−log L", 2)
    deviance, size = sign * printed.values.loc[row], pd.Series(parameters)
    penalties = {"AIC": 2} if rows is None else {"AIC": 2, "BIC": np.log(rows)}
    values = pd.DataFrame({name: deviance + each * size for name, each in penalties.items()}).T
    slack = pd.DataFrame(dict.fromkeys(penalties, 2 * printed.rounding.loc[row])).T
    below = (printed.values.loc["BIC"] < printed.values.loc["AIC"]).to_frame("BIC").T
    return [
        FromPrinted(
            rows=list(penalties),
            values=values,
            slack=slack,
            note="From the printed log-likelihood.",
        ),
        Erratum(shown=below, note="It lies below the AIC, which no sample of 8 or more allows."),
    ]
