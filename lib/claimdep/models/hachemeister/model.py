"""cd.Hachemeister."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
import scipy
from scipy import special

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, check_choice, counted
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.parameters import Positive, Regression
from claimdep.forecasts.flags import Flags
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.pooled import HurdleForecast
from claimdep.forecasts.scipy_forecast import ScipyForecast
from claimdep.models.hachemeister.covariance import Covariance, covariance_of, names_of, root_of
from claimdep.models.hachemeister.forecast import NormalForecast
from claimdep.models.hachemeister.likelihood import Panel, Posterior, mixed_loglik
from claimdep.numerics.special import normal_logpdf
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.pricing.flags import OUTSIDE, VAGUE, flags_of
from claimdep.reading.names import labels


@registered("hachemeister")
@dataclass(frozen=True, kw_only=True)
class Hachemeister(Model):
    """Credibility as regression: a linear mixed model of the rate, the amount over the exposure.

    A policyholder's rate, or its logarithm, is x′β + z′a + ε. The coefficients a are the
    policyholder's own. They are normal with mean zero, and freely correlated. The error ε is normal
    with the variance σ² / exposure^power. With no terms this is the Bühlmann–Straub model, and with
    the period in both formulas it is Hachemeister's.

    The parameters are the coefficients, `sigma`, and `sd.TERM` and `corr.TERM.TERM` for a. The
    log-likelihood is that of the rate or of its logarithm, as in other software for mixed models,
    so AICs are comparable only on one scale. `fit.lines()` gives each policyholder's coefficients,
    and `fit.credibilities()` its credibility matrix.

    Parameters
    ----------
    severity : str, default "1"
        The terms x that all policyholders share. An offset is a manual rate, on the model's scale.
    varying : str, default "1"
        The terms z whose coefficients vary by policyholder. The intercept always does.
    scale : {"rate", "log"}, default "rate"
        On the scale of the rate the forecast is normal, so it can be negative. On the log scale it
        is lognormal, and the premium is its mean. Periods with no loss are then left out of the
        likelihood, and the premium is multiplied by the chance of a loss, which a logistic
        regression on the log exposure estimates.
    power : float, default 1
        How the error variance falls with the exposure.
    reml : bool, default False
        Whether to maximise the restricted likelihood, which allows for the estimation of β.

    References
    ----------
    Frees (2010), Regression Modeling with Actuarial and Financial Applications, equation 18.10.

    Examples
    --------
    >>> import pandas as pd, claimdep as cd
    >>> rows = pd.DataFrame({"group": [1] * 4 + [2] * 4 + [3] * 4, "year": [1, 2, 3, 4] * 3})
    >>> rows["loss"] = [14, 12, 10, 12, 9, 16, 15, 12, 8, 10, 7, 7]
    >>> book = cd.Portfolio(rows, policy="group", period="year", amount="loss")
    >>> cd.Hachemeister().fit(book).lines()["Intercept"].round(3).tolist()
    [11.738, 12.476, 8.786]
    """

    title: ClassVar[str] = "Hachemeister"
    trusts_its_start: ClassVar[bool] = False  # a variance often has a local maximum at zero
    severity: str = "1"
    varying: str = "1"
    scale: str = "rate"
    power: float = 1.0
    reml: bool = False

    def __post_init__(self) -> None:
        check_choice("scale", self.scale, ("rate", "log"))
        if not isinstance(self.power, numbers.Real) or not 0 <= float(self.power) <= 2:
            raise InputError(f"power must be a number from 0 to 2, not {self.power!r}.")
        if not isinstance(self.reml, bool):
            raise InputError(f"reml must be true or false, not {self.reml!r}.")
        if parse(self.varying).offsets:
            raise InputError("An offset has no coefficient to vary. Put it in the severity terms.")
        shared = parse(self.severity)
        if self.scale == "rate" and any("log" in shared.factors[k].calls for k in shared.offsets):
            raise InputError(
                "On the scale of the rate an offset is added to the rate itself. Give the tariff "
                "without log(...), or use the option scale=log."
            )

    def nests(self, other: Model) -> bool:
        """Restricted likelihoods are comparable only if they have the same shared terms."""
        is_alike = isinstance(other, Hachemeister) and (other.power, other.reml) == (
            self.power,
            self.reml,
        )
        return is_alike and (not self.reml or other.formulas["severity"] == self.severity)

    def _informative(self, book: Portfolio) -> Portfolio | None:
        if self.scale == "rate" or (book.totals > 0).all():
            return book
        return book.select(book.totals > 0) if (book.totals > 0).any() else None

    def _outcomes(self, book: Portfolio) -> Array:
        rates = book.totals / book.exposures
        return np.log(rates) if self.scale == "log" else rates

    def problem(self, book: Portfolio) -> Problem:
        if (used := self._informative(book)) is None:
            raise InputError("No policy-period has a loss, so there is no logarithm to model.")
        used.check_panel("a policyholder's own level cannot be told from noise.")
        outcomes, weights = self._outcomes(used), used.exposures**self.power
        (shared, design), (varying, own) = (
            Terms.learn(k, used.policies) for k in self.formulas.values()
        )
        spread = np.sqrt(
            np.average((outcomes - np.average(outcomes, weights=weights)) ** 2, weights=weights)
        )
        if not spread > 1e-12 * np.abs(outcomes).max():
            raise InputError("The rates do not vary, so their variance cannot be estimated.")
        mean = Regression("severity", design, outcomes, used.holder, unit=spread)
        orthonormal = Regression("varying", own)
        panel = Panel(used.holder, orthonormal.basis[own.pattern].T.copy(), weights)
        sigma, start = _start(panel, outcomes - mean.value(mean.start), spread)
        covariance = Covariance(own.columns, orthonormal.jacobian(start), spread, start)
        loglik = mixed_loglik(panel, outcomes, mean, covariance, self.reml)
        likelihood = Likelihood([mean, covariance, Positive("sigma", sigma)], loglik)
        terms, of_covariance = {"severity": shared, "varying": varying}, slice(len(mean.names), -1)

        def vanished(params: pd.Series, working: Array) -> tuple[str, ...]:
            """If no coefficient varies at all, every standard deviation and correlation is zero."""
            return covariance.names if np.abs(working[of_covariance]).max() < 1e-4 else ()

        return Problem(likelihood, used, outcomes, terms, vanished=vanished)

    def estimate(self, book: Portfolio) -> Fit:
        if self.scale == "rate":
            return super().estimate(book)
        book = book.with_recoveries_as_zero()
        fit = replace(super().estimate(book), book=book)
        if (book.totals > 0).all():
            return fit
        text = (
            f"The likelihood leaves out {counted(len(book) - fit.nobs, 'policy-period')} with no "
            "loss. The premium is multiplied by the chance of a loss at its exposure, but a "
            "policyholder's own loss-free periods do not lower it."
        )
        left_out = Diagnostic(Kind.SET_ASIDE, text, rows=labels(book.policies, book.totals == 0))
        diagnostics = (*fit.diagnostics, *book._allowed([left_out]))
        return replace(fit, tables={"log odds": _log_odds_of_a_loss(book)}, diagnostics=diagnostics)

    def _coefficients(self, fit: Fit) -> tuple[Array, Array]:
        """The matrix that centres the varying columns, and a root of D for the centred ones.

        Without centring, a year such as 2015 would leave too few digits in Z′WZ.
        """
        terms = fit.terms["varying"]
        centring = np.eye(len(terms.columns))
        centring[0, 1:] = -np.array(terms.means[1:])
        estimates = np.array([fit[name] for name in names_of(terms.columns)])
        moved = np.linalg.inv(centring)
        root = root_of(moved @ covariance_of(estimates, len(centring)) @ moved.T)
        if np.isnan(root).any() or not fit["sigma"] > 0:
            raise InputError("The standard deviations and correlations give no covariance matrix.")
        return centring, root

    def _columns(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return (fit.terms["varying"].design(rows).dense @ self._coefficients(fit)[0]).T

    def _posterior(self, fit: Fit, book: Portfolio) -> Posterior:
        panel = Panel(book.holder, self._columns(fit, book.policies), book.exposures**self.power)
        errors = self._outcomes(book) - fit.linear_predictor("severity", book.policies)
        return Posterior(panel, errors, self._coefficients(fit)[1], fit["sigma"])

    def _predictive(self, fit: Fit, outlook: Outlook) -> tuple[Array, Array]:
        """The mean and the standard deviation of each new row's rate, or of its logarithm."""
        columns, (_, root) = self._columns(fit, outlook.rows), self._coefficients(fit)
        centre = fit.linear_predictor("severity", outlook.rows)
        covariance = np.broadcast_to(root @ root.T, (len(centre), *root.shape))
        if past := outlook.history and self._informative(outlook.history):
            posterior = self._posterior(fit, past)
            centre = centre + (outlook.carry(past, posterior.mean.T, 0.0) * columns.T).sum(axis=1)
            covariance = outlook.carry(past, posterior.covariance.T, covariance)
        variance = np.einsum("in,nij,jn->n", columns, covariance, columns)
        return centre, np.sqrt(variance + fit["sigma"] ** 2 / outlook.exposures**self.power)

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        centre, deviation = self._predictive(fit, outlook)
        with np.errstate(all="ignore"):
            scores = normal_logpdf((self._outcomes(new) - centre) / deviation) - np.log(deviation)
        return scores if self.scale == "rate" else np.where(new.totals > 0, scores, 0.0)

    def forecast(self, fit: Fit, outlook: Outlook) -> Forecast:
        centre, deviation = self._predictive(fit, outlook)
        exposures, index = outlook.exposures, outlook.rows.index
        if self.scale == "rate":
            return NormalForecast(index, exposures * centre, exposures * deviation)
        positive = ScipyForecast(
            index, scipy.stats.lognorm(deviation, scale=exposures * np.exp(centre))
        )
        return HurdleForecast(_chance_of_a_loss(fit, exposures), positive)

    def _premium_flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        varying, period = fit.terms["varying"], fit.roles.period
        flags = flags_of(fit, {"severity": fit.terms["severity"]}, rows, period)
        if self.scale == "rate":  # that flag's threshold is for a logarithm
            del flags[VAGUE]
        return flags | {OUTSIDE: flags[OUTSIDE] | varying.outside(varying.design(rows), period)}

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], pd.Series]:
        return lambda params: params[names_of(fit.terms["varying"].columns)]

    def _of_every_holder(self, fit: Fit, book: Portfolio, quantity: str) -> Array:
        """With the policyholder as the first axis. One with no informative period has zeros."""
        size = len(fit.terms["varying"].columns)
        values = np.zeros(
            (len(book.ids), size) if quantity == "mean" else (len(book.ids), size, size)
        )
        if used := self._informative(book):
            own = getattr(self._posterior(fit, used), quantity)
            values[book.ids.get_indexer(used.ids)] = np.moveaxis(own, -1, 0)
        return values

    def lines(self, fit: Fit, book: Portfolio) -> pd.DataFrame:
        own = self._of_every_holder(fit, book, "mean") @ self._coefficients(fit)[0].T
        shared = pd.Series(fit.coefficients("severity"), fit.terms["severity"].columns)
        table = pd.DataFrame(own, book.ids, fit.terms["varying"].columns)
        columns = shared.index.union(table.columns, sort=False)
        lines = table.reindex(columns=columns, fill_value=0) + shared.reindex(columns, fill_value=0)
        return lines.rename_axis(book.roles.policy)

    def credibilities(self, fit: Fit, book: Portfolio) -> pd.DataFrame:
        (centring, _), columns = self._coefficients(fit), fit.terms["varying"].columns
        matrices = (
            centring @ self._of_every_holder(fit, book, "credibility") @ np.linalg.inv(centring)
        )
        index = pd.MultiIndex.from_product([book.ids, columns], names=[book.roles.policy, "term"])
        return pd.DataFrame(matrices.reshape(len(index), -1), index, columns)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        columns, (_, root) = self._columns(fit, book.policies), self._coefficients(fit)
        own = root @ rng.standard_normal((len(root), len(book.ids)))
        centre = fit.linear_predictor("severity", book.policies) + (
            columns * own[:, book.holder]
        ).sum(axis=0)
        outcomes = rng.normal(centre, fit["sigma"] / book.exposures ** (self.power / 2))
        if self.scale == "log":
            outcomes = np.exp(outcomes) * (
                rng.random(len(book)) < _chance_of_a_loss(fit, book.exposures)
            )
        return book.with_outcomes(totals=book.exposures * outcomes)


