"""Putting the compendium's files into a folder, and adding a paper to it."""

import re
import shutil
from pathlib import Path

from claimdep.compendium import project
from claimdep.errors import InputError

_PARTS = ["Snakefile", "config/*.yaml", "profiles/*/*.yaml", "notebooks/*.py", "notebooks/*.ipynb"]
_PARTS += ["data/datasets/*.yaml", "data/published/*/*.csv"]


def lay_out(folder: Path) -> list[Path]:
    """Copy what the folder lacks. Returns the files in it that differ from ours."""
    origin, changed = project.origin(), []
    for source in sorted(path for part in _PARTS for path in origin.glob(part)):
        target = folder / source.relative_to(origin)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
        elif target.read_bytes() != source.read_bytes():
            changed.append(target)
    return changed


def add_paper(name: str) -> Path:
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise InputError(
            f"Name the paper in lower case with hyphens, such as my-paper, not {name!r}."
        )
    root = project.workplace()
    if root is None:
        raise InputError("Run this inside a compendium. claimdep reproduce FOLDER lays one out.")
    source = root / "notebooks" / f"{name}.py"
    if source.exists() or source.with_suffix(".ipynb").exists():
        raise InputError(f"The notebook {name} exists already.")
    template = Path(__file__).with_name("new_paper.txt").read_text(encoding="utf-8")
    title = name.replace("-", " ").capitalize()
    source.write_text(template.replace("NAME", name).replace("TITLE", title), encoding="utf-8")
    (root / "data" / "published" / name).mkdir(parents=True, exist_ok=True)
    return source.relative_to(root)
