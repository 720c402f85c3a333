"""Every example in the README and the docs runs, and what they state of the results is true."""

import re

import pytest

import claimdep as cd
from claimdep.comparison import report
from examples import EXAMPLE, run_examples
from support import ROOT, real

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    run_examples(page.read_text(), tmp_path)


def test_the_readme_counts_the_findings_in_the_errata():
    errata, readme = (ROOT / "docs/errata.md").read_text(), (ROOT / "README.md").read_text()
    findings = re.findall(r"\| (proven|likely|unexplained) \| \[.*?notebooks/(.*?)\.ipynb", errata)
    for paper in (folder.name for folder in ROOT.glob("data/published/*")):
        counts = [findings.count((kind, paper)) for kind in ("proven", "likely", "unexplained")]
        row = rf"notebooks/{paper}\.ipynb.*\| {' [|] '.join(map(str, counts))} \|"
        assert not any(counts) or re.search(row, readme), paper
    assert len(findings) == len(re.findall(r"^\|.*\]\(", errata, re.M))


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in cd.__all__ if not re.search(rf"(:: |claimdep\.){name}\b", page)] == []


def test_committed_notebooks_hold_no_path_and_no_numerical_warning():
    for path in [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("tests/snapshots/*.ipynb")]:
        assert not re.search(
            r"site-packages|/tmp/\w|/home/\w|Warning: .* encountered in", path.read_text()
        ), path
        assert str(ROOT) + "/" not in path.read_text(), path


@pytest.mark.parametrize("name", ["rand", "wisconsin", "french-claims", "french-fleets"])
@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_the_league_tables_are_as_they_come_out(name, tmp_path):
    text = report.write(real(name), tmp_path / "report.html", tmp_path / "premiums.csv")
    section = (ROOT / "docs/comparison.md").read_text().split(f"## `{name}`")[1].split("##")[0]
    shown = [row.replace("|", " ").split() for row in re.findall(r"^\| .*\d.*", section, re.M)[1:]]
    assert shown == [line.split() for line in text.splitlines() if re.search(r"\d\.\d{3}$", line)]
