"""cd.benchmark: one comparison on each public portfolio, gathered into one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from claimdep.comparison import advice, page
from claimdep.comparison.candidates import BLEND, Lineup
from claimdep.comparison.hidden import declared_columns
from claimdep.comparison.request import as_data, lineup_for
from claimdep.comparison.result import Comparison, compared
from claimdep.diagnostics import Diagnostic, Kind, collecting, messages, report, warns_once
from claimdep.display.markup import TextTable
from claimdep.display.progress import Say, progress
from claimdep.errors import InputError
from claimdep.models.outside.entries import as_model, named, with_terms
from claimdep.portfolio.datasets import Data, Description
from claimdep.portfolio.formulas import parse, summed
from claimdep.reading.downloads import Unavailable

PUBLIC = (
    *("wisconsin", "rand", "french-claims-2003", "french-fleets", "usworkcomp"),
    *("massachusetts", "french-panel"),
)
_LEGEND = (
    "Each period is forecast from the earlier ones, and a single period is cross-validated. Scores "
    "are in % above those of the row of zeros, so lower is better, with standard errors clustered "
    "by policyholder in brackets. The overall score is the mean of the other three. The VaR is at "
    "99.5%."
)


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark:
    """The result of `benchmark`: one comparison for each data set.

    Attributes
    ----------
    comparisons : dict
        The full result for each data set, by name.
    diagnostics : tuple of Diagnostic
        What went wrong, such as a data set that could not be downloaded.

    Examples
    --------
    >>> import claimdep as cd
    >>> result = cd.benchmark({"Mine": cd.MVNB()}, ["rand"], built_in=False)
    >>> result.comparisons["rand"].best
    'Mine'
    """

    comparisons: Mapping[str, Comparison]
    diagnostics: tuple[Diagnostic, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return messages(self.diagnostics)

    @property
    def scores(self) -> pd.DataFrame:
        """The comparisons' scores, indexed by data set and model."""
        tables = {name: own.scores for name, own in self.comparisons.items()}
        return pd.concat(tables, names=["data set", "model"])

    def as_latex(self) -> str:
        """The table for a paper. It needs the package booktabs."""
        return self._table().as_latex()

    def _table(self) -> TextTable:
        shown = page.standings(self.scores.drop(columns="balance"))
        rows = [[f"{data}: {model}", *cells] for (data, model), cells in shown.iterrows()]
        sources = "; ".join(f"{name} is {own.label}" for name, own in self.comparisons.items())
        notes = [_LEGEND, f"Data: {sources}.", *self.warnings]
        return TextTable(["", *shown.columns], rows, "Backtests", notes)

    def __repr__(self) -> str:
        return self._table().as_text()

    def _repr_html_(self) -> str:
        return self._table().as_html()


@warns_once
def benchmark(
    models: Mapping[str, Any],
    datasets: Sequence[str | Path] = PUBLIC,
    *,
    built_in: bool | Sequence[str] = (BLEND,),
    outcome: str | None = None,
    trend: bool = False,
) -> Benchmark:
    """Backtest your models on all the public portfolios, and gather the scores into one table.

    Every model gets each data set's rating factors in place of its own formulas, and sees no other
    covariate of the rows that it forecasts. A data set that cannot be had, or that lacks the
    outcome, is passed over with a warning.

    Parameters
    ----------
    models : dict
        Entries by name, as for `compare`.
    datasets : list, optional
        Names or descriptions. By default they are the public portfolios of policies. All have
        several periods except "french-claims-2003", whose policies are cross-validated.
    built_in : bool or list of str, default ("Blend",)
        Which of claimdep's models take part beside the baseline.
    outcome : {"amounts", "counts"}, optional
        By default counts are forecast if every given model has frequency terms alone. Otherwise
        amounts are, wherever there are any.
    trend : bool, default False
        As for `compare`.

    Returns
    -------
    Benchmark
        It shows itself as a table, and has `scores`, `as_latex()` and `comparisons`.

    Examples
    --------
    >>> import claimdep as cd
    >>> result = cd.benchmark({"Mine": cd.MVNB()}, ["rand"], built_in=False)
    >>> list(result.scores.index)
    [('rand', 'Mine'), ('rand', 'Independent GLM')]
    """
    entries = named(models)
    formulas = [as_model(name, own, Lineup().terms).formulas for name, own in entries.items()]
    if outcome is None and formulas and all(set(own) == {"frequency"} for own in formulas):
        outcome = "counts"
    sources = [datasets] if isinstance(datasets, str | Path) else datasets
    descriptions = {Path(source).stem: Description.find(source) for source in sources}
    if len(descriptions) < len(sources):
        raise InputError("Two of the data sets have the same name.")
    comparisons, problems = {}, []
    with progress() as say:
        for name, description in descriptions.items():
            try:
                with collecting():  # each comparison keeps its own diagnostics
                    data = as_data(description.load(), outcome)
                    lineup = _on_rating_factors(lineup_for(data, entries, built_in, trend), data)
                    comparisons[name] = result = compared(data, lineup, _within(name, say))
            except (InputError, Unavailable) as reason:
                problems.append(f"Not run on {name}. {reason}")
                continue
            failures = advice.failures_of_given(result._backtest, result._models)
            problems += [f"On {name}, {failure.text}" for failure in failures]
    if not comparisons:
        raise InputError(" ".join(["No data set could be used.", *problems]))
    diagnostics = tuple(Diagnostic(Kind.FAILED, text) for text in problems)
    report(*diagnostics)
    return Benchmark(comparisons, diagnostics)


def _on_rating_factors(lineup: Lineup, data: Data) -> Lineup:
    """Public files hold other outcomes of the same period, such as all medical spending."""
    known = declared_columns(data.book, parse(summed(data.frequency, data.severity)).columns)
    return replace(
        lineup,
        given={name: with_terms(model, lineup.terms) for name, model in lineup.given.items()},
        hidden=[name for name in data.book.policies if name not in known],
    )


def _within(dataset: str, say: Say) -> Say:
    return lambda step: say(f"{dataset}. {step}")
