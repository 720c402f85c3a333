"""The Tweedie GLM: independent Poisson sums of gamma claims, fitted to the totals alone."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.log_score import gains
from claimdep.core.model import Fit
from claimdep.core.problem import Problem
from claimdep.core.registry import registered
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.rates import frequency_block
from claimdep.margins.counts import NegativeBinomial
from claimdep.margins.regressions import piles
from claimdep.models.log_linear import LogLinearModel
from claimdep.models.tweedie.likelihood import LEAST_POWER, Dispersion, tweedie_loglik
from claimdep.models.two_part.averages import PowerGammaAverage
from claimdep.models.two_part.forecast import CompoundForecast
from claimdep.portfolio.formulas import summed
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms


@registered("tweedie")
@dataclass(frozen=True, kw_only=True)
class Tweedie(LogLinearModel):
    """The Tweedie GLM for the aggregate loss, with no dependence between periods.

    The loss is a Poisson sum of gamma claims. At exposure e it has the mean eμ and the variance
    eφμ^power. `phi` and `power`, which lies between 1 and 2, are estimated by maximum likelihood.

    Parameters
    ----------
    frequency, severity : str, default "1"
        Formulas. log μ has the terms of both, and its coefficients are named like "mean.age".

    Notes
    -----
    A negative total counts as zero. With a fixed benefit the likelihood has no maximum, so the
    power stops at 1.001 and is reported as a boundary. The forecast also has `variance`.

    References
    ----------
    The baseline of Oh, Ahn and Lee, On Copula-based Collective Risk Models.

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> round(cd.Tweedie(frequency="female").fit(book)["power"], 2)
    1.46
    """

    title: ClassVar[str] = "Tweedie GLM"
    _log_rate: ClassVar[str] = "mean"
    _rates_experience: ClassVar[bool] = False
    frequency: str = "1"
    severity: str = "1"

    @property
    def formulas(self) -> dict[str, str]:
        return {"mean": summed(self.frequency, self.severity)}

    def problem(self, book: Portfolio) -> Problem:
        book = book.with_recoveries_as_zero()
        terms, design = Terms.learn(self.formulas["mean"], book.policies)
        totals, exposures, paid = book.totals, book.exposures, np.flatnonzero(book.totals)
        mean = frequency_block(design, totals, exposures, book.holder, key="mean")
        if len(paid) < 2 or np.ptp(totals[paid]) == 0:
            raise InputError("The positive amounts do not vary, so the power cannot be estimated.")
        chance = len(paid) / (len(book) + 1)
        rate = -np.log1p(-chance) / exposures.mean()
        dispersion = Dispersion(totals.sum() / exposures.sum(), rate)
        likelihood = Likelihood([mean, dispersion], tweedie_loglik(book))
        return Problem(
            likelihood,
            book,
            totals,
            {"mean": terms},
            diagnostics=piles(totals[paid]),
            balance=lambda values: exposures @ np.exp(values["mean"]) / totals.sum(),
        )

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        if params["power"] > LEAST_POWER + 1e-9:
            return []
        text = (
            "The amounts are close to multiples of one size, as with a fixed benefit. The "
            "likelihood may then grow without bound as the power falls to 1, so the log-likelihood "
            "and the AIC mean nothing. A model of the counts suits such data."
        )
        return [Diagnostic(Kind.ESTIMATE, text)]

    def _parts(self, fit: Fit, rows: pd.DataFrame, exposures: Array) -> tuple[Array, Array, float]:
        """The expected number of claims, their mean size, and their gamma shape."""
        mean, power = np.exp(fit.linear_predictor("mean", rows)), fit["power"]
        rate = mean ** (2 - power) / (fit["phi"] * (2 - power))
        return exposures * rate, mean / rate, (2 - power) / (power - 1)

    def forecast(self, fit: Fit, outlook: Outlook) -> CompoundForecast:
        expected, size, shape = self._parts(fit, outlook.rows, outlook.exposures)
        law = PowerGammaAverage(eta=np.log(size), phi=1 / shape, shapes=0 * size, ratios=0 * size)
        return CompoundForecast(outlook.rows.index, NegativeBinomial(expected), law)

    def _log_score(self, fit: Fit, new: Portfolio, outlook: Outlook) -> Array:
        def logliks(book: Portfolio) -> pd.Series:
            values = {
                "mean": fit.linear_predictor("mean", book.policies),
                "dispersion": (np.log(fit["phi"]), fit["power"]),
            }
            return pd.Series(tweedie_loglik(book)(values)[0], book.ids)

        return gains(logliks, new.with_recoveries_as_zero(), replace(outlook, history=None))

    def draw(self, fit: Fit, book: Portfolio, rng: np.random.Generator) -> Portfolio:
        expected, size, shape = self._parts(fit, book.policies, book.exposures)
        return book.with_outcomes(totals=rng.gamma(shape * rng.poisson(expected), size / shape))
