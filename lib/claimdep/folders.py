"""Where the compendium's files are."""

from pathlib import Path

LIBRARY = Path(__file__).resolve().parent


def _compendium_above(start: Path) -> Path | None:
    folders = (start, *start.parents)
    return next(
        (f for f in folders if (f / "Snakefile").is_file() and (f / "data/datasets").is_dir()), None
    )


def workplace() -> Path | None:
    """The compendium around the working folder."""
    return _compendium_above(Path.cwd())


def origin() -> Path:
    """The files that came with this library: beside it in a wheel, or around it in a checkout."""
    bundled = LIBRARY.parent / "claimdep_compendium"
    return bundled if bundled.is_dir() else LIBRARY.parents[1]


def root() -> Path:
    return workplace() or origin()
