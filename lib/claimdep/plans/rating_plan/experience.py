"""A plan's experience factor,

    [(r + Σ dᵗ xₜ) / (r + Σ dᵗ νₜ)]ˢ.

The sums run over the policyholder's periods, t periods ago. ν is the expected number of claims.
The evidence x = (1 − w)·claims + w·(capped loss / expected capped claim) has the mean ν, and no
claim lowers it. Policyholders with many claims tend to have small ones, so the losses can call for
a strength s below 1.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from claimdep.arrays import Array
from claimdep.forecasts.scores import unit_deviances
from claimdep.models.two_part.fading import FadingSums, Timeline, faded_sums
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio

_PRIOR_SPREADS = np.array(
    [1.0, 0.2, 0.3, 0.3]
)  # of log r, d, w and s, around their starting values


@dataclass(frozen=True)
class Record:
    """Each period's expected claims, and its claims and its capped loss, both counted in claims."""

    expected: Array
    claims: Array
    losses: Array

    def terms(self, loss_weight: float) -> Array:
        """Of the factor's numerator and denominator."""
        return np.array(
            [(1 - loss_weight) * self.claims + loss_weight * self.losses, self.expected]
        )


@dataclass(frozen=True)
class Rule:
    """`r` is the number of expected claims at which experience gets half of the weight."""

    r: float = np.inf
    persistence: float = 1.0
    loss_weight: float = 0.0
    strength: float = 1.0

    def factor(self, sums: Array) -> Array:
        return ((1 + sums[0] / self.r) / (1 + sums[1] / self.r)) ** self.strength

    def for_renewals(self, outlook: Outlook, record: Record) -> Array:
        """`record` is that of the outlook's history."""
        return self.factor(faded_sums(outlook, record.terms(self.loss_weight), self.persistence))

    def damped(self, book: Portfolio, record: Record, priors: Array, outcomes: Array) -> "Rule":
        """With the strength 1 + γ, if claim sizes go as the counts' factor to a negative power γ.

        One period is enough to show that. γ comes from a quasi-Poisson regression of the
        policyholders' losses, and is shrunk towards zero by its sandwich variance.
        """
        sums = np.array([book.by_policy(terms) for terms in record.terms(0)])
        claims, logs = book.by_policy(record.claims), np.log(self.factor(sums))
        losses = book.by_policy(outcomes * record.expected / priors)  # counted in claims
        if np.ptp(logs[claims > 0]) < 1e-6:
            return self
        slope = 0.0
        for _ in range(10):  # Newton's steps, with the intercept profiled out
            fitted = claims * np.exp(slope * logs)
            fitted *= losses.sum() / fitted.sum()
            centred = logs - np.average(logs, weights=fitted)
            scores, information = centred * (losses - fitted), fitted @ centred**2
            slope = np.clip(slope + scores.sum() / information, -1, 0)
        prior, variance = _PRIOR_SPREADS[3] ** 2, scores @ scores / information**2
        return replace(self, strength=float(1 + slope * prior / (prior + variance)))

    def improved(
        self, book: Portfolio, record: Record, priors: Array, outcomes: Array, free_weight: bool
    ) -> "Rule":
        """The constants that best forecast each period's outcome from the earlier periods.

        They minimise the deviance, with a weak prior around this rule. `priors` are the outcomes'
        expected values without any experience.
        """
        line = Timeline(book.holder, book.periods, record.claims)
        power = 1.5 if book.has_totals else 1
        has_past = np.append(False, np.diff(book.holder) == 0)
        if not outcomes[has_past].any():
            return self

        def rule_at(x: Array) -> Rule:
            return Rule(float(np.exp(x[0])), *x[1:].tolist())

        def premiums(rule: Rule) -> Array:
            sums = FadingSums(line, rule.persistence, record.terms(rule.loss_weight)).before
            means = (priors * rule.factor(sums))[has_past]
            weights = means ** (1 - power)  # the level is left to the base rate
            return means * (outcomes[has_past] @ weights) / (means @ weights)

        start = np.array([np.log(self.r), self.persistence, self.loss_weight, self.strength])
        at_start = premiums(self)
        dispersion = np.mean((outcomes[has_past] - at_start) ** 2 / at_start**power)

        def loss(x: Array) -> float:
            deviance = unit_deviances(outcomes[has_past], premiums(rule_at(x)), power).sum()
            return (deviance / dispersion + np.sum(((x - start) / _PRIOR_SPREADS) ** 2)) / 2

        weight = (0, 1) if free_weight else (self.loss_weight, self.loss_weight)
        strength = (0, 1) if book.has_totals else (1, 1)
        bounds = [(start[0] - 10, start[0] + 10), (0.05, 1), weight, strength]
        options = {"ftol": 1e-13, "gtol": 1e-5}
        best = scipy.optimize.minimize(loss, start, jac="3-point", bounds=bounds, options=options)
        return rule_at(best.x)
