"""Oh, Ahn and Lee: one period's positive count and its individual claims, joined by a copula."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array, row_codes
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, check_choice
from claimdep.fitting.likelihood import Likelihood, Values
from claimdep.fitting.parameters import Block, Regression
from claimdep.fitting.rates import frequency_block
from claimdep.margins.count_margin import CountMargin
from claimdep.margins.counts import COUNTS
from claimdep.margins.margin import with_penalty
from claimdep.margins.regressions import diagnose_sizes
from claimdep.models.collective import claim_correlation
from claimdep.models.collective.forecast import CollectiveForecast
from claimdep.models.collective.law import PeriodLaw
from claimdep.models.collective.model import CollectiveModel, collective_response
from claimdep.models.collective.noise import RandomNoise
from claimdep.models.micro_copula.correlations import ExchangeableCorrelations, SerialCorrelations
from claimdep.models.micro_copula.likelihood import Periods
from claimdep.numerics.special import softplus
from claimdep.portfolio.design import Design
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@registered("micro-copula")
@dataclass(frozen=True, kw_only=True)
class MicroCopula(CollectiveModel):
    """A copula that joins one period's number of claims with each of its individual claims.

    Given that a period has claims, the count and the claims have latent scores with the
    correlations `rho1` between the count and each claim, and `rho2` between two claims. Periods are
    independent, so a history does not change the forecast. The model needs the individual claims.

    Parameters
    ----------
    frequency, severity : str, default "1"
        Formulas for the log of the claim rate and for the log of the mean of a claim's marginal
        distribution. Under dependence that is not the mean of the observed claims, so take premiums
        from the forecast.
    counts : {"poisson", "negative-binomial", "zero-inflated-negative-binomial"}, default "poisson"
        The marginal distribution of the number of claims. Under zero inflation, `frequency` gives
        the rate of the negative binomial part, and `inflation` is the share of further zeros.
    sizes : {"gamma", "weibull", "lognormal", "pareto", "gb2", "spline"}, default "gamma"
        The marginal distribution of a claim. For the last three, `severity` gives the scale and not
        the mean. A margin that does not fit creates false dependence, so the fit warns of one, and
        the flexible "spline" is the remedy.
    copula : {"gaussian", "t"}, default "gaussian"
        Under the t copula, extreme values tend to occur together.
    df : float, optional
        The t copula's degrees of freedom, which are estimated unless you give them.
    zero : str, optional
        Formula for the logit of having any claim, which makes this a hurdle model. Without it, that
        probability follows from the distribution of the count.
    structure : {"exchangeable", "ar1", "identity"}, default "exchangeable"
        The correlations between claims. They are all equal, which needs ρ₂ ≥ ρ₁², or they decay in
        the order of the claims. With "identity" there are no correlations at all.

    Notes
    -----
    If the portfolio has a deductible, the size margin is that of a loss given that it exceeds its
    row's deductible. The count is then that of reported claims, and the forecast is of the sum of
    their whole losses.

    The forecast also has `count`, the forecast of the number of claims, and `moments()`, which
    gives the means and covariances of the count and the loss. Its mean comes from quadrature, and
    its quantiles from 8,192 fixed quasi-random draws of a period with claims. Far in the tail, take
    more draws with `refined(draws)`. `layer` warns when fewer than 20 draws reach it. With Pareto
    or GB2 sizes, the mean loses accuracy as the tail index nears 1. Under a t copula, a marginal
    tail probability below exp(−350 df) is out of range.

    AR(1) correlations are valid only up to some number of claims, which the summary states. If a
    forecast exceeds that number with a probability above 10⁻⁹, it warns, and splits such a period's
    claims into valid runs that are independent given the count. With a hurdle, the negative
    binomial's `r` stops at 0.02 and is then reported as a boundary.

    References
    ----------
    Oh, Ahn and Lee, On Copula-based Collective Risk Models, arXiv:1906.03604, equation 17.

    Examples
    --------
    >>> import pandas as pd
    >>> import claimdep as cd
    >>> truth = {"frequency.Intercept": 0, "severity.Intercept": 7, "shape": 2}
    >>> truth |= {"rho1": -0.3, "rho2": 0.2}
    >>> policies = cd.Portfolio(pd.DataFrame(index=range(2000)))
    >>> simulated = cd.MicroCopula().simulate(policies, truth, seed=1)
    >>> round(cd.MicroCopula().fit(simulated)["rho1"], 1)
    -0.3
    """

    title: ClassVar[str] = "Micro-level copula"
    _rates_experience: ClassVar[bool] = False
    zero: str | None = None
    structure: str = "exchangeable"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("structure", self.structure, ("exchangeable", "ar1", "identity"))
        if self.zero is not None:
            COUNTS[self.counts].behind_hurdle()  # which a margin may refuse

    @property
    def count_margin(self) -> CountMargin:
        margin = COUNTS[self.counts]
        return margin if self.zero is None else margin.behind_hurdle()

    def nests(self, other: Model) -> bool:
        return (
            super().nests(other)
            and isinstance(other, MicroCopula)
            and other.structure in ("identity", self.structure)
            and (other.zero is None) == (self.zero is None)
        )

    def problem(self, book: Portfolio) -> Problem:
        response = collective_response(book)
        terms, designs = {}, {}
        for part, formula in self.formulas.items():
            if part != "severity":
                terms[part], designs[part] = Terms.learn(formula, book.policies)
        kind = row_codes([*(design.pattern for design in designs.values()), book.exposures])
        periods = Periods(self, book, kind, serial=self.structure == "ar1")
        blocks = self._count_blocks(designs, periods)
        terms["severity"], size_blocks = self._size_blocks(book, periods.runs.period)
        blocks += [*size_blocks, *self._correlation_blocks(book.counts.max()), *self._df_blocks()]
        likelihood = Likelihood(blocks, periods.loglik, periods.weights, clusters=periods.clusters)
        return Problem(
            with_penalty(likelihood),
            book,
            response,
            terms,
            diagnostics=diagnose_sizes(book.sizes, self.sizes),
        )

    def _count_blocks(self, designs: dict[str, Design], periods: Periods) -> list[Block]:
        rows, counts, weights = periods.rows, periods.counts, periods.weights
        rate = frequency_block(designs["frequency"][rows], counts, periods.exposures, None, weights)
        if self.zero is None:
            return [rate, *self.count_margin.blocks()]
        if counts.all() or counts.max() == 1:
            raise InputError(
                "A hurdle needs periods with no claim, and periods with two or more. "
                "Leave out the option zero."
            )
        rate.signs = np.where(counts > 1, 0, -1)
        start = special.logit(np.average(counts > 0, weights=weights))
        hurdle = Regression("zero", designs["zero"][rows], start, signs=np.where(counts > 0, 1, -1))
        return [rate, hurdle, *self.count_margin.blocks()]

    def _correlation_blocks(self, largest: int) -> list[Block]:
        if self.structure == "identity":
            return []
        if largest == 1:
            raise InputError(
                "No policy-period has two claims, so rho1 and rho2 cannot be estimated. "
                "structure=identity fits the margins alone."
            )
        return [
            SerialCorrelations(largest) if self.structure == "ar1" else ExchangeableCorrelations()
        ]

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        notes = [Diagnostic(Kind.ESTIMATE, text) for text in self._on_correlations(params)]
        return notes + super().diagnose(params, errors)

    def _on_correlations(self, params: pd.Series) -> list[str]:
        if self.structure == "exchangeable" and params["rho2"] == params["rho1"] ** 2:
            return ["The boundary is rho2 = rho1²: given the count, the claims are uncorrelated."]
        if self.structure == "ar1":
            valid = claim_correlation.largest_valid_count(params["rho1"], params["rho2"])
            return [
                f"These AR(1) correlations are valid for up to {valid:,.0f} claims in a period."
            ]
        return []

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        """The copula's parameters, and Spearman's rho of two adjacent claims (Corollary 2)."""

        def measures(params: pd.Series) -> pd.Series:
            found = params.filter(["rho1", "rho2", "df"])
            if "rho2" in found:
                at = fit.params if "rho2" in fit.boundary else found  # then it has no error either
                latent = self.latent({"df": 1 / at["df"]} if "df" in at else {})
                found["spearman_sizes"] = latent.spearman(at["rho2"])
            return found

        return measures

    def _correlations(self, fit: Fit) -> tuple[float, float]:
        return (0.0, 0.0) if self.structure == "identity" else (fit["rho1"], fit["rho2"])

    def _values(self, fit: Fit, book: Portfolio) -> Values:
        return super()._values(fit, book) | {"rho": self._correlations(fit)}

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        periods = Periods(self, new, np.arange(len(new)), serial=self.structure == "ar1")
        values = self._values(fit, new)
        values |= {
            part: values[part][periods.rows] for part in values.keys() & {"frequency", "zero"}
        }
        with np.errstate(all="ignore"):
            scores = periods.loglik(values)[0][np.argsort(periods.rows)]
        return np.where(np.isnan(scores), -np.inf, scores)  # more claims than AR(1) allows

    def _period_law(
        self, fit: Fit, rows: pd.DataFrame, exposures: Array, deductibles: Array
    ) -> PeriodLaw:
        law = self._fitted_counts(fit, rows, exposures)
        hazard = -law.log_zero
        if self.zero is not None:
            hazard = exposures * softplus(fit.linear_predictor("zero", rows))
        rho1, rho2 = self._correlations(fit)
        if self.structure == "exchangeable" and not rho1**2 <= rho2 < 1:
            raise InputError("The exchangeable structure needs rho1² ≤ rho2 < 1.")
        weights, scales = self._fitted_latent(fit).radial_nodes()
        period = PeriodLaw(
            counts=replace(law, positive=True),
            occurrence=-np.expm1(-hazard),
            sizes=self._fitted_sizes(fit, rows, deductibles),
            latent=self._fitted_latent(fit),
            group=np.zeros(len(rows), dtype=np.intp),
            weights=weights[None],
            factor=np.zeros((1, len(scales))),
            scale=scales[None],
            slope=rho1,
            claim_sd=np.sqrt(1 - rho2),
            serial=rho2 if self.structure == "ar1" else None,
        )
        if self.structure == "ar1":
            report(*_invalid_counts(period, claim_correlation.largest_valid_count(rho1, rho2)))
        return period

    def forecast(self, fit: Fit, outlook: Outlook) -> CollectiveForecast:
        law = self._period_law(fit, outlook.rows, outlook.exposures, outlook.deductibles)
        return CollectiveForecast(outlook.rows.index, law)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        law = self._period_law(fit, book.policies, book.exposures, book.deductibles)
        counts = np.zeros(len(book), dtype=np.int64)
        rows = np.flatnonzero(rng.random(len(book)) < law.occurrence)
        law = law[rows].given(np.zeros(len(rows)), law.latent.radial(len(rows), rng))
        counts[rows], sizes = law.draw_claims(np.arange(len(rows)), RandomNoise(len(rows), rng))
        return book.with_outcomes(counts=counts, sizes=sizes)


def _invalid_counts(period: PeriodLaw, valid: float) -> list[Diagnostic]:
    edges = period.counts.edges(np.full(len(period), min(valid, 1e9)))
    beyond = period.occurrence * special.ndtr(-edges)
    if beyond.max() <= 1e-9:
        return []
    text = (
        f"The AR(1) correlations are valid for up to {valid:,.0f} claims. A row has more with "
        f"probability up to {beyond.max():.2g}. Its claims then fall into runs of that length, "
        "which are independent given the count."
    )
    return [Diagnostic(Kind.EXTRAPOLATION, text)]
