"""Tables 1 to 5, Figures 1 to 3, and the evidence on the printed numbers."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special

from claimdep.arrays import Array
from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed, rounding_effect
from claimdep.compendium.scorecard import (
    Check,
    Erratum,
    FromPrinted,
    Input,
    Recovered,
)
from claimdep.core.model import Fit
from claimdep.papers.mixture_models.twins import MODELS, from_paper, to_paper

SYMBOLS = {"q": "q", "delta": "δ", "rho": "ρ", "relative_risk": "relative risk"}
_COVARIANCES = ["variance of μ or a", "covariance", "variance of σ or b"]


def table_1(printed: Printed) -> tuple[pd.DataFrame, list[Check]]:
    table = printed.values.drop("Total")[["claims", "policies"]].astype(int)
    years = list(table.index)
    table.loc["Total"] = table.sum()
    table["frequency, %"] = 100 * table["claims"] / table["policies"]
    return table, [
        FromPrinted(rows=["Total"], note="From the years' counts."),
        FromPrinted(columns=["frequency, %"], note="From the counts."),
        Input(rows=years, note="These counts are the data, and are shown as printed."),
    ]


def independent_fit(table_1: Printed) -> float:
    """−log L of one claim probability for all records."""
    claims, records = table_1.values.loc["Total", ["claims", "policies"]]
    return records * (special.entr(claims / records) + special.entr(1 - claims / records))


def estimates(
    fits: Mapping[str, Fit], printed: Printed, table_1: Printed
) -> tuple[pd.DataFrame, list[Check]]:
    """Table 2 or 5 from the twins."""
    columns = {name: fit_tables.fit_column(fit, to_paper) for name, fit in fits.items()}
    table = pd.DataFrame(columns).reindex(printed.text.index)
    errors = fit_tables.errors_of(table)
    sizes = {name: len(fit.names) for name, fit in fits.items()}
    return table, [
        Recovered(rows=list(errors.index), error=errors, note="Recovered from its twin."),
        *fit_tables.criteria_checks(printed, sizes, table_1.values.at["Total", "policies"]),
    ]


def measures(name: str, estimates: pd.Series) -> pd.Series:
    params = from_paper(estimates)
    spread = params["sigma"] if "sigma" in params else np.sqrt(params["gamma"])
    table = MODELS[name]().measures(np.array([params["frequency.Intercept"]]), spread)
    return table.iloc[0][list(SYMBOLS)].rename(SYMBOLS)


def variances(name: str, estimates: pd.Series, covariances: pd.Series) -> pd.Series:
    """The appendix's delta method. A matrix that is no covariance may make them negative."""
    first, second = (
        (measures(name, estimates + h) - measures(name, estimates - h)) / 2e-5
        for h in 1e-5 * np.eye(2)
    )
    products = [first**2, 2 * first * second, second**2]
    return sum(c * product for c, product in zip(covariances, products, strict=True))


def _table_3_column(name: str, estimates: pd.Series, covariances: pd.Series) -> pd.Series:
    variance = variances(name, estimates, covariances)
    table = {"estimate": measures(name, estimates), "se": variance.where(variance > 0) ** 0.5}
    return fit_tables.with_errors(pd.DataFrame(table))


def solved_backwards(table_2: Printed, table_3: Printed, name: str) -> pd.Series:
    """The estimates that give Table 3's q and ρ."""
    start, target = estimated(table_2, name)[0], table_3.values.loc[["q", "ρ"], name]

    def gap(pair: Array) -> pd.Series:
        return measures(name, pd.Series(pair, start.index))[target.index] - target

    return pd.Series(optimize.root(gap, start.to_numpy()).x, start.index)


def estimated(table_2: Printed, name: str) -> tuple[pd.Series, pd.Series]:
    symbols = table_2.values[name].filter(regex="^.$").dropna()
    return symbols, table_2.rounding[name]


