"""Every example in the README and the docs runs, and what they state of the results is true."""

import os
import re
import subprocess
import sys
from pathlib import Path

import claimdep as cd
import pandas as pd
import pytest
import yaml
from claimdep.compendium import scorecard
from claimdep.compendium.comparison import report
from claimdep.compendium.project import validate
from support import ROOT, copy_compendium, real, without_data

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(python|sh|yaml)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    """A block that opens with a file's name is saved as that file. CI itself runs make and pip."""
    copy_compendium(tmp_path)
    (tmp_path / "config/config.yaml").write_text(
        yaml.safe_dump(
            yaml.safe_load((ROOT / "config/config.yaml").read_text())
            | {"sizes": {"full": {}, "quick": {}}}
        )
    )
    (tmp_path / "policies.csv").write_text(
        "id,year,claims,age\n"
        + "".join(f"{i // 3},{i % 3},{i % 7 % 4 * (i // 3 % 2)},{i // 3}\n" for i in range(90))
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in EXAMPLE.findall(page.read_text()):
        if named := re.match(r"# (\w+\.(?:py|yaml))\n", code):
            (tmp_path / named[1]).write_text(code)
            continue
        if language == "yaml":
            validate(yaml.safe_load(code), "dataset", page.name)
            continue
        code = re.sub(r"^make\b", f"make --dry-run -C {ROOT}", code, flags=re.M)
        code = re.sub(r"^(pip install|\. \.venv).*", "", code, flags=re.M)
        command = [sys.executable, "-c", code] if language == "python" else ["bash", "-ec", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=without_data(PATH=path), capture_output=True, text=True
        )
        assert done.returncode == 0, code + done.stdout + done.stderr


def test_the_readmes_totals_are_the_scorecards():
    cards = pd.concat(map(pd.read_csv, ROOT.glob("scorecards/*.csv")), ignore_index=True)
    readme = (ROOT / "README.md").read_text()
    for paper, counts in scorecard.tally(cards, "paper").iterrows():
        if paper in readme:
            assert re.search(
                rf"notebooks/{paper}\.ipynb.*\| {' [|] '.join(map(str, counts))} \|", readme
            ), paper


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in cd.__all__ if not re.search(rf"(:: |claimdep\.){name}\b", page)] == []


def test_imports_point_one_way():
    layers = [["numerics"], ["forecasts", "portfolio"], ["models"], ["compendium"], ["cli"]]
    height = {name: level for level, names in enumerate(layers) for name in names}
    for name, level in height.items():
        for path in (ROOT / "lib/claimdep" / name).rglob("*.py"):
            imported = re.findall(r"(?:from|import) claimdep\.(\w+)", path.read_text())
            assert [other for other in imported if height.get(other, -1) > level] == [], path


def test_committed_notebooks_hold_no_path_and_no_numerical_warning():
    for path in [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("tests/snapshots/*.ipynb")]:
        assert not re.search(
            r"site-packages|/tmp/\w|/home/\w|Warning: .* encountered in", path.read_text()
        ), path
        assert str(ROOT) + "/" not in path.read_text(), path


@pytest.mark.parametrize("name", ["rand", "wisconsin", "french-claims"])
@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_the_league_tables_are_as_they_come_out(name, tmp_path):
    text = report.write(real(name), tmp_path / "report.html", tmp_path / "premiums.csv")
    section = (ROOT / "docs/comparison.md").read_text().split(f"## `{name}`")[1].split("##")[0]
    shown = [row.replace("|", " ").split() for row in re.findall(r"^\| .*\d.*", section, re.M)[1:]]
    assert shown == [line.split() for line in text.splitlines() if re.search(r"\d\.\d{3}$", line)]
