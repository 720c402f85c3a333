"""The rows of a forecast in which a model's own mathematics breaks a law of a premium."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from claimdep.arrays import Array
from claimdep.forecasts.flags import Flags
from claimdep.portfolio.outlook import Outlook

Means = Callable[[Outlook], Array]

NOT_PROPORTIONAL = "not proportional to the volume"
BELOW_CLAIM_FREE = "lower than it would be with no claims"
FALLS_WITH_SIZE = "lower if its claims were larger"
BROKEN_LAWS = (NOT_PROPORTIONAL, BELOW_CLAIM_FREE, FALLS_WITH_SIZE)

_OFF_RATE = 0.024  # so two rows without a flag have rates within 5% of each other
_NOISE = 2e-4  # interpolated means are no more accurate than this


def volume_flags(means_of: Means, outlook: Outlook, priors: Array, typical: Array) -> Flags:
    """`typical` is the exposure that would give each row the fitted rows' average volume."""
    at_typical = means_of(replace(outlook, history=None, exposures=typical))
    proportional = at_typical * outlook.exposures / typical
    return {NOT_PROPORTIONAL: np.abs(priors / proportional - 1) > _OFF_RATE}


def incentive_flags(means_of: Means, outlook: Outlook, means: Array, has_zeros: bool) -> Flags:
    """Without `has_zeros`, the fitted outcomes were never zero, so nobody is claim-free."""
    history, flags = outlook.history, {}
    assert history is not None
    margin = _NOISE * np.abs(means)
    if has_zeros:
        claim_free = means_of(replace(outlook, history=history.without_claims()))
        flags[BELOW_CLAIM_FREE] = means < claim_free - margin
    if history.has_totals:
        larger = history.restated(amounts=np.where(history.totals > 0, 1.25, 1))
        flags[FALLS_WITH_SIZE] = means_of(replace(outlook, history=larger)) < means - margin
    return flags
