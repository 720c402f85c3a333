"""The distribution of a portfolio's total, with what all its policies have in common."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from claimdep.arrays import Array, Seed
from claimdep.diagnostics import Diagnostic, Kind, report, unreported
from claimdep.errors import InputError
from claimdep.fitting.estimates import Estimates
from claimdep.fitting.intervals import error_directions
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.forecasts.total import Total
from claimdep.portfolio.outlook import Outlook
from claimdep.pricing.period_effects import shock_between
from claimdep.pricing.shock import checked_shock, widened
from claimdep.reading.names import find, labels

AnyFit = TypeVar("AnyFit", bound=Estimates)


def relative_error(fits: Sequence[AnyFit], forecast: Callable[[list[AnyFit]], Forecast]) -> float:
    """The delta method's standard error of the log of a total premium, from sandwich covariances.

    The premium is the `forecast` from one or more fits, whose errors are taken as independent.
    """

    def premium(which: int, step: Array) -> float:
        moved = list(fits)
        moved[which] = replace(fits[which], estimates=fits[which].estimates + step)
        return forecast(moved).mean.sum()

    with unreported():
        premiums = [
            premium(which, 1e-3 * direction)
            for which, fit in enumerate(fits)
            for direction in error_directions(fit.robust_covariance).T
        ]
        changes = np.log(np.divide(premiums, forecast(list(fits)).mean.sum()))
    return float(np.linalg.norm(changes) / 1e-3)


def repeated_holders(outlook: Outlook) -> list[Diagnostic]:
    name = find(outlook.rows, outlook.roles.policy)
    if name is None or not (is_repeated := outlook.rows[name].duplicated(keep=False)).any():
        return []
    text = (
        "Some policyholders have several of the new rows. The total takes them as independent, "
        "so it is too narrow if the model ties periods together. Give each policyholder one "
        "row, with the whole exposure."
    )
    return [Diagnostic(Kind.ACCURACY, text, rows=labels(outlook.rows, is_repeated.to_numpy()))]


def portfolio_total(
    forecast: Forecast,
    past: Target | None,
    error: Callable[[], float] | None,
    shock: float | None,
    draws: int,
    seed: Seed,
) -> Total:
    """`past` gives the shock unless that is given, and `error` the estimates' part, if wanted."""
    if not isinstance(draws, numbers.Integral) or not 1 <= int(draws) <= 10**8:
        raise InputError(f"draws must be a whole number from 1 to 100,000,000, not {draws!r}.")
    shock = _estimated_shock(past) if shock is None else checked_shock(shock)
    rng = np.random.default_rng(seed)
    independent, estimation = forecast.total(draws, rng), 0.0
    if error is not None:
        if not np.isfinite(of_estimates := error()):
            raise InputError(
                "The total has no finite mean, so the estimates' error cannot be added to it. "
                "Give uncertainty=False."
            )
        # The fitted level has absorbed the mean shock of the periods that were seen.
        periods = len(np.unique(past.book.periods)) if past else np.inf
        estimation = float(np.sqrt(of_estimates**2 + shock**2 / periods))
    return widened(independent, shock, estimation, draws, rng)


def _estimated_shock(past: Target | None) -> float:
    if past is not None and np.ptp(past.book.periods) > 0:
        book = past.book
        with unreported():
            expected = past.predict(book, None).mean.to_numpy()
        if np.isfinite(expected).all() and (observed := past.observe(book)).any():
            return shock_between(book.periods, book.holder, observed, expected)
    text = (
        "The shock that policies share cannot be estimated: that takes two periods with finite "
        "premiums. The total has none, unless you give one, as in shock=0.1."
    )
    report(Diagnostic(Kind.ACCURACY, text))
    return 0.0