def _start(panel: Panel, errors: Array, unit: float) -> tuple[float, Array]:
    """σ and the entries of L, from Bühlmann and Straub's moments. Slopes start to vary a little."""
    volumes = panel.sums(panel.weights)
    levels = panel.sums(panel.weights * errors) / volumes
    within = panel.weights @ (errors - levels[panel.holder]) ** 2 / (len(errors) - len(levels))
    within = max(within, 1e-6 * unit**2 * panel.weights.mean())
    between = np.average(levels**2 - within / volumes, weights=volumes)
    noise = within / panel.weights.mean()
    deviations = np.full(len(panel.columns), 0.3 * np.sqrt(noise))
    deviations[0] = np.sqrt(max(between, 0.1 * noise))
    return float(np.sqrt(within)), np.diag(deviations / unit)[np.tril_indices(len(deviations))]


def _log_odds_of_a_loss(book: Portfolio) -> list[float]:
    """An intercept and a slope in the log exposure. A weak prior keeps the slope finite."""
    logs, signs = np.log(book.exposures), np.where(book.totals > 0, 1, -1)
    centred = logs - logs.mean()

    def loss(x: Array) -> float:
        return (x[1] - 1) ** 2 / 2 - special.log_expit(signs * (x[0] + x[1] * centred)).sum()

    level, slope = scipy.optimize.minimize(loss, [0.0, 1.0], jac="3-point").x
    return [float(level - slope * logs.mean()), float(slope)]


def _chance_of_a_loss(fit: Fit, exposures: Array) -> Array:
    intercept, slope = fit.tables.get("log odds", (np.inf, 0))
    return special.expit(intercept + slope * np.log(exposures))
