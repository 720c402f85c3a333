"""Every example in the README and the docs runs, and what they state of the results is true."""

import re

import pandas as pd
import pytest

import claimdep as cd
from examples import EXAMPLE, run_examples
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.slow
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


def test_the_readme_counts_the_verdicts_in_the_scorecards():
    cards = [pd.read_csv(path, dtype=str) for path in ROOT.glob("scorecards/*.csv")]
    counts = pd.concat(cards)["verdict"].value_counts()
    readme = " ".join((ROOT / "README.md").read_text().split())
    assert f"Of the {counts.sum():,} numbers that the papers print" in readme
    assert f"we reproduce {counts['reproduced']:,}, and {counts['consistent']:,} more" in readme
    assert f"Another {counts['needs-data']:,} need data" in readme


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in cd.__all__ if not re.search(rf"(:: |claimdep\.){name}\b", page)] == []


def test_committed_notebooks_hold_no_path_and_no_numerical_warning():
    for path in [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("tests/snapshots/*.ipynb")]:
        assert not re.search(
            r"site-packages|/tmp/\w|/home/\w|Warning: .* encountered in", path.read_text()
        ), path
        assert str(ROOT) + "/" not in path.read_text(), path
