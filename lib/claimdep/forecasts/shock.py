"""What moves all policies at once: a period's shock, and the error in the estimates."""

import numbers
from dataclasses import replace

import numpy as np
from scipy import sparse

from claimdep.arrays import Array, row_codes
from claimdep.errors import InputError
from claimdep.forecasts.total import Total

_CAP = 0.95  # the quantile of the positive outcomes at which they are capped


def shock_between(periods: Array, holder: Array, observed: Array, expected: Array) -> float:
    """The coefficient of variation of a factor that all policies share in a period.

    It is the spread of the periods' ratios of observed to expected, less what independent
    policyholders account for. Outcomes are capped, so that one large claim neither fakes a shock
    nor hides one. See docs/derivations.md, "A period's shock".
    """
    period = row_codes([periods])
    capped = np.minimum(observed, np.quantile(observed[observed > 0], _CAP, method="higher"))
    capped = capped * expected.sum() / capped.sum()
    volume = np.bincount(period, expected)
    ratio, weight = np.bincount(period, capped) / volume, volume / volume.sum()
    residuals = (capped - ratio[period] * expected) / volume[period]
    by_holder = sparse.csr_array((residuals, (holder, period)))
    noise = weight[period] @ residuals**2 - np.sum((by_holder @ weight) ** 2)
    spread = weight @ (ratio - 1) ** 2
    return float(np.sqrt(max(spread - noise, 0) / (1 - weight @ weight)))


def checked_shock(shock: object) -> float:
    if isinstance(shock, bool) or not isinstance(shock, numbers.Real) or not 0 <= float(shock) < 10:
        raise InputError(f"The shock is a coefficient of variation, such as 0.1, not {shock!r}.")
    return float(shock)


def widened(
    total: Total, shock: float, estimation: float, draws: int, rng: np.random.Generator
) -> Total:
    """Times a lognormal factor with mean 1 for each of the two coefficients of variation."""
    variance = np.log1p(shock**2) + np.log1p(estimation**2)
    if not variance:
        return total
    # The factors cost little, so each of the total's draws meets many of them.
    size = max(draws, 200_000)
    ladder = np.cumsum(total.probabilities)
    values = total.values[np.searchsorted(ladder, ladder[-1] * (np.arange(size) + 0.5) / size)]
    values = values * rng.lognormal(-variance / 2, np.sqrt(variance), size)
    is_count = total.values.dtype.kind == "i"
    wide = Total.of_draws(np.round(values) if is_count else values)
    return replace(wide, shock=shock, estimation=estimation)
