"""The changes that a lecture invites are safe: each `name = value  # try A or B` is tried.

docs/extending.md describes the convention.
"""

import ast
import copy
import re
import traceback
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib import pyplot

from claimdep.compendium import paper
from claimdep.workflow.notebooks import Notebook
from support import ROOT, copy_compendium

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

LECTURES = [notebook.source for notebook in Notebook.all_in(ROOT / "notebooks").values()]
QUICK = yaml.safe_load((ROOT / "config/config.yaml").read_text())["sizes"]["quick"]
each_lecture = pytest.mark.parametrize("source", LECTURES, ids=lambda source: source.stem)

INVITATION = re.compile(r"# try\b")
KNOB = re.compile(r"(?P<name>\w+) = .+  # try (?P<alternatives>.+)")
LOADS_DATA = re.compile(r"[^#]*\b(paper\.data|paper\.survey|load_dataset)\(")
MUTABLE = (np.ndarray, pd.DataFrame, pd.Series, list, dict, set)


@dataclass(frozen=True)
class Knob:
    line: int
    name: str
    alternatives: list


def numbered_lines(source):
    return list(enumerate(source.read_text(encoding="utf-8").splitlines(), start=1))


def knobs_of(source):
    knobs = []
    for line, text in numbered_lines(source):
        if text.startswith("#") or not INVITATION.search(text):
            continue
        found = KNOB.fullmatch(text)
        assert found, f"{source.name}:{line} is not a top-level `name = value  # try A or B`."
        alternatives = [ast.literal_eval(word) for word in found["alternatives"].split(" or ")]
        knobs.append(Knob(line, found["name"], alternatives))
    return knobs


def end_of_the_toys(source, last_knob):
    """The line of the real portfolio's heading.

    Without that heading, the toys end before the next cell that loads data, or with the lesson.
    """
    lines = numbered_lines(source)
    for line, text in lines:
        if text == "# ## A real portfolio":
            return line
    cell = 0
    for line, text in lines[last_knob.line :]:
        if text.startswith("# %%"):
            cell = line
        if cell and (LOADS_DATA.match(text) or text == "# ## What to take away"):
            return cell
    return len(lines) + 1


def copied(variables):
    """A copy that later statements cannot change, down to the state of a random generator."""
    copies = dict(variables)
    for name, value in variables.items():
        if isinstance(value, np.random.Generator):
            copies[name] = copy.deepcopy(value)
        elif isinstance(value, MUTABLE):
            copies[name] = value.copy()
    return copies


def failed_experiments(source):
    """A message for each alternative that fails. What precedes a knob is run only once."""
    knobs = knobs_of(source)
    end = end_of_the_toys(source, knobs[-1])
    assert knobs[-1].line < end, f"{source.name}:{knobs[-1].line} lies below the toys."
    statements = ast.parse(source.read_text(encoding="utf-8")).body
    variables = {"display": print}  # always this dict, since the lecture's functions read it
    sizes = dict(QUICK.get(source.stem, {}))

    def run(first, stop):
        for statement in statements:
            if first <= statement.lineno < stop:
                exec(compile(ast.Module([statement], []), source, "exec"), variables)
                for parameter in sizes.keys() & variables.keys():
                    variables[parameter] = sizes.pop(parameter)

    failures, reached = [], 1
    for knob in knobs:
        run(reached, knob.line)
        reached, before = knob.line, copied(variables)
        for alternative in knob.alternatives:
            variables[knob.name] = alternative
            try:
                run(knob.line + 1, end)
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                line = [frame.lineno for frame in frames if Path(frame.filename) == source][-1]
                failures.append(f"{knob.name} = {alternative!r} fails on line {line}: {error!r}")
            pyplot.close("all")
            variables.clear()
            variables.update(copied(before))
    return failures


@pytest.fixture
def offline(tmp_path, monkeypatch):
    """A compendium with no data. Figures are built, but to save time they are not rendered."""

    def display(shown):
        if isinstance(shown, paper.Markdown):
            assert not re.search(r"\bnan\b", shown.data), f"The lecture says: {shown.data}"

    monkeypatch.delenv("CLAIMDEP_DATA", raising=False)
    monkeypatch.chdir(copy_compendium(tmp_path) / "notebooks")
    monkeypatch.syspath_prepend(tmp_path / "notebooks")
    monkeypatch.setattr(paper, "_display_figure", lambda figure, title, source: b"")
    monkeypatch.setattr(paper, "display", display)
    with matplotlib.rc_context():
        yield
    pyplot.close("all")


@each_lecture
def test_a_lecture_with_a_toy_says_what_to_try(source):
    has_a_toy = "# ## The model in plain NumPy" in source.read_text(encoding="utf-8")
    if has_a_toy or source.stem in ("start-here", "across-the-papers"):
        assert knobs_of(source), "Mark a number as in `sigma = 0.5  # try 0.1 or 2.0`."


@each_lecture
def test_every_alternative_runs(source, offline):
    if knobs_of(source):
        failures = failed_experiments(source)
        assert not failures, "\n".join(failures)


@each_lecture
def test_every_assertion_says_what_went_wrong(source):
    code = ast.walk(ast.parse(source.read_text(encoding="utf-8")))
    bare = [node.lineno for node in code if isinstance(node, ast.Assert) and node.msg is None]
    assert not bare, f"In {source.name}, the assertions on lines {sorted(bare)} have no message."


TOY = """\
# %%
import numpy as np
from claimdep.compendium.paper import Paper
paper, rng, draws = Paper("toy"), np.random.default_rng(1), []
def scaled(x):
    return scale * x
# %%
scale = 1  # try 2 or -1
shift = 0.0  # try 0.5 or None
draws.append(rng.random())
assert draws == [np.random.default_rng(1).random()], "An earlier experiment left a trace."
assert scaled(1) > 0, "The scale must be positive."
paper.say(f"The shift is {np.array(shift, dtype=float)}.")
# %%
"""


@pytest.mark.parametrize("rest", ["# ## A real portfolio\n1 / 0", "1 / 0\npaper.data('rand')"])
def test_experiments_start_afresh_and_stop_with_the_toys(rest, offline, tmp_path):
    source = tmp_path / "toy.py"
    source.write_text(TOY + rest)
    negative, missing = failed_experiments(source)
    assert negative.startswith("scale = -1 fails on line 12") and "must be positive" in negative
    assert missing.startswith("shift = None fails on line 13") and "The shift is nan" in missing


@pytest.mark.parametrize("line", ["a, b = 1, 2  # try 3", "    a = 1  # try 2", "a = 1 # try 2"])
def test_a_knob_in_another_form_is_not_passed_over(line, tmp_path):
    (tmp_path / "toy.py").write_text(line)
    with pytest.raises(AssertionError, match="is not a top-level"):
        knobs_of(tmp_path / "toy.py")
