"""The result of fitting any model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.display.markup import TextTable
from claimdep.errors import InputError, counted, suggestion, warn
from claimdep.fitting import storage
from claimdep.fitting.intervals import delta_method, wald
from claimdep.fitting.summary import summary_table
from claimdep.forecasts.forecast import Forecast
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.terms import Terms, period_as_number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Estimates and what follows from them. It never changes.

    `converged` means that the score is near zero and the information positive definite.
    The parameters in `boundary` lie on an edge of their range. They have no standard error,
    and the others' errors hold them fixed.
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

    def __post_init__(self) -> None:
        for array in (self.estimates, self.covariance, self.robust_covariance):
            array.setflags(write=False)
        notes = [
            f"{name} = {self[name]:.4g} lies on the boundary of its range, "
            "so it has no standard error."
            for name in self.boundary
        ]
        object.__setattr__(self, "warnings", tuple(dict.fromkeys([*self.warnings, *notes])))
        object.__setattr__(self, "terms", MappingProxyType(dict(self.terms)))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "terms": dict(self.terms)}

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

    def conf_int(self, alpha: float = 0.05, robust: bool = False) -> pd.DataFrame:
        """Wald intervals of level 1 − alpha."""
        return wald(self.params, self._errors(robust), alpha)[["lower", "upper"]]

    def derive(
        self, function: Callable[[pd.Series], Any], alpha: float = 0.05, robust: bool = False
    ) -> pd.DataFrame:
        """Functions of the parameters, with delta-method errors and intervals.

        `function` takes `params` and returns a number, an array, a dict or a Series.
        """
        covariance = self.robust_covariance if robust else self.covariance
        return delta_method(function, self.params, covariance, alpha)

    def dependence(self, rows: pd.DataFrame | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """The model's measures of dependence, with delta-method errors and intervals.

        Those that vary with the covariates are given for each of `rows`, or else at the mean
        linear predictor of the fitted rows.
        """
        return self.derive(self.model.dependence(self, rows), alpha)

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
        notes += [f"Note: {warning}" for warning in self.warnings]
        table = wald(self.params, self._errors(robust), 0.05)
        return summary_table(table, self.model.title, notes, robust)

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
        return self.model.forecast(self, outlook)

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
        storage.write(vars(self), path)
