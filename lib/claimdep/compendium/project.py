"""Where the compendium's files are, and how its YAML files are checked."""

from pathlib import Path
from typing import Any

import jsonschema
import yaml

from claimdep.errors import InputError, suggestion

_LIBRARY = Path(__file__).resolve().parents[1]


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
    bundled = _LIBRARY.parent / "claimdep_compendium"
    return bundled if bundled.is_dir() else _LIBRARY.parents[1]


def root() -> Path:
    return workplace() or origin()


def read_yaml(path: Path) -> Any:
    try:
        return yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path.name} is not valid YAML: {error}") from error


def validate(content: Any, schema_name: str, source: str) -> None:
    schema = read_yaml(Path(__file__).with_name("schemas") / f"{schema_name}.yaml")
    errors = list(jsonschema.Draft202012Validator(schema).iter_errors(content))
    # A misspelt key also leaves a required one missing. The spelling is the better message.
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        where = source + "".join(f", {step}" for step in error.absolute_path)
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            key = next(key for key in error.instance if key not in known)
            raise InputError(f"{where}: {key!r} is not a setting. {suggestion(key, known)}")
        raise InputError(f"{where}: {error.message}.")


def library_files(notebook: str = "") -> list[Path]:
    """The library without the command line, and with only the papers that the notebook imports."""
    return [
        path
        for path in sorted(_LIBRARY.rglob("*.py"))
        if path.parent.name != "cli"
        and (path.parent.parent.name != "papers" or f"papers.{path.parent.name}" in notebook)
    ]


def study_files(scenarios: str, paper: str) -> list[Path]:
    """All that a Monte Carlo study's results depend on."""
    module = scenarios.partition(":")[0]
    path = Path(*module.split(".")).with_suffix(".py")
    sources = [source for base in (root(), _LIBRARY.parent) if (source := base / path).is_file()]
    if not sources or ":" not in scenarios:
        raise InputError(f"Cannot find the study {scenarios!r}. Write it as module:function.")
    models = [
        path for path in library_files() if "compendium" not in path.relative_to(_LIBRARY).parts
    ]
    published = sorted((root() / "data" / "published" / paper).glob("*.csv"))
    return [*models, _LIBRARY / "compendium" / "studies.py", sources[0], *published]
