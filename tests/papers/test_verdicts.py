"""A verdict in a paper's favour must be one that could have gone the other way."""

import ast
import re

import jupytext
import numpy as np
import pandas as pd
import pytest
import yaml

from claimdep.compendium.published import Printed, decimals
from claimdep.compendium.scorecard import MonteCarlo, judge
from claimdep.compendium.whole_table import MONTE_CARLO_ERRORS
from claimdep.workflow.notebooks import Notebook
from support import ROOT, copy_compendium, real

PAPERS = sorted(folder.name for folder in ROOT.glob("data/published/*"))
ORIGINAL = {"copula-credibility": "massachusetts", "loss-and-expense": "liability"}
ORIGINAL["workers-compensation"] = "usworkcomp"
FAVOURABLE = ["reproduced", "consistent"]
KEY = ["exhibit", "row", "column"]


def card(path):
    text = dict.fromkeys([*KEY, "published"], str)
    return pd.read_csv(path, dtype=text).set_index(KEY)


def changed(cell, rng, direction):
    """A bound is turned round. A number moves by 30 to 60%, and by a few of its last digits."""
    if cell[0] in "<>":
        return {"<": ">0.5", ">": "<0.1"}[cell[0]]
    places = decimals(cell)
    step = abs(float(cell)) * rng.uniform(0.3, 0.6) + rng.integers(2, 10) * 10.0**-places
    return f"{float(cell) + direction * step:.{places}f}"


def keep_what_the_verdicts_need(source):
    """The snapshots run the whole lesson, so only what the audit rests on need run again."""
    notebook, needed, is_audit = jupytext.read(source), set(), True
    for cell in reversed(notebook.cells):
        if cell.cell_type == "markdown":
            is_audit = is_audit and not re.search(r"^## .* exhibits$", cell.source, re.M)
        elif "parameters" not in cell.metadata.get("tags", ()):
            kept = []
            for statement in reversed(ast.parse(cell.source).body):
                code = ast.unparse(statement)
                is_setting = code.startswith(("import ", "from ", "warnings.", "paper.table("))
                if is_audit or is_setting or needed & names_set_by(statement):
                    if isinstance(statement, ast.Assign):
                        needed -= names_set_by(statement)
                    needed |= names_in(statement, ast.Load)
                    kept.insert(0, code)
            cell.source = "\n".join(kept)
    jupytext.write(notebook, source)


def names_in(node, context):
    names = (inner for inner in ast.walk(node) if isinstance(inner, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, context)}


def names_set_by(statement):
    """With those of which it changes an item."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    items = (node for node in ast.walk(statement) if isinstance(node, ast.Subscript))
    changed = (item.value for item in items if isinstance(item.ctx, ast.Store))
    whole = {name for value in changed for name in names_in(value, ast.Load)}
    if isinstance(statement, ast.Assign):  # whose comprehensions set nothing outside them
        return whole.union(*(names_in(target, ast.Store) for target in statement.targets))
    return whole | names_in(statement, ast.Store)


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_wrong_numbers_lose_their_verdicts(paper, tmp_path, monkeypatch):
    """Each gets its own factor, so that no sum or ratio among them stays true."""
    if paper in ORIGINAL:
        real(ORIGINAL[paper])
    else:
        monkeypatch.delenv("CLAIMDEP_DATA", raising=False)
    monkeypatch.chdir(copy_compendium(tmp_path, [paper]))
    favoured = card(ROOT / f"scorecards/{paper}.csv").query("verdict in @FAVOURABLE")
    rng = np.random.default_rng(0)
    for exhibit, cells in favoured.groupby("exhibit"):
        table = Printed.of(paper, exhibit.removeprefix("table-")).text
        for (_, row, column), cell in cells["published"].items():
            direction = -1 if column == "estimate" else 1  # away from its own t, which rises
            table.at[row, column] = changed(cell, rng, direction)
        table.to_csv(f"data/published/{paper}/{exhibit}.csv")

    sizes = yaml.safe_load((ROOT / "config/config.yaml").read_text())["sizes"]["quick"]
    parameters = {**sizes.get(paper, {}), "output": "out"}
    keep_what_the_verdicts_need(source := tmp_path / f"notebooks/{paper}.py")
    Notebook(source).execute(parameters, tmp_path / "run.ipynb")
    after = card("out/scorecard.csv").loc[favoured.index]
    assert len(after) > 10
    assert after.index[after["verdict"].isin(FAVOURABLE)].tolist() == []


@pytest.mark.parametrize(
    ("paper", "number", "factor"),
    [("micro-level-copula", 3, 1.1), ("micro-level-copula", 6, 1.1), ("factor-copula", 3, 1.25)],
)
def test_a_table_of_weak_cells_notices_a_small_change_in_all(paper, number, factor):
    """At the full run's errors, which a quick run does not reach."""
    cells = card(ROOT / f"scorecards/{paper}.csv").loc[f"table-{number}"]
    ours, tolerance = cells["computed"].unstack(), cells["tolerance"].unstack()
    printed = Printed.of(paper, number)
    error = (tolerance - printed.rounding) / MONTE_CARLO_ERRORS
    checks = [MonteCarlo(note="", error=error, together=True)]
    higher = Printed((factor * printed.values).map(lambda x: "" if np.isnan(x) else f"{x:.5f}"))
    assert (judge(printed, ours, checks)["verdict"] == "consistent").sum() > 40
    assert (judge(higher, ours, checks)["verdict"] == "consistent").sum() == 0


@pytest.mark.parametrize("paper", PAPERS)
def test_every_difference_says_what_was_tried(paper):
    notes = card(ROOT / f"scorecards/{paper}.csv").query("verdict == 'differs'")["note"]
    assert [note for note in notes if "Tried: " not in note] == []