def table_3(table_2: Printed, table_4: Printed) -> tuple[pd.DataFrame, list[Check]]:
    values, slack = {}, {}
    for name in table_2.text.columns:
        inputs = estimated(table_2, name), (table_4.values[name], table_4.rounding[name])
        values[name] = _table_3_column(name, inputs[0][0], inputs[1][0])
        slack[name] = rounding_effect(partial(_table_3_column, name), *inputs)
    return pd.DataFrame(values), [
        FromPrinted(slack=pd.DataFrame(slack), note="From Tables 2 and 4, within their rounding."),
        Erratum(
            rows=["q s.e.", "δ s.e.", "ρ s.e."],
            columns=["Beta-binomial"],
            shown=implied_correlations(table_4).abs().at["Beta-binomial", "correlation"] > 1,
            note="It rests on Table 4's matrix, which is not positive definite.",
        ),
        Erratum(
            columns=["Logit-normal", "Probit-normal"],
            shown=True,
            note="It cannot come from Table 2's estimates. One of the two tables has another fit.",
        ),
    ]


def implied_correlations(table_4: Printed) -> pd.DataFrame:
    first, cross, second = (table_4.values.loc[row] for row in _COVARIANCES)
    return (cross / np.sqrt(first * second)).to_frame("correlation")


def table_4(
    fits: Mapping[str, Fit], table_2: Printed, printed: Printed
) -> tuple[pd.DataFrame, list[Check]]:
    def column(fit: Fit) -> list[float]:
        def with_sum(params: pd.Series) -> list[float]:
            pair = list(to_paper(params).values())
            return [*pair, sum(pair)]

        first, second, both = fit.derive(with_sum)["se"] ** 2
        return [first, (both - first - second) / 2, second]

    def diagonal(table: pd.DataFrame) -> pd.DataFrame:
        errors = fit_tables.errors_of(table)
        return pd.DataFrame(
            {name: errors[name].dropna().to_numpy() for name in table}, _COVARIANCES[::2]
        )

    errors, rounding = diagonal(table_2.values), diagonal(table_2.rounding)
    impossible = (implied_correlations(printed).abs() > 1).set_axis(["covariance"], axis=1).T
    return pd.DataFrame({name: column(fit) for name, fit in fits.items()}, _COVARIANCES), [
        FromPrinted(
            rows=_COVARIANCES[::2],
            values=errors**2,
            slack=(errors + rounding) ** 2 - errors**2,
            note="The square of Table 2's standard error, within its rounding.",
        ),
        Erratum(shown=impossible, note="It implies a correlation above 1."),
    ]


def statements(table_2: Printed, table_5: Printed, printed: Printed) -> tuple[pd.DataFrame, list]:
    def ratios(values: pd.Series, rounding: pd.Series) -> tuple[float, float]:
        def ratio(column: pd.Series) -> float:
            return column["σ"] / column["σ s.e."]

        return ratio(values), rounding_effect(ratio, (values, rounding))

    rows = [ratios(t.values[n], t.rounding[n]) for t in (table_2, table_5) for n in table_5.text]
    table = pd.DataFrame(rows, printed.text.index[1:], ["value", "slack"])
    slack = table[["slack"]].set_axis(["value"], axis=1)
    check = FromPrinted(rows=list(table.index), slack=slack, note="From the tables.")
    return table[["value"]].reindex(printed.text.index), [check, fit_tables.TWIN_INPUT]


def odds_and_risk(table_2: Printed) -> pd.DataFrame:
    names = table_2.text.columns
    table = pd.DataFrame({name: measures(name, estimated(table_2, name)[0]) for name in names}).T
    table["δ if independent"] = table["q"] / (1 - table["q"])
    return table[["δ", "δ if independent", "relative risk"]]


def table_3_alone(table_3: Printed) -> pd.DataFrame:
    """ρ from Table 3's own q and δ, under both denominators."""
    q, delta = table_3.values.loc["q"], table_3.values.loc["δ"]
    both = q * delta / (1 + delta)
    columns = {
        "equation 15": (both - q * q) / (q * (1 - q)),
        "appendix": (both - q * q) / (q - both),
    }
    return pd.DataFrame({"printed ρ": table_3.values.loc["ρ"], **columns})
