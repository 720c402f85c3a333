"""A model, and its fit. They share a file because each of them gives the other.

A new model states its likelihood and inherits the rest. A fit's inference is inherited from
`fitting.estimates`, and its premiums from `pricing.predictor`.
"""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.core import divergence, log_score, storage
from claimdep.core.options import check_options, methods_of, written_formulas
from claimdep.core.problem import (
    Problem,
    diagnose_terms,
    fingerprint,
    on_boundary,
    why_not_converged,
)
from claimdep.core.registry import is_ours
from claimdep.core.regressions import learnt_terms
from claimdep.core.summary import robust_errors_note, summary_table
from claimdep.diagnostics import (
    Diagnostic,
    Kind,
    collecting,
    distinct,
    report,
    unreported,
    warns_once,
)
from claimdep.display.markup import TextTable
from claimdep.display.progress import progress
from claimdep.errors import InputError, UnseenLevel, checked_level, counted, listing
from claimdep.fitting.intervals import wald
from claimdep.fitting.likelihood import Likelihood, Point
from claimdep.fitting.maximise import maximise
from claimdep.fitting.maximum import Maximum
from claimdep.fitting.restarts import best_of_restarts
from claimdep.forecasts.conversion import as_forecast, is_ambiguous
from claimdep.forecasts.flags import Flags, merged
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.tariffs import with_summed_tariff
from claimdep.portfolio.terms import Terms, period_as_number
from claimdep.pricing.balance import Balance
from claimdep.pricing.experience_table import TYPICAL, typical_risk
from claimdep.pricing.flags import flags_of
from claimdep.pricing.predictor import Predictor
from claimdep.pricing.premium_error import relative_error
from claimdep.pricing.relativities import Relativities
from claimdep.pricing.thin import ThinClasses
from claimdep.reading.frames import Table, as_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GIVEN = "The parameters were given."
CALIBRATED = "The model has no likelihood, and so no standard errors."
# These describe the estimates and are no fault, so a fit records them without a warning.
_WITHOUT_WARNING = (Kind.BOUNDARY, Kind.ESTIMATE, Kind.METHOD)


