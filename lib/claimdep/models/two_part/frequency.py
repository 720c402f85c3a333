"""Jeong and Valdez's models of the number of claims: Poisson, and its gamma mixture."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from claimdep.arrays import Array, first_of_each, row_codes
from claimdep.fitting.fit import Fit
from claimdep.fitting.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.fitting.model import Model, Problem
from claimdep.fitting.parameters import Block, Reciprocal
from claimdep.fitting.registry import registered
from claimdep.forecasts.counts import CountForecast
from claimdep.models.regressions import frequency_block
from claimdep.numerics.counts import NegativeBinomial
from claimdep.numerics.special import log_gamma_moment, log_gamma_moment_slope
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@registered("poisson")
@dataclass(frozen=True, kw_only=True)
class Poisson(Model):
    """Independent counts with mean exposure × exp(frequency terms)."""

    title: ClassVar[str] = "Poisson GLM"
    frequency: str = "1"

    def _effect_blocks(self) -> list[Block]:
        return []

    def _effect_variance(self, fit: Fit) -> float:
        return 0.0

    def problem(self, book: Portfolio) -> Problem:
        terms, design = Terms.learn(self.frequency, book.policies)
        constant = book.by_policy(
            book.counts * np.log(book.exposures) - special.gammaln(book.counts + 1)
        )
        # A policyholder's periods with the same covariates enter through their sums alone.
        cell = row_codes([book.holder, design.pattern])
        rows = first_of_each(cell)
        counts, exposures = np.bincount(cell, book.counts), np.bincount(cell, book.exposures)
        owner = book.holder[rows]
        totals = np.bincount(owner, counts).astype(np.int64)

        def loglik(values: Values) -> Evaluation:
            """The slide "Multivariate NB Distribution", with a = 1/r."""
            eta, a = values["frequency"], values.get("r", 0.0)
            means = exposures * np.exp(eta)
            expected = np.bincount(owner, means)

            def derivatives() -> Derivatives:
                effect = (1 + a * totals) / (1 + a * expected)
                in_a = log_gamma_moment_slope(a, totals, expected)
                return {"frequency": counts - means * effect[owner], "r": in_a}

            kernel = constant + np.bincount(owner, counts * eta)
            return kernel + log_gamma_moment(a, totals, expected), derivatives

        blocks = [frequency_block(design[rows], counts, exposures, owner), *self._effect_blocks()]
        return Problem(Likelihood(blocks, loglik), book, book.counts, {"frequency": terms})

    def experience(self, fit: Fit, outlook: Outlook) -> tuple[Array, Array]:
        """Each new row's past number of claims, and the number that was expected."""
        if (past := outlook.history) is None:
            return np.zeros(len(outlook.rows)), np.zeros(len(outlook.rows))
        expected = past.exposures * np.exp(fit.linear_predictor("frequency", past.policies))
        seen, due = (outlook.carry(past, past.by_policy(x), 0.0) for x in (past.counts, expected))
        return seen, due

    def credibility(self, fit: Fit, outlook: Outlook) -> Array:
        """The weight on the ratio of seen to expected claims."""
        information = self._effect_variance(fit) * self.experience(fit, outlook)[1]
        return information / (1 + information)

    def forecast(self, fit: Fit, outlook: Outlook) -> CountForecast:
        """Given the history, the effect is gamma with shape r + seen and rate r + expected."""
        a, (seen, due) = self._effect_variance(fit), self.experience(fit, outlook)
        prior = outlook.exposures * np.exp(fit.linear_predictor("frequency", outlook.rows))
        law = NegativeBinomial(prior * (1 + a * seen) / (1 + a * due), a / (1 + a * seen))
        return CountForecast(outlook.rows.index, law)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        means = book.exposures * np.exp(fit.linear_predictor("frequency", book.policies))
        if a := self._effect_variance(fit):
            means = means * rng.gamma(1 / a, a, len(book.ids))[book.holder]
        return book.with_outcomes(counts=rng.poisson(means))


@registered("mvnb")
@dataclass(frozen=True, kw_only=True)
class MVNB(Poisson):
    """Poisson counts times a policyholder's gamma effect, with mean 1 and variance 1/r."""

    title: ClassVar[str] = "Multivariate negative binomial"
    dependence_parameters: ClassVar[tuple[str, ...]] = ("r",)

    def _effect_blocks(self) -> list[Block]:
        return [Reciprocal("r", start=2.0)]

    def _effect_variance(self, fit: Fit) -> float:
        return 1 / fit["r"]
