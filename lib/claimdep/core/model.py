"""What every model shares. A new one states its likelihood and inherits the rest."""

import dataclasses
import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, Seed
from claimdep.core.fit import CALIBRATED, GIVEN, Fit, on_boundary
from claimdep.core.summary import summary_table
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
from claimdep.errors import InputError, listing, suggestion
from claimdep.fitting.intervals import wald
from claimdep.fitting.likelihood import Likelihood, Point, Values
from claimdep.fitting.maximise import maximise
from claimdep.fitting.maximum import Maximum
from claimdep.fitting.parameters import Regression
from claimdep.fitting.restarts import best_of_restarts
from claimdep.forecasts.flags import Flags
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.portfolio.formulas import idle_terms, parse
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.roles import Roles
from claimdep.portfolio.tariffs import exposure_in_offset, with_summed_tariff
from claimdep.portfolio.terms import Terms, period_as_number
from claimdep.pricing.balance import TOLERANCE
from claimdep.pricing.flags import flags_of
from claimdep.pricing.rating_tables import LogLinear
from claimdep.pricing.relativities import Relativities, of_regression
from claimdep.pricing.totals import relative_error

FORMULAS = ("frequency", "severity", "zero", "varying")
# These describe the estimates and are no fault, so a fit records them without a warning.
_WITHOUT_WARNING = (Kind.BOUNDARY, Kind.ESTIMATE, Kind.METHOD)


@dataclass(frozen=True)
class Problem:
    """A model's likelihood on one portfolio, as `Model.problem` returns it.

    Parameters
    ----------
    likelihood : Likelihood
        The parameters and the log-likelihood.
    book : Portfolio
        The rows that the likelihood uses.
    response : array
        The outcomes of which it is the density. Only fits with the same response can be compared.
    terms : dict of Terms, optional
        The formula of each regression, under that regression's key.
    observations : int, optional
        The sample size for the BIC, if it is not the number of rows.
    balance, balance_with_history : callable, optional
        Give the balances from the parameters' values, if that is quicker than a forecast.
    diagnostics : list of Diagnostic, optional
        Warnings to be recorded on the fit.
    doubts : tuple of str, optional
        Further warnings, as plain messages.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from claimdep.extend import Likelihood, Positive, Problem
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> class OneRate(cd.Model):
    ...     title = "Poisson with one rate"
    ...
    ...     def problem(self, book):
    ...         def loglik(values):
    ...             means = values["rate"] * book.exposures
    ...             return book.by_policy(stats.poisson.logpmf(book.counts, means))
    ...
    ...         return Problem(Likelihood([Positive("rate", 1.0)], loglik), book, book.counts)
    >>> round(OneRate().fit(book)["rate"], 3)
    0.113
    """

    likelihood: Likelihood
    book: Portfolio
    response: Array
    terms: Mapping[str, Terms] = field(default_factory=dict)
    observations: int | None = None  # if a row stands for several
    doubts: tuple[str, ...] = ()  # as `diagnostics`, but in plain text, as earlier releases took it
    balance: Callable[[Values], float] | None = None  # where that is quicker than by a forecast
    diagnostics: Sequence[Diagnostic] = ()  # about the data, which stay on the fit
    balance_with_history: Callable[[Values], float] | None = None


