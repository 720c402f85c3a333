"""The rows in which premiums break the laws of volume and incentive.

A forecast flags such rows, and `check_model` looks for them on portfolios of its own.
"""

from collections.abc import Callable

import numpy as np

from claimdep.arrays import Array
from claimdep.forecasts.flags import Flags
from claimdep.portfolio.portfolio import Portfolio

NOT_PROPORTIONAL = "not proportional to the volume"
BELOW_CLAIM_FREE = "lower than it would be with no claims"
FALLS_WITH_SIZE = "lower if its claims were larger"
BROKEN_LAWS = (NOT_PROPORTIONAL, BELOW_CLAIM_FREE, FALLS_WITH_SIZE)

_OFF_RATE = 0.024  # so two rows without a flag have rates within 5% of each other
_NOISE = 2e-4  # interpolated means are no more accurate than this


def volume_breaches(rates: Array, typical_rates: Array, tolerance: float = _OFF_RATE) -> Flags:
    """Newcomers' premiums per unit of volume, beside the same at a typical volume."""
    return {NOT_PROPORTIONAL: np.abs(rates / typical_rates - 1) > tolerance}


def incentive_breaches(
    premiums_given: Callable[[Portfolio], Array],
    history: Portfolio,
    premiums: Array,
    has_zeros: bool,
    tolerance: float = _NOISE,
) -> Flags:
    """Without `has_zeros`, the fitted outcomes were never zero, so nobody is claim-free."""
    flags, slack = {}, tolerance * np.abs(premiums)
    if has_zeros:
        flags[BELOW_CLAIM_FREE] = premiums < premiums_given(history.without_claims()) - slack
    if history.has_totals:
        larger = history.restated(amounts=np.where(history.totals > 0, 1.25, 1))
        flags[FALLS_WITH_SIZE] = premiums_given(larger) < premiums - slack
    return flags
