import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.compendium import sources
from claimdep.compendium.paper import Paper
from claimdep.compendium.studies import Scenario, Study, replicate
from claimdep.papers.micro_level_copula.study import WithoutTheBound
from support import copy_compendium, panel, portfolio


def scenarios(printed=None):
    def policies(rng):
        return portfolio(panel(25))

    return {
        "common": Scenario(cd.Poisson(), {"frequency.Intercept": 1.0}, policies),
        "rare": Scenario(cd.MVNB(), {"frequency.Intercept": -4.0, "r": 50.0}, policies),
    }


def test_results_do_not_depend_on_chunks_or_on_other_scenarios():
    whole = replicate(scenarios(), 1, range(6))
    parts = [replicate(scenarios(), 1, span) for span in (range(2), range(2, 6))]
    pd.testing.assert_frame_equal(whole, pd.concat(parts, ignore_index=True))
    alone = replicate({"rare": scenarios()["rare"]}, 1, range(6))
    pd.testing.assert_frame_equal(alone, whole[whole["scenario"] == "rare"].reset_index(drop=True))


@pytest.mark.slow
def test_summaries_carry_their_errors_and_count_every_fit():
    study, name = Study(replicate(scenarios(), 1, range(300))), "frequency.Intercept"
    statuses = study.statuses()
    assert statuses.sum(axis=1).tolist() == [300, 300]
    assert statuses.at["rare", "failed"] > 0 < statuses.at["rare", "boundary"]
    mse, error = (table.at["common", name] for table in study.mse())
    assert abs(mse - 1 / (np.e * len(panel(25)))) < 3 * error
    assert error == pytest.approx(mse * np.sqrt(2 / 300), rel=0.25)
    coverage, error = (table.at["common", name] for table in study.coverage())
    assert abs(coverage - 0.95) < 3 * error


def test_a_relaxed_model_refits_only_what_ends_on_a_boundary():
    model = cd.MicroCopula()
    truth = {"frequency.Intercept": 0.0, "severity.Intercept": 0, "shape": 1, "rho1": 0, "rho2": 0}
    scenario = Scenario(model, truth, lambda rng: portfolio(panel(100)), WithoutTheBound())
    study = Study(replicate({"edge": scenario}, 1, range(12)))
    rho2 = study.relaxed().results.query("parameter == 'rho2'")["estimate"]
    bounded = study.results.loc[rho2.index]
    assert ((rho2 < bounded["estimate"]) == (bounded["status"] == "boundary")).all()
    assert rho2.min() < 0 < rho2.max()


def test_a_study_depends_on_no_papers_helpers_and_not_on_the_command_line():
    files = sources.study_files("claimdep.papers.factor_copula.study:scenarios", "factor-copula")
    assert [path.name for path in files if "papers" in path.parts[-3:]] == ["study.py"]
    assert not {"cli", "comparison"} & {path.parent.name for path in files}
    assert "gaussian_integral.py" in {path.name for path in files}


def test_a_notebook_on_its_own_runs_a_preview_and_the_workflow_never_does(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_compendium(tmp_path))
    said, name = [], "claimdep.papers.factor_copula.study:scenarios"
    monkeypatch.setattr(Paper, "say", lambda self, text: said.append(text))
    assert Paper("factor-copula").study(name, 2, seed=1, preview=1).replications == 1
    assert Paper("factor-copula", "out").study(name, 2, seed=1, preview=1).replications == 2
    assert ["preview" in text for text in said] == [True, False]