@dataclass(frozen=True, kw_only=True)
class Model:
    """The base class of all models. A model holds formulas and options, and `fit` estimates it.

    To write a model of your own, make a frozen dataclass that inherits from this one. Override
    `problem`, which states the likelihood, and `forecast`. A model with no likelihood overrides
    `calibrate` in place of `problem`.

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
    sums_exactly: ClassVar[bool] = False  # whether a total ties a policyholder's new rows together
    dependence_parameters: ClassVar[tuple[str, ...]] = ()
    log_rate: ClassVar[str | None] = None  # the regression that gives relativities, if one does
    rates_experience: ClassVar[bool] = True  # false if a history never changes a forecast
    # Whether forecasts are checked row by row against the laws of volume and incentive. That is
    # pointless for a model that obeys them by construction, or whose forecast is no premium.
    may_break_laws: ClassVar[bool] = True

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        known = [option.name for option in dataclasses.fields(cls)]
        if arguments:
            raise InputError(f"{cls.__name__} takes its options by name: {listing(known, 12)}.")
        for name in options.keys() - set(known):
            raise InputError(f"{cls.__name__} has no option {name!r}. {suggestion(name, known)}")
        for name in options.keys() & set(FORMULAS):
            if options[name] is None and name == "zero":
                continue
            if not isinstance(options[name], str):
                raise InputError(f"{name} must be a formula such as 'age + log(value)'.")
            parse(options[name])
        return super().__new__(cls)

    @property
    def options(self) -> dict[str, Any]:
        return {k: v for k, v in dataclasses.asdict(self).items() if v is not None}

    @property
    def saved_options(self) -> dict[str, Any]:
        """The options in a form that JSON can hold, and that `from_saved` takes."""
        return self.options

    @property
    def trusts_its_start(self) -> bool:
        """Whether a fit that ends on a boundary is accepted without trying other starting values.

        Set it to True in a model whose starting values come from the data, to save that time.
        """
        return is_built_in(self)

    @property
    def formulas(self) -> dict[str, str]:
        """Each regression's terms, by the prefix of its coefficients."""
        return {
            name: formula for name in FORMULAS if (formula := getattr(self, name, None)) is not None
        }

    def volume_terms(self, book: Portfolio) -> str:
        """The formula whose offsets act as the exposure does."""
        return self.formulas.get("frequency", self.formulas.get("mean", "1"))

    def has_zeros(self, fit: Fit) -> bool:
        """Whether a policyholder of the fitted portfolio can be claim-free."""
        return True

    @classmethod
    def from_saved(cls, options: Mapping[str, Any]) -> "Model":
        """The model of a saved fit, whose options may be those of an earlier release."""
        return cls(**options)

    def outdated(self, roles: Roles) -> list[Diagnostic]:
        """Why a saved fit of this model should be fitted again, if it should."""
        return []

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

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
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

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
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

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        """The model's measures of dependence, as a function of its parameters."""
        names = [
            name for name in fit.names if name.rstrip("0123456789") in self.dependence_parameters
        ]
        return lambda params: params[names]

    def subject(self, fit: Fit, book: Portfolio) -> Target:
        """The released name of `target`. It is the one called, so a model may override either."""
        return self.target(fit, book)

    def target(self, fit: Fit, book: Portfolio) -> Target:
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
        if book.has_totals and set(self.formulas) != {"frequency"}:
            return Target(book, fit.predict, "totals", lambda rows: rows.totals)
        return Target(book, fit.predict, "counts", lambda rows: rows.counts)

    def priced(self, fit: Fit, book: Portfolio) -> Target:
        """What the premiums are for, in those rows of the book that the fit can price."""
        unseen = self.unseen(fit, book.policies)
        return self.subject(fit, book.select(~unseen) if unseen.any() else book)

    def balance(self, fit: Fit, book: Portfolio) -> float:
        target = self.priced(fit, book)
        return target.predict(target.book, None).mean.sum() / target.observe(target.book).sum()

    def balance_with_history(self, fit: Fit, book: Portfolio) -> float:
        target = self.priced(fit, book)
        premiums = fit.forecast(Outlook.in_hindsight(target.book)).mean
        return premiums.sum() / target.observe(target.book).sum()

    def unseen(self, fit: Fit, rows: pd.DataFrame) -> Array:
        """The rows that cannot be priced, because they have a level that was not fitted."""
        by_part = [terms.unseen(rows) for terms in fit.terms.values()]
        return np.any([np.zeros(len(rows), dtype=bool), *by_part], axis=0)

    def flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        return flags_of(
            fit.terms,
            rows,
            fit.names,
            fit.estimates,
            fit.covariance,
            fit.flat_directions,
            fit.roles.period,
        )

    def premium_error(self, fit: Fit, outlook: Outlook) -> float:
        """The relative standard error of the rows' total premium."""
        return relative_error(fit, lambda moved: moved.forecast(outlook).mean.sum())

    @property
    def has_own_shock(self) -> bool:
        """Whether the model already has a shock that all policies share in a period."""
        return False

    def summary(self, fit: Fit, notes: list[str], robust: bool) -> TextTable:
        table = wald(fit.params, fit.bse_robust if robust else fit.bse, 0.05)
        return summary_table(
            table, fit.signed if np.isfinite(fit.llf) else (), self.title, notes, robust
        )

    def relativities(
        self, fit: Fit, book: Portfolio | None, alpha: float, robust: bool
    ) -> Relativities:
        if self.log_rate is None:
            raise InputError(
                f"{type(self).__name__} has no table of relativities. RatingPlan, the GLMs and the "
                "MVNB have one."
            )
        target = self.priced(fit, fit._book_or_fitted(book))
        rows, observed = target.book, target.observe(target.book)
        expected = fit.forecast(replace(Outlook.in_hindsight(rows), history=None)).mean.to_numpy()
        experience, shift = (rows.exposures, observed, expected), 0.0
        if target.outcome == "averages":  # claims take the place of exposure, and the base has one
            experience = 1.0 * rows.counts, rows.counts * observed, rows.counts * expected
            shift = fit.params.get("theta", 0.0)
        covariance = fit.robust_covariance if robust else fit.covariance
        regression = LogLinear.of(fit, self.log_rate, covariance)
        return of_regression(regression, rows.policies, experience, alpha, shift)

    def explain(self, fit: Fit, outlook: Outlook) -> pd.DataFrame:
        raise InputError(f"The premium of {type(self).__name__} has no factors. Use RatingPlan.")

    def lines(self, fit: Fit, book: Portfolio) -> pd.DataFrame:
        raise InputError(
            f"{type(self).__name__} has no line for each policyholder. Use Hachemeister."
        )

    def credibilities(self, fit: Fit, book: Portfolio) -> pd.DataFrame:
        raise InputError(
            f"{type(self).__name__} has no table of credibilities. Its experience_table() shows "
            "how it weighs a history."
        )

    def dimension(self, fit: Fit) -> int:
        """What the fit counts for in the degrees of freedom of a likelihood-ratio test."""
        return len(fit.names)

    def estimated_as_zero(self, params: pd.Series) -> list[str]:
        """Parameters that have gone to zero, where zero is an edge that no bound marks."""
        return []

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        """What a reader of these estimates should know."""
        return []

    def fit(self, book: Portfolio) -> Fit:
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
            weighted = with_summed_tariff(checked_book(book), self.volume_terms(book))
            fit = self._with_balance(self.estimate(weighted))
        own = distinct(
            diagnostic.about(self.title)
            for diagnostic in (*found, *fit.diagnostics)
            if diagnostic not in book.diagnostics
        )
        report(*(diagnostic for diagnostic in own if diagnostic.kind not in _WITHOUT_WARNING))
        return replace(fit, diagnostics=(*book.diagnostics, *own))

    def _with_balance(self, fit: Fit) -> Fit:
        book = fit._book_or_fitted(None)
        fit = replace(fit, mean_exposure=float(book.exposures.mean()))
        with unreported(), suppress(InputError):  # such as that of a model with no forecast
            if np.isnan(fit.balance):
                fit = replace(fit, balance=float(self.balance(fit, book)))
            if not (self.rates_experience and book.roles.policy):
                fit = replace(fit, balance_with_history=fit.balance)
            elif np.isnan(fit.balance_with_history):
                fit = replace(fit, balance_with_history=float(self.balance_with_history(fit, book)))
            if min(fit.balance, fit.balance_with_history) < 1 - TOLERANCE:
                target = self.priced(fit, book)
                outcomes = target.observe(target.book)
                fit = replace(fit, largest_share=float(outcomes.max() / outcomes.sum()))
        imbalance = fit.balance_given(None).diagnostics(self.title)
        return replace(fit, diagnostics=(*fit.diagnostics, *imbalance))

    def estimate(self, book: Portfolio) -> Fit:
        """The fit before its balance is checked, which is all that a Monte Carlo study needs."""
        if type(self).problem is Model.problem:
            return self._calibrated(book)
        problem = self.problem(book)
        with progress() as say:

            def watch(llf: float) -> None:
                say(f"{self.title}: log-likelihood {llf:,.2f}")

            maximum = maximise(problem.likelihood, watch=watch)
            if maximum.on_boundary.any() and not self.trusts_its_start:
                maximum = best_of_restarts(problem.likelihood, maximum, watch)
        return self.fit_at(problem, maximum)

    def _calibrated(self, book: Portfolio) -> Fit:
        """A formula's terms stay on the fit if the parameters include all of its coefficients."""
        if type(self).forecast is Model.forecast and type(self).calibrate is Model.calibrate:
            raise InputError(
                f"{type(self).__name__} needs a method problem, calibrate or forecast."
            )
        params = {name: float(own) for name, own in dict(self.calibrate(book)).items()}
        learnt = {part: Terms.learn(own, book.policies)[0] for part, own in self.formulas.items()}
        terms = {
            part: own
            for part, own in learnt.items()
            if all(f"{part}.{column}" in params for column in own.columns)
        }
        return Fit.unestimated(self, book, params, terms, CALIBRATED, converged=True)

    def fit_at(self, problem: Problem, maximum: Maximum) -> Fit:
        """The Fit that describes a maximum of the problem's likelihood."""
        likelihood, book = problem.likelihood, problem.book
        names = np.array(likelihood.names)
        if zeros := self.estimated_as_zero(pd.Series(maximum.estimates, names)):
            maximum = maximum.with_zeros(np.isin(names, zeros))
        params = pd.Series(maximum.estimates, names)
        errors = pd.Series(np.sqrt(np.abs(np.diag(maximum.covariance))), names)
        boundary = tuple(names[maximum.on_boundary].tolist())
        failure = _why_not_converged(likelihood, maximum)
        diagnostics = [
            *book.diagnostics,
            *self.diagnose_terms(book, problem.terms.values()),
            *problem.diagnostics,
            *(Diagnostic(Kind.DATA, text) for text in problem.doubts),
            *failure,
            *self.diagnose(params, errors.mask(maximum.on_boundary)),
            *(on_boundary(name, params[name]) for name in boundary),
        ]
        return Fit(
            model=self,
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
            balance=_evaluated(problem.balance, problem, maximum),
            balance_with_history=_evaluated(problem.balance_with_history, problem, maximum),
            flat_directions=maximum.flat_directions if failure else np.zeros((0, len(names))),
        )

    def diagnose_terms(self, book: Portfolio, used: Collection[Terms]) -> list[Diagnostic]:
        """Terms that may not do what the user meant."""
        written = [formula for name in FORMULAS if (formula := getattr(self, name, None))]
        return [
            *(diagnostic for formula in written for diagnostic in idle_terms(formula)),
            *period_as_number(book.policies, book.roles, used),
            *(found for terms in used for found in exposure_in_offset(book, terms.formula)),
            *(diagnostic for terms in used for diagnostic in terms.diagnostics),
        ]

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
        weighted = with_summed_tariff(checked_book(book), self.volume_terms(book))
        likelihood = self.problem(weighted).likelihood
        with np.errstate(all="ignore"):
            working = likelihood.working(_in_order(params, likelihood.names))
        inside = (likelihood.lower <= working) & (working <= likelihood.upper)
        return Point(likelihood, working).sharpened()[0].total if inside.all() else -np.inf

    def given(self, book: Portfolio, params: Mapping[str, float] | pd.Series) -> Fit:
        """A `Fit` that holds parameters of your choice, to forecast or simulate with.

        Parameters
        ----------
        book : Portfolio
            Supplies the covariates. It needs no outcomes, since nothing is estimated.
        params : dict or Series
            A value for every parameter, under the names of `Fit.params`.
        """
        terms = {
            k: Terms.learn(v, checked_book(book).policies)[0] for k, v in self.formulas.items()
        }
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
        return self.given(book, params).simulate(seed)


