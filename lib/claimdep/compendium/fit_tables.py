"""The layout that the papers share for a fit, and the checks that go with it."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import (
    Check,
    Erratum,
    FromPrinted,
    Input,
    OnOriginalData,
    Recovered,
)
from claimdep.compendium.whole_table import WholeTable
from claimdep.core.model import Fit
from claimdep.display.tables import number

AIC_SLACK = 0.02
# Moving an estimate by 3% of its standard error changes the AIC by less than 0.001, its last
# printed digit. So the paper's own figures place its estimates no closer than that.
ESTIMATE_SLACK = 0.03
ERROR_SLACK = 0.02  # relative: the paper's Hessian is a numerical one too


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


def with_brackets(values: pd.DataFrame, errors: pd.DataFrame, digits: int) -> pd.DataFrame:
    """Text cells of the form "value (error)"."""
    text = values.map(number, digits=digits) + " (" + errors.map(number, digits=digits) + ")"
    return text.where(values.notna(), "")


def beside_errors(values: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Each scenario's row, followed by a row of its Monte Carlo errors."""
    both = pd.concat([values, errors.add_suffix(" s.e.", axis=0)])
    return both.loc[[label for row in values.index for label in (row, f"{row} s.e.")]]


def error_of_difference(errors: pd.DataFrame, replications: int, theirs: int = 500) -> pd.DataFrame:
    """The paper's own study has Monte Carlo error too."""
    return errors * np.sqrt(1 + replications / theirs)


def against_study(
    printed: Printed, summary: tuple[pd.DataFrame, pd.DataFrame], replications: int
) -> WholeTable:
    """A printed table of a study, against our summary and its Monte Carlo error."""
    values, errors = summary
    return WholeTable.of(printed, values, error_of_difference(errors, replications))


def wald_check(printed: Printed) -> Check:
    """Columns t, p, lower and upper from the printed estimate and error, within their rounding.

    Each is monotone in both, so its range lies between the corners of their rounding intervals.
    """
    values, rounding = printed.values, printed.rounding

    def at(first: int, second: int) -> pd.DataFrame:
        estimate = values["estimate"] + first * rounding["estimate"]
        error = values["s.e."] + second * rounding["s.e."]
        derived = {"t": estimate / error, "p": 2 * special.ndtr(-(estimate / error).abs())}
        derived |= {"lower": estimate - 1.959964 * error, "upper": estimate + 1.959964 * error}
        return pd.DataFrame(derived).filter(list(values.columns))

    centre = at(0, 0)
    gaps = [(at(*corner) - centre).abs() for corner in itertools.product((-1, 1), repeat=2)]
    slack = pd.concat(gaps).groupby(level=0).max()
    # Where rounding leaves a p-value nearly free, agreement would say nothing.
    rows = list(slack.index[slack["p"] < 0.1] if "p" in slack else slack.index)
    note = "From the printed estimate and error, within their rounding."
    return FromPrinted(rows=rows, columns=list(centre), values=centre, slack=slack, note=note)


SETTING = Input(note="A setting of the study.")
TWIN_INPUT = Input(note="The twin is built from this number.")


def recovery(table: pd.DataFrame) -> Check:
    """For a table with the columns "estimate" and "s.e."."""
    errors = table[["s.e."]].set_axis(["estimate"], axis=1)
    rows = list(errors.dropna().index)
    return Recovered(rows=rows, columns=["estimate"], error=errors, note="Recovered from the twin.")


def same_maximum(table: pd.DataFrame) -> OnOriginalData:
    """For a table of estimates, each followed by its "s.e." row, and perhaps an AIC."""
    errors = errors_of(table)
    slack = pd.concat([ESTIMATE_SLACK * errors, ERROR_SLACK * errors.add_suffix(" s.e.", axis=0)])
    slack.loc["AIC"] = AIC_SLACK
    note = "Estimates within 3% of a standard error, errors within 2%, AICs within 0.02."
    return OnOriginalData(slack=slack, note=note)
