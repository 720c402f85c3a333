"""claimdep check, which shows how a portfolio's files are understood."""

import json
from dataclasses import asdict
from typing import Any

from claimdep.cli import arguments as a
from claimdep.errors import counted, listing
from claimdep.portfolio.roles import Roles


@a.with_option_groups
def check(
    file: a.Policies,
    *,
    claims: a.Claims = None,
    columns: a.ColumnOptions,
    options: a.ModelOptions,
    as_json: a.AsJson = False,
    files: a.FileOptions,
) -> None:
    """Show how the files are understood, without fitting a model."""
    from claimdep.cli.sources import Source
    from claimdep.core.options import FORMULAS
    from claimdep.diagnostics import Kind, collecting
    from claimdep.display.tables import readable
    from claimdep.portfolio import overview, period_table
    from claimdep.reading.names import UNTYPED

    source = Source.of(file, claims, Roles(**asdict(columns)), files)
    given = source.terms | options.parsed()
    formulas = {part: given[part] for part in FORMULAS if part in given}
    record: dict[str, Any] = {}

    def show(key: str, table: Any, caption: str, notes: list[str]) -> None:
        record[key] = table.reset_index().to_dict("records")
        record["notes"] = [*record.get("notes", []), *notes]
        if not as_json:
            print(readable(table, caption, notes, digits=2), end="\n\n", flush=True)

    # The types come first, since they explain most of the errors that may follow.
    tables = source.tables(formulas.values())
    by_table = zip(
        ("policies", "claims"),
        (source.file, source.claims),
        tables,
        _roles_by_table(source.roles, bool(source.claims)),
        strict=True,
    )
    for key, path, table, own in by_table:
        if path is not None:
            ambiguities = list(table.attrs.get(UNTYPED, {}).values())
            show(
                key,
                overview.column_types(table, own),
                f"{path.name}: {counted(len(table), 'row')}",
                ambiguities,
            )

    with collecting():  # the portfolio's diagnostics are listed below
        book = source.portfolio(tables)
    notes = [overview.period_reading(book), overview.panel_shape(book)]
    if book.roles.deductible is not None:
        notes.append(overview.deductible_reading(book))
    if book.summed_rows:
        notes.append(
            f"{counted(book.summed_rows, 'row')} went into another of the same policy-period."
        )
    notes += book.warnings
    if not any(diagnostic.kind == Kind.SET_ASIDE for diagnostic in book.diagnostics):
        notes.append("No row was set aside.")
    for part, formula in formulas.items():
        notes += _terms(part, formula, book)
    show("periods", period_table.by_period(book), "By period", notes)
    if as_json:
        print(json.dumps(record, indent=2))


def _roles_by_table(roles: Roles, has_claims: bool) -> tuple[dict[Any, str], dict[Any, str]]:
    """The role of each column that has one."""
    single = ("period", "end", "exposure", "count", "deductible")
    of_policies = {getattr(roles, role): role for role in single}
    of_policies |= dict.fromkeys(roles.id_columns, "policy")
    of_claims: dict[Any, str] = dict.fromkeys(roles.claims_id_columns, "policy")
    of_claims |= {roles.claims_keys[1]: "period", roles.date: "date", roles.claim: "claim"}
    (of_claims if has_claims else of_policies)[roles.amount] = "amount"
    return of_policies, of_claims


def _terms(part: str, formula: str, book: Any) -> list[str]:
    from claimdep.diagnostics import messages
    from claimdep.portfolio.formulas import idle_terms
    from claimdep.portfolio.terms import Terms

    terms, _ = Terms.learn(formula, book.policies)
    said = f"The {part} terms give the columns {listing(terms.columns, 30)}."
    return [said, *messages([*idle_terms(formula), *terms.diagnostics])]
