"""What a single fit and a pair of fits share: forecasts of new rows, and of their total."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.diagnostics import (
    Diagnostic,
    Kind,
    collecting,
    distinct,
    messages,
    report,
    unreported,
    warns_once,
)
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags, outsized
from claimdep.forecasts.forecast import Forecast, Origin
from claimdep.forecasts.target import Target
from claimdep.forecasts.total import Total
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.tariffs import with_summed_tariff
from claimdep.pricing.balance import Balance
from claimdep.pricing.experience_table import experience_table
from claimdep.pricing.laws import incentive_flags, volume_flags
from claimdep.pricing.totals import portfolio_total, repeated_holders
from claimdep.reading.frames import Table

_NO_BALANCE = (
    "This fit was saved with its balance without the history only, which may not be that of these "
    "premiums. Give all the fitted rows as the history, or fit it again."
)


class Predictor(ABC):
    if TYPE_CHECKING:  # a subclass has each of these as a field or as a property

        @property
        def title(self) -> str: ...
        @property
        def roles(self) -> Roles: ...
        @property
        def book(self) -> Portfolio | None: ...
        @property
        def diagnostics(self) -> tuple[Diagnostic, ...]: ...

    @abstractmethod
    def forecast(self, outlook: Outlook) -> Forecast:
        """The bare distribution, without diagnostics or flags."""

    @abstractmethod
    def flags(self, rows: pd.DataFrame) -> Flags:
        """The reasons to distrust a premium that follow from a row's covariates."""

    @abstractmethod
    def priced(self, book: Portfolio) -> Target:
        """What the premiums are for, in those rows of the book that can be priced."""

    @abstractmethod
    def premium_error(self, outlook: Outlook) -> float:
        """The relative standard error of the rows' total premium."""

    @property
    @abstractmethod
    def leading_fit(self) -> Any:
        """The Fit whose model reads the exposure: this one, or that of a pair's counts."""

    @abstractmethod
    def balance_given(self, history: Portfolio | None) -> Balance:
        """A loaded fit holds no policies, but the history may be the rows that were fitted."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return messages(self.diagnostics)

    def predict(self, new: Table | Portfolio, history: Portfolio | None = None) -> Forecast:
        """Forecast each new row, given its policyholder's history.

        The forecast treats the estimates as known. It repeats the fit's warnings, and adds one if
        no row is found in the history. A history that reaches the new period is an error.

        Parameters
        ----------
        new : DataFrame or Portfolio
            The rows to price, with their policy ids, covariates and exposures.
        history : Portfolio, optional
            Their policyholders' earlier periods. A row with no history is priced from its
            covariates.

        Returns
        -------
        Forecast
            Its `mean` is the pure premium.

        Examples
        --------
        >>> import claimdep as cd
        >>> history, new = cd.load_dataset("rand").split()
        >>> fit = cd.MVNB().fit(history)
        >>> factors = fit.predict(new, history).mean / fit.predict(new).mean
        >>> print(f"{factors.min():.2f} to {factors.max():.1f}")
        0.47 to 14.4
        """
        forecast, _ = self._predict(new, history)
        return forecast

    def _predict(
        self, new: Table | Portfolio, history: Portfolio | None
    ) -> tuple[Forecast, Outlook]:
        outlook = Outlook.of(self._on_tariff(new), self._on_tariff(history), self.roles)
        with collecting() as found:
            forecast = self.forecast(outlook)
        balance, has_history = self.balance_given(history), outlook.has_history
        diagnostics = distinct(
            [
                *(own for own in self.diagnostics if own.kind not in (Kind.METHOD, Kind.IMBALANCE)),
                *balance.diagnostics(self.title, with_history=bool(has_history.mean() >= 0.5)),
                *outlook.diagnostics,
                *(own.about(self.title) for own in found),
            ]
        )
        report(*diagnostics)
        is_unknown = has_history.any() and np.isnan(balance.with_history)
        origin = Origin(
            model=self.title,
            diagnostics=diagnostics,
            balances=np.where(has_history, balance.as_charged(), balance.without_history),
            on_balancing=(Diagnostic(Kind.OUTDATED, _NO_BALANCE, self.title),)
            if is_unknown
            else (),
            flags=partial(self._all_flags, outlook),
        )
        return forecast._with_origin(origin), outlook

    def _on_tariff(self, rows: Any) -> Any:
        if not isinstance(rows, Portfolio):
            return rows
        return with_summed_tariff(rows, self.leading_fit.model.volume_terms(rows))

    def _all_flags(self, outlook: Outlook, means: Array) -> Flags:
        def means_of(other: Outlook) -> Array:
            return self.forecast(other).mean.to_numpy()

        with unreported():
            flags, priors = self.flags(outlook.rows), means
            if outlook.history is not None:
                priors = means_of(replace(outlook, history=None))
                flags |= outsized(means, priors)
            fit = self.leading_fit
            if not fit.model.may_break_laws:
                return flags
            typical = fit.typical_exposures(outlook)
            if not np.allclose(typical, outlook.exposures):
                flags |= volume_flags(means_of, outlook, priors, typical)
            if not np.array_equal(means, priors):
                with suppress(ValueError):  # a user's model may refuse a history with no claims
                    flags |= incentive_flags(means_of, outlook, means, fit.model.has_zeros(fit))
            return flags

    @warns_once
    def total(
        self,
        new: Table | Portfolio,
        history: Portfolio | None = None,
        draws: int = 2000,
        seed: Seed = None,
        shock: float | None = None,
        uncertainty: bool = True,
    ) -> Total:
        """Simulate the total of the new rows, with the risks that all policies share.

        Two things move all the policies at once: a shock of the period, such as a stormy year, and
        the error of the estimates. Each multiplies the total by a lognormal factor with mean 1.

        Parameters
        ----------
        new : DataFrame or Portfolio
            The rows to price, with their policy ids, covariates and exposures.
        history : Portfolio, optional
            Their policyholders' earlier periods. A row with no history is priced from its
            covariates.
        draws : int, default 2000
            The number of simulated periods.
        seed : int or Generator, optional
            Makes the draws reproducible.
        shock : float, optional
            The shock's coefficient of variation, or 0 to leave it out. By default it is estimated
            from the differences between the fitted periods, or for a loaded fit from the history.
        uncertainty : bool, default True
            Whether to add the error of the estimates, by the delta method with sandwich variances.

        Returns
        -------
        Total
            It has `mean`, `std`, `quantile`, `tvar` and `cdf`. Its `shock` and `estimation` are the
            two coefficients of variation.

        Notes
        -----
        A few periods say little about a shock, and nothing about a catastrophe that none of them
        had. For capital, give a `shock` from a longer record. A total with an upper limit, such as
        the number of policies with a claim, is widened within that limit. Except in the mixtures,
        several rows of one policyholder are taken as independent, with a warning.
        """
        forecast, outlook = self._predict(new, history)
        book = self.book or history
        with unreported():
            past = self.priced(book) if book else None
        error = partial(self.premium_error, outlook) if uncertainty else None
        if shock is None and self.leading_fit.model.has_own_shock:
            shock = 0.0
        with collecting() as found:
            total = portfolio_total(forecast, past, error, shock, draws, seed)
        if not self.leading_fit.model.sums_exactly:
            found += repeated_holders(outlook)
        report(*(own.about(self.title) for own in found))
        return total

    @warns_once
    def experience_table(
        self, risk: Any = None, years: int = 5, claims: int = 3, size: float | None = None
    ) -> pd.DataFrame:
        """The factor by which a history multiplies the premium, by years insured and claims made.

        The claims are spread over the years, starting with the latest.

        Parameters
        ----------
        risk : dict, Series or DataFrame with one row, optional
            The policyholder's covariates and exposure. Those that are not given are typical of the
            fitted rows. A loaded fit needs all of its covariates.
        years, claims : int, default 5 and 3
            The table runs from 1 year and from 0 claims up to these.
        size : float, optional
            The size of each claim. By default it is the risk's expected claim, or the portfolio's
            average claim if the model has none. The table's `attrs["size"]` gives it.

        Returns
        -------
        pandas.DataFrame
            A row for each number of years, and a column for each number of claims.
        """
        return experience_table(self, risk, years, claims, size, self._has_amounts)

    @property
    def _has_amounts(self) -> bool:
        return self.roles.amount is not None

    def _book_or_fitted(self, book: Portfolio | None) -> Portfolio:
        """The given portfolio, or else the one that was fitted."""
        if book is None and self.book is None:
            raise InputError("A loaded fit holds no policies. Pass them as book=.")
        book = self.book if book is None else book
        if not isinstance(book, Portfolio):
            raise InputError("The argument book must be a Portfolio.")
        return book
