import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep import folders
from claimdep.compendium.paper import Paper
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import (
    Erratum,
    FromPrinted,
    Input,
    MonteCarlo,
    OnOriginalData,
    Recovered,
    changes,
    judge,
)
from claimdep.compendium.whole_table import WholeTable
from claimdep.portfolio.datasets import Data
from support import amounts, copy_compendium

EXACT = FromPrinted(note="")


def cell(value):
    return pd.DataFrame({"c": [value]}, ["r"])


@pytest.mark.parametrize(
    ("printed", "computed", "checks", "verdict"),
    [
        ("1.20", 1.204, [EXACT], "reproduced"),
        ("1.20", 1.206, [EXACT], "differs"),
        ("1.2", 1.206, [EXACT], "reproduced"),
        ("1.2e-3", 0.00126, [EXACT], "differs"),
        ("1.20", 1.3, [FromPrinted(note="", slack=0.1)], "reproduced"),
        ("1.20", float("nan"), [MonteCarlo(note="", error=0.1)], "inconclusive"),
        ("<0.01", 0.002, [EXACT], "reproduced"),
        (">0.01", 0.002, [EXACT], "differs"),
        ("1.20", 1.49, [MonteCarlo(note="", error=0.1)], "consistent"),
        ("1.20", 1.51, [MonteCarlo(note="", error=0.1)], "differs"),
        ("1.20", 2, [EXACT, Erratum(note="", shown=True)], "erratum"),
        ("1.20", 2, [EXACT, Erratum(note="", shown=cell(False))], "differs"),
        ("1.20", 1.2, [EXACT, Erratum(note="", shown=True)], "reproduced"),
        ("1.20", 1.2, [EXACT, Erratum(note="", shown=True, misplaced=True)], "erratum"),
        ("1.20", 1.2, [], "needs-data"),
        ("1.20", 1.3, [Recovered(note="", error=1)], "recovered"),
        ("1.20", 9, [Recovered(note="", error=1)], "differs"),
        ("1.20", 1.3, [MonteCarlo(note="", error=0.4)], "inconclusive"),
        ("1.20", 0.6, [MonteCarlo(note="", error=0.3)], "inconclusive"),
        ("0.00", 0.001, [MonteCarlo(note="", error=0.001)], "inconclusive"),
        ("<0.01", 0.002, [MonteCarlo(note="", error=0.01)], "inconclusive"),
        ("0.01", 0.02, [FromPrinted(note="", slack=0.05)], "inconclusive"),
        ("0.00", 0.001, [EXACT], "reproduced"),
        ("1.20", 2, [Input(note="")], "input"),
        ("1.20", 2, [Input(note=""), Erratum(note="", shown=True, proven=False)], "erratum"),
    ],
)
def test_the_numbers_decide_the_verdict(printed, computed, checks, verdict):
    assert judge(Printed(cell(printed)), cell(computed), checks)["verdict"].item() == verdict


def test_a_misspelt_row_in_a_check_is_an_error():
    with pytest.raises(cd.InputError, match="lacks"):
        judge(Printed(cell("1")), cell(1), [FromPrinted(note="", rows=["R"])])


def test_a_twin_never_reproduces_and_every_table_needs_a_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_compendium(tmp_path))
    paper = Paper("copula-credibility", "out")
    perfect = paper.printed(9).values
    paper.table(9, "", perfect, Data("twin", amounts(5)), [OnOriginalData(note="")])
    assert "5 needs-data" in (tmp_path / "out/table-9.tex").read_text()
    assert set(pd.read_csv("out/table-9.csv")["data"]) == {"SIMULATED twin"}
    with pytest.raises(cd.InputError, match="No verdicts were given on table-1,"):
        paper.finish()


def test_a_twins_estimates_are_only_recovered_and_stand_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(copy_compendium(tmp_path))
    paper = Paper("copula-credibility", "out")
    ours = paper.printed(9).values + 1
    paper.table(9, "", ours, Data("twin", amounts(5)), [MonteCarlo(note="", error=1)])
    own, printed = (tmp_path / "out/table-9.tex").read_text().split(r"\end{table}")[:2]
    assert "15,701.8" in own and "15,700.8" not in own
    assert "15,700.8" in printed and "15,701.8" not in printed
    assert r"$\circ$ 5 recovered" in printed


def test_the_test_of_a_shift_keeps_its_level_when_a_rows_cells_are_correlated():
    rng, ours = np.random.default_rng(0), pd.DataFrame(100.0, range(12), range(4))
    pvalues = [
        WholeTable.of(Printed((ours + noise).map("{:.3f}".format)), ours, 1.0).shift_pvalue
        for noise in 0.8 * rng.normal(size=(300, 12, 1)) + 0.6 * rng.normal(size=(300, 12, 4))
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_a_changed_verdict_a_moved_number_and_a_lost_row_are_found():
    old = pd.DataFrame(
        {"paper": "p", "exhibit": "e", "row": list("abcde"), "column": "c", "published": "1"}
    )
    old = old.assign(computed=1.0, tolerance=[0.1, 0.1, 0.1, None, 0.1], verdict="reproduced")
    new = old[:4].assign(
        computed=[1.05, 1.2, 1, 1.01], verdict=["reproduced", "reproduced", "differs", "reproduced"]
    )
    assert changes(old, old).empty
    assert changes(old, new)["row"].tolist() == list("bcde")


def test_a_printed_table_may_be_typeset(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "root", lambda: tmp_path)
    (folder := tmp_path / "data" / "published" / "mine").mkdir(parents=True)
    (folder / "table-1.csv").write_text(',a,b\nscale,"14,453.5",−0.20\n', encoding="utf-8")
    (folder / "table-2.csv").write_text(',a\nscale,"0,453"\n')
    assert Printed.of("mine", 1).values.loc["scale"].tolist() == [14453.5, -0.2]
    with pytest.raises(cd.InputError, match=r"table-2\.csv has '0,453'"):
        Printed.of("mine", 2)


def test_a_check_on_the_original_data_needs_no_note():
    assert "own data" in OnOriginalData().note
