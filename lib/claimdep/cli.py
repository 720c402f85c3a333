"""The command line. Commands import the library when they run, so that --help is quick."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from claimdep.errors import ClaimdepWarning, InputError

_MODELS = (
    "logit-normal, probit-normal, beta-binomial, gamma-mixture, poisson, mvnb, "
    "gamma-glm, gamma-glmm, mvgp, mvgb2, tweedie, micro-copula, factor-copula, "
    "copula-credibility, buhlmann or full-credibility."
)
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _column(description: str) -> Any:
    return typer.Option(metavar="COL", help=description)


def _terms(part: str) -> Any:
    return typer.Option(metavar="TERMS", help=f"Right-hand side of the {part} formula.")


@app.callback()
def claimdep() -> None:
    """Models of dependence in insurance claims."""


@app.command()
def fit(
    model: Annotated[
        str,
        typer.Argument(metavar="MODEL", help=_MODELS),
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One row per policy and period.")],
    policy: Annotated[str, _column("The policyholder's id.")],
    period: Annotated[str, _column("The period, as a whole number.")],
    claims: Annotated[Path | None, typer.Option(metavar="FILE", help="One row per claim.")] = None,
    count: Annotated[str | None, _column("The number of claims.")] = None,
    amount: Annotated[str | None, _column("A claim's size; without --claims, the total.")] = None,
    exposure: Annotated[str | None, _column("The exposure.")] = None,
    date: Annotated[str | None, _column("The claim's date, which orders the claims.")] = None,
    frequency: Annotated[str | None, _terms("frequency")] = None,
    severity: Annotated[str | None, _terms("severity")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option("--option", "-o", metavar="KEY=VALUE", help="A model option. Repeatable."),
    ] = None,
    repeated: Annotated[
        str, typer.Option(metavar="error|first|last", help="Which repeated policy-period to keep.")
    ] = "error",
    strict: Annotated[bool, typer.Option("--strict", help="Never set a row aside.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fit as JSON.")] = None,
) -> None:
    """Fit a model to a portfolio."""
    from claimdep.models.catalogue import model_named
    from claimdep.models.storage import report
    from claimdep.portfolio.files import read_table
    from claimdep.portfolio.portfolio import Portfolio

    formulas = {"frequency": frequency, "severity": severity}
    pairs = [*(option or []), *(f"{k}={v}" for k, v in formulas.items() if v is not None)]
    specification = model_named(model, _options(pairs))
    if save is not None:
        _check_destination(save, inputs=[file, claims])
    book = Portfolio(
        read_table(file, text=[policy]),
        None if claims is None else read_table(claims, text=[policy]),
        policy=policy,
        period=period,
        count=count,
        amount=amount,
        exposure=exposure,
        date=date,
        repeated=repeated,
        strict=strict,
    )
    result = specification.fit(book)
    print(report(result) if as_json else result.summary())
    if save is not None:
        result.save(save)


def _options(pairs: list[str]) -> dict[str, Any]:
    from claimdep.models.model import FORMULAS

    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"Write an option as KEY=VALUE, not {pair!r}.")
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"The option {key} is given twice.")
        options[key] = text if key in FORMULAS else _value(text)
    return options


def _value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _check_destination(path: Path, inputs: list[Path | None]) -> None:
    """Refuse before the work is done, not after."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")
    if path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs):
        raise InputError(f"{path} is one of the input files, and would be overwritten.")


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("always", ClaimdepWarning)
        warnings.showwarning = _show_warning
        try:
            app(prog_name="claimdep")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
