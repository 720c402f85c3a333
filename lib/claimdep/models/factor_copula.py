"""Oh, Jeong, Ahn and Valdez: counts and individual claims over several years, tied by factors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array, equal_groups, first_of_each, row_codes
from claimdep.errors import InputError, check_choice
from claimdep.forecasts.collective import CollectiveForecast
from claimdep.models.collective import CollectiveModel, collective_response
from claimdep.models.fit import Fit
from claimdep.models.model import Model, Problem
from claimdep.models.parts import frequency_block
from claimdep.numerics import adaptive, splitting
from claimdep.numerics.counts import NegativeBinomial
from claimdep.numerics.factor import (
    GaussianFactor,
    Quadratures,
    StudentFactor,
    Years,
    integrate_factor,
)
from claimdep.numerics.latent_margins import CountMargin, LatentCounts, LatentSizes
from claimdep.numerics.likelihood import Derivatives, Evaluation, Values
from claimdep.numerics.parameters import Joint
from claimdep.numerics.period_law import PeriodLaw, RandomNoise
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms

THETAS = ("theta1", "theta2", "theta3", "theta4")
FACTORS = {"both": THETAS, "shared": THETAS[:2], "yearly": THETAS[2:], "none": ()}


@dataclass(frozen=True, kw_only=True)
class FactorCopula(CollectiveModel):
    """count score = θ₁R + θ₃V + noise, and each size score = θ₂R + θ₄V + noise.

    R belongs to the policyholder and V to the year. Each pair of loadings is known only up to a
    joint sign, so θ₁ and θ₄ are reported as not negative.

    Parameters
    ----------
    frequency, severity, counts, sizes, copula, df
        As for `MicroCopula`.
    factors
        "both", or a nested model: "shared" has R alone, "yearly" V alone, and "none" neither.
    """

    title: ClassVar[str] = "Factor copula"
    factors: str = "both"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("factors", self.factors, FACTORS)

    @property
    def _shared(self) -> bool:
        return "theta1" in FACTORS[self.factors]

    def nests(self, other: Model) -> bool:
        return (
            super().nests(other)
            and isinstance(other, FactorCopula)
            and set(FACTORS[other.factors]) <= set(FACTORS[self.factors])
        )

    def dimension(self, fit: Fit) -> int:
        """Near zero, θ₁ and θ₂ act through three products: ρ₃, ρ₄ and ρ₅."""
        return len(fit.names) + self._shared

    def problem(self, book: Portfolio) -> Problem:
        response = collective_response(book)
        if self._shared and len(book) == len(book.ids):
            raise InputError(
                "No policyholder has two periods, so theta1 and theta2 cannot be estimated. "
                "Use factors=yearly."
            )
        terms, design = Terms.learn(self.frequency, book.policies)
        cell = row_codes([design.pattern, book.exposures, book.counts])
        # Claim-free histories with the same covariates are computed once.
        history = equal_groups(book.holder, np.where(book.counts, -1 - np.arange(len(book)), cell))
        chosen = first_of_each(history)[history] == np.arange(len(history))
        rows, weights = np.flatnonzero(chosen[book.holder]), np.bincount(history).astype(float)
        owner, counts, exposures = (
            history[book.holder[rows]],
            book.counts[rows],
            book.exposures[rows],
        )

        rate = frequency_block(design[rows], counts, exposures, owner, weights[owner])
        size_terms, size_blocks = self._size_blocks(book, owner.repeat(counts))
        loadings = [_Loadings(FACTORS[self.factors])] if self.factors != "none" else []
        blocks = [rate, *self._dispersion_blocks(), *size_blocks, *loadings, *self._df_blocks()]
        log_sizes, cell, part = np.log(book.sizes), cell[rows], splitting.part_of_unit(owner)[owner]
        places = (splitting.spans(of, part[-1] + 1) for of in (part, part.repeat(counts)))
        parts = [
            splitting.Part(
                _Panel(
                    self,
                    owner[years],
                    counts[years],
                    exposures[years],
                    cell[years],
                    log_sizes[claims],
                ).loglik,
                {"frequency": years, "severity": claims},
            )
            for years, claims in zip(*places, strict=True)
        ]
        is_exact = self.copula == "gaussian" and not self._shared
        rules = (
            [adaptive.hermite(1)]
            if is_exact
            else adaptive.RULES[: 6 if self.copula == "t" else None]
        )
        likelihood = adaptive.by_quadrature(blocks, splitting.joined(parts), weights, rules)
        return Problem(likelihood, book, response, {"frequency": terms, "severity": size_terms})

    def vanished(self, params: pd.Series) -> list[str]:
        theta = _thetas(params)
        shared = THETAS[:2] if np.abs(theta[:2]).max() < 1e-4 else ()
        yearly = THETAS[2:] if abs(theta[3]) < 1e-4 else ()
        return [name for name in (*shared, *yearly) if name in params]

    def remarks(self, params: pd.Series, errors: pd.Series) -> list[str]:
        if "theta4" in params and not params["theta4"] > 2 * errors["theta4"]:
            return [
                "theta3 is not identified where theta4 = 0, and theta4 is not clearly above 0. "
                "Read rho1 and rho2 from dependence(), or use factors=shared."
            ]
        return []

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        return correlations

    def forecast(self, fit: Fit, outlook: Outlook) -> CollectiveForecast:
        """The next period's law, mixed over the posterior of R and of the t copula's scale."""
        latent, rows = self._fitted_latent(fit), outlook.rows
        rule = adaptive.hermite(15 if self._shared or not latent.is_normal else 1)
        empty = np.zeros(0)
        nobody = Years(empty.astype(np.intp), 1, empty, empty, empty, empty, empty)
        nodes = integrate_factor(
            nobody, _products(_thetas(fit)), latent, Quadratures(1), rule
        ).nodes()
        group = np.zeros(len(rows), dtype=np.intp)
        if (past := outlook.history) is not None:
            own = self._posterior(fit, past, rule).nodes()
            nodes = (
                np.vstack([nodes[0], own[0]]),
                np.vstack([nodes[1], own[1]]),
                np.vstack([nodes[2], own[2]]),
            )
            group = 1 + outlook.holder_in(past)
        return CollectiveForecast(
            rows.index, self._period_law(fit, rows, outlook.exposures, group, *nodes)
        )

    def _posterior(
        self, fit: Fit, past: Portfolio, rule: adaptive.Rule
    ) -> GaussianFactor | StudentFactor:
        law = self._count_law(fit, past.policies, np.ones(len(past)))
        claiming = past.policies[past.counts > 0]
        severity = fit.linear_predictor("severity", claiming) if len(claiming) else np.zeros(0)
        values = {
            "frequency": np.log(law.mean),
            "r": law.a,
            "severity": severity.repeat(past.counts[past.counts > 0]),
            self._margin.shape_name: fit[self._margin.shape_name],
            "theta": _products(_thetas(fit)),
            "df": self._fitted_latent(fit).inverse_df,
        }
        cell = row_codes([law.mean, past.exposures, past.counts])
        panel = _Panel(self, past.holder, past.counts, past.exposures, cell, np.log(past.sizes))
        with np.errstate(all="ignore"):
            return panel.integrate(rule, values)[0]

    def _period_law(
        self,
        fit: Fit,
        rows: pd.DataFrame,
        exposures: Array,
        group: Array,
        weights: Array,
        factor: Array,
        scale: Array,
    ) -> PeriodLaw:
        theta1, theta2, theta3, theta4 = _thetas(fit)
        if not (theta1**2 + theta3**2 <= 1 + 1e-12 and theta2**2 + theta4**2 < 1):
            raise InputError("The loadings need theta1² + theta3² ≤ 1 and theta2² + theta4² < 1.")
        return PeriodLaw(
            counts=CountMargin(self._count_law(fit, rows, exposures)),
            occurrence=np.ones(len(rows)),
            **self._size_law(fit, rows),
            group=group,
            weights=weights,
            factor=factor,
            scale=scale,
            count_loading=theta1,
            size_loading=theta2,
            slope=theta3 * theta4 / np.sqrt(1 - theta1**2),
            own=np.sqrt(1 - theta2**2 - theta4**2),
        )

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        holders = len(book.ids)
        factor, scale = rng.standard_normal(holders), self._fitted_latent(fit).radial(holders, rng)
        nodes = np.ones((holders, 1)), factor[:, None], scale[:, None]
        law = self._period_law(fit, book.policies, book.exposures, book.holder, *nodes)
        rows, counts = (
            np.flatnonzero(rng.random(len(book)) < law.claim_probability),
            np.zeros(len(book), dtype=np.int64),
        )
        counts[rows], sizes = law.draw_claims(rows, RandomNoise(len(rows), rng))
        return book.with_outcomes(counts=counts, sizes=sizes)


def _thetas(params: Mapping[str, float] | pd.Series | Fit) -> Array:
    if isinstance(params, Fit):
        params = dict(zip(params.names, params.estimates, strict=True))
    return np.array([params.get(name, 0.0) for name in THETAS])


def _products(theta: Array) -> Array:
    return np.array([theta[0], theta[1], theta[2] * theta[3], theta[3] ** 2])


def correlations(params: Mapping[str, float] | pd.Series) -> dict[str, float]:
    """Equation 6. Within a year: count with size, and size with size. Between years: count with
    count, count with size, and size with size.
    """
    theta1, theta2, kappa, q = _products(_thetas(params))
    values = [theta1 * theta2 + kappa, theta2**2 + q, theta1**2, theta1 * theta2, theta2**2]
    return {f"rho{number}": value for number, value in enumerate(values, 1)}


class _Panel:
    """Policy-years sorted by owner. Those of one `cell` have the same count and the same mean."""

    def __init__(
        self,
        model: FactorCopula,
        owner: Array,
        counts: Array,
        exposures: Array,
        cell: Array,
        log_sizes: Array,
    ) -> None:
        owner = owner - owner[0]
        self.model, self.owner, self.counts, self.log_sizes = model, owner, counts, log_sizes
        self.cell = row_codes([cell])
        self.cells = first_of_each(self.cell)
        self.exposures, self.year = exposures[self.cells], np.arange(len(counts)).repeat(counts)
        self.units, self.claim_owner = owner[-1] + 1, owner[self.year]
        self.memory = Quadratures(self.units)

    def integrate(
        self, rule: adaptive.Rule, values: Values
    ) -> tuple[GaussianFactor | StudentFactor, LatentCounts, LatentSizes]:
        latent, sizes = self.model._latent(values), self.model._latent_sizes(values, self.log_sizes)
        law = NegativeBinomial(
            self.exposures * np.exp(values["frequency"][self.cells]), values.get("r", 0.0)
        )
        ends = LatentCounts(CountMargin(law), self.counts[self.cells], latent)
        sums, squares = (np.bincount(self.year, x, len(self.owner)) for x in (sizes.v, sizes.v**2))
        years = Years(
            self.owner,
            self.units,
            ends.low[self.cell],
            ends.high[self.cell],
            self.counts,
            sums,
            squares,
        )
        loadings = values.get("theta", np.zeros(4))
        return integrate_factor(years, loadings, latent, self.memory, rule), ends, sizes

    def loglik(self, rule: adaptive.Rule, values: Values) -> Evaluation:
        integral, ends, sizes = self.integrate(rule, values)

        def derivatives() -> Derivatives:
            slopes = integral.slopes()
            in_v = slopes.sums[self.year] + 2 * sizes.v * slopes.squares[self.year]
            in_log_mean, in_shape = sizes.pull_back(in_v)
            in_rate, in_a = (
                slopes.low * low[self.cell] + slopes.high * high[self.cell]
                for low, high in ends.slopes(self.model._dispersed)
            )
            return {
                "frequency": in_rate,
                "r": np.bincount(self.owner, in_a),
                "severity": in_log_mean,
                self.model._margin.shape_name: np.bincount(self.claim_owner, in_shape, self.units),
                "theta": slopes.loadings,
            }

        return integral.log_density + np.bincount(
            self.claim_owner, sizes.log_ratio, self.units
        ), derivatives


class _Loadings(Joint):
    """Equation 9, with the boundary θ₁² + θ₃² = 1 included. The value is (θ₁, θ₂, θ₃θ₄, θ₄²)."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._free = np.isin(THETAS, names)
        upper = np.array([np.inf, np.inf, 1, np.inf])[self._free]
        super().__init__("theta", names, np.array([0.3, 0.1, 0.0, 0.3])[self._free], -upper, upper)
        self.bounded = names

    def _all(self, free: Array) -> Array:
        values = np.zeros(4)
        values[self._free] = free
        return values

    def _signed(self, working: Array) -> Array:
        a, b, share, c = self._all(working)
        return np.array([np.tanh(a), np.tanh(b), share / np.cosh(a), np.tanh(c) / np.cosh(b)])

    def value(self, working: Array) -> Array:
        return _products(self._signed(working))

    def estimates(self, working: Array) -> Array:
        theta = self._signed(working)
        return (theta * np.copysign(1, theta[[0, 0, 3, 3]]))[self._free]

    def working(self, estimates: Array) -> Array:
        theta = self._all(estimates)
        a, b = np.arctanh(theta[:2])
        share = np.round(theta[2] * np.cosh(a), 14)  # a fit on the boundary must map back to it
        return np.array([a, b, share, np.arctanh(theta[3] * np.cosh(b))])[self._free]
