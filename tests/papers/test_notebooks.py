"""nbval reruns the notebooks, and compares every printed result."""

import os
import re
import shlex
import shutil

import nbformat
import pytest
import yaml

from claimdep.workflow.notebooks import Notebook, tidied
from claimdep.workflow.outputs import same_notebook
from support import ROOT, copy_compendium, real, run_module, without_data

NOTEBOOKS = Notebook.all_in(ROOT / "notebooks")
each_notebook = pytest.mark.parametrize("notebook", NOTEBOOKS.values(), ids=list(NOTEBOOKS))


def nbval(path, env=None):
    options = ["--nbval", "--nbval-current-env", "-q", "-p", "no:cacheprovider"]
    options += ["-o", f"pythonpath={shlex.quote(str(ROOT / 'tests'))}", "-p", "papers.nbval_digits"]
    return run_module(path.parent, "pytest", *options, path.name, env=env)


def snapshot(name, folder):
    """A copy in a compendium of its own, where no downloaded file can be found."""
    path = copy_compendium(folder) / "notebooks" / f"{name}.ipynb"
    return shutil.copy(ROOT / "tests/snapshots" / path.name, path)


def is_confirmed_by_the_workflow(committed):
    """.ci/run has just executed every notebook, so only one that differs is worth running again."""
    if not (results := os.environ.get("CLAIMDEP_FRESH_RESULTS")):
        return False
    executed = tidied(ROOT / results / committed.stem / committed.name)
    return same_notebook(executed, nbformat.read(committed, as_version=4))


@pytest.mark.slow
@each_notebook
def test_the_committed_outputs_hold_on_the_real_data(notebook):
    for dataset in [*notebook.arguments("data", {}), *notebook.surveyed({})]:
        real(dataset)
    committed = notebook.source.with_suffix(".ipynb")
    if not is_confirmed_by_the_workflow(committed):
        run = nbval(committed)
        assert run.returncode == 0, run.stdout[-6000:]


QUICK = ("start-here", "bonus-malus", "gb2-random-effects", "mixture-models")


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NOTEBOOKS],
)
def test_the_snapshot_holds_on_fallback_data(name, tmp_path):
    run = nbval(snapshot(name, tmp_path), without_data())
    assert run.returncode == 0, run.stdout[-6000:]


@pytest.mark.slow
def test_nbval_fails_when_one_printed_digit_changes(tmp_path):
    """By two units, since another processor may round the last digit the other way."""
    path = snapshot("copula-credibility", tmp_path)
    notebook = nbformat.read(path, as_version=4)
    last = next(i for i, cell in enumerate(notebook.cells) if "paper.table(1," in cell.source)
    notebook.cells = notebook.cells[: last + 1]
    nbformat.write(notebook, path)
    table = tmp_path / "data/published/copula-credibility/table-1.csv"
    table.write_text(table.read_text().replace("133.00", "133.02"))
    assert f"1 failed, {last} passed" in nbval(path, without_data()).stdout


@each_notebook
def test_committed_files_are_not_stale(notebook):
    def code(path):
        cells = [c for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]
        return [c.source for c in cells if "parameters" not in c.metadata.get("tags", ())]

    paired = notebook.source.with_suffix(".ipynb")
    assert notebook.has_inputs_of(paired), "run make"
    assert code(ROOT / "tests/snapshots" / paired.name) == code(paired), "run make snapshots"
    figures = {name for name in notebook.exhibits() if name.startswith("figure")}
    assert {path.name for path in ROOT.glob(f"figures/{notebook.name}/*")} == figures


@each_notebook
def test_full_sizes_are_the_notebooks_defaults(notebook):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    settings = {"seed": config["seed"], **config["sizes"]["full"].get(notebook.name, {})}
    assert settings.items() <= notebook.defaults.items()


SECTIONS = ["The idea", "The model and its", "The model in plain NumPy", "A real portfolio"]
SECTIONS += ["What to take away", "Exercises", "exhibits", "differ", "References"]


@pytest.mark.parametrize("name", sorted(folder.name for folder in ROOT.glob("data/published/*")))
def test_a_lecture_has_its_parts_in_order_and_folds_its_solutions(name):
    text = NOTEBOOKS[name].source.read_text()
    if "start-here.ipynb" not in text:
        pytest.skip("not part of the course")
    headings = re.findall(r"^# ## (.*)", text, re.M)
    assert all(part in heading for heading, part in zip(headings, SECTIONS, strict=True))
    exercises = re.findall(r"^# \*\*\d\. ", text, re.M)
    folded = (
        'tags=["solution", "hide-cell"] jupyter={"source_hidden": true, "outputs_hidden": true}'
    )
    assert len(exercises) == text.count(folded) >= 2
