"""Oh, Jeong, Ahn and Valdez: counts and individual claims over several years, tied by factors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core import log_score
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError, check_choice
from claimdep.fitting.likelihood import Likelihood, Values, by_nested_quadrature, by_quadrature
from claimdep.fitting.parameters import Block
from claimdep.fitting.rates import frequency_block
from claimdep.forecasts.target import Target
from claimdep.margins.margin import with_penalty
from claimdep.margins.regressions import diagnose_sizes
from claimdep.models.collective.forecast import CollectiveForecast
from claimdep.models.collective.law import PeriodLaw
from claimdep.models.collective.model import CollectiveModel, collective_response
from claimdep.models.collective.noise import RandomNoise
from claimdep.models.factor_copula.gaussian_integral import Nodes
from claimdep.models.factor_copula.likelihood import (
    Records,
    distinct_histories,
    loglik_in_parts,
    posteriors,
    prior_nodes,
)
from claimdep.models.factor_copula.loadings import (
    THETAS,
    Loadings,
    as_products,
    correlations,
    thetas_in,
)
from claimdep.numerics.random_effects import RULES, hermite
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms

FACTORS = {"both": THETAS, "shared": THETAS[:2], "yearly": THETAS[2:], "none": ()}


@registered("factor-copula")
@dataclass(frozen=True, kw_only=True)
class FactorCopula(CollectiveModel):
    """A copula that joins a policyholder's counts and individual claims over several periods.

    Each count and each claim has a latent score,

        count score = θ₁R + θ₃V + noise,  size score = θ₂R + θ₄V + noise,

    where R belongs to the policyholder, and V to one of that policyholder's periods. Forecasts use
    the posterior distribution of R. `fit.dependence()` gives the five correlations that the
    loadings imply. The model needs the individual claims.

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
    factors : {"both", "shared", "yearly", "none"}, default "both"
        Which factors the model has. "shared" has R alone, and "yearly" has V alone.

    Notes
    -----
    Each pair of loadings is determined only up to a joint sign, so θ₁ and θ₄ are reported as not
    negative. θ₃ is not identified if θ₄ = 0, and the summary says so when θ₄ is within two standard
    errors of 0. `likelihood_ratio` counts θ₁ and θ₂ as three degrees of freedom, one for each
    correlation that they create, which is conservative. The t copula needs a second integral and is
    several times slower, so choose the marginal distributions under the Gaussian copula.

    `MicroCopula`'s notes on deductibles and on the forecast's `count`, `moments()` and accuracy
    hold here too. But that model is not this one's case of a single period, because its copula
    is for the count given that there is a claim.

    References
    ----------
    Oh, Jeong, Ahn and Valdez, On a Multi-Year Microlevel Collective Risk Model, arXiv:2006.06151,
    equations 6 and 9 and Corollaries 1 and 2.

    Examples
    --------
    >>> import pandas as pd
    >>> import claimdep as cd
    >>> rows = pd.DataFrame([(i, t) for i in range(500) for t in range(3)], columns=["id", "year"])
    >>> truth = {"frequency.Intercept": 0, "severity.Intercept": 7, "shape": 2}
    >>> truth |= {"theta1": 0.6, "theta2": 0.3}
    >>> model = cd.FactorCopula(factors="shared")
    >>> simulated = model.simulate(cd.Portfolio(rows, policy="id", period="year"), truth, seed=1)
    >>> round(model.fit(simulated)["theta1"], 1)
    0.6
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
        if self._shared:
            book.check_panel("theta1 and theta2 cannot be estimated. Use factors=yearly.")
        terms, design = Terms.learn(self.frequency, book.policies)
        records, rows, weights = distinct_histories(book, design.pattern)
        owner, counts = records.owner, records.counts
        rate = frequency_block(design[rows], counts, records.exposures, owner, weights[owner])
        size_terms, size_blocks = self._size_blocks(book, owner.repeat(counts))
        loadings = [Loadings(FACTORS[self.factors])] if self.factors != "none" else []
        blocks = [rate, *self.count_margin.blocks(), *size_blocks, *loadings, *self._df_blocks()]
        likelihood = self._likelihood(blocks, records, weights)
        both = {"frequency": terms, "severity": size_terms}
        return Problem(
            likelihood,
            book,
            response,
            both,
            diagnostics=diagnose_sizes(book.sizes, self.sizes),
            vanished=_vanished,
        )

    def _likelihood(self, blocks: list[Block], records: Records, weights: Array) -> Likelihood:
        loglik = loglik_in_parts(self, records)
        if self.copula != "t":
            rules = RULES if self._shared else [hermite(1)]
            return with_penalty(by_quadrature(blocks, loglik, weights, rules))
        # Two nested integrals multiply the number of nodes, so the finest rules are left out.
        likelihood = with_penalty(by_nested_quadrature(blocks, loglik, weights, RULES[:7]))
        if self.df is not None:
            return likelihood
        gaussian = replace(self, copula="gaussian")._likelihood(blocks[:-1], records, weights)
        return replace(likelihood, limit=gaussian)

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        notes = super().diagnose(params, errors)
        if "theta4" in params and not params["theta4"] > 2 * errors["theta4"]:
            text = (
                "theta3 is not identified where theta4 = 0, and theta4 is not clearly above 0. "
                "Read rho1 and rho2 from dependence(), or use factors=shared."
            )
            notes.append(Diagnostic(Kind.ESTIMATE, text))
        return notes

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        return correlations

    def forecast(self, fit: Fit, outlook: Outlook) -> CollectiveForecast:
        """The next period's law, mixed over the posterior of R and of the t copula's scale."""
        return self._forecast(fit, outlook, 15)

    def _forecast(self, fit: Fit, outlook: Outlook, size: int) -> CollectiveForecast:
        """With a rule of this size for each of the two."""
        latent, rows = self._fitted_latent(fit), outlook.rows
        rule = hermite(size if self._shared or not latent.is_normal else 1)
        # Line 0 of the nodes serves newcomers, and the policyholders of the history follow.
        nodes = prior_nodes(as_products(thetas_in(fit.params)), latent, rule)
        line = np.zeros(len(rows), dtype=np.intp)
        if (past := outlook.history) is not None:
            values = self._values(fit, past)
            by_part = posteriors(self, Records.of(past, values), values, rule)
            nodes = Nodes(*map(np.vstack, zip(nodes, *by_part, strict=True)))
            line = 1 + outlook.holder_in(past)
        law = self._period_law(fit, rows, outlook.exposures, outlook.deductibles, line, nodes)
        return CollectiveForecast(rows.index, law)

    @property
    def _rates_experience(self) -> bool:
        return self._shared or self.copula == "t"

    def _charged_premiums(self, fit: Fit, target: Target, with_history: bool) -> Array:
        book = target.book
        if not with_history:
            return self._prior_means(fit, book)
        # The t copula squares the number of nodes. Five give three digits, unless df is below 2,
        # where the balance can be off by several percent.
        size = 15 if self._fitted_latent(fit).is_normal else 5
        return self._forecast(fit, Outlook.in_hindsight(book), size).rough_means()

    def _prior_means(self, fit: Fit, book: Portfolio) -> Array:
        """With no history, R and V act on a mean as one factor, which needs no nodes."""
        weights, scales = self._fitted_latent(fit).radial_nodes()
        nodes = Nodes(weights[None], np.zeros((1, len(scales))), scales[None])
        line, rho1 = np.zeros(len(book), dtype=np.intp), correlations(fit.params)["rho1"]
        law = self._period_law(fit, book.policies, book.exposures, book.deductibles, line, nodes)
        law = replace(law, count_loading=0.0, size_loading=0.0, slope=rho1)
        return CollectiveForecast(book.policies.index, law).rough_means()

    def _values(self, fit: Fit, book: Portfolio) -> Values:
        return super()._values(fit, book) | {"theta": as_products(thetas_in(fit.params))}

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        def logliks(book: Portfolio) -> pd.Series:
            values = self._values(fit, book)
            loglik, coarse = loglik_in_parts(self, Records.of(book, values)), np.array(np.inf)
            for rule in RULES[1:7] if self._rates_experience else [hermite(1)]:
                with np.errstate(all="ignore"):
                    fine = loglik(rule, values)[0]
                if np.allclose(fine, coarse, rtol=0, atol=1e-5):
                    break
                coarse = fine
            return pd.Series(fine, book.ids)

        return log_score.gains(logliks, new, outlook)

    def _period_law(
        self,
        fit: Fit,
        rows: pd.DataFrame,
        exposures: Array,
        deductibles: Array,
        group: Array,
        nodes: Nodes,
    ) -> PeriodLaw:
        theta1, theta2, theta3, theta4 = thetas_in(fit.params)
        if not (theta1**2 + theta3**2 <= 1 + 1e-12 and theta2**2 + theta4**2 < 1):
            raise InputError("The loadings need theta1² + theta3² ≤ 1 and theta2² + theta4² < 1.")
        return PeriodLaw(
            counts=self._fitted_counts(fit, rows, exposures),
            occurrence=np.ones(len(rows)),
            sizes=self._fitted_sizes(fit, rows, deductibles),
            latent=self._fitted_latent(fit),
            group=group,
            weights=nodes.weights,
            factor=nodes.factor,
            scale=nodes.scale,
            count_loading=theta1,
            size_loading=theta2,
            slope=theta3 * theta4 / np.sqrt(1 - theta1**2),
            claim_sd=np.sqrt(1 - theta2**2 - theta4**2),
        )

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        holders = len(book.ids)
        factor = rng.standard_normal(holders)
        scale = self._fitted_latent(fit).radial(holders, rng)
        nodes = Nodes(np.ones((holders, 1)), factor[:, None], scale[:, None])
        law = self._period_law(
            fit, book.policies, book.exposures, book.deductibles, book.holder, nodes
        )
        rows = np.flatnonzero(rng.random(len(book)) < law.claim_probability)
        counts = np.zeros(len(book), dtype=np.int64)
        counts[rows], sizes = law.draw_claims(rows, RandomNoise(len(rows), rng))
        return book.with_outcomes(counts=counts, sizes=sizes)


def _vanished(params: pd.Series, working: Array) -> list[str]:
    theta1, theta2, _, theta4 = np.abs(thetas_in(params))
    shared = FACTORS["shared"] if max(theta1, theta2) < 1e-4 else ()
    yearly = FACTORS["yearly"] if theta4 < 1e-4 else ()
    return [name for name in (*shared, *yearly) if name in params]
