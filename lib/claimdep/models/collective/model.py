"""What the two copulas for a count and its individual claims have in common."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model
from claimdep.errors import check_choice
from claimdep.fitting.likelihood import Values
from claimdep.fitting.parameters import Block, Reciprocal
from claimdep.forecasts.target import Target
from claimdep.margins.counts import NegativeBinomial
from claimdep.margins.latent import LatentSizes
from claimdep.margins.regressions import size_blocks
from claimdep.margins.sizes import SIZES, SizeMargin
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
        check_choice("counts", self.counts, ("poisson", "negative-binomial"))
        check_choice("sizes", self.sizes, SIZES)

    @property
    def margin(self) -> SizeMargin:
        return SIZES[self.sizes]

    @property
    def dispersed(self) -> bool:
        return self.counts == "negative-binomial"

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return replace(super().target(fit, book), simulate=lambda rows: fit.simulate(0, rows))

    def _charged_premiums(self, fit: Fit, target: Target, with_history: bool) -> Array:
        forecast: Any = fit.predict(target.book)
        return forecast.rough_means()

    def nests(self, other: Model) -> bool:
        return (
            isinstance(other, type(self))
            and other.sizes == self.sizes
            and other.counts in ("poisson", self.counts)
            and self._nests_copula(other)
        )

    def _dispersion_blocks(self, least: float = 0.0) -> list[Block]:
        return [Reciprocal("r", start=2.0, least=least)] if self.dispersed else []

    def _size_blocks(self, book: Portfolio, owner: Array) -> tuple[Terms, list[Block]]:
        """The regression has one row per claim, and `owner` gives each claim's unit.

        Its terms are learnt on the periods with claims, so a level with none is unseen.
        """
        claiming = book.counts > 0
        terms, design = Terms.learn(self.severity, book.policies, claiming)
        by_claim = design[np.arange(claiming.sum()).repeat(book.counts[claiming])]
        return terms, size_blocks(by_claim, book.sizes, owner, self.sizes)

    def latent_sizes(self, values: Values, log_sizes: Array) -> LatentSizes:
        shape = values[self.margin.shape_name]
        return LatentSizes(self.margin, log_sizes, values["severity"], shape, self.latent(values))

    def _count_law(self, fit: Fit, rows: pd.DataFrame, exposures: Array) -> NegativeBinomial:
        mean = exposures * np.exp(fit.linear_predictor("frequency", rows))
        return NegativeBinomial(mean, 1 / fit["r"] if self.dispersed else 0.0)

    def _size_law(self, fit: Fit, rows: pd.DataFrame) -> dict[str, Any]:
        return {
            "margin": self.margin,
            "log_mean": fit.linear_predictor("severity", rows),
            "shape": fit[self.margin.shape_name],
            "latent": self._fitted_latent(fit),
        }


def collective_response(book: Portfolio) -> Array:
    return np.append(book.sizes, len(book))
