"""The distribution of a portfolio's total, with what all its policies have in common."""

import numbers
from collections.abc import Callable

import numpy as np

from claimdep.arrays import Array, Seed
from claimdep.diagnostics import Diagnostic, Kind, report, unreported
from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.target import Target
from claimdep.forecasts.total import Total
from claimdep.portfolio.outlook import Outlook
from claimdep.pricing.period_effects import shock_between
from claimdep.pricing.shock import checked_shock, widened
from claimdep.reading.names import find, labels

_PART_ROWS = 10_000  # forecast at a time, since a mixture holds many nodes for each row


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
            expected = _prior_means(past)
        if np.isfinite(expected).all() and (observed := past.observe(book)).any():
            return shock_between(book.periods, book.holder, observed, expected)
    text = (
        "The shock that policies share cannot be estimated: that takes two periods with finite "
        "premiums. The total has none, unless you give one, as in shock=0.1."
    )
    report(Diagnostic(Kind.ACCURACY, text))
    return 0.0


def _prior_means(past: Target) -> Array:
    book = past.book
    part = np.arange(len(book)) // _PART_ROWS
    means = [past.predict(book.select(part == k), None).mean for k in range(part[-1] + 1)]
    return np.concatenate(means)
