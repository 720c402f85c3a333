"""The part of a fit that prices: forecasts of new rows and of their total, and their balance."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self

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
from claimdep.fitting.estimates import Estimates
from claimdep.forecasts.flags import Flags, outsized
from claimdep.forecasts.forecast import Forecast, Origin
from claimdep.forecasts.target import Target
from claimdep.forecasts.total import Total
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.tariffs import offsets_of
from claimdep.pricing.balance import Balance
from claimdep.pricing.experience_table import experience_table
from claimdep.pricing.laws import incentive_breaches, volume_breaches
from claimdep.pricing.totals import portfolio_total, repeated_holders
from claimdep.pricing.trend import Trend
from claimdep.reading.frames import Table

_NO_BALANCE = (
    "This fit was saved with its balance without the history only, which may not be that of these "
    "premiums. Give all the fitted rows as the history, or fit it again."
)
_FOR_THE_MEAN = (
    "This model is built for the mean. Its distribution leaves out large claims, so its value at "
    "risk, for one policy or for the total, can be far too low. Use the blend for that."
)
_NO_TREND_ERROR = (
    "This fit was saved without the error of its trend, so the total is too narrow. Fit it again."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Predictor(Estimates):
    roles: Roles
    npolicies: int
    book: Portfolio | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    balance: float = np.nan
    balance_with_history: float = np.nan
    largest_share: float = 0.0  # of one fitted outcome in their total
    mean_exposure: float = np.nan
    has_zeros: bool = True  # whether a policyholder of the fitted portfolio can be claim-free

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

    @abstractmethod
    def _charged(self, target: Target, with_history: bool) -> Array:
        """The premiums of the target's rows, priced as renewals or as newcomers."""

    @abstractmethod
    def _on_tariff(self, rows: Any) -> Any:
        """A portfolio with the tariffs of its summed rows averaged. Anything else as it is."""

    @property
    @abstractmethod
    def _rates_experience(self) -> bool: ...

    @property
    @abstractmethod
    def _may_break_laws(self) -> bool: ...

    @property
    @abstractmethod
    def _is_for_the_mean(self) -> bool: ...

    def _with_balance(self) -> Self:
        """The fit with its balance on the fitted portfolio, and a diagnostic if that is off."""
        book = self._book_or_fitted(None)
        fit = replace(self, mean_exposure=float(book.exposures.mean()))
        return fit._stating(fit._balance_in(book, self.balance_given(None)))

    @property
    def _was_given(self) -> bool:
        return bool(np.isnan(self.llf)) and not self.converged

    def _with_balance_noted(self) -> Self:
        """For given parameters, which owe the portfolio no balance and so get no diagnostic."""
        book = self._book_or_fitted(None)
        if not (book.has_counts or book.has_totals):
            return self
        return replace(
            self._stating(self._balance_in(book, Balance())), diagnostics=self.diagnostics
        )

    def _stating(self, balance: Balance) -> Self:
        return replace(
            self,
            balance=balance.without_history,
            balance_with_history=balance.with_history,
            largest_share=balance.largest_share,
            diagnostics=(*self.diagnostics, *balance.diagnostics(self.title)),
        )

    def _balance_in(self, book: Portfolio, known: Balance) -> Balance:
        history_matters = self._rates_experience and book.roles.policy is not None
        return known.completed(cache(partial(self.priced, book)), self._charged, history_matters)

    def balance_given(self, history: Portfolio | None) -> Balance:
        """A loaded fit holds no policies, but the history may be the rows that were fitted."""
        with_history = self.balance_with_history if self._rates_experience else self.balance
        stored = Balance(self.balance, with_history, self.largest_share)
        if self.book is not None or history is None or not np.isnan(with_history):
            return stored
        is_fitted = (len(history), len(history.ids)) == (self.nobs, self.npolicies)
        return self._balance_in(history, stored) if is_fitted else stored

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
        imbalance = balance.diagnostics(self.title, with_history=bool(has_history.mean() >= 0.5))
        if self._was_given and all(of_fit.kind != Kind.IMBALANCE for of_fit in self.diagnostics):
            imbalance = ()
        not_repeated = (Kind.METHOD, Kind.IMBALANCE)
        diagnostics = distinct(
            [
                *(of_fit for of_fit in self.diagnostics if of_fit.kind not in not_repeated),
                *imbalance,
                *outlook.diagnostics,
                *(diagnostic.about(self.title) for diagnostic in found),
            ]
        )
        report(*diagnostics)
        on_balancing: tuple[Diagnostic, ...] = ()
        if has_history.any() and np.isnan(balance.with_history):
            on_balancing = (Diagnostic(Kind.OUTDATED, _NO_BALANCE, self.title),)
        on_tails: tuple[Diagnostic, ...] = ()
        if self._is_for_the_mean:
            on_tails = (Diagnostic(Kind.ACCURACY, _FOR_THE_MEAN, self.title),)
        origin = Origin(
            model=self.title,
            diagnostics=diagnostics,
            balances=np.where(has_history, balance.as_charged(), balance.without_history),
            on_balancing=on_balancing,
            on_tails=on_tails,
            flags=partial(self._all_flags, outlook),
            outlook=outlook,
        )
        return forecast._with_origin(origin), outlook

    def _all_flags(self, outlook: Outlook, means: Array) -> Flags:
        def means_given(history: Portfolio | None, exposures: Array = outlook.exposures) -> Array:
            changed = replace(outlook, history=history, exposures=exposures)
            return self.forecast(changed).mean.to_numpy()

        with unreported():
            flags, priors, history = self.flags(outlook.rows), means, outlook.history
            if history is not None:
                priors = means_given(None)
                flags |= outsized(means, priors)
            if not self._may_break_laws:
                return flags
            typical = self._typical_exposures(outlook)
            if not np.allclose(typical, outlook.exposures):
                typical_rates = means_given(None, typical) / typical
                flags |= volume_breaches(priors / outlook.exposures, typical_rates)
            if history is not None and not np.array_equal(means, priors):
                with suppress(ValueError):  # a user's model may refuse a history with no claims
                    flags |= incentive_breaches(means_given, history, means, self.has_zeros)
            return flags

    def _typical_exposures(self, outlook: Outlook) -> Array:
        """For each row, the exposure at which its volume would be the fitted rows' average."""
        typical = np.full(len(outlook.rows), self.mean_exposure)
        if np.isnan(self.mean_exposure):
            typical[:] = np.median(outlook.exposures)
        if (terms := self.terms.get("frequency")) is None:
            return typical
        return typical * np.exp(terms.mean_offset - offsets_of(terms.formula, outlook.rows))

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
            It includes the error of a projected trend.

        Returns
        -------
        Total
            It has `mean`, `std`, `quantile`, `tvar` and `cdf`. Its `shock` and `estimation` are the
            two coefficients of variation. `simulation_error(level)` says how far a quantile would
            move with another seed.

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
        error = partial(self._total_error, outlook, forecast) if uncertainty else None
        if shock is None and forecast._has_shock:
            shock = 0.0
        with collecting() as found:
            total = portfolio_total(forecast, past, error, shock, draws, seed)
        if not forecast._ties_rows:
            found += repeated_holders(outlook)
        report(*(diagnostic.about(self.title) for diagnostic in found))
        return total

    def _total_error(self, outlook: Outlook, forecast: Forecast) -> float:
        """A trend is estimated before the rest of a fit, so its error is added here."""
        trend = Trend.among(self.params) if "trend.origin" in self.names else Trend()
        if trend and not trend.error:
            report(Diagnostic(Kind.OUTDATED, _NO_TREND_ERROR))
        of_trend = trend.premium_error(outlook, forecast._mean)
        return float(np.hypot(self.premium_error(outlook), of_trend))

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
            fitted rows. A saved fit keeps those values, unless an earlier release saved it.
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