@dataclass(frozen=True, kw_only=True)
class Model:
    """The base class of all models. A model holds formulas and options, and `fit` estimates it.

    To write a model of your own, make a frozen dataclass that inherits from this one. Override
    `problem`, which states the likelihood, and `forecast`. A model with no likelihood overrides
    `calibrate` in place of `problem`. The dataclass's fields are the model's options. They may
    have any name but `fit`, `problem` and `forecast`, and the class's three settings `title`,
    `dependence_parameters` and `trusts_its_start`.

    Notes
    -----
    A formula is the right-hand side of a regression, such as "age + C(region) + log(value)", and
    always has an intercept. Put an unusual column name between backticks, and double any backtick
    inside it. A formula may call log, log10, log2, log1p, exp, sqrt, abs, minimum, maximum, C,
    Treatment, I, center, scale, poly, bs and offset.

    - Arithmetic goes inside `I(...)`. `I(age^2)` is a square, and a comparison counts as 0 or 1.
    - `offset(log(tariff))` enters with a coefficient of 1. The exposure needs no offset.
    - A column of text is a factor. Spaces in its levels are ignored. Levels that differ only in
      case or in a final full stop stay apart, with a warning.
    - `bs` extends its end pieces beyond the fitted range, with a warning, unless you give it
      `extrapolation="clip"`.

    A factor or an interaction may have up to 500 columns, a `poly` or `bs` term 50, and a whole
    formula 2,000.

    Every model of claim sizes warns if at least 10 amounts, and 5% of all, have one value, which
    suggests a policy limit or a fixed settlement. At the largest amount, it warns from 5 amounts
    and 1% of all.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> @dataclass(frozen=True, kw_only=True)
    ... class Flat(cd.Model):
    ...     title = "One rate for all"
    ...
    ...     def calibrate(self, book):
    ...         return {"rate": book.totals.sum() / book.exposures.sum()}
    ...
    ...     def forecast(self, fit, outlook):
    ...         return fit["rate"] * outlook.exposures
    >>> round(Flat().fit(book)["rate"])
    101
    """

    title: ClassVar[str] = "Model"
    dependence_parameters: ClassVar[tuple[str, ...]] = ()

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        check_options(cls, arguments, options)
        return super().__new__(cls)

    @property
    def options(self) -> dict[str, Any]:
        return {k: v for k, v in dataclasses.asdict(self).items() if v is not None}

    @property
    def formulas(self) -> dict[str, str]:
        """Each regression's terms, by the prefix of its coefficients."""
        return written_formulas(self)

    @property
    def trusts_its_start(self) -> bool:
        """Whether a fit that ends on a boundary is accepted without trying other starting values.

        Set it to True in a model whose starting values come from the data, to save that time.
        """
        return is_built_in(self)

    def problem(self, book: Portfolio) -> Problem:
        """State the model's likelihood on a portfolio. A new model overrides this.

        Parameters
        ----------
        book : Portfolio
            The data to be fitted.

        Returns
        -------
        claimdep.extend.Problem
        """
        raise InputError(f"{type(self).__name__} has no likelihood.")

    def calibrate(self, book: Portfolio) -> Mapping[str, float]:
        """Estimate a model that has no likelihood, for example by moments.

        Parameters
        ----------
        book : Portfolio
            The data to be fitted.

        Returns
        -------
        dict
            The estimates by name.
        """
        return {}

    def forecast(self, fit: "Fit", outlook: Outlook) -> Forecast:
        """Forecast new rows. A new model overrides this, and users call `Fit.predict`.

        Parameters
        ----------
        fit : Fit
            The estimates.
        outlook : claimdep.extend.Outlook
            The new rows, their exposures and their history.

        Returns
        -------
        Forecast
            A new model may also return means, a frozen SciPy distribution or an array of draws.
        """
        raise InputError(f"{type(self).__name__} has no forecast.")

    def draw(self, fit: "Fit", book: Portfolio, rng: np.random.Generator) -> Portfolio:
        """Draw new outcomes. A new model overrides this so that it can `simulate`.

        Parameters
        ----------
        fit : Fit
            The parameters.
        book : Portfolio
            The policies, whose `with_outcomes` makes the result.
        rng : numpy.random.Generator
            The source of all the random numbers.
        """
        raise InputError(f"{type(self).__name__} has no distribution to simulate from.")

    def nests(self, other: "Model") -> bool:
        """Whether `other` can be this model with some parameters held fixed.

        `likelihood_ratio` compares the names of their parameters as well. That is all that it can
        do where one of the models is a user's own.
        """
        return isinstance(self, type(other)) or not (is_built_in(self) and is_built_in(other))

    def dependence(self, fit: "Fit", rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        """The model's measures of dependence, as a function of its parameters."""
        names = [
            name for name in fit.names if name.rstrip("0123456789") in self.dependence_parameters
        ]
        return lambda params: params[names]

    def subject(self, fit: "Fit", book: Portfolio) -> Target:
        """The released name of `target`. It is the one called, so a model may override either."""
        return methods_of(self).target(fit, book)

    def target(self, fit: "Fit", book: Portfolio) -> Target:
        """Say which outcome `fit.plot` and the balance check compare with the forecasts.

        By default that is the aggregate loss if the model reads amounts, and otherwise the claim
        count.

        Parameters
        ----------
        fit : Fit
            The fitted model.
        book : Portfolio
            The rows to be checked.
        """
        if book.has_totals and set(methods_of(self).formulas) != {"frequency"}:
            return Target(book, fit.predict, "totals", lambda rows: rows.totals)
        return Target(book, fit.predict, "counts", lambda rows: rows.counts)

    def dimension(self, fit: "Fit") -> int:
        """What the fit counts for in the degrees of freedom of a likelihood-ratio test."""
        return len(fit.names)

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        """What a reader of these estimates should know."""
        return []

    def fit(self, book: Portfolio) -> "Fit":
        """Estimate the model, and check that its premiums add up to the outcomes.

        Parameters
        ----------
        book : Portfolio
            The policies and their claims.

        Returns
        -------
        Fit
            The estimates. The model itself does not change, so it can be fitted again.
        """
        with collecting() as found:
            fit = self._checked_estimate(self._on_tariff(book))._with_balance()
        of_model = distinct(
            diagnostic.about(self.title)
            for diagnostic in (*found, *fit.diagnostics)
            if diagnostic not in book.diagnostics
        )
        report(*(diagnostic for diagnostic in of_model if diagnostic.kind not in _WITHOUT_WARNING))
        thin = ThinClasses(fit.terms, book, self._volume_terms(book))
        return replace(fit, diagnostics=(*book.diagnostics, *of_model), thin=thin)

    def estimate(self, book: Portfolio) -> "Fit":
        """The fit before its balance is checked, which is all that a Monte Carlo study needs."""
        if type(self).problem is Model.problem:
            return _calibrated(self, book)
        return maximised(self, self.problem(book))

    def _checked_estimate(self, book: Portfolio) -> "Fit":
        """`estimate`, with any checks of the model's own that a Monte Carlo study does not need."""
        return methods_of(self).estimate(book)

    @warns_once
    def loglik(self, book: Portfolio, params: Mapping[str, float] | pd.Series) -> float:
        """The log-likelihood at parameters of your choice, or −∞ if they are not valid.

        Parameters
        ----------
        book : Portfolio
            The policies and their claims.
        params : dict or Series
            A value for every parameter, under the names of `Fit.params`.
        """
        likelihood = self.problem(self._on_tariff(book)).likelihood
        with np.errstate(all="ignore"):
            working = likelihood.working(_in_order(params, likelihood.names))
        inside = (likelihood.lower <= working) & (working <= likelihood.upper)
        return Point(likelihood, working).sharpened()[0].total if inside.all() else -np.inf

    def given(self, book: Portfolio, params: Mapping[str, float] | pd.Series) -> "Fit":
        """A `Fit` that holds parameters of your choice, to forecast or simulate with.

        A model that is estimated in stages can return such a fit from its method `estimate`.

        Parameters
        ----------
        book : Portfolio
            Supplies the covariates. It needs no outcomes, since nothing is estimated. If it has
            them, the fit's `balance` compares its premiums with them.
        params : dict or Series
            A value for every parameter, under the names of `Fit.params`.
        """
        return self._holding(book, params)._with_balance_noted()

    def _holding(self, book: Portfolio, params: Mapping[str, float] | pd.Series) -> "Fit":
        terms = learnt_terms(self, checked_book(book), params.keys())
        return Fit.unestimated(self, book, dict(params), terms, GIVEN)

    def simulate(
        self, book: Portfolio, params: Mapping[str, float] | pd.Series, seed: Seed = None
    ) -> Portfolio:
        """A portfolio with the same policies, and outcomes drawn from the model.

        Parameters
        ----------
        book : Portfolio
            Supplies the covariates and exposures.
        params : dict or Series
            A value for every parameter, under the names of `Fit.params`.
        seed : int or Generator, optional
            Makes the draws reproducible.
        """
        is_ours_to_make = type(self).given is Model.given  # and then no balance is needed
        make = self._holding if is_ours_to_make else methods_of(self).given
        return make(book, params).simulate(seed)

    # The rest says how a model's forecasts become premiums. Several of claimdep's own families
    # override each of these, and they are no part of the supported interface.

    @property
    def _rates_experience(self) -> bool:
        """False if a history never changes a forecast."""
        return True

    @property
    def _may_break_laws(self) -> bool:
        """Whether forecasts are checked row by row against the laws of volume and incentive.

        That is pointless for a model that obeys them by construction, or forecasts no premium.
        """
        return True

    @property
    def _is_for_the_mean(self) -> bool:
        """Whether the distribution around a premium is too rough for a value at risk."""
        return False

    @property
    def _parts_only_forecast(self) -> bool:
        """Whether a saved fit may keep just as much of its parts' covariances as forecasts need."""
        return False

    def _volume_terms(self, book: Portfolio) -> str:
        """The formula whose offsets act as the exposure does."""
        formulas = methods_of(self).formulas
        return formulas.get("frequency", formulas.get("mean", "1"))

    def _on_tariff(self, book: Portfolio) -> Portfolio:
        return with_summed_tariff(checked_book(book), self._volume_terms(book))

    def _priced_target(self, fit: "Fit", book: Portfolio) -> Target:
        """What the premiums are for, in those rows of the book that the fit can price."""
        unseen = fit.unseen(book.policies)
        return methods_of(self).subject(fit, book.select(~unseen) if unseen.any() else book)

    def _charged_premiums(self, fit: "Fit", target: Target, with_history: bool) -> Array:
        """The premiums of the target's rows, as accurately as a balance needs them."""
        if with_history:
            return fit.forecast(Outlook.in_hindsight(target.book)).mean.to_numpy()
        return target.predict(target.book, None).mean.to_numpy()

    def _unseen_rows(self, fit: "Fit", rows: pd.DataFrame) -> Array:
        by_part = [terms.unseen(rows) for terms in fit.terms.values()]
        return np.any([np.zeros(len(rows), dtype=bool), *by_part], axis=0)

    def _premium_flags(self, fit: "Fit", rows: pd.DataFrame) -> Flags:
        return flags_of(fit, fit.terms, rows, fit.roles.period)

    def _premium_error(self, fit: "Fit", outlook: Outlook) -> float:
        return relative_error([fit], lambda moved: moved[0].forecast(outlook), outlook)

    def _log_score(self, fit: "Fit", new: Portfolio, outlook: Outlook) -> Array:
        return log_score.gains(log_score.from_problem(self.problem, fit), new, outlook)

    def _summary_table(self, fit: "Fit", notes: list[str], robust: bool) -> TextTable:
        table = wald(fit.params, fit.bse_robust if robust else fit.bse, 0.05)
        tested = fit.signed if np.isfinite(fit.llf) else ()
        return summary_table(table, tested, self.title, notes, robust)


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
        For a pair, a blend or a rating plan, the fits that it is made of.

    Notes
    -----
    Integrals over a random effect use adaptive quadrature. The rule is refined until that changes
    the log-likelihood by less than 0.001 in all, or by 10⁻⁸ for each policyholder of a large
    portfolio. If this fails, the fit is not `converged`. Nor is it if a term separates the rows
    with claims from those without. A warning then names that term. A search that runs away is
    stopped, with a warning that names the extreme rows, and its fit refuses to forecast.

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

    model: Model
    simulated: bool
    response: str = ""  # a fingerprint of the outcomes
    parts: Mapping[str, "Fit"] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)  # other results, as JSON holds them
    thin: ThinClasses = field(default_factory=lambda: ThinClasses({}, None))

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
        model: Model,
        book: Portfolio,
        params: dict[str, float],
        terms: Mapping[str, Terms],
        method: str = "",
        converged: bool = False,
        boundary: tuple[str, ...] = (),
    ) -> Self:
        """A fit whose parameters do not come from a likelihood. `method` says where they do."""
        notes = [Diagnostic(Kind.METHOD, method)] if method else []
        notes += [on_boundary(name, params[name]) for name in boundary]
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
            diagnostics=(*book.diagnostics, *notes),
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

    def dependence(
        self,
        rows: Table | None = None,
        alpha: float = 0.05,
        method: str = "wald",
        robust: bool = False,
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
        robust : bool, default False
            Whether to use sandwich standard errors, clustered by policyholder. They stay valid when
            a policyholder's periods are more alike than the model says.

        Returns
        -------
        pandas.DataFrame
            The columns `estimate`, `se`, `lower` and `upper`.
        """
        rows = None if rows is None else as_frame(rows, "rows", self.roles.columns)
        return self.derive(methods_of(self.model).dependence(self, rows), alpha, robust, method)

    def _likelihood(self, book: Portfolio | None) -> Likelihood:
        if not np.isfinite(self.llf):
            raise InputError("A profile interval needs a fit by maximum likelihood.")
        with unreported():
            book = self._book_or_fitted(book)
            loglik = methods_of(self.model).loglik
            if not (book is self.book or abs(loglik(book, self.params) - self.llf) < 0.1):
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
            "; ".join(
                f"{name} = {value}" for name, value in methods_of(self.model).options.items()
            ),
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
        return self.model._summary_table(self, notes, robust)

    @warns_once
    def relativities(
        self, alpha: float = 0.05, robust: bool = False, book: Portfolio | None = None
    ) -> Relativities:
        """The base rate, and the relativity of each level or band of each term.

        The rating plan, the GLMs, the MVNB and the models of the average claim have them. A plan
        gives a number as the points between which it interpolates, and counts each row at the
        nearest one. The other models show it in bands, each with the value at its middle. An offset
        multiplies the base rate.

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
        tabulate = self._offered("relativities", "table of relativities")
        return tabulate(self, self._on_tariff(book), checked_level(alpha), robust)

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
        explain = self._offered("explain", "factors that explain its premium")
        _, outlook = self._predict(new, history)
        with unreported():
            return explain(self, outlook)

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
        return self._offered("lines", "line for each policyholder")(
            self, self._book_or_fitted(book)
        )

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
        tabulate = self._offered("credibilities", "table of credibilities")
        return tabulate(self, self._book_or_fitted(book))

    @warns_once
    def log_score(self, new: Portfolio, history: Portfolio | None = None) -> pd.Series:
        """The log predictive density of each new row's outcomes, given its policyholder's history.

        Higher is better. The outcomes are those of the model's likelihood, such as a count with its
        individual claims, so compare only models of the same outcomes. Summed over a period, the
        scores are what that period adds to `Model.loglik` at the fit's estimates.

        Parameters
        ----------
        new : Portfolio
            The rows to score, with their outcomes.
        history : Portfolio, optional
            Their policyholders' earlier periods. A row with no history is scored as a newcomer.

        Returns
        -------
        pandas.Series
            One score for each row of `new.policies`. A row that the likelihood leaves out, such as
            a claim-free one under a model of the average claim, scores 0.

        Notes
        -----
        New rows do not inform one another. The exception is a mixture with `shared="period"`, in
        which each row is scored given the rows of its period that come before it. `Hachemeister`
        scores the rate or its logarithm, as its likelihood does, and without the term that `reml`
        adds. The blend, the rating plan and linear credibility have no likelihood to score by.

        Examples
        --------
        >>> import claimdep as cd
        >>> history, new = cd.load_dataset("rand").split()
        >>> poisson, mvnb = (model.fit(history) for model in (cd.Poisson(), cd.MVNB()))
        >>> gain = mvnb.log_score(new, history) - poisson.log_score(new, history)
        >>> round(gain.sum())
        82
        """
        if not isinstance(new, Portfolio):
            raise InputError("A log score needs the new rows with their outcomes, as a Portfolio.")
        new = self._on_tariff(new)
        outlook = Outlook.of(new, self._on_tariff(history), self.roles)
        report(*outlook.diagnostics)
        scores = self.model._log_score(self, new, outlook)
        return pd.Series(scores, new.policies.index, name="log score")

    def _offered(self, method: str, result: str) -> Callable[..., Any]:
        """A method that only some models have."""
        if not inspect.ismethod(found := getattr(methods_of(self.model), method, None)):
            raise InputError(
                f"{type(self.model).__name__} has no {result}. "
                f"help(claimdep.Fit.{method}) names the models that do."
            )
        return found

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
        rng = np.random.default_rng(seed)
        return methods_of(self.model).draw(self, self._book_or_fitted(book), rng)

    def plot(self, book: Portfolio | None = None, axes: Any = None) -> "Figure":
        """Draw diagnostic plots, and return the Matplotlib Figure.

        Each of the last 12 periods is forecast from the earlier ones. The panels show a Q-Q plot of
        the quantile residuals, the mean forecast and outcome by period, and the correlation that
        remains between a policyholder's residuals. A model of individual claims adds a fourth
        panel, with the size of the claims against their number. With a single period, the means
        are compared by the size of the forecast. A panel with nothing to compare is left out.

        Parameters
        ----------
        book : Portfolio, optional
            The policies to use, by default the fitted ones. A loaded fit needs them.
        axes : list of Axes, optional
            One for each panel, to draw into a figure of your own. Those of panels that are left
            out are hidden.

        Notes
        -----
        Above 60,000 rows, the plots use a sample of the policyholders. An outcome beyond the
        largest of a copula's draws has its residual shown at 6. Linear credibility has standardised
        residuals, which need not be normal.
        """
        from claimdep.forecasts import residual_plots

        target = methods_of(self.model).subject(self, self._book_or_fitted(book))
        return residual_plots.plot(target, axes)

    def save(self, path: str | Path) -> None:
        """Write the fit to a JSON file, which `load` opens. The file holds no policy's records.

        For `experience_table`, it keeps the median or the commonest value of each covariate.

        A plan or a blend with over 50 coefficients in one of its `parts` keeps that part's standard
        errors exactly, and the main correlations between them. Premiums and relativities are not
        affected, but the parameter error in `total` may move by about 1% of itself.

        Parameters
        ----------
        path : str or Path
            The file to write. If writing fails, an existing file is left as it was.
        """
        typical = {} if self.book is None else {TYPICAL: typical_risk(self)}
        storage.write(replace(self, tables={**self.tables, **typical}), path)

    # What `Predictor` asks of a fit, the fit asks of its model.

    def forecast(self, outlook: Outlook) -> Forecast:
        self._refuse_if_diverged()
        report(*period_as_number(outlook.rows, self.roles, self.terms.values()))
        try:
            stated: Any = self.model.forecast(self, outlook)
        except UnseenLevel:
            for fit in (self, *self.parts.values()):
                fit.thin.refuse_levels_without_loss(outlook.rows)
            raise
        if is_ambiguous(stated, outlook.rows.index):  # so ask with labels that are the positions
            renumbered = replace(outlook, rows=outlook.rows.reset_index(drop=True))
            stated = self.model.forecast(self, renumbered)
            stated = stated.sort_index().to_numpy()
        return as_forecast(stated, outlook.rows.index)

    def unseen(self, rows: pd.DataFrame) -> Array:
        """The rows that cannot be priced, because they have a level that was not fitted."""
        return self.model._unseen_rows(self, rows)

    def flags(self, rows: pd.DataFrame) -> Flags:
        flags = self.model._premium_flags(self, rows)
        is_flagged = np.any([np.zeros(len(rows), dtype=bool), *flags.values()], axis=0)
        of_class = {reason: found & ~is_flagged for reason, found in self.thin.flags(rows).items()}
        return merged([flags, of_class])

    def priced(self, book: Portfolio) -> Target:
        self._refuse_if_diverged()
        return self.model._priced_target(self, book)

    def _refuse_if_diverged(self) -> None:
        for fit in (self, *self.parts.values()):
            if "diverged" in fit.tables:
                raise InputError(fit.tables["diverged"])

    def premium_error(self, outlook: Outlook) -> float:
        return self.model._premium_error(self, outlook)

    def _charged(self, target: Target, with_history: bool) -> Array:
        return self.model._charged_premiums(self, target, with_history)

    def _on_tariff(self, rows: Any) -> Any:
        return self.model._on_tariff(rows) if isinstance(rows, Portfolio) else rows

    @property
    def _rates_experience(self) -> bool:
        return self.model._rates_experience

    @property
    def _may_break_laws(self) -> bool:
        return self.model._may_break_laws

    @property
    def _is_for_the_mean(self) -> bool:
        return self.model._is_for_the_mean or any(p._is_for_the_mean for p in self.parts.values())


def maximised(model: Model, problem: Problem) -> Fit:
    with progress() as say:

        def watch(llf: float) -> None:
            say(f"{model.title}: log-likelihood {llf:,.2f}")

        @cache
        def may_diverge() -> bool:
            return model.trusts_its_start and bool(divergence.extreme_rows(problem).any())

        maximum = maximise(problem.likelihood, watch=watch, may_diverge=may_diverge)
        if maximum.on_boundary.any() and not model.trusts_its_start:
            maximum = best_of_restarts(problem.likelihood, maximum, watch)
    return fit_at(model, problem, maximum)


def fit_at(model: Model, problem: Problem, maximum: Maximum) -> Fit:
    """The Fit that describes a maximum of the problem's likelihood."""
    likelihood, book = problem.likelihood, problem.book
    names, maximum = np.array(likelihood.names), problem.with_zeros_marked(maximum)
    params = pd.Series(maximum.estimates, names)
    errors = pd.Series(np.sqrt(np.abs(np.diag(maximum.covariance))), names)
    boundary = tuple(names[maximum.on_boundary].tolist())
    if maximum.diverged:
        failure, balance = [divergence.diverged(problem)], Balance()
    else:
        failure, balance = why_not_converged(likelihood, maximum), problem.known_balance(maximum)
    diagnostics = [
        *book.diagnostics,
        *diagnose_terms(book, written_formulas(model).values(), problem.terms.values()),
        *problem.diagnostics,
        *(Diagnostic(Kind.DATA, text) for text in problem.doubts),
        *failure,
        *methods_of(model).diagnose(params, errors.mask(maximum.on_boundary)),
        *(on_boundary(name, params[name]) for name in boundary),
    ]
    return Fit(
        model=model,
        roles=book.roles,
        terms=problem.terms,
        names=likelihood.names,
        estimates=maximum.estimates,
        covariance=maximum.covariance,
        robust_covariance=maximum.robust_covariance,
        llf=maximum.llf,
        converged=not failure,
        boundary=boundary,
        bounded=tuple(name for block in likelihood.blocks for name in block.bounded),
        signed=tuple(name for block in likelihood.blocks for name in block.signed),
        diagnostics=distinct(diagnostics),
        nobs=problem.observations or len(book),
        npolicies=len(book.ids),
        simulated=book.simulated,
        response=fingerprint(problem.response),
        book=book,
        balance=balance.without_history,
        balance_with_history=balance.with_history,
        flat_directions=maximum.flat_directions if failure else np.zeros((0, len(names))),
        tables={"diverged": failure[0].text} if maximum.diverged else {},
    )


def _calibrated(model: Model, book: Portfolio) -> Fit:
    """A formula's terms stay on the fit if the parameters include all of its coefficients."""
    if type(model).forecast is Model.forecast and type(model).calibrate is Model.calibrate:
        raise InputError(f"{type(model).__name__} needs a method problem, calibrate or forecast.")
    stated = dict(methods_of(model).calibrate(book))
    params = {name: float(value) for name, value in stated.items()}
    with_coefficients = {
        part: terms
        for part, terms in learnt_terms(model, book, params).items()
        if all(f"{part}.{column}" in params for column in terms.columns)
    }
    return Fit.unestimated(model, book, params, with_coefficients, CALIBRATED, converged=True)


def is_built_in(model: Model) -> bool:
    return is_ours(type(model))


def checked_book(book: Portfolio) -> Portfolio:
    if not isinstance(book, Portfolio):
        raise InputError(
            "A model takes a Portfolio: Portfolio(table, policy=..., period=...), or "
            "load_dataset(name).book."
        )
    return book


def _in_order(params: Mapping[str, float] | pd.Series, names: tuple[str, ...]) -> Array:
    if set(params.keys()) != set(names):
        raise InputError(f"The model's parameters are {listing(names, 30)}.")
    return np.array([params[name] for name in names], dtype=float)
