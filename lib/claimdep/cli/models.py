"""claimdep fit and claimdep predict."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from claimdep.cli import arguments as a
from claimdep.cli.arguments import Text, argument, flag, option
from claimdep.errors import InputError

_MODELS = (
    "logit-normal, probit-normal, beta-binomial, gamma-mixture, poisson, mvnb, gamma-glm, "
    "gamma-glmm, mvgp, mvgb2, tweedie, micro-copula, factor-copula, copula-credibility, buhlmann "
    "or full-credibility."
)


def fit(
    model: Annotated[str, argument("MODEL", _MODELS)],
    file: Annotated[Path, argument("FILE", "One row per policy and period.")],
    policy: Annotated[str, option("COL", "The policyholder's id.")],
    period: Annotated[str, option("COL", "The period, as a whole number or a date.")],
    claims: a.Claims = None,
    count: Annotated[Text, option("COL", "The number of claims.")] = None,
    amount: Annotated[Text, option("COL", "A claim's size; without --claims, the total.")] = None,
    exposure: Annotated[Text, option("COL", "The exposure.")] = None,
    date: Annotated[Text, option("COL", "The claim's date, which orders the claims.")] = None,
    frequency: Annotated[Text, option("TERMS", "The terms of the claim frequency.")] = None,
    severity: Annotated[Text, option("TERMS", "The terms of the claim size.")] = None,
    options: Annotated[
        list[str] | None, option("KEY=VALUE", "A model option. Repeatable.", "--option", "-o")
    ] = None,
    as_json: Annotated[bool, flag("--json", "Print one JSON object.")] = False,
    save: Annotated[Path | None, option("FILE", "Save the fit as JSON.")] = None,
    repeated: a.Repeated = "error",
    strict: a.Strict = False,
    encoding: a.Encoding = None,
    delimiter: a.Delimiter = None,
    decimal: a.Decimal = None,
    dates: a.Dates = None,
    sheet: a.Sheet = None,
    claims_sheet: a.ClaimsSheet = None,
) -> None:
    """Fit a model to a portfolio."""
    import claimdep as cd
    import claimdep.models.catalogue
    from claimdep.fitting.registry import model_named

    formulas = {"frequency": frequency, "severity": severity}
    pairs = [*(options or []), *(f"{k}={v}" for k, v in formulas.items() if v is not None)]
    specification = model_named(model, a.model_options(pairs))
    a.check_destination(save, inputs=[file, claims])
    read = partial(
        cd.read_table,
        text=[policy],
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        dates=dates,
    )
    book = cd.Portfolio(
        read(file, sheet=sheet),
        claims and read(claims, sheet=claims_sheet),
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
    print(_report(result) if as_json else result.summary())
    if save is not None:
        result.save(save)


def _report(fit: Any) -> str:
    from claimdep.fitting.registry import name_of
    from claimdep.fitting.storage import as_json

    record = {"model": name_of(fit.model), "options": fit.model.options}
    record |= {name: getattr(fit, name).to_dict() for name in ("params", "bse", "bse_robust")}
    for name in ("llf", "aic", "bic", "converged", "boundary", "nobs", "npolicies", "warnings"):
        record[name] = getattr(fit, name)
    return as_json(record, not_finite=lambda number: None, indent=2)


def predict(
    saved: Annotated[Path, argument("FIT", "A file from claimdep fit --save.")],
    file: Annotated[Path, argument("FILE", "The rows to forecast, with their covariates.")],
    history: Annotated[Path | None, option("FILE", "Earlier periods, as for the fit.")] = None,
    claims: Annotated[Path | None, option("FILE", "The history's claims.")] = None,
    severity: Annotated[
        Path | None, option("FIT", "A severity fit, to join with a frequency FIT.")
    ] = None,
    level: Annotated[float | None, option("P", "Add the VaR and TVaR at this level.")] = None,
    output: Annotated[Path | None, option("FILE", "Write the CSV here.")] = None,
    repeated: a.Repeated = "error",
    strict: a.Strict = False,
    encoding: a.Encoding = None,
    delimiter: a.Delimiter = None,
    decimal: a.Decimal = None,
    dates: a.Dates = None,
    sheet: Annotated[Text, option("NAME", "The new rows' sheet or R object.")] = None,
    history_sheet: Annotated[Text, option("NAME", "The history's sheet or R object.")] = None,
    claims_sheet: a.ClaimsSheet = None,
) -> None:
    """Forecast new rows from a saved fit, as CSV."""
    import pandas as pd

    import claimdep as cd
    from claimdep.display.markup import csv_table
    from claimdep.reading.names import find
    from claimdep.writing import write_atomically

    a.check_destination(output, inputs=[saved, file, history, claims, severity])
    if claims is not None and history is None:
        raise InputError("--claims holds the claims of a history. Give --history too.")
    model: Any = cd.load(saved)
    roles = asdict(model.roles)
    if severity is not None:
        model = cd.Compound(model, cd.load(severity))
        roles |= {k: v for k, v in asdict(model.severity.roles).items() if v and k != "exposure"}
    read = partial(
        cd.read_table,
        text=[roles["policy"]],
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        dates=dates,
    )
    rows, past = read(file, sheet=sheet), None
    if history is not None:
        tables = read(history, sheet=history_sheet), claims and read(claims, sheet=claims_sheet)
        past = cd.Portfolio(*tables, **roles, repeated=repeated, strict=strict)
    forecast = model.predict(rows, past)
    columns = {name: rows[name] for key in ("policy", "period") if (name := find(rows, roles[key]))}
    columns["mean"] = forecast.mean
    if level is not None:
        columns |= {"var": forecast.quantile(level), "tvar": forecast.tvar(level)}
    content = csv_table(pd.DataFrame(columns), index=False)
    if output is None:
        print(content, end="")
    else:
        write_atomically(output, content)
