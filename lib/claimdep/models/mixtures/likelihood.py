"""The probability of each group's record of claims: Valdez, equation 14."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from claimdep.arrays import Array, first_of_each, row_codes, take_lines
from claimdep.fitting import splitting
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.models.mixtures.laws import Mixing
from claimdep.numerics.random_effects import Posterior, Quadrature, Rule


@dataclass(frozen=True)
class Cells:
    """Each unit's trials, in cells that share a linear predictor. The claim-free ones come first.

    A claim-free cell's `weight` is its total exposure. Any other cell holds `weight` trials
    with a claim, each with the same `exposure`.
    """

    owner: Array
    weight: Array
    exposure: Array
    claim_free: int
    units: int

    def __getitem__(self, cells: Array) -> "Cells":
        """All the cells of consecutive units, in increasing order."""
        owner = self.owner[cells] - self.owner[cells].min()
        claim_free = (cells < self.claim_free).sum()
        return Cells(owner, self.weight[cells], self.exposure[cells], claim_free, owner.max() + 1)

    def _sums(self, values: Array) -> Array:
        return np.array(
            [np.bincount(self.owner, self.weight * node, self.units) for node in values.T]
        ).T

    @cached_property
    def _first(self) -> Array:
        return first_of_each(self.owner)

    def posterior(
        self, mixing: Mixing, eta: Array, s: float, quadrature: Quadrature, rule: Rule
    ) -> Posterior:
        """Its evidence is Valdez's equation 14, for each unit."""
        claims = slice(self.claim_free, None)
        own_eta = eta[self._first, None]

        def log_integrand(z: Array) -> Array:
            x = eta[:, None] + s * take_lines(z, self.owner)
            logs = log_chances(mixing, x, claims, self.exposure)
            return self._sums(logs) + mixing.log_prior(z, own_eta, s)

        return quadrature.integrate(log_integrand, rule)

    def nodes_and_weights(
        self, mixing: Mixing, eta: Array, s: float, rule: Rule
    ) -> tuple[Array, Array]:
        """Of the posterior, part by part, since its workings take far more memory than they do."""
        part_of_unit = splitting.part_of_unit(self.owner)
        part, count = part_of_unit[self.owner], part_of_unit.max() + 1
        order = np.argsort(part, kind="stable")
        nodes, weights = (np.empty((self.units, len(rule.nodes))) for _ in range(2))
        spans = zip(splitting.spans(part, count), splitting.spans(part_of_unit, count), strict=True)
        for cells, units in spans:
            own = self[order[cells]]
            posterior = own.posterior(mixing, eta[order[cells]], s, Quadrature(own.units), rule)
            nodes[units], weights[units] = posterior.nodes, posterior.weights
        return nodes, weights

    def slopes(
        self, mixing: Mixing, eta: Array, s: float, posterior: Posterior
    ) -> tuple[Array, Array]:
        """The derivatives of the log evidence in each cell's η, and each unit's in s.

        See docs/derivations.md, "Bernoulli mixtures".
        """
        z, claims = posterior.nodes, slice(self.claim_free, None)
        x = eta[:, None] + s * take_lines(z, self.owner)
        in_x = log_chance_slopes(mixing, x, claims, self.exposure)
        in_eta = self.weight * posterior.mean(in_x, self.owner)
        in_s = posterior.mean(z * self._sums(in_x))
        if prior := mixing.prior_slopes(z, eta[self._first, None], s):
            prior_in_eta, prior_in_s = prior
            in_eta[self._first] += posterior.mean(prior_in_eta)
            in_s += posterior.mean(prior_in_s)
        return in_eta, in_s


def log_chances(mixing: Mixing, x: Array, claims: Array | slice, exposure: Array) -> Array:
    """At the predictors x: of a claim in the lines `claims`, and elsewhere of none per exposure."""
    logs, exposure = -mixing.hazard(x), exposure[claims, None]
    hazard = -logs[claims]
    logs[claims] = np.log(-np.expm1(-exposure * hazard))
    if hazard.min(initial=1) < 1e-100:
        tiny = mixing.log_hazard(x[claims], hazard) + np.log(exposure)
        logs[claims] = np.where(hazard < 1e-100, tiny, logs[claims])
    return logs


def log_chance_slopes(mixing: Mixing, x: Array, claims: Array | slice, exposure: Array) -> Array:
    hazard = mixing.hazard(x)
    log_rate = mixing.log_hazard_rate(x, hazard)
    log_rate[claims] -= mixing.log_hazard(x[claims], hazard[claims])
    in_x = -np.exp(log_rate)
    in_x[claims] /= -special.exprel(exposure[claims, None] * hazard[claims])
    return in_x


def cells_of(
    group: Array, pattern: Array, hits: Array, trials: Array, exposures: Array
) -> tuple[Cells, Array]:
    """The cells, and a row from each. Rows with one pattern have the same covariates."""
    free, claimed = np.flatnonzero((hits < trials) | (trials == 0)), np.flatnonzero(hits)
    free_cell = row_codes([group[free], pattern[free]])
    claim_cell = row_codes([group[claimed], pattern[claimed], exposures[claimed]])
    rows = np.append(free[first_of_each(free_cell)], claimed[first_of_each(claim_cell)])
    volume = np.bincount(free_cell, ((trials - hits) * exposures)[free])
    weight = np.append(volume, np.bincount(claim_cell, hits[claimed]))
    exposure = np.where(np.arange(len(rows)) < len(volume), 0.0, exposures[rows])
    return Cells(group[rows], weight, exposure, len(volume), group.max() + 1), rows


def group_loglik(cells: Cells, mixing: Mixing, spread: str) -> Callable[[Rule, Values], Evaluation]:
    """`spread` is the key of s among the values. The independent model has none."""
    quadrature = Quadrature(cells.units)

    def loglik(rule: Rule, values: Values) -> Evaluation:
        eta, s = values["frequency"], values.get(spread, 0.0)
        posterior = cells.posterior(mixing, eta, s, quadrature, rule)

        def derivatives() -> Derivatives:
            in_eta, in_s = cells.slopes(mixing, eta, s, posterior)
            return {"frequency": in_eta, spread: in_s}

        return posterior.log_evidence, derivatives

    return loglik
