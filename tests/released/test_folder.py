"""Folders that the releases laid out, each with a notebook of the user's own."""

import ast
import inspect
import subprocess
import sys
import zipfile

import jupytext
import nbformat
import pandas as pd
import pytest

from claimdep import folders
from claimdep.workflow.layout import Changes, lay_out
from support import RELEASES, ROOT, run_module, without_data


@pytest.fixture
def folder(tmp_path):
    zipfile.ZipFile(ROOT / "tests/released/c053de6/folder.zip").extractall(tmp_path)
    return tmp_path


@pytest.fixture(params=RELEASES)
def any_folder(request, tmp_path):
    folder = tmp_path / request.param
    zipfile.ZipFile(ROOT / "tests/released" / request.param / "folder.zip").extractall(folder)
    return folder


@pytest.mark.slow
def test_its_snakefile_runs_the_users_notebook_and_a_study(any_folder):
    folder = any_folder
    (folder / "data/published/my-own").mkdir(exist_ok=True)
    row = "frequency.Intercept"
    (folder / "data/published/my-own/table-1.csv").write_text(f",estimate\n{row},99\n")
    settings = ["--config", "size=quick", "papers=my-own,factor-copula"]
    run = run_module(folder, "snakemake", *settings, env=without_data())
    assert run.returncode == 0, run.stdout
    card = pd.read_csv(folder / "results/quick/scorecard.csv")
    printed = 378 if folder.name == "c053de6" else 379  # the second release transcribed one more
    assert card.groupby("paper").size().to_dict() == {"my-own": 1, "factor-copula": printed}


@pytest.mark.filterwarnings("ignore:The name claimdep:DeprecationWarning")
def test_every_helper_that_its_notebooks_call_takes_the_same_arguments(any_folder):
    checked = 0
    for source in any_folder.glob("notebooks/*.py"):
        tree, known = ast.parse(source.read_text()), {}
        for node in tree.body:
            if isinstance(node, ast.Import | ast.ImportFrom) and "claimdep" in ast.unparse(node):
                exec(ast.unparse(node), known)
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            owner, _, name = ast.unparse(call.func).partition(".")
            if inspect.ismodule(known.get(owner)) and name.isidentifier():
                signature = inspect.signature(getattr(known[owner], name))
                is_spelt_out = "*" not in ast.unparse(call)
                bind = signature.bind if is_spelt_out else signature.bind_partial
                bind(*call.args, **{word.arg: word.value for word in call.keywords if word.arg})
                checked += 1
    assert checked > 100


def test_a_former_name_warns_at_the_line_that_imports_it():
    code = (
        "from claimdep.compendium.papers.factor_copula.study import SYMBOLS\n"
        "from claimdep.papers.factor_copula import study\n"
        "assert study.SYMBOLS is SYMBOLS"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stderr.startswith("<string>:1: DeprecationWarning: The name claimdep.compendium.pa")


def test_laying_out_again_updates_what_was_not_edited(folder):
    edited = [folder / "config/config.yaml", folder / "notebooks/micro-level-copula.py"]
    for path in edited:
        path.write_text(path.read_text() + "# mine\n")
    mine = {path: path.read_bytes() for path in [*edited, folder / "notebooks/my-own.py"]}
    changes = lay_out(folder)
    assert changes.kept == edited
    assert {folder / "Snakefile", folder / "notebooks/factor-copula.py"} <= set(changes.updated)
    for path in changes.updated:
        assert path.read_bytes() == (ROOT / path.relative_to(folder)).read_bytes()
    assert {path: path.read_bytes() for path in mine} == mine
    assert lay_out(folder) == Changes(updated=[], kept=edited)
    assert not (folder / "data/published/micro-level-copula/text.csv").exists()


@pytest.mark.parametrize("has_new_cell", [False, True])
def test_cells_added_in_jupyterlab_hold_both_files_of_a_notebook(folder, has_new_cell):
    source = folder / "notebooks/factor-copula.py"
    notebook = jupytext.read(source)
    notebook.cells += [nbformat.v4.new_code_cell("1 + 1")] * has_new_cell
    jupytext.write(notebook, source.with_suffix(".ipynb"))
    assert lay_out(folder).kept == [source.with_suffix(".ipynb"), *[source] * has_new_cell]


def test_a_later_release_updates_this_ones_files_too(tmp_path, monkeypatch):
    later, mine = tmp_path / "later", tmp_path / "mine"
    for folder in (later, mine):
        lay_out(folder)
    paired = "notebooks/mixture-models.ipynb"
    for name in ("Snakefile", paired):
        (later / name).write_text((later / name).read_text() + "\n")
    monkeypatch.setattr(folders, "origin", lambda: later)
    assert lay_out(mine) == Changes(updated=[mine / "Snakefile", mine / paired], kept=[])
    assert (mine / paired).with_suffix(".py").stat().st_mtime >= (mine / paired).stat().st_mtime
