"""The Tweedie GLM: independent Poisson sums of gamma claims, fitted to the totals alone."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.forecasts.compound import CompoundForecast
from claimdep.models.fit import Fit
from claimdep.models.model import Model, Problem
from claimdep.models.parts import frequency_block
from claimdep.numerics.averages import PowerGammaAverage
from claimdep.numerics.counts import NegativeBinomial
from claimdep.numerics.likelihood import Derivatives, Evaluation, Likelihood, Values
from claimdep.numerics.parameters import Joint
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@dataclass(frozen=True, kw_only=True)
class Tweedie(Model):
    """The total has mean e·μ and variance e·φ·μ^power, where e is the exposure.

    log μ has the terms of both `frequency` and `severity`. φ and the power, between 1 and 2, are
    estimated by maximum likelihood.
    """

    title: ClassVar[str] = "Tweedie GLM"
    frequency: str = "1"
    severity: str = "1"

    @property
    def formulas(self) -> dict[str, str]:
        return {"mean": f"{self.frequency or 1} + {self.severity or 1}"}

    def problem(self, book: Portfolio) -> Problem:
        book = book.without(book.totals < 0, "with a negative amount")
        terms, design = Terms.learn(self.formulas["mean"], book.policies)
        totals, exposures, paid = book.totals, book.exposures, np.flatnonzero(book.totals)
        mean = frequency_block(design, totals, exposures, book.holder, key="mean")
        if len(paid) < 2 or np.ptp(totals[paid]) == 0:
            raise InputError("The positive amounts do not vary, so the power cannot be estimated.")
        log_paid, chance = np.log(totals[paid]), len(paid) / (len(book) + 1)
        rate = -np.log1p(-chance) / exposures.mean()
        unit = totals.sum() / exposures.sum()

        def loglik(values: Values) -> Evaluation:
            eta, (log_phi, power) = values["mean"], values["dispersion"]
            shape = (2 - power) / (power - 1)
            log_rate = (2 - power) * eta - log_phi - np.log(2 - power)
            log_scale = (power - 1) * eta + log_phi + np.log(power - 1)
            expected, scaled = exposures * np.exp(log_rate), totals * np.exp(-log_scale)
            log_ratio = log_paid - log_scale[paid]
            log_sum, count, digamma = _series(np.log(expected[paid]) + shape * log_ratio, shape)
            total = -expected - scaled
            total[paid] += log_sum - log_paid

            def derivatives() -> Derivatives:
                in_rate, in_scale, in_shape = -expected, scaled.copy(), np.zeros(len(book))
                in_rate[paid] += count
                in_scale[paid] -= shape * count
                in_shape[paid] = count * log_ratio - digamma
                in_power = in_rate * (1 / (2 - power) - eta) + in_scale * (eta + 1 / (power - 1))
                pair = in_scale - in_rate, in_power - in_shape / (power - 1) ** 2
                return {
                    "mean": (2 - power) * in_rate + (power - 1) * in_scale,
                    "dispersion": np.column_stack([book.by_policy(slope) for slope in pair]),
                }

            return book.by_policy(total), derivatives

        return Problem(
            Likelihood([mean, _Dispersion(unit, rate)], loglik), book, totals, {"mean": terms}
        )

    def _parts(self, fit: Fit, rows: pd.DataFrame, exposures: Array) -> tuple[Array, Array, float]:
        """The expected number of claims, their mean size, and their gamma shape."""
        mean, power = np.exp(fit.linear_predictor("mean", rows)), fit["power"]
        rate = mean ** (2 - power) / (fit["phi"] * (2 - power))
        return exposures * rate, mean / rate, (2 - power) / (power - 1)

    def forecast(self, fit: Fit, outlook: Outlook) -> CompoundForecast:
        expected, size, shape = self._parts(fit, outlook.rows, outlook.exposures)
        law = PowerGammaAverage(eta=np.log(size), phi=1 / shape, shapes=0 * size, ratios=0 * size)
        return CompoundForecast(outlook.rows.index, NegativeBinomial(expected), law)

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        expected, size, shape = self._parts(fit, book.policies, book.exposures)
        return book.with_outcomes(totals=rng.gamma(shape * rng.poisson(expected), size / shape))


def _series(z: Array, shape: float) -> tuple[Array, Array, Array]:
    """log Σⱼ exp(jz) / (j! Γ(j·shape)), and the means of j and of j·ψ(j·shape) over its terms.

    The terms form a bell. Where it is wide, every few terms stand for those between them.
    """
    peak = np.exp(np.minimum((z - shape * np.log(shape)) / (1 + shape), 30))
    stride = np.ceil(np.sqrt(peak / (1 + shape)) / 2 + 1e-9)
    j = np.maximum(np.round(peak) - 18 * stride, 1)[:, None] + stride[:, None] * np.arange(38)
    # The special functions are looked up where the same few j serve all rows.
    shared = bool(j.max() < j.size)
    values = np.arange(j.max() + 1) if shared else j
    lookup: Any = j.astype(np.intp) if shared else slice(None)
    logs = j * z[:, None] - (special.gammaln(values + 1) + special.gammaln(values * shape))[lookup]
    top = logs.max(axis=1)
    terms = np.exp(logs - top[:, None])
    total = terms.sum(axis=1)
    terms *= j
    digamma = np.einsum("ij,ij->i", terms, special.digamma(values * shape)[lookup])
    return top + np.log(total * stride), terms.sum(axis=1) / total, digamma / total


class _Dispersion(Joint):
    """The value is (log φ, power). The maximiser moves the log claim rate at the portfolio's
    mean, and the log shape of a claim, neither of which depends on the unit of money.
    """

    def __init__(self, mean: float, rate: float) -> None:
        self._log_mean = np.log(mean)
        super().__init__("dispersion", ["phi", "power"], [np.sqrt(mean) / (0.5 * rate), 1.5])

    def value(self, working: Array) -> Array:
        room = special.expit(working[1])  # 2 − power
        return np.array([room * self._log_mean - np.log(room) - working[0], 2 - room])

    def estimates(self, working: Array) -> Array:
        log_phi, power = self.value(working)
        return np.array([np.exp(log_phi), power])

    def working(self, estimates: Array) -> Array:
        room = 2 - estimates[1]
        return np.array([room * self._log_mean - np.log(room * estimates[0]), special.logit(room)])
