"""Tables 1 to 3, and the evidence on the printed ones."""

import numpy as np
import pandas as pd
from scipy import stats

from claimdep.compendium import fit_tables
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import MONTE_CARLO_ERRORS, Check, Erratum, MonteCarlo, Remark
from claimdep.compendium.studies import Study
from claimdep.papers.micro_level_copula.study import POLICIES


def bias_checks(study: Study, printed: Printed) -> list[Check]:
    errors = fit_tables.error_of_difference(study.relative_bias()[1], study.replications)
    repeated = (printed.text["γ₀"] == printed.text["β₂"]).all()
    return [
        MonteCarlo(error=errors, note="Within the error of both studies."),
        Erratum(
            columns=["γ₀"],
            shown=repeated,
            misplaced=True,
            note="This column repeats that of β₂ in every row.",
        ),
        Remark(
            columns=["ρ₂"],
            note="The boundary biases our ρ₂ upwards. The printed pattern is unexplained.",
        ),
    ]


def asymptotic_mse(study: Study, settings: Printed, policies: int) -> pd.DataFrame:
    """From the observed information. ρ₂ gains by being cut off at its boundary ρ₁²."""
    variance = study.mean_of(study.results["se"] ** 2)[0] * POLICIES / policies
    gap = (settings.values["ρ₂"] - settings.values["ρ₁"] ** 2) / np.sqrt(variance["ρ₂"])
    kept = stats.norm.cdf(gap) - gap * stats.norm.pdf(gap) + gap**2 * stats.norm.sf(gap)
    return variance.assign(**{"ρ₂": variance["ρ₂"] * kept})


def mse_checks(study: Study, settings: Printed, printed: Printed) -> list[Check]:
    doubled = asymptotic_mse(study, settings, 2 * POLICIES)
    allowed = MONTE_CARLO_ERRORS * np.sqrt(2 / 500) * doubled + printed.rounding
    errors = fit_tables.error_of_difference(study.mse()[1], study.replications)
    return [
        MonteCarlo(error=errors, note="Within the error of both studies."),
        Erratum(
            shown=(printed.values - doubled).abs() <= allowed,
            note="It is the MSE of 10,000 policies, not of 5,000.",
        ),
    ]


def sample_size_evidence(study: Study, settings: Printed, printed: Printed) -> pd.DataFrame:
    """The printed MSEs over each candidate, summed over the scenarios."""
    candidates = {"our study, I = 5,000": study.mse()[0]}
    for policies in (POLICIES, 2 * POLICIES):
        candidates[f"information, I = {policies:,}"] = asymptotic_mse(study, settings, policies)
    return pd.DataFrame(
        {name: printed.values.sum() / mse.sum() for name, mse in candidates.items()}
    ).T