def is_built_in(model: Model) -> bool:
    return type(model).__module__.startswith("claimdep.")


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


def _why_not_converged(likelihood: Likelihood, maximum: Maximum) -> list[Diagnostic]:
    kind, reasons = Kind.NOT_CONVERGED, []
    if maximum.flat.any():
        flat = listing(np.array(likelihood.names)[maximum.flat], 10)
        reasons.append(
            "The information is not positive definite. "
            f"The data do not determine {flat}, so no standard error is given there."
        )
    elif not maximum.stationary:
        reasons.append("The score is not zero where the search ended.")
    if error := maximum.quadrature_error:
        reasons.append(f"Quadrature leaves an error of {error:.1g} in the log-likelihood.")
    regressions = [block for block in likelihood.blocks if isinstance(block, Regression)]
    for block in regressions if reasons else ():
        if block.signs is not None and (columns := block.design.separating(block.signs)):
            kind = Kind.SEPARATION
            reasons.append(
                f"The {block.key} terms {listing(columns, 10)} separate the rows with claims "
                "from those without, as a level with no claims does. "
                "Merge such levels, or leave the term out."
            )
    return [Diagnostic(kind, " ".join(["Not converged.", *reasons]))] if reasons else []


def _evaluated(
    balance: Callable[[Values], float] | None, problem: Problem, maximum: Maximum
) -> float:
    if balance is None:
        return np.nan
    with np.errstate(all="ignore"):
        return float(balance(problem.likelihood.values(maximum.working)))


def fingerprint(response: Array) -> str:
    """The same for the same outcomes in any order, whatever the rounding in their sums."""
    return hashlib.sha256(np.sort(response.astype(np.float32)).tobytes()).hexdigest()[:16]
