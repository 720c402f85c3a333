"""The density of a Poisson sum of gamma claims. See docs/derivations.md, "Tweedie"."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Derivatives, Evaluation, Values
from claimdep.fitting.parameters import Joint
from claimdep.portfolio.portfolio import Portfolio

LEAST_POWER = 1.001  # claims then vary by 3% of their mean
_BLOCK = 2_000  # rows of the series at a time, which stay in the cache


def tweedie_loglik(book: Portfolio) -> Callable[[Values], Evaluation]:
    totals, exposures, paid = book.totals, book.exposures, np.flatnonzero(book.totals)
    log_paid = np.log(totals[paid])

    def loglik(values: Values) -> Evaluation:
        eta = values["mean"]
        log_phi, power = values["dispersion"]
        shape = (2 - power) / (power - 1)
        log_rate = (2 - power) * eta - log_phi - np.log(2 - power)
        log_scale = (power - 1) * eta + log_phi + np.log(power - 1)
        expected, scaled = exposures * np.exp(log_rate), totals * np.exp(-log_scale)
        log_ratio = log_paid - log_scale[paid]
        z = np.log(expected[paid]) + shape * log_ratio
        blocks = np.array_split(z, 1 + len(z) // _BLOCK)
        log_sum, count, digamma = np.hstack([_series(block, shape) for block in blocks])
        total = -expected - scaled
        total[paid] += log_sum - log_paid

        def derivatives() -> Derivatives:
            in_rate, in_scale, in_shape = -expected, scaled.copy(), np.zeros(len(book))
            in_rate[paid] += count
            in_scale[paid] -= shape * count
            in_shape[paid] = count * log_ratio - digamma
            in_power = in_rate * (1 / (2 - power) - eta) + in_scale * (eta + 1 / (power - 1))
            in_power -= in_shape / (power - 1) ** 2
            in_dispersion = [book.by_policy(in_scale - in_rate), book.by_policy(in_power)]
            return {
                "mean": (2 - power) * in_rate + (power - 1) * in_scale,
                "dispersion": np.column_stack(in_dispersion),
            }

        return book.by_policy(total), derivatives

    return loglik


def _series(z: Array, shape: float) -> tuple[Array, Array, Array]:
    """log Σⱼ exp(jz) / (j! Γ(j·shape)), and the means of j and of j·ψ(j·shape) over its terms.

    The terms form a bell. Where it is wide, every few terms stand for those between them.
    """
    peak = np.exp(np.minimum((z - shape * np.log(shape)) / (1 + shape), 30))
    width = np.sqrt(peak / (1 + shape))
    stride = np.where(width < 3, 1, np.ceil(width / 2))  # a narrower bell is too skewed to skip in
    j = np.maximum(np.round(peak) - 18 * stride, 1)[:, None] + stride[:, None] * np.arange(38)
    # The special functions are looked up where the same few j serve all rows.
    shared = bool(j.max(initial=0) < j.size)
    values = np.arange(j.max() + 1) if shared else j
    lookup: Any = j.astype(np.intp) if shared else slice(None)
    logs = j * z[:, None] - (special.gammaln(values + 1) + special.gammaln(values * shape))[lookup]
    top = logs.max(axis=1)
    terms = np.exp(logs - top[:, None])
    total = terms.sum(axis=1)
    terms *= j
    digamma = np.einsum("ij,ij->i", terms, special.digamma(values * shape)[lookup])
    return top + np.log(total * stride), terms.sum(axis=1) / total, digamma / total


class Dispersion(Joint):
    """The value is (log φ, power). The maximiser moves the log claim rate at the portfolio's
    mean, and the log shape of a claim, neither of which depends on the unit of money.
    """

    def __init__(self, mean: float, rate: float) -> None:
        self._log_mean = np.log(mean)
        start = [np.sqrt(mean) / (0.5 * rate), 1.5]
        upper = [np.inf, special.logit(2 - LEAST_POWER)]
        super().__init__("dispersion", ["phi", "power"], start, upper=upper)

    def value(self, working: Array) -> Array:
        room = special.expit(working[1])  # 2 − power
        return np.array([room * self._log_mean - np.log(room) - working[0], 2 - room])

    def estimates(self, working: Array) -> Array:
        log_phi, power = self.value(working)
        return np.array([np.exp(log_phi), power])

    def profile_scale(self, working: Array) -> Array:
        return self.value(working)

    def working(self, estimates: Array) -> Array:
        room = 2 - estimates[1]
        return np.array([room * self._log_mean - np.log(room * estimates[0]), special.logit(room)])
