"""The total loss: any fit of the count, joined with any fit of the average claim."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.errors import InputError, quietly, warn
from claimdep.fitting.fit import Fit
from claimdep.fitting.model import fingerprint
from claimdep.fitting.portfolio_total import portfolio_total, relative_error, warn_of_repeats
from claimdep.forecasts.caveats import IMBALANCE, Caveats, Flags, imbalance, merged, outsized
from claimdep.forecasts.subject import Subject
from claimdep.forecasts.total import Total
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

    @property
    def _book(self) -> Portfolio | None:
        book = self.frequency.book
        return book if book is not None and book.has_totals else None

    @cached_property
    def balance(self) -> float:
        """The fitted total loss over the observed one. With no policies, the parts' product."""
        if self._book is None:
            return self.frequency.balance * self.severity.balance
        is_estimated = np.isfinite(self.llf)
        return self._balance_in(self._book) if is_estimated else np.nan

    def _priced(self, book: Portfolio) -> Subject:
        def predict(rows: Portfolio, history: Portfolio | None) -> CompoundForecast:
            return self.forecast(Outlook.of(rows, history, self.frequency.roles))

        known = book.select(~self.unseen(book.policies))
        return Subject(known, predict, "totals", lambda rows: rows.totals)

    def _balance_in(self, book: Portfolio) -> float:
        if not book.has_totals or not book.totals.sum() > 0:
            return np.nan
        with quietly():
            subject = self._priced(book)
            return float(subject.predict(subject.book, None).mean.sum() / subject.book.totals.sum())

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings(self.balance)

    def _warnings(self, balance: float) -> tuple[str, ...]:
        """Those of both parts. Their own imbalances give way to that of the total."""
        said = dict.fromkeys([*self.frequency.cautions, *self.severity.cautions])
        kept = [w for w in said if np.isnan(balance) or not w.startswith(IMBALANCE)]
        book = self._book
        return (
            *kept,
            *imbalance(
                "frequency with severity", balance, None if book is None else lambda: book.totals
            ),
        )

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
        caveats = self._caveats(outlook, history)
        return self.forecast(outlook)._with_caveats(caveats)

    def forecast(self, outlook: Outlook) -> CompoundForecast:
        return self.severity.model.compound(outlook.rows.index, *self._laws(outlook))

    def _caveats(self, outlook: Outlook, history: Portfolio | None) -> Caveats:
        """A loaded pair holds no policies, but its history may be the rows that were fitted."""
        balance = self.balance
        if self._book is None and history is not None and self._was_fitted_to(history):
            balance = self._balance_in(history)
        return Caveats(self._warnings(balance), balance, partial(self._flags, outlook))

    def _was_fitted_to(self, book: Portfolio) -> bool:
        return book.has_counts and fingerprint(book.counts) == self.frequency.response

    def _flags(self, outlook: Outlook) -> Flags:
        with quietly():
            means = [
                self.forecast(own).mean.to_numpy()
                for own in (outlook, replace(outlook, history=None))
            ]
        of_parts = [fit.model.flags(fit, outlook.rows) for fit in (self.frequency, self.severity)]
        return merged([*of_parts, outsized(*means)])

    def unseen(self, rows: pd.DataFrame) -> Array:
        counts, sizes = (fit.model.unseen(fit, rows) for fit in (self.frequency, self.severity))
        return counts | sizes

    def total(
        self,
        new: pd.DataFrame | Portfolio,
        history: Portfolio | None = None,
        draws: int = 2000,
        seed: Seed = None,
        shock: float | None = None,
        uncertainty: bool = True,
    ) -> Total:
        """As `Fit.total`."""
        forecast, book = self.predict(new, history), self._book or history
        with quietly():
            outlook = Outlook.of(new, history, self.frequency.roles)
        error = partial(self.premium_error, outlook) if uncertainty else None
        warn_of_repeats(outlook)
        past = self._priced(book) if book else None
        return portfolio_total(forecast, past, error, shock, draws, seed)

    def premium_error(self, outlook: Outlook) -> float:
        """The two parts' estimates are independent."""

        def of(part: str) -> float:
            def premium(moved: Fit) -> float:
                return replace(self, **{part: moved}).forecast(outlook).mean.sum()

            return relative_error(getattr(self, part), premium)

        return float(np.hypot(of("frequency"), of("severity")))

    def premiums(
        self, new: pd.DataFrame | Portfolio, history: Portfolio | None = None
    ) -> pd.DataFrame:
        """The prior and the experience-rated premium, and what lies between them.

        A factor is the posterior mean of an effect over its prior mean, and a credibility is the
        weight in it of the policyholder's own experience. The count correction is
        E[N exp(θN)] / E[N].
        """
        outlook = Outlook.of(new, history, self.frequency.roles)
        for message in self._caveats(outlook, history).warnings:
            warn(message)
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
