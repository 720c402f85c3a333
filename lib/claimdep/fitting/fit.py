"""The result of fitting any model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.display.markup import TextTable
from claimdep.errors import (
    InputError,
    check_choice,
    checked_level,
    counted,
    quietly,
    suggestion,
    warn,
)
from claimdep.fitting import profile, storage
from claimdep.fitting.intervals import delta_method, wald
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.portfolio_total import portfolio_total, warn_of_repeats
from claimdep.forecasts.caveats import Caveats, Flags, outsized
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.total import Total
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.terms import Terms, period_as_number

GIVEN = "The parameters were given."
NO_LIKELIHOOD = "These are moment estimates: there is no likelihood and no standard error."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Estimates and what follows from them. It never changes.

    `converged` means that the score is near zero and the information positive definite.
    The parameters in `boundary` lie on an edge of their range. They have no standard error,
    and the others' errors hold them fixed. `balance` is the total that the model expects of the
    fitted rows, from their covariates alone, over their observed total.
    """

    model: Any  # a Model, whose module builds on this one
    roles: Roles
    terms: Mapping[str, Terms]
    names: tuple[str, ...]
    estimates: Array
    covariance: Array
    robust_covariance: Array
    llf: float
    converged: bool
    boundary: tuple[str, ...] = ()
    bounded: tuple[str, ...] = ()  # parameters whose null value is an edge of their range
    warnings: tuple[str, ...] = ()
    nobs: int
    npolicies: int
    simulated: bool
    response: str = ""
    book: Portfolio | None = None
    balance: float = np.nan
    flat_directions: Array | None = None  # in which the likelihood does not change
    parts: Mapping[str, "Fit"] = field(default_factory=dict)  # the fits that a blend is made of

    def __post_init__(self) -> None:
        for array in (self.estimates, self.covariance, self.robust_covariance):
            array.setflags(write=False)
        notes = [
            f"{name} = {self[name]:.4g} lies on the boundary of its range, "
            "so it has no standard error."
            for name in self.boundary
        ]
        object.__setattr__(self, "warnings", tuple(dict.fromkeys([*self.warnings, *notes])))
        for name in ("terms", "parts"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "terms": dict(self.terms), "parts": dict(self.parts)}

    @classmethod
    def unestimated(
        cls,
        model: Any,
        book: Portfolio,
        params: dict[str, float],
        terms: Mapping[str, Terms],
        note: str,
        converged: bool = False,
        boundary: tuple[str, ...] = (),
    ) -> Self:
        """A fit whose parameters do not come from a likelihood."""
        unknown = np.full((len(params), len(params)), np.nan)
        return cls(
            model=model,
            roles=book.roles,
            terms=terms,
            names=tuple(params),
            estimates=np.array(list(params.values()), dtype=float),
            covariance=unknown,
            robust_covariance=unknown,
            llf=np.nan,
            converged=converged,
            boundary=boundary,
            flat_directions=np.zeros((0, len(params))),
            warnings=(*book.warnings, note),
            nobs=len(book),
            npolicies=len(book.ids),
            simulated=book.simulated,
            book=book,
        )

    def __repr__(self) -> str:
        return f"<Fit of {self.model!r}: llf {self.llf:.3f}, converged {self.converged}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __getitem__(self, name: str) -> float:
        if name not in self.names:
            raise InputError(f"There is no parameter {name!r}. {suggestion(name, self.names)}")
        return float(self.estimates[self.names.index(name)])

    @property
    def params(self) -> pd.Series:
        return pd.Series(self.estimates, list(self.names), name="estimate", copy=True)

    @property
    def bse(self) -> pd.Series:
        """Standard errors from the observed information."""
        return self._errors(robust=False)

    @property
    def bse_robust(self) -> pd.Series:
        """Sandwich standard errors, clustered by policyholder, with no small-sample factor."""
        return self._errors(robust=True)

    @property
    def aic(self) -> float:
        return 2 * len(self.names) - 2 * self.llf

    @property
    def bic(self) -> float:
        """With `nobs`, the number of policy-periods fitted, as the sample size."""
        return float(len(self.names) * np.log(self.nobs) - 2 * self.llf)

    def cov_params(self, robust: bool = False) -> pd.DataFrame:
        matrix = (self.robust_covariance if robust else self.covariance).copy()
        held = np.isin(self.names, self.boundary)
        matrix[held] = matrix[:, held] = np.nan
        return pd.DataFrame(matrix, list(self.names), list(self.names))

    def _errors(self, robust: bool) -> pd.Series:
        variances = np.diag(self.robust_covariance if robust else self.covariance)
        variances = np.where([name in self.boundary for name in self.names], np.nan, variances)
        return pd.Series(np.sqrt(variances), list(self.names), name="se")

    def conf_int(
        self,
        alpha: float = 0.05,
        robust: bool = False,
        method: str = "wald",
        names: Sequence[str] | str | None = None,
        book: Portfolio | None = None,
    ) -> pd.DataFrame:
        """Intervals of level 1 − alpha, for all parameters or for those in `names`.

        Those of the method "profile" stay inside a parameter's range, and exist on its boundary.
        They refit the model, so a loaded fit needs the `book` that it was fitted to.
        """
        chosen = list(self.names if names is None else [names] if isinstance(names, str) else names)
        for name in chosen:
            self[name]
        if self._is_wald(method, robust):
            return wald(self.params, self._errors(robust), alpha).loc[chosen, ["lower", "upper"]]
        likelihood = self._likelihood(book)
        quantities = [profile.parameter(likelihood, name) for name in chosen]
        return profile.intervals(likelihood, self.estimates, quantities, checked_level(alpha))

    def derive(
        self,
        function: Callable[[pd.Series], Any],
        alpha: float = 0.05,
        robust: bool = False,
        method: str = "wald",
    ) -> pd.DataFrame:
        """Functions of the parameters, with delta-method errors, and intervals as in `conf_int`.

        `function` takes `params` and returns a number, an array, a dict or a Series.
        """
        covariance = self.robust_covariance if robust else self.covariance
        table = delta_method(function, self.params, covariance, alpha)
        if not self._is_wald(method, robust) and len(table):
            likelihood = self._likelihood(None)
            quantities = profile.derived(likelihood, function, self.params)
            ends = profile.intervals(likelihood, self.estimates, quantities, alpha)
            table[["lower", "upper"]] = ends.to_numpy()
        return table

    def dependence(
        self, rows: pd.DataFrame | None = None, alpha: float = 0.05, method: str = "wald"
    ) -> pd.DataFrame:
        """The model's measures of dependence, in the form of `derive`.

        Those that vary with the covariates are given for each of `rows`, or else at the mean
        linear predictor of the fitted rows.
        """
        return self.derive(self.model.dependence(self, rows), alpha, method=method)

    def _is_wald(self, method: str, robust: bool) -> bool:
        check_choice("method", method, ("wald", "profile"))
        if method == "profile" and robust:
            raise InputError("A profile interval rests on the likelihood, and cannot be robust.")
        return method == "wald"

    def _likelihood(self, book: Portfolio | None) -> Likelihood:
        if not np.isfinite(self.llf):
            raise InputError("A profile interval needs a fit by maximum likelihood.")
        with quietly():
            book = self.own_or(book)
            is_own = book is self.book
            if not (is_own or abs(self.model.loglik(book, self.params) - self.llf) < 0.1):
                raise InputError("A profile interval needs the book that the fit was made from.")
            return self.model.problem(book).likelihood

    def summary(self, robust: bool = False) -> TextTable:
        """Prints as text, and offers `as_html()` and `as_latex()`."""
        notes = [
            "; ".join(f"{name} = {value}" for name, value in self.model.options.items()),
            f"{counted(self.nobs, 'policy-period')} of {counted(self.npolicies, 'policyholder')}"
            + ", simulated" * self.simulated,
        ]
        if np.isfinite(self.llf):
            notes.append(
                f"Log-likelihood {self.llf:,.3f}; AIC {self.aic:,.3f}; BIC {self.bic:,.3f}; "
                + ("converged" if self.converged else "NOT CONVERGED")
            )
        if not np.isnan(self.balance):
            notes.append(f"Balance {self.balance:,.3f}: the fitted total over the observed one")
        notes += [f"Note: {warning}" for warning in self.warnings]
        return self.model.summary(self, notes, robust)

    def linear_predictor(self, part: str, rows: pd.DataFrame) -> Array:
        return self.terms[part].design(rows) @ self.coefficients(part)

    def coefficients(self, part: str) -> Array:
        return np.array([self[f"{part}.{name}"] for name in self.terms[part].columns])

    def predict(self, new: pd.DataFrame | Portfolio, history: Portfolio | None = None) -> Forecast:
        """The predictive distribution of each new row, given its policyholder's history.

        A policyholder with no history is priced from the covariates alone.
        """
        outlook = Outlook.of(new, history, self.roles)
        for doubt in period_as_number(outlook.rows, self.roles, self.terms.values()):
            warn(doubt)
        forecast = self.model.forecast(self, outlook)

        def flags() -> Flags:
            found = self.model.flags(self, outlook.rows)
            if outlook.history is None:
                return found
            with quietly():
                prior = self.model.forecast(self, replace(outlook, history=None))
                return found | outsized(forecast.mean.to_numpy(), prior.mean.to_numpy())

        return forecast._with_caveats(Caveats(self.cautions, self.balance, flags))

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings that follow the fit into its forecasts."""
        return tuple(said for said in self.warnings if said not in (GIVEN, NO_LIKELIHOOD))

    def total(
        self,
        new: pd.DataFrame | Portfolio,
        history: Portfolio | None = None,
        draws: int = 2000,
        seed: Seed = None,
        shock: float | None = None,
        uncertainty: bool = True,
    ) -> Total:
        """The simulated distribution of the new rows' total.

        All rows share a factor with mean 1 and the coefficient of variation `shock`. Unless it is
        given, that is estimated from the fitted periods, or for a loaded fit from the history.
        `uncertainty` adds the error of the estimates.
        """
        forecast, book = self.predict(new, history), self.book or history
        with quietly():
            outlook = Outlook.of(new, history, self.roles)
            past = self.model.priced(self, book) if book else None
        error = partial(self.model.premium_error, self, outlook) if uncertainty else None
        if not self.model.sums_exactly:
            warn_of_repeats(outlook)
        shock = 0.0 if shock is None and self.model.has_own_shock else shock
        return portfolio_total(forecast, past, error, shock, draws, seed)

    def simulate(self, seed: Seed = None, book: Portfolio | None = None) -> Portfolio:
        """New outcomes for the fitted policies, or for those of another book."""
        return self.model.draw(self, self.own_or(book), np.random.default_rng(seed))

    def plot(self, book: Portfolio | None = None, axes: Any = None) -> Any:
        """Draw diagnostics for the fitted policies or another book, and return the Figure.

        Each period is forecast from the earlier ones. The panels show the residuals, the means by
        period, and the correlation that is left between a policyholder's residuals. A model of
        individual claims adds their size against their number, so it takes four `axes`.
        """
        from claimdep.forecasts import diagnostics

        return diagnostics.plot(self.model.subject(self, self.own_or(book)), axes)

    def own_or(self, book: Portfolio | None) -> Portfolio:
        book = self.book if book is None else book
        if not isinstance(book, Portfolio):
            raise InputError(
                "A loaded fit holds no policies. Pass them as book=."
                if book is None
                else "The argument book must be a Portfolio."
            )
        return book

    def save(self, path: str | Path) -> None:
        """Write the fit as JSON, without any of the portfolio's records."""
        storage.write(self, path)
