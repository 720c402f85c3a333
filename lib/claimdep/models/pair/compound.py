"""The total loss: any fit of the count, joined with any fit of the average claim."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.core.fit import Fit
from claimdep.core.model import fingerprint
from claimdep.diagnostics import Diagnostic, Kind, distinct, unreported, warns_once
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags, merged
from claimdep.forecasts.target import Target
from claimdep.margins.counts import NegativeBinomial
from claimdep.models.two_part.averages import AverageLaw, PowerGammaAverage
from claimdep.models.two_part.forecast import CompoundForecast
from claimdep.models.two_part.frequency import Poisson
from claimdep.models.two_part.severity import AverageSeverity
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.pricing.balance import Balance
from claimdep.pricing.predictor import Predictor
from claimdep.pricing.totals import relative_error
from claimdep.reading.frames import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def has_closed_form(of_counts: object, of_sizes: object) -> bool:
    return isinstance(of_counts, Poisson) and isinstance(of_sizes, AverageSeverity)


@dataclass(frozen=True)
class Compound(Predictor):
    """The aggregate loss, from a fit of the number of claims and a fit of their average size.

    The two random effects are independent, so a history updates each of them separately. With a
    count effect θ, the premium is E[N exp(θN)] times the expected size of a claim at θ = 0.

    Parameters
    ----------
    frequency : Fit
        A fit of `Poisson` or `MVNB`.
    severity : Fit
        A fit of `GammaGLM`, `GammaGLMM`, `MVGP` or `MVGB2`.

    Notes
    -----
    Quantiles sum over the number of claims until its tail probability is below 10⁻¹³. A pair of
    loaded fits takes its balance over the history if that is the fitted portfolio, and otherwise
    multiplies the balances of its two parts.

    References
    ----------
    Jeong and Valdez, A Predictive Random Effects Model of Dependent Claims.

    Examples
    --------
    >>> import claimdep as cd
    >>> history, new = cd.load_dataset("rand").split()
    >>> fit = cd.Compound(cd.MVNB().fit(history), cd.GammaGLM().fit(history))
    >>> round(float(fit.predict(new, history).mean.mean()))
    94
    """

    frequency: Fit
    severity: Fit

    def __post_init__(self) -> None:
        models = (getattr(fit, "model", None) for fit in (self.frequency, self.severity))
        if not has_closed_form(*models):
            raise InputError(
                "Compound takes a fit of Poisson or MVNB, "
                "then a fit of GammaGLM, GammaGLMM, MVGP or MVGB2."
            )

    @property
    def title(self) -> str:
        return f"{self.frequency.title} with {self.severity.title}"

    @property
    def roles(self) -> Roles:
        return self.frequency.roles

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
    def book(self) -> Portfolio | None:
        book = self.frequency.book
        return book if book is not None and book.has_totals else None

    @property
    def _has_amounts(self) -> bool:
        return True

    @property
    def leading_fit(self) -> Fit:
        return self.frequency

    @property
    def balance(self) -> float:
        """The fitted rows' premiums divided by their losses, when all are priced as newcomers."""
        return self._balance.without_history

    @property
    def balance_with_history(self) -> float:
        """The fitted rows' premiums divided by their losses, when all are priced as renewals."""
        return self._balance.with_history

    @cached_property
    def _balance(self) -> Balance:
        """With no policies, it is the product of the parts'."""
        if self.book is not None:
            return self._balance_in(self.book) if np.isfinite(self.llf) else Balance()
        counts, sizes = (fit.balance_given(None) for fit in (self.frequency, self.severity))
        return Balance(
            counts.without_history * sizes.without_history, counts.with_history * sizes.with_history
        )

    def balance_given(self, history: Portfolio | None) -> Balance:
        if self.book is None and history is not None and self._was_fitted_to(history):
            return self._balance_in(history)
        return self._balance

    def priced(self, book: Portfolio) -> Target:
        def predict(rows: Portfolio, history: Portfolio | None) -> CompoundForecast:
            return self.forecast(Outlook.of(rows, history, self.frequency.roles))

        known = book.select(~self.unseen(book.policies))
        return Target(known, predict, "totals", lambda rows: rows.totals)

    def _balance_in(self, book: Portfolio) -> Balance:
        if not book.has_totals or not book.totals.sum() > 0:
            return Balance()
        with unreported():
            known = self.priced(self._on_tariff(book)).book
            rated = Outlook.in_hindsight(known)
            without, with_history = (
                float(self.forecast(outlook).mean.sum() / known.totals.sum())
                for outlook in (replace(rated, history=None), rated)
            )
        return Balance(without, with_history, known.totals.max() / known.totals.sum())

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The diagnostics of both parts, with the balance of the total in place of their own."""
        of_parts = distinct([*self.frequency.diagnostics, *self.severity.diagnostics])
        return (
            *(own for own in of_parts if own.kind not in (Kind.METHOD, Kind.IMBALANCE)),
            *self._balance.diagnostics(self.title),
        )

    def _repr_html_(self) -> str:
        return self.frequency._repr_html_() + self.severity._repr_html_()

    def plot(self, book: Portfolio | None = None, axes: Any = None) -> "Figure":
        """Draw the three diagnostic plots of `Fit.plot` for the aggregate loss.

        Parameters
        ----------
        book : Portfolio, optional
            The policies to use, by default the fitted ones. A loaded fit needs them.
        axes : list of Axes, optional
            One for each panel, to draw into a figure of your own.
        """
        from claimdep.forecasts import residual_plots

        book = self.frequency._book_or_fitted(book)
        target = Target(book, self.predict, "totals", lambda rows: rows.totals)
        return residual_plots.plot(target, axes)

    def _laws(self, outlook: Outlook) -> tuple[NegativeBinomial, AverageLaw]:
        counts, sizes = self.frequency.model, self.severity.model
        assert isinstance(counts, Poisson) and isinstance(sizes, AverageSeverity)
        law = counts.forecast(self.frequency, outlook).law
        return law, sizes.law(self.severity, outlook.rows, outlook)

    def predict(self, new: Table | Portfolio, history: Portfolio | None = None) -> CompoundForecast:
        """Forecast each new row's aggregate loss. The forecast also has `variance` and `count`.

        Parameters
        ----------
        new : DataFrame or Portfolio
            The rows to price, with their policy ids, covariates and exposures.
        history : Portfolio, optional
            Their policyholders' earlier periods. A row with no history is priced from its
            covariates.
        """
        return cast(CompoundForecast, super().predict(new, history))

    def forecast(self, outlook: Outlook) -> CompoundForecast:
        return self.severity.model.compound(outlook.rows.index, *self._laws(outlook))

    def _was_fitted_to(self, book: Portfolio) -> bool:
        return book.has_counts and fingerprint(book.counts) == self.frequency.response

    def flags(self, rows: pd.DataFrame) -> Flags:
        return merged([self.frequency.flags(rows), self.severity.flags(rows)])

    def unseen(self, rows: pd.DataFrame) -> Array:
        counts, sizes = (fit.model.unseen(fit, rows) for fit in (self.frequency, self.severity))
        return counts | sizes

    def premium_error(self, outlook: Outlook) -> float:
        """The two parts' estimates are independent."""

        def of(part: str) -> float:
            def premium(moved: Fit) -> float:
                return replace(self, **{part: moved}).forecast(outlook).mean.sum()

            return relative_error(getattr(self, part), premium)

        return float(np.hypot(of("frequency"), of("severity")))

    @warns_once
    def premiums(self, new: Table | Portfolio, history: Portfolio | None = None) -> pd.DataFrame:
        """A table that shows how the history turns the prior premium into the experience premium.

        Each part has a factor, which is the posterior mean of its random effect over the prior
        mean, and a credibility, which is the weight on the policyholder's own experience. For the
        MVGB2 that weight applies to the p-th power of the effect, and the GLMM has none. The
        `count_correction` is E[N exp(θN)] / E[N].

        Parameters
        ----------
        new : DataFrame or Portfolio
            The rows to price, with their policy ids, covariates and exposures.
        history : Portfolio, optional
            Their policyholders' earlier periods. A row with no history is priced from its
            covariates.
        """
        _, outlook = self._predict(new, history)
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
        """A portfolio whose counts and aggregate losses are drawn from the two fits.

        Parameters
        ----------
        seed : int or Generator, optional
            Makes the draws reproducible.
        book : Portfolio, optional
            The policies to use, by default the fitted ones. A loaded fit needs them.
        """
        rng = np.random.default_rng(seed)
        return self.severity.simulate(rng, self.frequency.simulate(rng, book))
