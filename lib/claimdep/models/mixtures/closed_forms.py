"""Equation 14 without quadrature, for the records on which a gamma or beta law is conjugate.

Where claims are rare, those are nearly all records. See docs/derivations.md, "Bernoulli mixtures".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from claimdep.arrays import Array, first_of_each
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.models.mixtures.laws import Mixing
from claimdep.models.mixtures.likelihood import Cells, group_loglik
from claimdep.numerics.random_effects import Rule
from claimdep.numerics.special import (
    log1p_remainder,
    log_gamma_moment,
    log_gamma_moment_slope,
    log_rising,
    log_rising_slope,
    softplus,
)


class ClosedForm(ABC):
    """`spread` is the key of s among the values."""

    def __init__(self, cells: Cells, spread: str) -> None:
        self.cells, self.spread = cells, spread
        self.free, self.claims = slice(cells.claim_free), slice(cells.claim_free, None)

    def by_unit(self, values: Array, among: slice) -> Array:
        return np.bincount(self.cells.owner[among], values, self.cells.units)

    @abstractmethod
    def covered(self) -> Array:
        """Which units have the closed form."""

    @abstractmethod
    def loglik(self, rule: Rule, values: Values) -> Evaluation:
        """All units must be covered. The result is the same under every rule."""

    def integrated(self, mixing: Mixing) -> Callable[[Rule, Values], Evaluation]:
        """The log-likelihood of units that are not covered."""
        return group_loglik(self.cells, mixing, self.spread)


class GammaRecords(ClosedForm):
    """Records with at most one claim. With more, the closed form's terms would cancel."""

    def covered(self) -> Array:
        return self.by_unit(self.cells.weight[self.claims], self.claims) <= 1

    def loglik(self, rule: Rule, values: Values) -> Evaluation:
        cells, free, claims = self.cells, self.free, self.claims
        eta, s = values["frequency"], values[self.spread]
        a, claimant = s**2, cells.owner[claims]
        hazards = cells.weight[free] * np.exp(eta[free])
        survived = self.by_unit(hazards, free)
        rate = 1 + a * survived  # of the effect, given the trials with no claim

        # Given those, the remaining trial has no claim with probability exp(−depth).
        log_mean = eta[claims] + np.log(cells.exposure[claims] / rate[claimant])
        mean = np.exp(log_mean)
        u = a * mean
        shrinkage = 1 / special.exprel(np.log1p(u))  # log(1 + u) / u
        depth = mean * shrinkage
        log_claim = log_mean + np.log(shrinkage * special.exprel(-depth))

        def derivatives() -> Derivatives:
            in_log_depth = 1 / special.exprel(depth)
            in_log_mean = in_log_depth / ((1 + u) * shrinkage)
            through_depth = in_log_depth * mean * (log1p_remainder(u) - 1 / (1 + u)) / shrinkage
            in_rate = -self.by_unit(in_log_mean, claims) / rate
            in_survived = a * in_rate - 1 / rate
            in_a = log_gamma_moment_slope(a, 0.0, survived) + survived * in_rate
            in_a += self.by_unit(through_depth, claims)
            in_eta = np.append(hazards * in_survived[cells.owner[free]], in_log_mean)
            return {"frequency": in_eta, self.spread: 2 * s * in_a}

        return log_gamma_moment(a, 0.0, survived) + self.by_unit(log_claim, claims), derivatives

    def integrated(self, mixing: Mixing) -> Callable[[Rule, Values], Evaluation]:
        """The effect multiplies every hazard, so a unit's claim-free cells act as a single one."""
        cells, free, claims = self.cells, self.free, self.claims
        survivors, survivor = np.unique(cells.owner[free], return_inverse=True)
        merged = Cells(
            owner=np.append(survivors, cells.owner[claims]),
            weight=np.append(np.ones(len(survivors)), cells.weight[claims]),
            exposure=np.append(np.zeros(len(survivors)), cells.exposure[claims]),
            claim_free=len(survivors),
            units=cells.units,
        )
        of_merged = group_loglik(merged, mixing, self.spread)

        def loglik(rule: Rule, values: Values) -> Evaluation:
            eta = values["frequency"]
            hazards = cells.weight[free] * np.exp(eta[free])
            survived = np.bincount(survivor, hazards)
            merged_eta = np.append(np.log(survived), eta[claims])
            by_unit, merged_derivatives = of_merged(rule, values | {"frequency": merged_eta})

            def derivatives() -> Derivatives:
                slopes = merged_derivatives()
                in_log_survived, in_claims = np.split(slopes["frequency"], [len(survivors)])
                in_free = hazards * (in_log_survived / survived)[survivor]
                return slopes | {"frequency": np.append(in_free, in_claims)}

            return by_unit, derivatives

        return loglik


class BetaRecords(ClosedForm):
    """Records whose claims all came at full exposure. A unit's cells share one η."""

    def covered(self) -> Array:
        return self.by_unit(self.cells.exposure[self.claims] != 1, self.claims) == 0

    def loglik(self, rule: Rule, values: Values) -> Evaluation:
        first = first_of_each(self.cells.owner)
        eta, s = values["frequency"][first], values[self.spread]
        hits, misses = (self.by_unit(self.cells.weight[k], k) for k in (self.claims, self.free))
        gamma, q, p = s**2, special.expit(eta), special.expit(-eta)
        independent = -hits * softplus(-eta) - misses * softplus(eta)
        mixing = log_rising(gamma / q, hits) + log_rising(gamma / p, misses)
        mixing -= log_rising(gamma, hits + misses)

        def derivatives() -> Derivatives:
            of_hits = log_rising_slope(gamma / q, hits) / q
            of_misses = log_rising_slope(gamma / p, misses) / p
            in_gamma = of_hits + of_misses - log_rising_slope(gamma, hits + misses)
            in_eta = np.zeros(len(self.cells.owner))
            in_eta[first] = p * (hits - gamma * of_hits) - q * (misses - gamma * of_misses)
            return {"frequency": in_eta, self.spread: 2 * s * in_gamma}

        return independent + mixing, derivatives
