"""Tables 1 to 3, the numbers in the text, and the evidence on what the study ran."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from claimdep.compendium import fit_tables, whole_table
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import Check, Erratum, FromPrinted, Input, MonteCarlo, Remark
from claimdep.compendium.studies import Study
from claimdep.compendium.whole_table import WholeTable
from claimdep.papers.micro_level_copula.study import POLICIES

PRINTED_POLICIES = 5000
_READING = "At 10,000 policies, with ρ₂'s two settings exchanged, within both studies' error."
_TRIED = Remark(note="Tried: 5,000 policies, ρ₂ as printed, and ρ₂ without its bound.")


def exchanged(study: Study) -> Study:
    """Scenarios come in pairs that differ in ρ₂ alone. Each takes its partner's results."""
    names = np.asarray(study.results["scenario"].unique())
    partners = names.reshape(-1, 2)[:, ::-1].ravel()
    return study.of(dict(zip(names, partners, strict=True)))


def _rho2(study: Study, table_2: Printed, table_3: Printed) -> WholeTable:
    """ρ₂'s bias and MSE in every scenario."""
    pairs = (table_2, study.relative_bias()), (table_3, study.mse())
    wholes = [
        fit_tables.against_study(printed, (values[["ρ₂"]], errors), study.replications)
        for printed, (values, errors) in pairs
    ]
    gaps = pd.concat([whole.gaps["ρ₂"] for whole in wholes], axis=1)
    return WholeTable(gaps, sum(whole.agreeing for whole in wholes))


def rho2_readings(study: Study, table_2: Printed, table_3: Printed) -> pd.DataFrame:
    readings = {
        "as printed": study,
        "as printed, without the bound": study.relaxed(),
        "exchanged": exchanged(study),
        "exchanged, without the bound": exchanged(study).relaxed(),
    }
    return whole_table.side_by_side({k: _rho2(v, table_2, table_3) for k, v in readings.items()})


def setting_checks(readings: pd.DataFrame) -> list[Check]:
    """`readings` is the result of `rho2_readings`."""
    pvalues = readings["p of scatter"]
    erratum = Erratum(
        columns=["ρ₂"],
        shown=pvalues.filter(like="as printed").max() < 0.001 < pvalues["exchanged"],
        proven=False,
        note="0.10 and 0.05 are exchanged. Only then do Tables 2 and 3 fit our study.",
    )
    return [fit_tables.SETTING, erratum]


def bias_checks(study: Study, printed: Printed) -> list[Check]:
    errors = fit_tables.error_of_difference(study.relative_bias()[1], study.replications)
    others = list(printed.text.columns.drop("γ₀"))
    return [
        MonteCarlo(columns=others, error=errors, together=True, note=_READING),
        MonteCarlo(error=errors, note=_READING),
        Erratum(
            columns=["γ₀"],
            shown=(printed.text["γ₀"] == printed.text["β₂"]).all(),
            misplaced=True,
            note="This column repeats that of β₂ in every row.",
        ),
        _TRIED,
    ]


def mse_checks(study: Study, settings: Printed, printed: Printed) -> list[Check]:
    errors = fit_tables.error_of_difference(study.mse()[1], study.replications)
    return [MonteCarlo(error=errors, together=True, note=_READING), _TRIED]


def sample_size_evidence(study: Study, settings: Printed, printed: Printed) -> pd.DataFrame:
    """The printed MSEs over each candidate, summed over the scenarios. ρ₂'s bound cuts its own."""
    variance = study.mean_of(study.results["se"] ** 2)[0]
    candidates = {
        f"least variance, I = {policies:,}": variance * POLICIES / policies
        for policies in (PRINTED_POLICIES, POLICIES)
    }
    candidates[f"our study, I = {POLICIES:,}"] = study.mse()[0]
    ratios = {name: printed.values.sum() / mse.sum() for name, mse in candidates.items()}
    return pd.DataFrame(ratios).T.drop(columns="ρ₂")


def statements(
    study: Study, printed: Mapping[int | str, Printed]
) -> tuple[pd.DataFrame, list[Check]]:
    said, rho1 = printed["text"].values["value"], printed[5].values.loc["ρ₁"]
    restated = {
        "Scenarios": len(printed[1].text),
        "Biases above 10%": (printed[2].values.abs() > 10).sum().sum(),
        "Policyholders sampled": said["Training policies"] + said["Hold-out policies"],
        "Estimate of ρ₁": rho1["estimate"],
        "Lower limit of ρ₁": rho1["lower"],
        "Upper limit of ρ₁": rho1["upper"],
    }
    size = "Policies in each simulated portfolio"
    ratio = sample_size_evidence(study, printed[1], printed[3]).iloc[0].mean()
    table = pd.DataFrame({"value": {size: np.round(PRINTED_POLICIES / ratio), **restated}})
    settings = said.index.drop([*restated, "Insured persons", "Claims"])
    return table.reindex(said.index), [
        FromPrinted(rows=list(restated), note="From the tables and the text."),
        Erratum(
            rows=[size],
            shown=ratio < 0.6,
            note="Table 3's MSEs are half of what 5,000 policies allow, and fit 10,000.",
        ),
        Input(rows=list(settings), note="A setting that we take from the paper."),
    ]
