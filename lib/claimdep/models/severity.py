"""Jeong and Valdez's models of a period's average claim, given its count.

All four log-likelihoods are the density of the average, so they can be compared.
"""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.forecasts.compound import AverageForecast
from claimdep.models.fit import Fit
from claimdep.models.model import Model, Problem
from claimdep.models.parts import size_blocks
from claimdep.numerics import adaptive, averages
from claimdep.numerics import special as stable
from claimdep.numerics.averages import AverageLaw, LognormalGammaAverage, PowerGammaAverage
from claimdep.numerics.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.numerics.parameters import Block, Joint, Positive, Real
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms

LEAST_POWER = 0.02


@dataclass(frozen=True, kw_only=True)
class AverageSeverity(Model):
    """The average of n claims has the mean exp(severity terms + θn) and the shape n/φ.

    `count_effect=False` leaves θ out. Periods with no claim carry no severity.
    """

    severity: str = "1"
    count_effect: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.count_effect, bool):
            raise InputError(f"count_effect must be true or false, not {self.count_effect!r}.")

    def nests(self, other: Model) -> bool:
        return type(other) in (type(self), GammaGLM)

    def problem(self, book: Portfolio) -> Problem:
        if not book.counts.any():
            raise InputError("No policy-period has a claim, so no severity can be estimated.")
        book = claiming_periods(book)
        terms, design = Terms.learn(self.severity, book.policies)
        names = [f"severity.{name}" for name in terms.columns]
        if self.count_effect:
            if np.ptp(book.counts) == 0:
                raise InputError(
                    "Every period with claims has the same number of them, so theta cannot be "
                    "estimated. Use the option count_effect=false."
                )
            design, names = design.with_column("the count", book.counts), [*names, "theta"]
        average = book.totals / book.counts
        regression, shape = size_blocks(design, average, book.holder, "gamma", names=names)
        likelihood = self._likelihood(book, regression, 1 / shape.value(shape.start))
        return Problem(likelihood, book, average, {"severity": terms})

    def _likelihood(self, book: Portfolio, regression: Block, phi: float) -> Likelihood:
        raise NotImplementedError

    def _law(self, fit: Fit, **common: Any) -> AverageLaw:
        raise NotImplementedError

    def _ratios(self, fit: Fit, counts: Array, log_excess: Array) -> Array:
        """A period's term in the second sum that informs the effect."""
        return counts / fit["phi"] * np.exp(log_excess)

    def law(self, fit: Fit, rows: pd.DataFrame, outlook: Outlook | None = None) -> AverageLaw:
        theta = fit["theta"] if self.count_effect else 0.0
        shapes = ratios = np.zeros(len(rows))
        if outlook and (past := outlook.history) and ((past.counts > 0) & (past.totals > 0)).any():
            past = claiming_periods(past)
            log_mean = fit.linear_predictor("severity", past.policies) + theta * past.counts
            excess = self._ratios(fit, past.counts, np.log(past.totals / past.counts) - log_mean)
            sums = (past.by_policy(x) for x in (past.counts / fit["phi"], excess))
            shapes, ratios = (outlook.carry(past, x, 0.0) for x in sums)
        eta = fit.linear_predictor("severity", rows)
        return self._law(fit, eta=eta, theta=theta, phi=fit["phi"], shapes=shapes, ratios=ratios)

    def forecast(self, fit: Fit, outlook: Outlook) -> AverageForecast:
        """Given each new row's count. A row with none is forecast for one claim."""
        given = outlook.counts
        counts = np.ones(len(outlook.rows)) if given is None else np.maximum(given, 1)
        return AverageForecast(outlook.rows.index, self.law(fit, outlook.rows, outlook), counts)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        """New amounts for the book's own counts."""
        claiming, totals = book.counts > 0, np.zeros(len(book))
        if claiming.any():
            part = book.select(claiming)
            law, rows = self.law(fit, part.policies), np.arange(len(part))
            effects = law.draw_effects(np.zeros(len(part.ids), dtype=int), rng)[part.holder]
            totals[claiming] = part.counts * law.draw_given(rows, part.counts, effects, rng)
        return book.with_outcomes(counts=book.counts, totals=totals)


