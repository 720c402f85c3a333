"""Frees and Wang (2005): regression margins, joined over time by an elliptical copula."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from claimdep import limits
from claimdep.arrays import Array, ragged, run_starts
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, check_choice
from claimdep.fitting.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.fitting.parameters import Correlations
from claimdep.forecasts.target import Target
from claimdep.margins.margin import with_penalty
from claimdep.margins.misfit import IN_SCORE, SCORE
from claimdep.margins.regressions import LINKS, diagnose_sizes, size_blocks
from claimdep.margins.size_law import ObservedSizes, SizeLaw
from claimdep.margins.sizes import SIZES
from claimdep.models.copula_credibility import structures
from claimdep.models.copula_credibility.density import PanelCopula
from claimdep.models.copula_credibility.forecast import ConditionalForecast
from claimdep.models.elliptical import EllipticalModel
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import name_rows

STRUCTURES = {
    "identity": structures.Identity(),
    "exchangeable": structures.Exchangeable(),
    "ar1": structures.Autoregressive(),
}

_NOT_TRUNCATED = (
    "This model describes a period's total and not single claims, so its margin is not truncated "
    "at the deductible. The deductible matters only if it is among the severity terms."
)


@registered("copula-credibility")
@dataclass(frozen=True, kw_only=True)
class CopulaCredibility(EllipticalModel):
    """Regression for each period's positive amount, with a copula that joins the periods.

    An amount has the mean exposure × link⁻¹(x′β), and an elliptical copula joins a policyholder's
    periods. The forecast is the exact conditional distribution given the history, and also has
    `pdf`. Periods with no positive amount are set aside, so the model suits large risks such as
    towns or fleets.

    Parameters
    ----------
    severity : str, default "1"
        Formula for the mean amount per unit of exposure, on the scale of the link.
    sizes : {"gamma", "weibull", "lognormal", "pareto", "gb2", "spline"}, default "gamma"
        The marginal distribution of an amount. For the last three, `severity` gives the scale and
        not the mean. An amount is a period's total, so it is not truncated at a deductible.
    link : {"log", "identity", "inverse"}, default "log"
        The link function.
    copula : {"t", "gaussian"}, default "t"
        Under the t copula, an erratic history also widens the forecast.
    df : float, optional
        The t copula's degrees of freedom, at least 0.5. They are estimated unless you give them,
        and an estimate of infinity is the Gaussian copula.
    structure : {"exchangeable", "ar1", "toeplitz", "identity"}, default "exchangeable"
        How the correlation of two periods depends on the distance between them.
    band : int, optional
        The number of lags that have a Toeplitz correlation, by default 2.

    Notes
    -----
    Toeplitz correlations, or a negative exchangeable one, can be valid for the fitted periods but
    not for one more. The forecast then stops with a message. A policy may have up to 1,000 periods.

    References
    ----------
    Frees and Wang (2005), Credibility Using Copulas, equations 2.2, 4.1 and 4.2.

    Examples
    --------
    >>> import pandas as pd
    >>> import claimdep as cd
    >>> rows = pd.DataFrame([(i, t) for i in range(300) for t in range(5)], columns=["id", "year"])
    >>> truth = {"severity.Intercept": 7, "shape": 2, "rho": 0.5}
    >>> model = cd.CopulaCredibility(copula="gaussian", structure="ar1")
    >>> simulated = model.simulate(cd.Portfolio(rows, policy="id", period="year"), truth, seed=1)
    >>> round(model.fit(simulated)["rho"], 1)
    0.5
    """

    title: ClassVar[str] = "Copula credibility"
    dependence_parameters: ClassVar[tuple[str, ...]] = ("rho", "df")
    severity: str = "1"
    sizes: str = "gamma"
    link: str = "log"
    copula: str = "t"
    structure: str = "exchangeable"
    band: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("sizes", self.sizes, SIZES)
        check_choice("link", self.link, LINKS)
        check_choice("structure", self.structure, [*STRUCTURES, "toeplitz"])
        if self.band is not None and self.structure != "toeplitz":
            raise InputError("The option band needs structure=toeplitz.")
        if not (
            self.band is None or (isinstance(self.band, numbers.Integral) and 0 < self.band < 100)
        ):
            raise InputError(f"band must be a whole number from 1 to 99, not {self.band!r}.")

    @property
    def _structure(self) -> structures.Structure:
        return STRUCTURES.get(self.structure) or structures.Toeplitz(self.band or 2)

    def nests(self, other: Model) -> bool:
        return (
            isinstance(other, CopulaCredibility)
            and SIZES[self.sizes].nests(SIZES[other.sizes])
            and other.link == self.link
            and other.structure in ("identity", self.structure)
            and len(other._structure.names) <= len(self._structure.names)
            and self._nests_copula(other)
        )

    def problem(self, book: Portfolio) -> Problem:
        book = _positive_periods(book)
        limits.check(
            np.bincount(book.holder).max(), limits.PERIODS_PER_POLICY, "Periods of one policy"
        )
        terms, design = Terms.learn(self.severity, book.policies)
        patterns = list(structures.lag_patterns(book.holder, book.periods))
        if self._structure.names or self._df_blocks():
            book.check_panel(
                "dependence over time cannot be estimated. "
                "structure=identity with copula=gaussian fits the margin alone."
            )
        self._check_lags({int(lag) for _, lags in patterns for lag in np.unique(lags)})
        structure, rates = self._structure, book.totals / book.exposures
        blocks = size_blocks(design, rates, book.holder, self.sizes, self.link)
        if structure.names:
            # The AR(1) score vanishes at 0 when no two periods are adjacent.
            start = np.full(len(structure.names), 0.2 / len(structure.names))
            blocks.append(Correlations("rho", structure.names, start))

        likelihood = Likelihood([*blocks, *self._df_blocks()], self._loglik(book, patterns))
        found = diagnose_sizes(book.totals, self.sizes)
        if book.deductibles.any():
            found.append(Diagnostic(Kind.DATA, _NOT_TRUNCATED))
        return Problem(
            with_penalty(likelihood), book, book.totals, {"severity": terms}, diagnostics=found
        )

    def _loglik(
        self, book: Portfolio, patterns: list[tuple[Array, Array]]
    ) -> Callable[[Values], Evaluation]:
        """Equation 4.2, for any margin."""
        structure, margin, link = self._structure, SIZES[self.sizes], LINKS[self.link]
        log_amounts, log_exposures = np.log(book.totals), np.log(book.exposures)

        def loglik(values: Values) -> Evaluation:
            log_scale = link.log_mean(values["severity"]) + log_exposures
            sizes = ObservedSizes(SizeLaw(margin, margin.shapes_in(values), log_scale), log_amounts)
            latent, rho = self.latent(values), values.get("rho")
            copula = PanelCopula(sizes.score, latent, structure, rho, book.holder, patterns)

            def derivatives() -> Derivatives:
                in_score, in_rho = copula.slopes()
                in_log_scale, in_shapes = sizes.pull_back(in_score)
                slopes = {key: book.by_policy(slope) for key, slope in in_shapes.items()}
                in_severity = in_log_scale * link.log_mean_slope(values["severity"])
                slopes |= {SCORE: sizes.score, IN_SCORE: in_score}
                return slopes | {"severity": in_severity, "rho": in_rho}

            return book.by_policy(sizes.logpdf) + copula.logpdf, derivatives

        return loglik

    def _values(self, fit: Fit, book: Portfolio) -> Values:
        """What the likelihood of these rows receives."""
        return {
            "severity": fit.linear_predictor("severity", book.policies),
            "rho": self._correlations(fit),
            **SIZES[self.sizes].values_at(fit),
            **self._df_values(fit),
        }

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        is_positive = new.totals > 0
        density = self.forecast(fit, outlook)._logpdf(np.where(is_positive, new.totals, 1.0))
        return np.where(is_positive, density, 0.0)

    def _correlations(self, fit: Fit) -> Array:
        return np.array([fit[name] for name in self._structure.names])

    def _check_lags(self, lags: set[int]) -> None:
        if self.structure == "toeplitz":
            for lag in range(1, (self.band or 2) + 1):
                if lag not in lags:
                    raise InputError(
                        f"No policyholder has two periods {lag} apart, so rho{lag} cannot be "
                        "estimated. Use a smaller band or another structure."
                    )

    def forecast(self, fit: Fit, outlook: Outlook) -> ConditionalForecast:
        """The exact conditional t. With T known periods it has df + T degrees of freedom, and
        its squared scale is that of equation A.2 times (df + v′Σ⁻¹v) / (df + T).
        """
        location, scale, quadratic, known = self.condition(fit, outlook)
        with np.errstate(divide="ignore"):
            precision = self._fitted_latent(fit).log_precision(np.log(quadratic), known)
        return self.forecast_from(fit, outlook, location, scale * np.exp(-precision / 2), known)

    def _volume_terms(self, book: Portfolio) -> str:
        return self.severity if self.link == "log" else "1"

    def _estimated(self, book: Portfolio, checked: bool) -> Fit:
        return replace(super()._estimated(book, checked), has_zeros=bool((book.totals <= 0).any()))

    def target(self, fit: Fit, book: Portfolio) -> Target:
        return super().target(fit, _positive_periods(book))

    def forecast_from(
        self, fit: Fit, outlook: Outlook, location: Array, scale: Array, known: Array
    ) -> ConditionalForecast:
        sizes = self._fitted_sizes(fit, outlook.rows, outlook.exposures)
        latent = self._fitted_latent(fit)
        return ConditionalForecast(outlook.rows.index, sizes, latent, location, scale, known)

    def condition(self, fit: Fit, outlook: Outlook) -> tuple[Array, Array, Array, Array]:
        """For each new row: ρ′Σ⁻¹v and σ of Section 2.3, v′Σ⁻¹v, and the number of periods."""
        location, quadratic = np.zeros((2, len(outlook.rows)))
        scale, known = np.ones(len(location)), np.zeros(len(location), dtype=int)
        if outlook.history is None or not (outlook.history.totals > 0).any():
            return location, scale, quadratic, known
        past = _positive_periods(outlook.history)
        sizes = self._fitted_sizes(fit, past.policies, past.exposures)
        with np.errstate(over="ignore"):
            v = self._fitted_latent(fit).from_normal(sizes.score(past.totals))
        if (np.abs(v) > 1e150).any():
            raise InputError(
                f"The history's amount in {name_rows(past.policies, np.abs(v) > 1e150)} is "
                "beyond anything that the fitted margin allows. Check its units."
            )

        # One line of periods per new row: its policyholder's past, then its own.
        known = outlook.carry(past, np.bincount(past.holder), 0)
        first = outlook.carry(past, run_starts(past.holder), 0)
        new_row, step = ragged(known + 1)
        is_past = step < known[new_row]
        past_row = np.where(is_past, first[new_row] + step, 0)
        periods = np.where(is_past, past.periods[past_row], outlook.periods[new_row])
        for lines, lags in structures.lag_patterns(new_row, periods):
            root, rows = self._root(fit, lags), new_row[lines[:, 0]]
            innovations = np.linalg.solve(root[:-1, :-1], v[past_row[lines[:, :-1]]].T)
            location[rows], scale[rows] = root[-1, :-1] @ innovations, root[-1, -1]
            quadratic[rows] = (innovations**2).sum(axis=0)
        return location, scale, quadratic, known

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        latent = self._fitted_latent(fit)
        v = rng.standard_normal(len(book))
        for rows, lags in structures.lag_patterns(book.holder, book.periods):
            v[rows] = v[rows] @ self._root(fit, lags).T
        z = latent.to_normal(v * latent.radial(len(book.ids), rng)[book.holder])
        sizes = self._fitted_sizes(fit, book.policies, book.exposures)
        return book.with_outcomes(totals=sizes.amount(z))

    def _fitted_sizes(self, fit: Fit, rows: pd.DataFrame, exposures: Array) -> SizeLaw:
        predictor = fit.linear_predictor("severity", rows)
        if self.link != "log" and (predictor <= 0).any():
            raise InputError(
                f"The {self.link} link gives no positive mean in {name_rows(rows, predictor <= 0)}."
                " The log link always does."
            )
        margin, log_scale = SIZES[self.sizes], LINKS[self.link].log_mean(predictor)
        return SizeLaw(margin, margin.shapes_of(fit), log_scale + np.log(exposures))

    def _root(self, fit: Fit, lags: Array) -> Array:
        rho = self._correlations(fit)
        try:
            return np.linalg.cholesky(self._structure.matrix(lags, rho))
        except np.linalg.LinAlgError as error:
            raise InputError(
                f"The {self.structure} correlations {rho.round(3).tolist()} are not positive "
                f"definite over {len(lags)} periods. Use a shorter history, or structure=ar1."
            ) from error


def _positive_periods(book: Portfolio) -> Portfolio:
    return book.without(book.totals <= 0, "with no positive amount (this model is of those alone)")
