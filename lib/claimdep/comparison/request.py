"""The arguments of a comparison, checked before any model is fitted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from claimdep.comparison import candidates, premiums
from claimdep.comparison.candidates import Lineup
from claimdep.comparison.hidden import copies_of_the_outcome
from claimdep.core.model import checked_book
from claimdep.core.registry import outsiders
from claimdep.diagnostics import Diagnostic, Kind, report, unreported
from claimdep.errors import InputError, check_choice, listing, suggestion
from claimdep.models.outside.entries import as_model, named
from claimdep.portfolio.datasets import Data, load_dataset
from claimdep.portfolio.formulas import parse, summed
from claimdep.portfolio.portfolio import Portfolio


def as_data(source: Portfolio | Data | str | Path, outcome: str | None) -> Data:
    """With its rating factors as its terms, and with only the outcome that is to be forecast."""
    if isinstance(source, str | Path):
        source = load_dataset(source)
    data = source if isinstance(source, Data) else Data("your portfolio", checked_book(source))
    data, book = replace(data.rated(), rating_factors={}), data.book
    if outcome is not None:
        check_choice("outcome", outcome, ("amounts", "counts"))
        if not (book.has_totals if outcome == "amounts" else book.has_counts):
            raise InputError(f"The portfolio has no {outcome} to forecast.")
    if outcome == "counts" and book.has_totals:
        counts = book.with_outcomes(counts=book.counts)
        counts.simulated, counts.diagnostics = book.simulated, book.diagnostics
        return replace(data, book=counts, severity="1")
    return data


def lineup_for(
    data: Data,
    models: Any,
    built_in: bool | Sequence[str],
    trend: bool,
    renewal_exposure: str = "auto",
) -> Lineup:
    lineup = Lineup(data.frequency, data.severity, trend, renewal_exposure=renewal_exposure)
    with unreported():
        lineup.blend.checked_terms(data.book)
    ours = candidates.built_in(data.book, lineup)
    given = {name: as_model(name, own, lineup.terms) for name, own in named(models).items()}
    wanted = _wanted(built_in)
    for name in wanted or ():
        if name not in ours:
            raise InputError(
                f"These data have no built-in model {name!r}. {suggestion(name, ours)}"
            )
    taken = {*candidates.BASELINES, *premiums.COLUMNS, *(ours if wanted is None else wanted)}
    if clashes := given.keys() & {*taken, candidates.BLEND, candidates.PLAN}:
        raise InputError(f"The comparison itself uses the name {listing(clashes)}. Choose another.")
    if models is None and outsiders():
        text = (
            f"Registered models enter only if they are given, so {listing(outsiders())} did not. "
            f"Add models={list(outsiders())}."
        )
        report(Diagnostic(Kind.OTHER, text))
    covariates = parse(summed(data.frequency, data.severity)).columns
    hidden = copies_of_the_outcome(data.book, covariates) if given else []
    return replace(lineup, given=given, built_in=wanted, hidden=hidden)


def _wanted(built_in: bool | Sequence[str]) -> list[str] | None:
    if isinstance(built_in, bool):
        return None if built_in else []
    return [built_in] if isinstance(built_in, str) else list(built_in)
