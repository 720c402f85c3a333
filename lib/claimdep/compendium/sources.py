"""The files that a notebook's or a study's results depend on."""

import ast
from collections.abc import Collection
from pathlib import Path

from claimdep import folders
from claimdep.compat.moved import present_name
from claimdep.errors import InputError

_NOT_IN_A_STUDY = ("cli", "workflow", "papers", "compendium", "comparison", "laws", "display")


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


def own_folders() -> list[Path]:
    """Where a user's modules may lie: beside the notebooks, or at the compendium's root."""
    return [folders.root() / "notebooks", folders.root()]


def own_modules(source: Path) -> list[Path]:
    """The user's modules that this file imports, directly or through one another."""
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        path = waiting.pop()
        files = {file for name in _imported_by(path) for file in _files_of(name)} - found
        found |= files
        waiting += files
    return sorted(found - {source.resolve()})


def _imported_by(path: Path, members: bool = False) -> set[str]:
    """With `members`, "from a import b" also counts as an import of a.b."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno}: {error.msg}.") from error
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        names |= {node.module or "", *(f"{node.module}.{a.name}" for a in node.names if members)}
    return names


def _files_of(module: str) -> list[Path]:
    """A package counts with all of its files."""
    top = module.partition(".")[0]
    for place in (folder / top for folder in own_folders() if top):
        if place.with_suffix(".py").is_file():
            return [place.with_suffix(".py").resolve()]
        if place.is_dir():
            return [path.resolve() for path in place.rglob("*.py")]
    return []


def survey_file(dataset: str) -> Path:
    """Where a survey's results for one data set lie, within its notebook's folder."""
    return Path("survey", f"{Path(dataset).stem}.csv")


def study_files(scenarios: str, paper: str) -> list[Path]:
    """For the scenarios named "module:function"."""
    module = present_name(scenarios.partition(":")[0])
    relative = Path(*module.split(".")).with_suffix(".py")
    places = [base / relative for base in (*own_folders(), folders.LIBRARY.parent)]
    found = [path for path in places if path.is_file()]
    if not found or ":" not in scenarios:
        raise InputError(f"Cannot find the study {scenarios!r}. Write it as module:function.")
    published = sorted((folders.root() / "data" / "published" / paper).glob("*.csv"))
    former = folders.LIBRARY / "compat" / "former"  # old names of modules, which compute nothing
    code = [path for path in _code(_NOT_IN_A_STUDY) if not path.is_relative_to(former)]
    code.append(Path(__file__).with_name("studies.py"))
    return [*code, *_with_its_imports(found[0]), *own_modules(found[0]), *published]


def _with_its_imports(source: Path) -> list[Path]:
    """With the papers' and the comparison's modules that it imports, directly or not."""
    found = [source]
    for path in found:
        for name in sorted(_imported_by(path, members=True)):
            file = folders.LIBRARY.parent.joinpath(*name.split(".")).with_suffix(".py")
            is_left_out = name.startswith(("claimdep.papers.", "claimdep.comparison."))
            if is_left_out and file.is_file() and file not in found:
                found.append(file)
    return found
