"""The study of the findings: its decision rule, its split, and its numbers by a second route."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep.compendium import studies
from claimdep.papers.evidence import examination, exhibits, simulated
from claimdep.papers.evidence.findings import FINDINGS
from claimdep.papers.evidence.forecasting import Split, percent_saved
from claimdep.papers.evidence.verdicts import Evidence, verdict
from claimdep.portfolio.datasets import Data
from claimdep.workflow.notebooks import Notebook
from support import ROOT, panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

RISK, THETA, GB2, RHO, *_ = FINDINGS
CLEAR = Evidence(
    estimate=-0.1, lower=-0.15, upper=-0.05, without_largest=-0.1, gain=5, gain_se=2, critical=2.5
)
NOTHING = {"estimate": 0.0, "lower": -0.03, "upper": 0.03, "without_largest": 0.0}
OPPOSITE = {"estimate": 0.1, "lower": 0.05, "upper": 0.15, "without_largest": 0.1}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "supported"),
        ({"placebo": 0.2}, "supported"),
        ({"gain": -4.9}, "supported"),
        ({"placebo": -0.06}, "underpowered"),
        ({"without_largest": 0.01}, "underpowered"),
        ({"gain": -5.1}, "underpowered"),
        ({"upper": 0.01}, "underpowered"),
        ({"upper": np.nan}, "underpowered"),
        (OPPOSITE, "contradicted"),
        (OPPOSITE | {"placebo": 0.06}, "underpowered"),
        (NOTHING, "contradicted"),
        (NOTHING | {"without_largest": -0.05}, "underpowered"),
        (NOTHING | {"lower": -0.05}, "underpowered"),
        (NOTHING | {"lower": -0.05, "gain": -6}, "contradicted"),
    ],
)
def test_the_rule_for_a_negative_effect(changes, expected):
    assert verdict(THETA, replace(CLEAR, **changes))[0] == expected


def test_an_effect_is_measured_from_its_null_and_a_forecast_must_owe_to_its_dependence():
    near_one = replace(CLEAR, estimate=1.05, lower=1.0, upper=1.15, without_largest=1.05)
    assert verdict(RISK, near_one)[0] == "contradicted"
    better = replace(CLEAR, **OPPOSITE, from_dependence_se=1.0)
    assert verdict(GB2, replace(better, from_dependence=3.0))[0] == "supported"
    assert verdict(GB2, replace(better, from_dependence=2.0))[0] == "underpowered"
    assert verdict(GB2, replace(CLEAR, **NOTHING))[0] == "underpowered"


def test_no_scored_row_is_trained_on_or_in_its_own_history():
    book = cd.load_dataset("rand").book
    split = Split.of(book)
    later = list(split.later(np.ones(len(book), dtype=bool)))
    assert set(split.training.periods) == {1, 2}
    assert [(set(new.periods), history.periods.max()) for new, history in later] == [
        ({year}, year - 1) for year in (3, 4, 5)
    ]
    single = Split.of(book.select(book.periods == 1))
    ((new, history),) = single.later(np.ones(len(single.book), dtype=bool))
    assert history is None
    assert not set(new.ids) & set(single.training.ids)


def test_the_error_of_a_saving_is_that_of_repeated_samples():
    rng = np.random.default_rng(0)
    rivals = rng.gamma(2, size=(400, 300))
    found = [percent_saved(pd.Series(r * rng.gamma(9, 0.1, 300)), pd.Series(r)) for r in rivals]
    savings, errors = np.transpose(found)
    assert savings.mean() == pytest.approx(10, abs=0.4)
    assert errors.mean() == pytest.approx(savings.std(), rel=0.1)


@pytest.fixture(scope="module")
def towns():
    truth = {"severity.Intercept": 7, "severity.x": 0.2, "shape": 8, "rho": 0.6, "df": 5}
    return cd.CopulaCredibility(severity="x").simulate(portfolio(panel(80)), truth, seed=1)


@pytest.mark.slow
def test_a_cell_agrees_with_the_public_interface(towns):
    cells = examination.examine(Data("towns", towns, severity="x"), 1).set_index("finding")
    cell = cells.loc[RHO.claim]
    fit = cd.CopulaCredibility(severity="x", sizes="spline").fit(towns)
    reach = stats.t.ppf(1 - 0.025 / 6, len(towns.ids) - 1) * fit.bse_robust["rho"]
    assert [cell["lower"], cell["upper"]] == pytest.approx(
        fit["rho"] + np.array([-1, 1]) * reach, 1e-3
    )
    copies = cd.placebo(fit.model, towns, copies=examination.COPIES, seed=1).copies
    assert cell["placebo"] == pytest.approx(copies["rho"].median())

    training, gain = Split.of(towns).training, 0
    for sign, options in [(1, {}), (-1, {"copula": "gaussian", "structure": "identity"})]:
        model = cd.CopulaCredibility(severity="x", sizes=cell["margins"], **options)
        trained = model.fit(training)
        gain += sign * (model.loglik(towns, trained.params) - trained.llf)
    assert cell["gain"] == pytest.approx(gain, abs=1e-4)
    assert cell["verdict"] == "supported"
    assert cells.loc[THETA.claim, "reason"] == "It has no claim counts."


def test_a_missing_portfolio_needs_data(towns):
    results = {"my.yaml": examination.examine(Data("towns", towns), 1)}
    cells = exhibits.all_cells(results, ["wisconsin", "my.yaml"])
    assert list(cells["portfolio"]) == ["Wisconsin buildings", "my"] * len(FINDINGS)
    assert (cells["verdict"][::2] == "untestable").all()
    assert cells["reason"][::2].str.contains("needs data").all()
    texts = [text.get_text() for text in exhibits.overview(cells).axes[0].texts]
    assert texts.count("needs\ndata") == len(FINDINGS)


def test_each_finding_is_corrected_for_the_portfolios_that_carry_it():
    names = Notebook(ROOT / "notebooks/evidence.py").surveyed({})
    books = [real(name).book for name in names]
    for finding in FINDINGS:
        assert sum(not finding.why_untestable(book) for book in books) == finding.tests


@pytest.mark.slow
def test_the_procedure_supports_dependent_towns_and_not_independent_ones():
    scenarios = {k: v for k, v in simulated.scenarios(None).items() if "towns" in k}
    rates = exhibits.support_rates(studies.Study(studies.replicate(scenarios, 0, range(3))))
    assert rates["independent towns"].sum() == 0
    assert rates.at[RHO.claim, "dependent towns"] == 3
