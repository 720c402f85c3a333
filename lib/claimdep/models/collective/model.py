"""What the two copulas for a count and its individual claims have in common."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model
from claimdep.diagnostics import Diagnostic
from claimdep.errors import check_choice
from claimdep.fitting.likelihood import Values
from claimdep.fitting.parameters import Block
from claimdep.forecasts.target import Target
from claimdep.margins.count_law import CountLaw
from claimdep.margins.count_margin import CountMargin
from claimdep.margins.counts import COUNTS
from claimdep.margins.regressions import size_blocks
from claimdep.margins.size_law import SizeLaw
from claimdep.margins.size_margin import SizeMargin
from claimdep.margins.sizes import SIZES
from claimdep.models.elliptical import EllipticalModel
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@dataclass(frozen=True, kw_only=True)
class CollectiveModel(EllipticalModel):
    """Counts with mean exposure × exp(frequency terms), and sizes with mean exp(severity terms)."""

    frequency: str = "1"
    severity: str = "1"
    counts: str = "poisson"
    sizes: str = "gamma"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("counts", self.counts, COUNTS)
        check_choice("sizes", self.sizes, SIZES)

    @property
    def size_margin(self) -> SizeMargin:
        return SIZES[self.sizes]

    @property
    def count_margin(self) -> CountMargin:
        return COUNTS[self.counts]

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return replace(super().target(fit, book), simulate=lambda rows: fit.simulate(0, rows))

    def _charged_premiums(self, fit: Fit, target: Target, with_history: bool) -> Array:
        forecast: Any = fit.predict(target.book)
        return forecast.rough_means()

    def nests(self, other: Model) -> bool:
        return (
            isinstance(other, type(self))
            and self.size_margin.nests(other.size_margin)
            and COUNTS[self.counts].nests(COUNTS[other.counts])
            and self._nests_copula(other)
        )

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        of_counts = self.count_margin.diagnose_shapes(*self.count_margin.shapes_of(params))
        return of_counts + super().diagnose(params, errors)

    def _size_blocks(self, book: Portfolio, owner: Array) -> tuple[Terms, list[Block]]:
        """The regression has one row per claim, and `owner` gives each claim's unit.

        Its terms are learnt on the periods with claims, so a level with none is unseen.
        """
        claiming = book.counts > 0
        terms, design = Terms.learn(self.severity, book.policies, claiming)
        by_claim = design[np.arange(claiming.sum()).repeat(book.counts[claiming])]
        return terms, size_blocks(by_claim, book.sizes, owner, self.sizes)

    def count_law(self, values: Values, exposures: Array, rows: Any = slice(None)) -> CountLaw:
        mean = exposures[rows] * np.exp(values["frequency"][rows])
        return CountLaw(self.count_margin, self.count_margin.shapes_in(values), mean)

    def size_law(self, values: Values, deductibles: Array) -> SizeLaw:
        margin = self.size_margin
        return SizeLaw(margin, margin.shapes_in(values), values["severity"]).above(deductibles)

    def _values(self, fit: Fit, book: Portfolio) -> Values:
        """What the likelihood receives: the severity for each claim, other terms for each row."""
        counted = [part for part in self.formulas if part != "severity"]
        values = {part: fit.linear_predictor(part, book.policies) for part in counted}
        claiming = book.policies[book.counts > 0]
        severity = fit.linear_predictor("severity", claiming) if len(claiming) else np.zeros(0)
        values["severity"] = severity.repeat(book.counts[book.counts > 0])
        shapes = self.count_margin.values_at(fit) | self.size_margin.values_at(fit)
        return values | shapes | self._df_values(fit)

    def _fitted_counts(self, fit: Fit, rows: pd.DataFrame, exposures: Array) -> CountLaw:
        values = {"frequency": fit.linear_predictor("frequency", rows)}
        return self.count_law(values | self.count_margin.values_at(fit), exposures)

    def _fitted_sizes(self, fit: Fit, rows: pd.DataFrame, deductibles: Array) -> SizeLaw:
        values = {"severity": fit.linear_predictor("severity", rows)}
        return self.size_law(values | self.size_margin.values_at(fit), deductibles)


def collective_response(book: Portfolio) -> Array:
    return np.append(book.sizes, len(book))
