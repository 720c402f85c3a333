"""The result of fitting any model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.core import storage
from claimdep.core.summary import robust_errors_note
from claimdep.diagnostics import Diagnostic, Kind, report, unreported, warns_once
from claimdep.display.markup import TextTable
from claimdep.errors import (
    InputError,
    check_choice,
    checked_level,
    counted,
    suggestion,
)
from claimdep.fitting.intervals import delta_method, wald
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.profile import Profile
from claimdep.forecasts.conversion import as_forecast
from claimdep.forecasts.flags import Flags
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.tariffs import offsets_of
from claimdep.portfolio.terms import Terms, period_as_number
from claimdep.pricing.balance import Balance
from claimdep.pricing.predictor import Predictor
from claimdep.pricing.relativities import Relativities
from claimdep.reading.frames import Table, as_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GIVEN = "The parameters were given."
CALIBRATED = "The model has no likelihood, and so no standard errors."
NO_LIKELIHOOD = "These are moment estimates: there is no likelihood and no standard error."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Predictor):
    """The estimates of a model, from which you get standard errors, forecasts and simulations.

    `Model.fit` and `load` return one, and it never changes. `fit["name"]` is one estimate.

    Attributes
    ----------
    llf : float
        The log-likelihood, with all its constants.
    converged : bool
        Whether the estimate is within 0.001 standard errors of a zero score, with a positive
        definite information matrix.
    boundary : tuple of str
        The parameters that lie on an edge of their range. They have no standard error, and the
        standard errors of the others treat them as fixed.
    balance : float
        The premiums of the fitted rows divided by their losses, when every row is priced from its
        covariates alone, as a newcomer is.
    balance_with_history : float
        The same when every row is priced from all of its policyholder's history, as a renewal is.
        The fit warns if this is more than 10% from 1.
    nobs, npolicies : int
        The numbers of rows and of policyholders that were fitted.
    diagnostics : tuple of Diagnostic
        Everything that a user of the fit should know, such as rows that were set aside.
    parts : dict of Fit
        For a blend or a rating plan, the fits that it is made of.

    Notes
    -----
    Integrals over a random effect use adaptive quadrature. The rule is refined until that changes
    the log-likelihood by less than 0.001 in all, or by 10⁻⁸ for each policyholder of a large
    portfolio. If this fails, the fit is not `converged`. Nor is it if a term separates the rows
    with claims from those without. A warning then names that term.

    The balance of a mixture refers to the number of rows with a claim, that of a severity model to
    the amounts given the counts, and that of the paired copula to the first amount up to its limit.
    If one row holds a quarter of all losses, a low balance is mostly luck, and the warning says so.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> fit = cd.MVNB(frequency="female").fit(book)
    >>> fit.params.round(2).to_dict()
    {'frequency.Intercept': -2.44, 'frequency.female': 0.46, 'r': 0.44}
    >>> fit.converged, round(fit.balance, 2)
    (True, 1.0)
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
    signed: tuple[str, ...] = ()  # parameters that can have either sign
    diagnostics: tuple[Diagnostic, ...] = ()
    nobs: int
    npolicies: int
    simulated: bool
    response: str = ""
    book: Portfolio | None = None
    balance: float = np.nan
    balance_with_history: float = np.nan
    largest_share: float = 0.0  # of one fitted outcome in their total
    mean_exposure: float = np.nan
    flat_directions: Array | None = None  # in which the likelihood does not change
    parts: Mapping[str, "Fit"] = field(default_factory=dict)  # the fits that a blend is made of
    tables: Mapping[str, Any] = field(default_factory=dict)  # other results, as JSON holds them

    def __post_init__(self) -> None:
        for array in (self.estimates, self.covariance, self.robust_covariance):
            array.setflags(write=False)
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
        method: str = "",
        converged: bool = False,
        boundary: tuple[str, ...] = (),
    ) -> Self:
        """A fit whose parameters do not come from a likelihood. `method` says where they do."""
        own = [Diagnostic(Kind.METHOD, method)] if method else []
        own += [on_boundary(name, params[name]) for name in boundary]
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
            diagnostics=(*book.diagnostics, *own),
            nobs=len(book),
            npolicies=len(book.ids),
            simulated=book.simulated,
            book=book,
        )

    def __repr__(self) -> str:
        return f"<Fit of {self.model!r}: llf {self.llf:.3f}, converged {self.converged}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @property
    def title(self) -> str:
        return self.model.title

    def __getitem__(self, name: str) -> float:
        if name not in self.names:
            raise InputError(f"There is no parameter {name!r}. {suggestion(name, self.names)}")
        return float(self.estimates[self.names.index(name)])

    def _ipython_key_completions_(self) -> list[str]:
        return list(self.names)

    @property
    def params(self) -> pd.Series:
        """The estimates. A coefficient is named after its formula, as in "frequency.age"."""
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
        """Akaike's information criterion. Of two fits to the same outcomes, the lower is better."""
        return 2 * len(self.names) - 2 * self.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with `nobs` as the sample size."""
        return float(len(self.names) * np.log(self.nobs) - 2 * self.llf)

    def cov_params(self, robust: bool = False) -> pd.DataFrame:
        """The covariance matrix of the estimates, as a DataFrame.

        Parameters
        ----------
        robust : bool, default False
            Whether to use the sandwich estimator, clustered by policyholder.
        """
        matrix = (self.robust_covariance if robust else self.covariance).copy()
        held = np.isin(self.names, self.boundary)
        matrix[held] = matrix[:, held] = np.nan
        return pd.DataFrame(matrix, list(self.names), list(self.names))

    def _errors(self, robust: bool) -> pd.Series:
        variances = np.diag(self.robust_covariance if robust else self.covariance)
        variances = np.where([name in self.boundary for name in self.names], np.nan, variances)
        return pd.Series(np.sqrt(variances), list(self.names), name="se")

    @warns_once
    def conf_int(
        self,
        alpha: float = 0.05,
        robust: bool = False,
        method: str = "wald",
        names: Sequence[str] | str | None = None,
        book: Portfolio | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        robust : bool, default False
            Whether Wald intervals use the sandwich standard errors.
        method : {"wald", "profile"}, default "wald"
            A Wald interval is symmetric, and may leave a parameter's range. A profile likelihood
            interval stays inside the range, and its end may be an edge such as infinity. It also
            exists for an estimate on a boundary, where it is conservative.
        names : str or list of str, optional
            The parameters, by default all of them. Each profile interval costs several fits.
        book : Portfolio, optional
            The fitted portfolio, which a loaded fit needs for a profile interval.

        Returns
        -------
        pandas.DataFrame
            The columns `lower` and `upper`.

        Examples
        --------
        >>> import claimdep as cd
        >>> book = cd.load_dataset("rand").book
        >>> cd.MVNB().fit(book).conf_int(method="profile", names="r").round(2)
           lower  upper
        r   0.37   0.47
        """
        chosen = list(self.names if names is None else [names] if isinstance(names, str) else names)
        for name in chosen:
            self[name]
        if self._is_wald(method, robust):
            return wald(self.params, self._errors(robust), alpha).loc[chosen, ["lower", "upper"]]
        likelihood = self._likelihood(book)
        return self._profile(likelihood, alpha).of_parameters(chosen)

    @warns_once
    def derive(
        self,
        function: Callable[[pd.Series], Any],
        alpha: float = 0.05,
        robust: bool = False,
        method: str = "wald",
    ) -> pd.DataFrame:
        """Estimate a function of the parameters, with a standard error by the delta method.

        Parameters
        ----------
        function : callable
            Takes `params`, and returns a number, an array, a dict or a Series.
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        robust : bool, default False
            Whether to use the sandwich covariance matrix.
        method : {"wald", "profile"}, default "wald"
            The kind of interval.

        Returns
        -------
        pandas.DataFrame
            The columns `estimate`, `se`, `lower` and `upper`.

        Examples
        --------
        >>> import claimdep as cd
        >>> book = cd.load_dataset("rand").book
        >>> cd.MVNB().fit(book).derive(lambda params: {"variance": 1 / params["r"]}).round(2)
                  estimate    se  lower  upper
        variance      2.41  0.14   2.13   2.69
        """
        covariance = self.robust_covariance if robust else self.covariance
        table = delta_method(function, self.params, covariance, alpha)
        if not self._is_wald(method, robust) and len(table):
            ends = self._profile(self._likelihood(None), alpha).of_function(function)
            table[["lower", "upper"]] = ends.to_numpy()
        return table

    def dependence(
        self, rows: Table | None = None, alpha: float = 0.05, method: str = "wald"
    ) -> pd.DataFrame:
        """The model's own measures of dependence, such as correlations, with their intervals.

        Parameters
        ----------
        rows : DataFrame, optional
            Covariates, for the measures that vary with them. By default those measures are taken at
            the mean linear predictor of the fitted rows.
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        method : {"wald", "profile"}, default "wald"
            The kind of interval.

        Returns
        -------
        pandas.DataFrame
            The columns `estimate`, `se`, `lower` and `upper`.
        """
        rows = None if rows is None else as_frame(rows, "rows", self.roles.columns)
        return self.derive(self.model.dependence(self, rows), alpha, method=method)

    def _is_wald(self, method: str, robust: bool) -> bool:
        check_choice("method", method, ("wald", "profile"))
        if method == "profile" and robust:
            raise InputError("A profile interval rests on the likelihood, and cannot be robust.")
        return method == "wald"

    def _profile(self, likelihood: Likelihood, alpha: float) -> Profile:
        return Profile(likelihood, self.estimates, checked_level(alpha), self.title)

    def _likelihood(self, book: Portfolio | None) -> Likelihood:
        if not np.isfinite(self.llf):
            raise InputError("A profile interval needs a fit by maximum likelihood.")
        with unreported():
            book = self._book_or_fitted(book)
            is_own = book is self.book
            if not (is_own or abs(self.model.loglik(book, self.params) - self.llf) < 0.1):
                raise InputError("A profile interval needs the book that the fit was made from.")
            return self.model.problem(self._on_tariff(book)).likelihood

    def summary(self, robust: bool = False) -> TextTable:
        """A table of the estimates, which prints as text and has `as_html()` and `as_latex()`.

        A parameter that can have either sign gets Wald's p-value for being zero. For a parameter
        whose null value is the edge of its range, use `likelihood_ratio`. A note says so if a
        robust standard error is more than 1.5 times the model's own.

        Parameters
        ----------
        robust : bool, default False
            Whether to show the sandwich standard errors, clustered by policyholder.
        """
        notes = [
            "; ".join(f"{name} = {value}" for name, value in self.model.options.items()),
            f"{counted(self.nobs, 'policy-period')} of {counted(self.npolicies, 'policyholder')}"
            + (", simulated" if self.simulated else ""),
        ]
        if np.isfinite(self.llf):
            notes.append(
                f"Log-likelihood {self.llf:,.3f}; AIC {self.aic:,.3f}; BIC {self.bic:,.3f}; "
                + ("converged" if self.converged else "NOT CONVERGED")
            )
        if not np.isnan(self.balance):
            notes.append(str(self.balance_given(None)))
        notes += [f"Note: {diagnostic.text}" for diagnostic in self.diagnostics]
        if np.isfinite(self.llf) and not robust:
            notes.append(robust_errors_note(self.bse, self.bse_robust))
        return self.model.summary(self, notes, robust)

    @warns_once
    def relativities(
        self, alpha: float = 0.05, robust: bool = False, book: Portfolio | None = None
    ) -> Relativities:
        """The base rate, and the relativity of each level or band of each term.

        The rating plan, the GLMs, the MVNB and the models of the average claim have them. A number
        is cut into bands. A plan charges each band's relativity, whereas for the other models it is
        the value at the band's middle. An offset multiplies the base rate.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level 1 − alpha.
        robust : bool, default False
            Whether they use sandwich standard errors. A plan's always allow for overdispersion.
        book : Portfolio, optional
            The experience to set beside the relativities, by default the fitted one. A loaded fit
            needs it, except that a plan then only leaves the observed columns empty.

        Returns
        -------
        Relativities
            A DataFrame whose `plot()` draws the relativities beside the observed ones.
        """
        book = self.book if book is None else self._book_or_fitted(book)
        return self.model.relativities(self, self._on_tariff(book), checked_level(alpha), robust)

    @warns_once
    def explain(self, new: Table | Portfolio, history: Portfolio | None = None) -> pd.DataFrame:
        """A rating plan's premiums, factor by factor.

        Parameters
        ----------
        new : DataFrame or Portfolio
            The rows to price.
        history : Portfolio, optional
            Their policyholders' earlier periods.

        Returns
        -------
        pandas.DataFrame
            One row for each new row. The last column, `premium`, is the product of the others.
        """
        _, outlook = self._predict(new, history)
        with unreported():
            return self.model.explain(self, outlook)

    def lines(self, book: Portfolio | None = None) -> pd.DataFrame:
        """Each policyholder's own coefficients under `Hachemeister`, given its history.

        Parameters
        ----------
        book : Portfolio, optional
            The history, by default the fitted portfolio.

        Returns
        -------
        pandas.DataFrame
            A row for each policyholder, with the shared coefficients plus its predicted own ones.
        """
        return self.model.lines(self, self._book_or_fitted(book))

    def credibilities(self, book: Portfolio | None = None) -> pd.DataFrame:
        """The weight on each policyholder's own experience, under `Buhlmann` or `Hachemeister`.

        Parameters
        ----------
        book : Portfolio, optional
            The history, by default the fitted portfolio.

        Returns
        -------
        pandas.DataFrame
            For `Buhlmann`, the `weight`, `mean`, `credibility` and `premium` per unit of exposure
            of every group and policyholder, indexed by level and name. For `Hachemeister`,
            `.loc[policy]` is that policyholder's credibility matrix.
        """
        return self.model.credibilities(self, self._book_or_fitted(book))

    def linear_predictor(self, part: str, rows: pd.DataFrame) -> Array:
        """Each row's terms times their coefficients, with any offset but without the exposure.

        Parameters
        ----------
        part : str
            The name of the formula, such as "frequency".
        rows : DataFrame
            The covariates.
        """
        return self.terms[part].design(rows) @ self.coefficients(part)

    def coefficients(self, part: str) -> Array:
        return np.array([self[f"{part}.{name}"] for name in self.terms[part].columns])

    def forecast(self, outlook: Outlook) -> Forecast:
        report(*period_as_number(outlook.rows, self.roles, self.terms.values()))
        return as_forecast(self.model.forecast(self, outlook), outlook.rows.index)

    def flags(self, rows: pd.DataFrame) -> Flags:
        return self.model.flags(self, rows)

    def priced(self, book: Portfolio) -> Target:
        return self.model.priced(self, book)

    def premium_error(self, outlook: Outlook) -> float:
        return self.model.premium_error(self, outlook)

    @property
    def leading_fit(self) -> Self:
        return self

    def balance_given(self, history: Portfolio | None) -> Balance:
        with_history = self.balance_with_history
        if not self.model.rates_experience:
            with_history = self.balance
        elif np.isnan(with_history) and history is not None and self.was_fitted_to(history):
            with unreported():
                with_history = self.model.balance_with_history(self, history)
        return Balance(self.balance, with_history, self.largest_share)

    def was_fitted_to(self, book: Portfolio) -> bool:
        """For a loaded fit, which keeps the size of its portfolio but none of the records."""
        is_same_size = (len(book), len(book.ids)) == (self.nobs, self.npolicies)
        return self.book is None and is_same_size

    def typical_exposures(self, outlook: Outlook) -> Array:
        """For each row, the exposure at which its volume would be the fitted rows' average."""
        typical = (
            np.median(outlook.exposures) if np.isnan(self.mean_exposure) else self.mean_exposure
        )
        terms = self.terms.get("frequency")
        offsets = (
            0.0 if terms is None else offsets_of(terms.formula, outlook.rows) - terms.mean_offset
        )
        return np.full(len(outlook.rows), typical) * np.exp(-offsets)

    @warns_once
    def simulate(self, seed: Seed = None, book: Portfolio | None = None) -> Portfolio:
        """A portfolio whose outcomes are drawn from the fitted model, and labelled as simulated.

        Parameters
        ----------
        seed : int or Generator, optional
            Makes the draws reproducible.
        book : Portfolio, optional
            The policies to use, by default the fitted ones. A loaded fit needs them.
        """
        return self.model.draw(self, self._book_or_fitted(book), np.random.default_rng(seed))

    def plot(self, book: Portfolio | None = None, axes: Any = None) -> "Figure":
        """Draw diagnostic plots, and return the Matplotlib Figure.

        Each of the last 12 periods is forecast from the earlier ones. The panels show a Q-Q plot of
        the quantile residuals, the mean forecast and outcome by period, and the correlation that
        remains between a policyholder's residuals. A model of individual claims adds a fourth
        panel, with the size of the claims against their number.

        Parameters
        ----------
        book : Portfolio, optional
            The policies to use, by default the fitted ones. A loaded fit needs them.
        axes : list of Axes, optional
            One for each panel, to draw into a figure of your own.

        Notes
        -----
        Above 60,000 rows, the plots use a sample of the policyholders. An outcome beyond the
        largest of a copula's draws has its residual shown at 6. Linear credibility has standardised
        residuals, which need not be normal.
        """
        from claimdep.forecasts import residual_plots

        return residual_plots.plot(self.model.subject(self, self._book_or_fitted(book)), axes)

    def save(self, path: str | Path) -> None:
        """Write the fit to a JSON file, which `load` opens. The file holds no policy's records.

        Parameters
        ----------
        path : str or Path
            The file to write. If writing fails, an existing file is left as it was.
        """
        storage.write(self, path)


def on_boundary(name: str, estimate: float) -> Diagnostic:
    text = (
        f"{name} = {estimate:.4g} lies on the boundary of its range, so it has no standard error."
    )
    return Diagnostic(Kind.BOUNDARY, text)