def claiming_periods(book: Portfolio) -> Portfolio:
    disagree = (book.counts > 0) != (book.totals > 0)
    book = book.without(disagree | (book.totals < 0), "whose count and amount disagree on a claim")
    return book.select(book.counts > 0)


@dataclass(frozen=True, kw_only=True)
class GammaGLMM(AverageSeverity):
    """Gamma averages times a policyholder's lognormal effect exp(σZ), by adaptive quadrature."""

    title: ClassVar[str] = "Gamma GLMM"
    dependence_parameters: ClassVar[tuple[str, ...]] = ("theta", "sigma")

    def _likelihood(self, book: Portfolio, regression: Block, phi: float) -> Likelihood:
        log_average, quadrature = (
            np.log(book.totals / book.counts),
            adaptive.Quadrature(len(book.ids)),
        )

        def loglik(rule: adaptive.Rule, values: Values) -> Evaluation:
            shape, sigma = book.counts / values["phi"], values["sigma"]
            log_y = np.log(shape) + log_average - values["severity"]
            y = np.exp(log_y)
            shapes, ratios = book.by_policy(shape), book.by_policy(y)
            posterior = averages.lognormal_posterior(sigma, shapes, ratios, quadrature, rule)

            def derivatives() -> Derivatives:
                z, inverse = posterior.nodes, np.exp(-sigma * posterior.nodes)
                mean_z, in_log_y = (
                    posterior.mean(z),
                    shape - y * posterior.mean(inverse)[book.holder],
                )
                in_shape = log_y - special.digamma(shape) - sigma * mean_z[book.holder]
                return {
                    "severity": -in_log_y,
                    "phi": -book.by_policy(shape * in_shape + in_log_y) / values["phi"],
                    "sigma": ratios * posterior.mean(z * inverse) - shapes * mean_z,
                }

            kernel = book.by_policy(shape * log_y - special.gammaln(shape) - log_average)
            return kernel + posterior.log_evidence, derivatives

        blocks = [regression, Positive("phi", phi), Real("sigma", 0.4, lower=0)]
        return adaptive.by_quadrature(blocks, loglik)

    def _law(self, fit: Fit, **common: Any) -> AverageLaw:
        return LognormalGammaAverage(sigma=fit["sigma"], **common)


class _Shapes(Joint):
    """φ, k and p, as far as they are free. The value is (φ, a, p), with a = 1/(k + 1).

    The maximiser moves log(φ/p²), a/p² and log p. The first two are about the variances of
    log ε and log U, which the data fix even where p is on a long flat ridge.
    """

    def __init__(self, phi: float, effect: bool, p: float | None) -> None:
        self.p, size = p, 1 + effect + (p is None)
        power = p or 1.0
        start = [phi * power**2, 5 / min(power, power**2) - 1, power]
        lower = [-np.inf, 0, np.log(LEAST_POWER)]
        super().__init__("shapes", ["phi", "k", "p"][:size], start[:size], lower[:size])

    def value(self, working: Array) -> Array:
        p = self.p or np.exp(working[2])
        return np.array([np.exp(working[0]) * p**2, working[1:2].sum() * p**2, p])

    def estimates(self, working: Array) -> Array:
        phi, a, p = self.value(working)
        return np.array([phi, 1 / a - 1 if a else np.inf, p])[: len(working)]

    def working(self, estimates: Array) -> Array:
        p = self.p or estimates[2]
        logs = np.log([estimates[0] / p**2, p])
        return np.array([logs[0], 1 / (estimates[1:2].sum() + 1) / p**2, logs[1]])[: len(estimates)]


