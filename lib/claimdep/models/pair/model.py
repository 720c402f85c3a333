"""Any model of the count with any model of the average claim, as one model of the total."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.fit import Fit
from claimdep.core.model import Model
from claimdep.core.registry import as_record, from_record, saved_only
from claimdep.diagnostics import Kind, collecting, distinct
from claimdep.display.markup import TextTable
from claimdep.display.tables import readable
from claimdep.errors import InputError
from claimdep.forecasts.draws import DrawsForecast
from claimdep.forecasts.flags import Flags, merged
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.forecasts.target import Target
from claimdep.models.pair.compound import Compound, has_closed_form
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.totals import relative_error


@saved_only("outside/pair")
@dataclass(frozen=True, kw_only=True)
class Pair(Model):
    """`sizes` forecasts the average claim of a row that has `outlook.counts` claims."""

    title: ClassVar[str] = "Frequency and severity"
    counts: Model
    sizes: Model

    @property
    def options(self) -> dict[str, Any]:
        return {"counts": self.counts, "sizes": self.sizes}

    @property
    def saved_options(self) -> dict[str, Any]:
        return {part: as_record(model) for part, model in self.options.items()}

    @classmethod
    def from_saved(cls, options: Mapping[str, Any]) -> Model:
        return cls(**{part: from_record(record) for part, record in options.items()})

    @property
    def formulas(self) -> dict[str, str]:
        return self.counts.formulas | self.sizes.formulas

    def volume_terms(self, book: Portfolio) -> str:
        return self.counts.volume_terms(book)

    def estimate(self, book: Portfolio) -> Fit:
        with collecting():  # the parts keep their diagnostics, and the pair has its own balance
            parts = {part: model.fit(book) for part, model in self.options.items()}
        found = [own for part in parts.values() for own in part.diagnostics]
        params = {f"{part}.{name}": own[name] for part, own in parts.items() for name in own.names}
        converged = all(part.converged for part in parts.values())
        return replace(
            Fit.unestimated(self, book, params, parts["counts"].terms, converged=converged),
            parts=parts,
            diagnostics=distinct(own for own in found if own.kind != Kind.IMBALANCE),
        )

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        return _total(fit.parts["counts"], fit.parts["sizes"], outlook)

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return Target(book, fit.predict, "totals", lambda rows: rows.totals)

    def unseen(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return np.any([part.model.unseen(part, rows) for part in fit.parts.values()], axis=0)

    def flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        return merged(part.flags(rows) for part in fit.parts.values())

    def premium_error(self, fit: Fit, outlook: Outlook) -> float:
        counts, sizes = fit.parts["counts"], fit.parts["sizes"]
        of_counts = relative_error(counts, lambda moved: _total(moved, sizes, outlook).mean.sum())
        of_sizes = relative_error(sizes, lambda moved: _total(counts, moved, outlook).mean.sum())
        return float(np.hypot(of_counts, of_sizes))

    def summary(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        return readable(fit.params.to_frame(), self.title, notes, 4)


def _total(of_counts: Fit, of_sizes: Fit, outlook: Outlook) -> Forecast:
    if has_closed_form(of_counts.model, of_sizes.model):
        return Compound(of_counts, of_sizes).forecast(outlook)
    index, counts = outlook.rows.index, of_counts.forecast(outlook)

    def average_of(number: float) -> Forecast:
        return of_sizes.forecast(replace(outlook, given_counts=np.full(len(index), int(number))))

    if isinstance(counts, PointForecast):
        return PointForecast(index, counts._mean * average_of(1)._mean)
    if not counts._is_count:
        raise InputError("The first model of a pair must forecast the number of claims.")
    edges = _bands_up_to(counts._quantile(1 - 1e-9).max())
    grid = (edges[:-1] + 1 + edges[1:]) // 2
    averages = [average_of(number) for number in grid]
    # E[N · average] is E[N] times the mean average under the size-biased distribution of N.
    chances = np.diff([counts.cdf(edge) for edge in edges], axis=0)
    weights = grid[:, None] * chances + 1e-300
    means = counts._mean * np.average([own._mean for own in averages], 0, weights)
    if isinstance(averages[0], PointForecast):
        return PointForecast(index, means)

    rng = np.random.default_rng(0)
    numbers = counts._sample(int(np.clip(4e6 / len(index), 200, 2000)), rng)
    nearest, totals = np.searchsorted(edges[:-1], numbers) - 1, np.zeros(numbers.shape)
    for place, average in enumerate(averages):
        rows, columns = np.nonzero(nearest == place)
        if len(rows):
            turn = np.arange(len(rows)) - np.searchsorted(rows, rows)
            sizes = average._sample(turn.max() + 1, rng)[rows, turn]
            totals[rows, columns] = numbers[rows, columns] * sizes
    return DrawsForecast(index, totals, means)


def _bands_up_to(most: float) -> Array:
    """The edges of bands of counts, whose average claim is forecast at their middle.

    Small counts have a band each. Later bands span about a tenth of their counts.
    """
    edges = [0, 1]
    while edges[-1] < most:
        edges.append(edges[-1] + 2 * (edges[-1] // 25) + 1)
    return np.array(edges)
