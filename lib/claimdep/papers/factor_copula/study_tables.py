"""Tables 1 to 3, and what their columns really hold."""

import numpy as np
import pandas as pd

from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import (
    MONTE_CARLO_ERRORS,
    Check,
    Erratum,
    FromPrinted,
    MonteCarlo,
    Remark,
)
from claimdep.compendium.studies import Study
from claimdep.models.factor_copula.loadings import correlations
from claimdep.papers.factor_copula.study import SYMBOLS, THETAS

RHOS = {f"rho{number}": f"ρ{subscript}" for number, subscript in enumerate("₁₂₃₄₅", 1)}
Pair = tuple[pd.DataFrame, pd.DataFrame]


def in_paper_terms(study: Study) -> Study:
    """λ on its own scale. The column ξ holds log ξ, the only scale that fits the printed MSEs."""
    results = study.renamed(
        {**SYMBOLS, "frequency.Intercept": "λ", "severity.Intercept": "ξ"}
    ).results
    rate, results = results["parameter"] == "λ", results.copy()
    results.loc[rate, ["truth", "estimate"]] = np.exp(results.loc[rate, ["truth", "estimate"]])
    results.loc[rate, "se"] *= results.loc[rate, "estimate"]
    return Study(results)


def table_1(study: Study, printed: Printed) -> tuple[pd.DataFrame, list[Check]]:
    """Mean estimates of the settings, and equation 6 at the settings."""
    settings = printed.values[list(THETAS.values())].set_axis(list(THETAS), axis=1)
    rhos = settings.apply(correlations, axis=1, result_type="expand").rename(columns=RHOS)
    check = FromPrinted(columns=list(rhos), note="From the row's θ, by equation 6.")
    return study.mean()[0][["λ", *THETAS.values()]].join(rhos), [check, fit_tables.SETTING]


def reordered(table: pd.DataFrame) -> pd.DataFrame:
    """Our numbers with ν moved behind the loadings, under the printed headings."""
    rows = {name: [*row.drop("ν").dropna(), row["ν"]] for name, row in table.iterrows()}
    return pd.DataFrame.from_dict(rows, "index").set_axis(table.columns, axis=1)


def _agrees(summary: Pair, study: Study, printed: Printed) -> pd.DataFrame:
    ours, error = summary
    allowed = MONTE_CARLO_ERRORS * fit_tables.error_of_difference(error, study.replications)
    agrees = (printed.values - ours).abs() <= allowed + printed.rounding
    return agrees.where(printed.values.notna())


def readings(study: Study, table_3: Printed) -> pd.DataFrame:
    """How many printed MSEs of each scenario agree with ours, under each reading."""
    mse, error = study.mse()
    moved, moved_error = reordered(mse), reordered(error)
    # Scenarios 1 and 2 have θ₁ = θ₂ = 0.3: the first in the full model, the second without θ₃, θ₄.
    full, restricted = mse.index[:2]
    alike = np.where(mse["θ₄"].notna(), full, restricted)
    candidates = {
        "as labelled": (mse, error),
        "ν last": (moved, moved_error),
        "ν last, θ₁ = θ₂ = 0.3": (
            moved.loc[alike].set_axis(mse.index),
            moved_error.loc[alike].set_axis(mse.index),
        ),
    }
    counts = {"printed": table_3.values.notna().sum(axis=1)}
    for reading, summary in candidates.items():
        counts[reading] = _agrees(summary, study, table_3).sum(axis=1).astype(int)
    return pd.DataFrame(counts)


def summary_checks(summary: Pair, study: Study, printed: Printed, table_3: Printed) -> list[Check]:
    """A cell is an erratum only where the other order explains it, and also its scenario's MSEs of
    the loadings and ν.
    """

    def other_order(pair: Pair, table: Printed) -> pd.DataFrame:
        return _agrees((reordered(pair[0]), reordered(pair[1])), study, table)

    explained = other_order(study.mse(), table_3).drop(columns=["λ", "ξ"]).all(axis=1)
    shown = (
        other_order(summary, printed)
        .fillna(False)
        .astype(bool)
        .apply(lambda column: column & explained)
    )
    errors = fit_tables.error_of_difference(summary[1], study.replications)
    moved, unexplained = list(printed.text.columns[2:]), list(explained.index[~explained])
    doubt = "As labelled, within both studies' error. The label is in doubt, so it may be chance."
    return [
        MonteCarlo(columns=moved, error=errors, note=doubt),
        MonteCarlo(error=errors, note="Within the error of both studies."),
        Erratum(
            columns=moved,
            shown=shown,
            misplaced=printed is table_3,
            note="The columns are mislabelled: ν comes last, after the loadings.",
        ),
        Remark(rows=unexplained, columns=moved, note="Putting ν last does not explain it either."),
    ]
