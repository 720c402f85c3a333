"""Arguments that several commands take, and their checks."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from claimdep.errors import InputError
from claimdep.portfolio.roles import RESHAPE
from claimdep.reading.options import Reading


def option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description, show_default=False)


def argument(metavar: str, description: str) -> Any:
    return typer.Argument(metavar=metavar, help=description)


def flag(name: str, description: str) -> Any:
    return typer.Option(name, help=description)


_TEXT_OPTIONS = ("frequency", "severity", "zero", "varying", "groups", "trials", "second", "limit")

Text = str | None
Texts = list[str] | None
Claims = Annotated[Path | None, option("FILE", "One row per claim, or per payment.")]
Policies = Annotated[
    Path, argument("FILE", "The rows of cover, or a data set's name or description.")
]
RenewalExposure = Annotated[
    Text, option("full|own", "Renew for a full period, or with each policy's own exposure.")
]
AsJson = Annotated[bool, flag("--json", "Print one JSON object.")]


@dataclass(frozen=True)
class ColumnOptions:
    policy: Annotated[Texts, option("COL", "The policyholder's id. Repeat it for a joint key.")] = (
        None
    )
    period: Annotated[Text, option("COL", "A year, quarter or month, or the start of cover.")] = (
        None
    )
    count: Annotated[Text, option("COL", "The number of claims.")] = None
    amount: Annotated[Text, option("COL", "A claim's size; without --claims, the total.")] = None
    exposure: Annotated[Text, option("COL", "The exposure.")] = None
    date: Annotated[Text, option("COL", "The claim's date.")] = None
    end: Annotated[Text, option("COL", "The date on which cover ends.")] = None
    every: Annotated[Text, option("year|quarter|month|...", "The length of a period.")] = None
    claim: Annotated[Text, option("COL", "The claim's id. Its rows are netted.")] = None
    claims_policy: Annotated[Texts, option("COL", "The id's name in the claims.")] = None
    claims_period: Annotated[Text, option("COL", "The period's name in the claims.")] = None
    extract_date: Annotated[Text, option("DATE", "The last day of cover with no end.")] = None
    deductible: Annotated[Text, option("COL", "Only losses above it are reported.")] = None
    net_of_deductible: Annotated[
        bool, flag("--net-of-deductible", "The amounts are payments after the deductible.")
    ] = False


@dataclass(frozen=True)
class ModelOptions:
    frequency: Annotated[Text, option("TERMS", "The terms of the claim frequency.")] = None
    severity: Annotated[Text, option("TERMS", "The terms of the claim size.")] = None
    options: Annotated[
        list[str] | None, option("KEY=VALUE", "A model option. Repeatable.", "--option", "-o")
    ] = None

    def parsed(self) -> dict[str, Any]:
        formulas = {"frequency": self.frequency, "severity": self.severity}
        pairs = [f"{name}={terms}" for name, terms in formulas.items() if terms is not None]
        return model_options([*(self.options or []), *pairs])


@dataclass(frozen=True)
class FileOptions:
    repeated: Annotated[
        str, option("sum|first|last", "What to do with several rows of a policy-period.")
    ] = "error"
    strict: Annotated[bool, flag("--strict", "Make it an error to set any row aside.")] = False
    zero_exposure: Annotated[str, option("set-aside", "For claims on a row with no exposure.")] = (
        "error"
    )
    text: Annotated[list[str] | None, option("COL", "Keep this column as text. Repeatable.")] = None
    encoding: Annotated[Text, option("NAME", "The text encoding, such as cp1250.")] = None
    delimiter: Annotated[Text, option("CHAR", "The character between cells, or tab.")] = None
    decimal: Annotated[Text, option(".|,", "The decimal mark.")] = None
    dates: Annotated[Text, option("dmy|mdy", "How to read a date such as 01/02/2004.")] = None
    sheet: Annotated[Text, option("NAME", "FILE's sheet, R object, or file in a zip.")] = None
    claims_sheet: Annotated[Text, option("NAME", "The same for the claims.")] = None

    def reading(self, sheet: str | None) -> Reading:
        return Reading(
            text=self.text or [],
            encoding=self.encoding,
            delimiter=self.delimiter,
            decimal=self.decimal,
            dates=self.dates,
            sheet=sheet,
        )


class Command(TyperCommand):
    """It refuses a flag that is given twice, of which the last would otherwise win in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for own in (own for own in given if given.count(own) > 1 and not own.multiple):
            advice = RESHAPE if own.name in ("count", "amount", "exposure") else ""
            raise InputError(f"The flag {own.opts[0]} is given twice, but takes one value.{advice}")
        return super().parse_args(ctx, args)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each parameter that is a dataclass, and gather them again."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    flat = [
        inner.replace(kind=inner.KEYWORD_ONLY)
        for p in own
        for inner in (
            inspect.signature(p.annotation).parameters.values() if p.name in groups else [p]
        )
    ]

    def run(**values: Any) -> None:
        gathered = {
            name: group(**{field.name: values.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run


def model_options(pairs: Iterable[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"Write an option as KEY=VALUE, not {pair!r}.")
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"The option {key} is given twice.")
        options[key] = text if key in _TEXT_OPTIONS else _value(text)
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
