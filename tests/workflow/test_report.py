"""The report, on the results of small made-up notebooks."""

import html
import re
from dataclasses import replace

import pandas as pd
import pytest

from claimdep.compendium.paper import Paper
from claimdep.compendium.scorecard import Erratum, OnOriginalData
from claimdep.display.figures import panels
from claimdep.portfolio.datasets import Data
from claimdep.workflow.report import page
from support import amounts, panel, portfolio

ODD = '<script>"&'
OPENING = f'# %% [markdown]\n# # A lecture\n#\n# *A. Author, "On\n# Claims {ODD}", 1999.*\n'
FINDINGS = """paper,finding,portfolio,verdict,estimate,lower,upper,gain,gain_se,rival,reason,more
Valdez,Claims recur,RAND,supported,2.2512,1.9012,2.6034,24.26,9.04,Independence,,1
Valdez,Claims recur,Fleets,underpowered,1.24,,,-8,,Independence,On a boundary,2
Frees,Tails are heavy,RAND,untestable,,,,,,None,Needs data <script>,
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A compendium in which the notebook `one` has run."""
    for name in ("data/published/one", "data/datasets", "notebooks"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "Snakefile").touch()
    (tmp_path / "notebooks/one.py").write_text(OPENING)
    (tmp_path / "notebooks/evidence.py").write_text("# %%\n")
    (tmp_path / "data/published/one/table-1.csv").write_text(",x\na,1.0\nb,2.0\nc,3.0\nd,4.0\n")
    (tmp_path / "data/published/one/text.csv").write_text(",x\nshare,0.5\n")
    monkeypatch.chdir(tmp_path)

    results = tmp_path / "results/full"
    real = Data(f"Towns {ODD}", portfolio(panel()), original=True)
    twin = Data("twin", amounts())
    ours = pd.DataFrame({"x": [1.0, 2.0, 7.0, 8.0]}, list("abcd"))
    checks = [OnOriginalData(note="To the digit."), Erratum(note=ODD, shown=True, rows=["c"])]
    paper = Paper("one", results / "one")
    paper.table(1, f"Means {ODD}", ours, real, checks)
    paper.figure(1, f"Curves {ODD}", panels()[0], paper.twin(twin))
    paper.table(2, "Others", ours, replace(real, original=False, stands_in_for="Cities"))
    paper.table("text", "In the text", pd.DataFrame({"x": [0.4]}, ["share"]), twin, checks[:1])
    paper.finish()
    return results


def run_evidence(folder):
    paper = Paper("evidence", folder / "evidence")
    paper.table(1, "Placebos", pd.DataFrame({"x": [1.0]}), "shuffled claims")
    paper.figure(1, "Findings by portfolios", panels()[0], "public portfolios")
    paper.finish()
    (folder / "evidence/findings.csv").write_text(FINDINGS)


def words(report):
    return " ".join(
        html.unescape(re.sub(r"<style>.*?</style>|<.*?>", " ", report, flags=re.S)).split()
    )


def assert_in_order(text, *parts):
    for part in parts:
        assert part in text
        text = text.partition(part)[2]


def test_it_has_the_summary_then_each_exhibit_with_its_data_files_and_verdicts(folder):
    assert_in_order(
        words(page.whole(folder, {"one": {"seed": 7}})),
        *("5 printed numbers in one paper", "✓ reproduced 2 We get", "† erratum 1"),
        *("∅ needs-data 1", "‡ differs 1", "This run has no findings"),
        *(f'A. Author, "On Claims {ODD}", 1999.', "one/one.ipynb"),
        *(f"Data (real, the paper's own): Towns {ODD}", "one/table-1.csv", "one/table-1.tex"),
        *("7.0 [3.0] †", f"† erratum 1 {ODD} Cells: c (x)", "‡ differs 1", "Cells: d (x)"),
        *("Figure 1. Curves", "Data (simulated): SIMULATED twin", "one/figure-1.png"),
        *("Table 2. Others", "Data (fallback):", "FALLBACK for Cities"),
        *("In the text", "one/scorecard.csv", "∅ needs-data 1"),
        *("Provenance", "not a git checkout", "seed = 7", "SIMULATED twin"),
        f"pandas {pd.__version__}",
    )


def test_the_findings_come_before_the_papers(folder):
    run_evidence(folder)
    report = page.whole(folder, {"evidence": {}, "one": {}})
    assert_in_order(
        words(report),
        *("supported 1", "contradicted 0", "underpowered 1", "untestable 1"),
        *("Figure 1. Findings by portfolios", "Valdez: Claims recur"),
        "RAND supported 2.25 1.90 to 2.60 24.3 (9.0) Independence",
        "Fleets underpowered 1.240 -8.000 Independence On a boundary",
        *("Frees: Tails are heavy", "RAND untestable None Needs data <script>"),
        *("Table 1. Placebos", "Table 1. Means"),
    )
    assert report.count("<img") == 2


def test_findings_of_an_earlier_run_are_not_shown(folder):
    run_evidence(folder)
    text = words(page.whole(folder, {"one": {}}))
    assert "was not among its papers" in text and "Claims recur" not in text


def test_a_run_may_have_no_printed_numbers_and_no_file_of_findings(folder):
    run_evidence(folder)
    (folder / "evidence/findings.csv").unlink()
    text = words(page.whole(folder, {"evidence": {}}))
    assert "check no printed numbers" in text and "wrote no findings.csv" in text


def test_it_needs_no_other_file_names_no_folder_and_escapes_all_text(folder):
    run_evidence(folder)
    settings = {"dataset": str(folder / "mine.yaml"), "output": str(folder), "title": ODD}
    report = page.whole(folder, {"one": settings, "evidence": {}})
    assert "<script" not in report and "dataset = mine.yaml" in report
    assert str(folder.parents[1]) not in report
    assert set(re.findall(r'src="([^,"]*)', report)) == {"data:image/png;base64"}
    for address in re.findall(r'href="(.*?)"', report):
        is_anchor = f'id="{address[1:]}"' in report
        assert is_anchor or (folder / address).exists() or address.endswith(".ipynb")


def test_a_quick_run_says_so_at_the_top(folder):
    assert "This is a quick run" not in page.whole(folder, {"one": {}})
    quick = folder.rename(folder.with_name("quick"))
    assert_in_order(page.whole(quick, {"one": {}}), "This is a quick run", "Contents")
