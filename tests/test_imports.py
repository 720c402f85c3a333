"""Each folder uses only those below it, and no modules import each other in a circle."""

import ast
import graphlib
import re
import subprocess
import sys

import pytest

from support import ROOT

FOLDERS = [
    *("numerics", "display", "reading", "portfolio", "fitting", "margins", "forecasts", "pricing"),
    *("core", "models", "plans", "laws", "comparison", "compendium", "papers", "workflow", "cli"),
]
# Modules that gather names, and those of compat/, stand just above the folder that they serve.
JUST_ABOVE = {
    "claimdep.compat.notebooks.": "papers",
    "claimdep.compat.saved_": "plans",
    "claimdep.compat.blend": "plans",
    "claimdep.catalogue": "plans",
    "claimdep.extend": "plans",
    "claimdep.__main__": "cli",
}
MODULES = {
    ".".join(path.relative_to(ROOT / "lib").with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(ROOT.glob("lib/claimdep/**/*.py"))
}


def imported_by(source):
    """Wherever the import stands: in a function, or for the type checker alone."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write the module's whole name"
            names = {f"{node.module}.{alias.name}" for alias in node.names}
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys()


IMPORTS = {name: imported_by(path.read_text()) for name, path in MODULES.items()}


def height(module):
    """Any other module outside the folders is below them all."""
    if module == "claimdep":
        return FOLDERS.index("comparison") + 0.5
    for start, folder in JUST_ABOVE.items():
        if module.startswith(start):
            return FOLDERS.index(folder) + 0.5
    folder = module.split(".")[1]
    if folder in FOLDERS:
        return FOLDERS.index(folder)
    assert folder == "compat" or not (ROOT / "lib/claimdep" / folder).is_dir()
    return -1


def test_imports_point_down():
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if height(b) > height(a)] == []


def test_no_imports_run_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(MODULES)


def test_hidden_imports_are_seen():
    source = "def f():\n    if TYPE_CHECKING:\n        from claimdep.core import model"
    assert imported_by(source) == {"claimdep.core.model"}


@pytest.mark.parametrize(
    "family",
    [
        *sorted(ROOT.glob("lib/claimdep/models/[!_]*/")),
        *sorted(ROOT.glob("lib/claimdep/plans/[!_]*/")),
    ],
    ids=lambda p: p.name,
)
def test_a_familys_folder_says_what_each_file_holds(family):
    listed = re.findall(r"^(\w+)  ", (family / "__init__.py").read_text(), re.M)
    assert sorted(listed) == sorted(path.stem for path in family.glob("[!_]*.py"))


def test_importing_the_compendium_turns_off_no_format_check():
    def checks(first):
        code = f"import {first}, jsonschema, sys; print(sorted(jsonschema.FormatChecker.checkers))"
        code += "; print(sys.modules.get('rfc3987_syntax', '') is None)"  # whether it is blocked
        return subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout

    assert checks("claimdep.compendium.paper") == checks("sys")
