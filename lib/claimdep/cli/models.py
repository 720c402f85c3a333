"""The commands fit, predict and tables."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from claimdep.cli import arguments as a
from claimdep.cli import plugins
from claimdep.cli.arguments import Text, argument, option
from claimdep.errors import InputError, counted


@a.with_option_groups
def fit(
    model: Annotated[str, argument("MODEL", "One of those above.")],
    file: a.Policies,
    *,
    claims: a.Claims = None,
    columns: a.ColumnOptions,
    options: a.ModelOptions,
    as_json: a.AsJson = False,
    save: Annotated[Path | None, option("FILE", "Save the fit as JSON.")] = None,
    files: a.FileOptions,
    plugin: plugins.Plugins = None,
) -> None:
    """Fit a model to a portfolio.

    Take blend if you do not want to choose, or rating-plan for rates that can be filed. The others
    are logit-normal, probit-normal, beta-binomial, gamma-mixture, poisson, mvnb, gamma-glm,
    gamma-glmm, mvgp, mvgb2, tweedie, micro-copula, factor-copula, copula-credibility,
    paired-copula, hachemeister, buhlmann and full-credibility. --plugin adds your own.
    """
    import claimdep.catalogue  # noqa: F401
    from claimdep.cli.sources import Source
    from claimdep.core.options import methods_of
    from claimdep.core.registry import model_named
    from claimdep.models.outside.entries import with_terms
    from claimdep.portfolio.roles import Roles

    plugins.load(plugin)
    given = options.parsed()
    specification = model_named(model, given)
    source = Source.of(file, claims, Roles(**asdict(columns)), files)
    if described := {part: own for part, own in source.terms.items() if part not in given}:
        specification = with_terms(specification, described)
    a.check_destination(save, inputs=source.paths)
    formulas = methods_of(specification).formulas.values()
    result = specification.fit(source.portfolio(source.tables(formulas)))
    print(_report(result) if as_json else result.summary())
    if save is not None:
        result.save(save)


def _report(fit: Any) -> str:
    from claimdep.core.registry import as_record
    from claimdep.core.storage import as_json

    record = as_record(fit.model)
    record |= {name: getattr(fit, name).to_dict() for name in ("params", "bse", "bse_robust")}
    verdicts = (
        "converged",
        "balance",
        "balance_with_history",
        "boundary",
        "nobs",
        "npolicies",
        "warnings",
    )
    for name in ("llf", "aic", "bic", *verdicts):
        record[name] = getattr(fit, name)
    record["diagnostics"] = [
        {"kind": own.kind, "message": own.message, "model": own.model} for own in fit.diagnostics
    ]
    return as_json(record, not_finite=lambda number: None, indent=2)


@a.with_option_groups
def predict(
    saved: Annotated[Path, argument("FIT", "A file from claimdep fit --save.")],
    file: Annotated[Path, argument("FILE", "The rows to forecast, or a data set.")],
    *,
    history: Annotated[Path | None, option("FILE", "Earlier periods, or a data set.")] = None,
    claims: Annotated[Path | None, option("FILE", "The history's claims.")] = None,
    renew: Annotated[
        bool, a.flag("--renew", "Take FILE as the history, and forecast its next period.")
    ] = False,
    renewal_exposure: a.RenewalExposure = None,
    severity: Annotated[
        Path | None, option("FIT", "A severity fit, to join with a frequency FIT.")
    ] = None,
    level: Annotated[float | None, option("P", "Add the VaR and TVaR at this level.")] = None,
    balanced: Annotated[
        bool, a.flag("--balanced", "Add the premium rescaled by the fit's balance.")
    ] = False,
    explain: Annotated[
        bool, a.flag("--explain", "Add the factors of a rating plan's premium.")
    ] = False,
    output: Annotated[Path | None, option("FILE", "Write the CSV here.")] = None,
    files: a.FileOptions,
    history_sheet: Annotated[Text, option("NAME", "The same for the history.")] = None,
    plugin: plugins.Plugins = None,
) -> None:
    """Forecast new rows from a saved fit, as CSV."""
    import pandas as pd

    import claimdep as cd
    from claimdep.cli.sources import Source
    from claimdep.diagnostics import Diagnostic, Kind, collecting, report
    from claimdep.display.markup import csv_table
    from claimdep.portfolio.datasets import is_description
    from claimdep.portfolio.roles import Roles
    from claimdep.reading.names import find
    from claimdep.writing import write_atomically

    if renew and history is not None:
        raise InputError("With --renew, FILE is the history. Leave out --history.")
    if renewal_exposure is not None and not renew:
        raise InputError("--renewal-exposure needs --renew.")
    if claims is not None and history is None and not renew:
        raise InputError("--claims holds the claims of a history. Give --history too.")
    plugins.load(plugin)
    fits = [cd.load(path) for path in (saved, severity) if path is not None]
    model = fits[0] if severity is None else cd.Compound(*fits)
    of_severity = asdict(fits[-1].roles).items()
    roles = replace(
        fits[0].roles, **{k: v for k, v in of_severity if v and k not in ("exposure", "end")}
    )
    if fits[-1].roles.amount is not None:  # the fit that names the amounts knows how to read them
        roles = replace(roles, net_of_deductible=fits[-1].roles.net_of_deductible)
    text = _text_columns(model)

    def source_of(path: Path, its_claims: Path | None, sheet: str | None) -> Source:
        if is_description(path):
            return Source.of(
                path,
                its_claims,
                Roles(),
                replace(files, sheet=sheet) if sheet else a.FileOptions(strict=files.strict),
            )
        own = replace(files, text=[*(files.text or []), *text], sheet=sheet)
        return Source(path, its_claims, roles, own)

    new = source_of(file, claims if renew else None, files.sheet)
    earlier = None if history is None else source_of(history, claims, history_sheet)
    a.check_destination(output, [saved, severity, *new.paths, *(earlier.paths if earlier else [])])
    new_rows = new.portfolio(new.tables()) if renew or new.description else new.tables()[0]
    past = earlier.portfolio(earlier.tables()) if earlier else None
    if renew:
        new_rows, past = new_rows.renewed(renewal_exposure or "auto"), new_rows
    rows = new_rows.policies if isinstance(new_rows, cd.Portfolio) else new_rows
    forecast = model.predict(new_rows, past)
    keys = [find(rows, name) for name in (*roles.id_columns, roles.period, roles.end)]
    columns = {name: rows[name] for name in keys if name}
    if renew:
        columns["exposure"] = new_rows.exposures
    if explain:
        if severity is not None:
            raise InputError("--explain needs a rating plan, which takes no --severity.")
        with collecting():  # the forecast has warned already
            factors = model.explain(new_rows, past).drop(columns="premium")
        columns |= {f"{k}_" if k in keys else k: own for k, own in factors.items()}
    columns["mean"] = forecast.mean
    if balanced:
        columns["balanced"] = forecast.balanced
    if level is not None:
        columns |= {"var": forecast.quantile(level), "tvar": forecast.tvar(level)}
    if flagged := int(((flags := forecast.flags) != "").sum()):
        columns["flag"] = flags
        said = (
            f"The premium is not to be trusted in {counted(flagged, 'row')}: see the column flag."
        )
        report(Diagnostic(Kind.OTHER, said, model.title))
    content = csv_table(pd.DataFrame(columns), index=False)
    if output is None:
        print(content, end="")
    else:
        write_atomically(output, content)


def _text_columns(fit: Any) -> list[str]:
    """Those that the fit or any of its parts has taken as levels."""
    of_terms = [name for terms in fit.terms.values() for name in terms.text_columns]
    return of_terms + [name for part in fit.parts.values() for name in _text_columns(part)]


def tables(
    saved: Annotated[Path, argument("FIT", "A rating plan from claimdep fit --save.")],
    folder: Annotated[Path, argument("FOLDER", "Where the CSV files go.")],
) -> None:
    """Write a rating plan as tables, from which a spreadsheet gives every premium."""
    import claimdep as cd
    from claimdep.plans.rating_plan import sheets

    print(*sheets.write(cd.load(saved), folder), sep="\n")
