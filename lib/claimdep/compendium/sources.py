"""The files that a notebook's or a study's results depend on."""

from collections.abc import Collection
from pathlib import Path

from claimdep import folders
from claimdep.errors import InputError
from claimdep.moved import present_name

_NOT_IN_A_STUDY = ("cli", "workflow", "papers", "compendium", "comparison", "display")


def _code(without: Collection[str]) -> list[Path]:
    paths = sorted(folders.LIBRARY.rglob("*.py"))
    return [path for path in paths if path.relative_to(folders.LIBRARY).parts[0] not in without]


def library_files(notebook: str = "") -> list[Path]:
    """The library without the command line, and with only the papers that the notebook imports."""
    return [
        path
        for path in _code(without=["cli"])
        if path.parent.parent.name != "papers" or f"papers.{path.parent.name}" in notebook
    ]


def study_files(scenarios: str, paper: str) -> list[Path]:
    """For the scenarios named "module:function"."""
    module = present_name(scenarios.partition(":")[0])
    relative = Path(*module.split(".")).with_suffix(".py")
    places = [base / relative for base in (folders.root(), folders.LIBRARY.parent)]
    found = [path for path in places if path.is_file()]
    if not found or ":" not in scenarios:
        raise InputError(f"Cannot find the study {scenarios!r}. Write it as module:function.")
    published = sorted((folders.root() / "data" / "published" / paper).glob("*.csv"))
    return [*_code(_NOT_IN_A_STUDY), Path(__file__).with_name("studies.py"), found[0], *published]
