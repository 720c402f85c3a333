"""The wheel, unpacked outside the checkout, lays out and runs the compendium."""

import compileall
import re
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from comparison.test_backtests import assert_is_in_the_manual
from support import ROOT, run_module, without_data


@pytest.fixture(scope="module")
def claimdep(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    assert run_module(ROOT, "hatchling", "build", "-t", "wheel", "-d", site).returncode == 0
    zipfile.ZipFile(next(site.glob("*.whl"))).extractall(site)
    compileall.compile_dir(site, quiet=1)  # as pip does

    def run(folder, *arguments, status=0):
        code = f"import claimdep.cli as c; assert c.__file__.startswith({str(site)!r}); c.main()"
        command = [sys.executable, "-c", code, *arguments]
        done = subprocess.run(
            command,
            cwd=folder,
            env=without_data(PYTHONPATH=str(site)),
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    run.environment = without_data(PYTHONPATH=str(site))
    return run


@pytest.mark.slow
def test_reproduce_keeps_changed_files_and_finds_a_new_paper(claimdep, tmp_path):
    assert "inside a compendium" in claimdep(tmp_path, "new-paper", "sixth", status=2)
    mine = tmp_path / "out/notebooks/mixture-models.py"
    mine.parent.mkdir(parents=True)
    mine.write_text((ROOT / "notebooks/mixture-models.py").read_text() + "# mine\n")
    said = claimdep(tmp_path, "reproduce", "out", "--quick", "--papers", "gb2-random-effects")
    assert "Kept your version of out/notebooks/mixture-models.py" in said
    assert mine.read_text().endswith("# mine\n")
    assert (tmp_path / "out/results/quick/gb2-random-effects/figure-3.pdf").exists()

    claimdep(tmp_path / "out", "new-paper", "sixth")
    assert "exists already" in claimdep(tmp_path / "out", "new-paper", "sixth", status=2)
    assert "lower case" in claimdep(tmp_path / "out", "new-paper", "../x", status=2)
    sixth = tmp_path / "out/notebooks/sixth.py"  # the next test runs its slow last section
    sixth.write_text(sixth.read_text().partition("# %% [markdown]\n# ## Does it beat")[0])
    claimdep(tmp_path, "reproduce", "out", "--papers", "sixth")
    assert not list(tmp_path.glob("out/notebooks/sixth.ipynb"))
    first = pd.read_csv(tmp_path / "out/results/full/scorecard.csv")
    assert first["verdict"].tolist() == ["reproduced"] * 6
    (tmp_path / "out/data/published/sixth/table-1.csv").write_text(
        ",estimate\nfrequency.female,99\n"
    )
    claimdep(tmp_path, "reproduce", "out", "--papers", "sixth")
    assert pd.read_csv(tmp_path / "out/results/full/scorecard.csv")["verdict"].item() == "differs"


@pytest.mark.slow
def test_a_laid_out_folder_runs_the_readmes_commands_and_builds_its_site(claimdep, tmp_path):
    folder = tmp_path / "my papers"
    claimdep(tmp_path, "init", folder.name)
    assert not (folder / "results").exists()
    claimdep(folder, "new-paper", "my-paper")
    stale = folder / "results/quick/my-paper/table-9.csv"
    stale.parent.mkdir(parents=True)
    stale.touch()
    for command in (["quick", "PAPERS=my-paper"], ["site"], ["lab", "OPTIONS=--version"]):
        done = subprocess.run(
            ["make", *command], cwd=folder, env=claimdep.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
    assert "This paper scores" in (folder / "results/site/notebooks/my-paper.html").read_text()
    assert not stale.exists()
    assert "my-paper/table-1.tex" in (folder / "results/quick/report.html").read_text()


@pytest.mark.slow
def test_compare_rand_needs_no_checkout_and_no_network(claimdep, tmp_path):
    """Its table is also the one in the manual."""
    assert_is_in_the_manual("rand", claimdep(tmp_path, "compare", "rand"))
    assert "FAILED" not in (tmp_path / "rand-report.html").read_text()
    assert len(pd.read_csv(tmp_path / "rand-premiums.csv")) > 1000


def test_the_core_imports_none_of_the_workflows_tools():
    heavy = {"matplotlib", "yaml", "snakemake", "IPython", "statsmodels"}
    code = (
        f"import sys; from claimdep import *; sys.exit(' '.join({heavy} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_make_says_at_once_what_it_needs_on_an_older_python(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 10, 0)")
    done = subprocess.run(
        ["make", f"PYTHON={sys.executable}"],
        cwd=tmp_path,
        env=without_data(PYTHONPATH=str(tmp_path)),
        capture_output=True,
        text=True,
    )
    assert re.search(r"needs Python 3.11 to 3.13, and \S+ is 3.10", done.stderr)
    assert not (tmp_path / ".venv").exists()
