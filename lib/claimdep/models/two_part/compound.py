"""The total loss: any fit of the count, joined with any fit of the average claim."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Seed
from claimdep.errors import InputError
from claimdep.fitting.fit import Fit
from claimdep.forecasts.subject import Subject
from claimdep.models.two_part.averages import AverageLaw, PowerGammaAverage
from claimdep.models.two_part.forecast import CompoundForecast
from claimdep.models.two_part.frequency import Poisson
from claimdep.models.two_part.severity import AverageSeverity
from claimdep.numerics.counts import NegativeBinomial
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio


@dataclass(frozen=True)
class Compound:
    """Jeong and Valdez's two-part model. The two random effects are independent, also given a
    history, so each part updates its own.
    """

    frequency: Fit
    severity: Fit

    def __post_init__(self) -> None:
        if not (
            isinstance(getattr(self.frequency, "model", None), Poisson)
            and isinstance(getattr(self.severity, "model", None), AverageSeverity)
        ):
            raise InputError(
                "Compound takes a fit of Poisson or MVNB, "
                "then a fit of GammaGLM, GammaGLMM, MVGP or MVGB2."
            )

    @property
    def llf(self) -> float:
        return self.frequency.llf + self.severity.llf

    @property
    def aic(self) -> float:
        return self.frequency.aic + self.severity.aic

    @property
    def converged(self) -> bool:
        return self.frequency.converged and self.severity.converged

    def _repr_html_(self) -> str:
        return self.frequency._repr_html_() + self.severity._repr_html_()

    def plot(self, book: Portfolio | None = None, axes: Any = None) -> Any:
        """As `Fit.plot`, for the total loss."""
        from claimdep.forecasts import diagnostics

        book = self.frequency.own_or(book)
        subject = Subject(book, self.predict, "totals", lambda rows: rows.totals)
        return diagnostics.plot(subject, axes)

    def _laws(self, outlook: Outlook) -> tuple[NegativeBinomial, AverageLaw]:
        counts, sizes = self.frequency.model, self.severity.model
        assert isinstance(counts, Poisson) and isinstance(sizes, AverageSeverity)
        law = counts.forecast(self.frequency, outlook).law
        return law, sizes.law(self.severity, outlook.rows, outlook)

    def predict(
        self, new: pd.DataFrame | Portfolio, history: Portfolio | None = None
    ) -> CompoundForecast:
        """The distribution of each new row's total loss. It also has `variance` and `count`."""
        outlook = Outlook.of(new, history, self.frequency.roles)
        return CompoundForecast(outlook.rows.index, *self._laws(outlook))

    def premiums(
        self, new: pd.DataFrame | Portfolio, history: Portfolio | None = None
    ) -> pd.DataFrame:
        """The prior and the experience-rated premium, and what lies between them.

        A factor is the posterior mean of an effect over its prior mean, and a credibility is the
        weight in it of the policyholder's own experience. The count correction is
        E[N exp(θN)] / E[N].
        """
        outlook = Outlook.of(new, history, self.frequency.roles)
        prior_counts, prior_sizes = self._laws(replace(outlook, history=None))
        counts, sizes = self._laws(outlook)
        growth, tilted = counts.tilted(sizes.theta)
        own = np.full(len(growth), np.nan)  # the GLMM's posterior mean is linear in nothing
        if isinstance(sizes, PowerGammaAverage) and sizes.a < 1:
            own = sizes.a * sizes.shapes / (1 - sizes.a + sizes.a * sizes.shapes)
        index, model = outlook.rows.index, self.frequency.model
        assert isinstance(model, Poisson)
        table = {
            "prior": CompoundForecast(index, prior_counts, prior_sizes).mean.to_numpy(),
            "experience": CompoundForecast(index, counts, sizes).mean.to_numpy(),
            "frequency_factor": counts.mean / prior_counts.mean,
            "severity_factor": sizes.effect_moment(1) / prior_sizes.effect_moment(1),
            "count_correction": growth * tilted.mean / counts.mean,
            "frequency_credibility": model.credibility(self.frequency, outlook),
            "severity_credibility": own,
        }
        return pd.DataFrame(table, index)

    def simulate(self, seed: Seed = None, book: Portfolio | None = None) -> Portfolio:
        rng = np.random.default_rng(seed)
        return self.severity.simulate(rng, self.frequency.simulate(rng, book))
