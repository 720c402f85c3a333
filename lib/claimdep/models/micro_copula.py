"""Oh, Ahn and Lee: one period's positive count and its individual claims, joined by a copula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse, special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.errors import InputError, check_choice, warn
from claimdep.forecasts.collective import CollectiveForecast
from claimdep.models.collective import CollectiveModel, collective_response
from claimdep.models.fit import Fit
from claimdep.models.model import Model, Problem
from claimdep.models.parts import frequency_block
from claimdep.numerics import within_period
from claimdep.numerics.counts import NegativeBinomial
from claimdep.numerics.latent_margins import CountMargin, LatentCounts
from claimdep.numerics.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.numerics.mixing import Logit
from claimdep.numerics.parameters import Block, Joint, Regression
from claimdep.numerics.period_copula import PeriodCopula
from claimdep.numerics.period_law import PeriodLaw, RandomNoise
from claimdep.numerics.special import log1mexp, log_gamma_moment_slope
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@dataclass(frozen=True, kw_only=True)
class MicroCopula(CollectiveModel):
    """`rho1` joins the positive count with each claim, and `rho2` the claims with one another.

    Periods are independent, so a history does not move the forecast.

    Parameters
    ----------
    frequency, severity
        The terms of the log claim rate and of the log mean claim.
    zero
        The terms of a logit hurdle for having any claim. Without it, that chance follows from
        the count's own law.
    counts, sizes
        "poisson" or "negative-binomial"; "gamma", "weibull" or "lognormal".
    copula, df
        "gaussian" or "t". The t's degrees of freedom are estimated unless given.
    structure
        "exchangeable", "ar1" in the order of the claims, or "identity" for no correlation.
    """

    title: ClassVar[str] = "Micro-level copula"
    zero: str | None = None
    structure: str = "exchangeable"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("structure", self.structure, ("exchangeable", "ar1", "identity"))

    def nests(self, other: Model) -> bool:
        return (
            super().nests(other)
            and isinstance(other, MicroCopula)
            and other.structure in ("identity", self.structure)
            and (other.zero is None) == (self.zero is None)
        )

    def problem(self, book: Portfolio) -> Problem:
        """The units are the periods with claims, then each distinct kind of claim-free period."""
        log_sizes, formulas = np.log(book.sizes), self.formulas
        learnt = {k: Terms.learn(formulas[k], book.policies) for k in formulas if k != "severity"}
        terms, designs = {k: v[0] for k, v in learnt.items()}, {k: v[1] for k, v in learnt.items()}
        kind = row_codes([*(design.pattern for design in designs.values()), book.exposures])
        claiming, free = np.flatnonzero(book.counts), np.flatnonzero(book.counts == 0)
        free_kind = row_codes([kind[free]])
        rows = np.append(claiming, free[first_of_each(free_kind)])
        weights = np.append(np.ones(len(claiming)), np.bincount(free_kind))
        counts, exposures, claimed = book.counts[rows], book.exposures[rows], slice(len(claiming))

        blocks = self._count_blocks(
            {k: v[rows] for k, v in designs.items()}, counts, exposures, weights
        )
        is_serial = self.structure == "ar1"
        runs = (within_period.AutoregressiveRuns if is_serial else within_period.ExchangeableRuns)(
            counts[claimed]
        )
        terms["severity"], size_blocks = self._size_blocks(book, runs.period)
        blocks += [*size_blocks, *self._correlation_blocks(counts.max()), *self._df_blocks()]
        cell = row_codes([kind[claiming], runs.counts])
        cells = first_of_each(cell)

        def padded(values: Array) -> Array:
            whole = np.zeros((len(rows), *values.shape[1:]))
            whole[claimed] = values
            return whole

        def loglik(values: Values) -> Evaluation:
            """Theorems 3 and 4."""
            law = NegativeBinomial(exposures * np.exp(values["frequency"]), values.get("r", 0.0))
            hazard = (
                -law.log_zero if self.zero is None else exposures * Logit().hazard(values["zero"])
            )
            latent, sizes = self._latent(values), self._latent_sizes(values, log_sizes)
            ends = LatentCounts(CountMargin(law[cells], positive=True), counts[cells], latent)
            rho = values.get("rho", (0.0, 0.0))
            copula = PeriodCopula(runs, sizes.v, ends.low[cell], ends.high[cell], latent, *rho)
            total = -hazard
            total[claimed] = log1mexp(total[claimed]) + copula.logpdf + runs.sums(sizes.log_ratio)

            def derivatives() -> Derivatives:
                in_v, in_ends, in_rho = copula.slopes()
                in_log_mean, in_shape = sizes.pull_back(in_v)
                in_rate, in_a = (
                    padded((in_ends * s[:, cell]).sum(0)) for s in ends.slopes(self._dispersed)
                )
                in_hazard = np.where(counts > 0, 1 / np.expm1(hazard), -1.0)
                result = {"severity": in_log_mean, "rho": padded(in_rho)}
                result[self._margin.shape_name] = padded(runs.sums(in_shape))
                if self.zero is not None:
                    result["zero"] = in_hazard * exposures * special.expit(values["zero"])
                    return {**result, "frequency": in_rate, "r": in_a}
                if self._dispersed:
                    result["r"] = in_a - in_hazard * log_gamma_moment_slope(law.a, 0.0, law.mean)
                return {
                    **result,
                    "frequency": in_rate + in_hazard * law.mean / (1 + law.a * law.mean),
                }

            return total, derivatives

        unit = np.append(np.arange(len(claiming)), len(claiming) + free_kind)
        holder = book.holder[np.append(claiming, free)]
        clusters = sparse.csr_array((np.ones(len(book)), (holder, unit)))
        return Problem(
            Likelihood(blocks, loglik, weights, clusters=clusters),
            book,
            collective_response(book),
            terms,
        )

    def _count_blocks(
        self, designs: dict[str, Any], counts: Array, exposures: Array, weights: Array
    ) -> list[Block]:
        rate = frequency_block(designs["frequency"], counts, exposures, weights=weights)
        if self.zero is None:
            return [rate, *self._dispersion_blocks()]
        if counts.all() or counts.max() == 1:
            raise InputError(
                "A hurdle needs periods with no claim, and periods with two or more. "
                "Leave out the option zero."
            )
        rate.signs = np.where(counts > 1, 0, -1)
        start, signs = (
            special.logit(np.average(counts > 0, weights=weights)),
            np.where(counts, 1, -1),
        )
        return [
            rate,
            Regression("zero", designs["zero"], start, signs=signs),
            *self._dispersion_blocks(),
        ]

    def _correlation_blocks(self, largest: int) -> list[Block]:
        if self.structure == "identity":
            return []
        if largest == 1:
            raise InputError(
                "No policy-period has two claims, so rho1 and rho2 cannot be estimated. "
                "structure=identity fits the margins alone."
            )
        return [_Serial(largest) if self.structure == "ar1" else _Exchangeable()]

    def remarks(self, params: pd.Series, errors: pd.Series) -> list[str]:
        if self.structure == "exchangeable" and params["rho2"] == params["rho1"] ** 2:
            return ["The boundary is rho2 = rho1²: given the count, the claims are uncorrelated."]
        if self.structure == "ar1":
            valid = within_period.largest_valid_count(params["rho1"], params["rho2"])
            return [
                f"These AR(1) correlations are valid for up to {valid:,.0f} claims in a period."
            ]
        return []

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        """The copula's parameters, and Spearman's rho of two adjacent claims (Corollary 2)."""

        def measures(params: pd.Series) -> pd.Series:
            own = params.filter(["rho1", "rho2", "df"])
            if "rho2" in own:
                at = fit.params if "rho2" in fit.boundary else own  # then it has no error either
                latent = self._latent({"df": 1 / at["df"]} if "df" in at else {})
                own["spearman_sizes"] = latent.spearman(at["rho2"])
            return own

        return measures

    def _period_law(self, fit: Fit, rows: pd.DataFrame, exposures: Array) -> PeriodLaw:
        law = self._count_law(fit, rows, exposures)
        hazard = -law.log_zero
        if self.zero is not None:
            hazard = exposures * Logit().hazard(fit.linear_predictor("zero", rows))
        rho1, rho2 = (0.0, 0.0) if self.structure == "identity" else (fit["rho1"], fit["rho2"])
        if self.structure == "exchangeable" and not rho1**2 <= rho2 < 1:
            raise InputError("The exchangeable structure needs rho1² ≤ rho2 < 1.")
        weights, scales = self._fitted_latent(fit).radial_nodes()
        period = PeriodLaw(
            counts=CountMargin(law, positive=True),
            occurrence=-np.expm1(-hazard),
            **self._size_law(fit, rows),
            group=np.zeros(len(rows), dtype=np.intp),
            weights=weights[None],
            factor=np.zeros((1, len(scales))),
            scale=scales[None],
            slope=rho1,
            own=np.sqrt(1 - rho2),
            serial=rho2 if self.structure == "ar1" else None,
        )
        if self.structure == "ar1":
            _warn_of_invalid_counts(period, within_period.largest_valid_count(rho1, rho2))
        return period

    def forecast(self, fit: Fit, outlook: Outlook) -> CollectiveForecast:
        return CollectiveForecast(
            outlook.rows.index, self._period_law(fit, outlook.rows, outlook.exposures)
        )

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        law, counts = (
            self._period_law(fit, book.policies, book.exposures),
            np.zeros(len(book), dtype=np.int64),
        )
        rows = np.flatnonzero(rng.random(len(book)) < law.occurrence)
        law = law[rows].given(np.zeros(len(rows)), law.latent.radial(len(rows), rng))
        counts[rows], sizes = law.draw_claims(np.arange(len(rows)), RandomNoise(len(rows), rng))
        return book.with_outcomes(counts=counts, sizes=sizes)


def _warn_of_invalid_counts(period: PeriodLaw, valid: float) -> None:
    beyond = period.occurrence * special.ndtr(
        -period.counts.edges(np.full(len(period), min(valid, 1e9)))
    )
    if beyond.max() > 1e-9:
        warn(
            f"The AR(1) correlations are valid for up to {valid:,.0f} claims. A row has more with "
            f"probability up to {beyond.max():.2g}. Its claims then fall into runs of that length, "
            "which are independent given the count."
        )


class _Exchangeable(Joint):
    """Equation 17, with the boundary ρ₂ = ρ₁² included."""

    def __init__(self) -> None:
        super().__init__("rho", ["rho1", "rho2"], [0.0, 0.1], lower=[-np.inf, 0])

    def estimates(self, working: Array) -> Array:
        rho1, share = np.tanh(working)
        return np.array([rho1, rho1**2 + (1 - rho1**2) * share])

    def working(self, estimates: Array) -> Array:
        rho1, rho2 = estimates
        return np.arctanh([rho1, (rho2 - rho1**2) / (1 - rho1**2)])


class _Serial(Joint):
    """ρ₁ moves as a share of the most that the largest observed count allows."""

    def __init__(self, largest: int) -> None:
        self._largest = largest
        super().__init__("rho", ["rho1", "rho2"], [0.0, 0.0], [-0.9999, -np.inf], [0.9999, np.inf])
        self.bounded = ()  # no dependence lies inside the region

    def _most(self, rho2: float) -> float:
        return within_period.autoregressive_weight(self._largest, rho2) ** -0.5

    def estimates(self, working: Array) -> Array:
        rho2 = np.tanh(working[1])
        return np.array([working[0] * self._most(rho2), rho2])

    def working(self, estimates: Array) -> Array:
        return np.array([estimates[0] / self._most(estimates[1]), np.arctanh(estimates[1])])
