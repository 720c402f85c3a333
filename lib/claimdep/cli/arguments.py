"""Arguments that several commands take, and their checks."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from claimdep.errors import InputError


def option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description, show_default=False)


def argument(metavar: str, description: str) -> Any:
    return typer.Argument(metavar=metavar, help=description)


def flag(name: str, description: str) -> Any:
    return typer.Option(name, help=description)


Text = str | None
Claims = Annotated[Path | None, option("FILE", "One row per claim.")]
Repeated = Annotated[str, option("first|last", "Which row of a repeated policy-period to keep.")]
Strict = Annotated[bool, flag("--strict", "Make it an error to set any row aside.")]
Encoding = Annotated[Text, option("NAME", "The text encoding, such as cp1250.")]
Delimiter = Annotated[Text, option("CHAR", "The character between cells, or tab.")]
Decimal = Annotated[Text, option(".|,", "The decimal mark.")]
Dates = Annotated[Text, option("dmy|mdy", "How to read a date such as 01/02/2004.")]
Sheet = Annotated[Text, option("NAME", "The policies' sheet or R object.")]
ClaimsSheet = Annotated[Text, option("NAME", "The claims' sheet or R object.")]


def model_options(pairs: Iterable[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"Write an option as KEY=VALUE, not {pair!r}.")
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"The option {key} is given twice.")
        options[key] = text if key in ("frequency", "severity", "zero", "trials") else _value(text)
    return options


def _value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def check_destination(path: Path | None, inputs: Iterable[Path | None]) -> None:
    """Refuse before the work is done, not after."""
    if path is None:
        return
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")
    if path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs):
        raise InputError(f"{path} is one of the input files, and would be overwritten.")