@dataclass(frozen=True, kw_only=True)
class ConjugateSeverity(AverageSeverity):
    """The MVGB2 and its special cases, whose likelihoods have a closed form."""

    _has_effect: ClassVar[bool] = True
    dependence_parameters: ClassVar[tuple[str, ...]] = ("theta", "k")

    @property
    def _power(self) -> float | None:
        return 1.0

    def _likelihood(self, book: Portfolio, regression: Block, phi: float) -> Likelihood:
        blocks = [regression, _Shapes(phi, self._has_effect, self._power)]
        return Likelihood(blocks, _mvgb2_loglik(book))

    def _fitted(self, fit: Fit) -> tuple[float, float]:
        a, p = 1 / (fit["k"] + 1) if self._has_effect else 0.0, self._power or fit["p"]
        if not 0 <= a < p:
            raise InputError("The severity's mean exists only if k + 1 > 1/p.")
        return a, p

    def _law(self, fit: Fit, **common: Any) -> AverageLaw:
        a, p = self._fitted(fit)
        return PowerGammaAverage(a=a, p=p, **common)

    def _ratios(self, fit: Fit, counts: Array, log_excess: Array) -> Array:
        a, p = self._fitted(fit)
        return np.exp(p * (log_excess + averages.log_power_ratio(counts / fit["phi"], a, p)))

    def remarks(self, params: pd.Series, errors: pd.Series) -> list[str]:
        moments = (params.get("k", np.inf) + 1) * (self._power or params["p"])
        note = (
            f"With (k + 1)·p = {moments:.3g}, a new policyholder's severity has no finite variance."
        )
        return [note] if moments <= 2 else []


def _mvgb2_loglik(book: Portfolio) -> Callable[[Values], Evaluation]:
    """The slide "Multivariate GB2 Distribution"."""
    log_average, periods = np.log(book.totals / book.counts), np.bincount(book.holder)

    def loglik(values: Values) -> Evaluation:
        phi, a, p = values["shapes"]
        shape = book.counts / phi
        log_y = p * (log_average - values["severity"] + averages.log_power_ratio(shape, a, p))
        y = np.exp(log_y)
        shapes, ratios = book.by_policy(shape), book.by_policy(y)

        def derivatives() -> Derivatives:
            in_log_y = shape - y * ((1 + a * shapes) / (1 + a * ratios))[book.holder]
            own, raised = special.digamma(shape), special.digamma(shape + 1 / p)
            shared = stable.log_rising_growth(a, shapes) - np.log1p(a * ratios)
            in_shape = log_y - own + shared[book.holder] + p * in_log_y * (raised - own)
            in_a = stable.log_gamma_moment_slope(a, shapes, ratios)
            in_a += p * book.by_policy(in_log_y) * stable.log_rising_slope(a, -1 / p)
            log_y_in_p = log_y - raised + stable.log_rising_growth(a, -1 / p)
            in_p = (periods + book.by_policy(in_log_y * log_y_in_p)) / p
            in_phi = -book.by_policy(shape * in_shape) / phi
            return {"severity": -p * in_log_y, "shapes": np.column_stack([in_phi, in_a, in_p])}

        kernel = book.by_policy(shape * log_y - special.gammaln(shape) - log_average + np.log(p))
        has_mean = 0.0 if a < p else np.nan
        return kernel + stable.log_gamma_moment(a, shapes, ratios) + has_mean, derivatives

    return loglik


@dataclass(frozen=True, kw_only=True)
class GammaGLM(ConjugateSeverity):
    """Independent gamma averages, with φ estimated by maximum likelihood."""

    title: ClassVar[str] = "Gamma GLM"
    _has_effect: ClassVar[bool] = False


@dataclass(frozen=True, kw_only=True)
class MVGP(ConjugateSeverity):
    """Gamma averages times an inverse gamma effect, with mean 1 and variance 1/(k − 1)."""

    title: ClassVar[str] = "Multivariate generalised Pareto"


@dataclass(frozen=True, kw_only=True)
class MVGB2(ConjugateSeverity):
    """Generalised gamma averages times a generalised inverse gamma effect with mean 1.

    The power `p` is estimated unless it is given. At p = 1 this is the MVGP.
    """

    title: ClassVar[str] = "Multivariate GB2"
    p: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (
            self.p is None or (isinstance(self.p, numbers.Real) and LEAST_POWER <= self.p < 100)
        ):
            raise InputError(f"p must be a number from {LEAST_POWER} to 100, not {self.p!r}.")

    @property
    def _power(self) -> float | None:
        return self.p

    def nests(self, other: Model) -> bool:
        return isinstance(other, ConjugateSeverity) and self.p in (None, other._power)
