"""The blend's tail: a generalised Pareto distribution of the large claims, less what the pool has.

See docs/derivations.md, "The blend's tail".
"""

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.large_claims import ClaimScale, MissingTail, WithLargeClaims
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio

_THRESHOLD = 0.85  # the quantile of the claims above which the tail is fitted
_FEWEST, _MOST = 5, 500  # claims above it. With more, the threshold rises.
_INDICES = np.linspace(-0.49, 1.25, 59)  # ξ, which is 1 / shape for Pareto claims
_RETURN_PERIOD = 2000  # of the claim at which the tail ends, in periods of the whole portfolio
_KNOTS, _SAMPLED_ROWS = 121, 48


def claim_scale(counts: Fit | None, pool: Forecast, outlook: Outlook) -> ClaimScale:
    """`counts` is the fit of the number of claims, and a size's unit is the row's mean claim.

    Without counts, a period with a loss stands for one claim. Its size is then the distance from
    the mean positive total, in units of the mean excess over that.
    """
    if counts is not None:
        number = counts.forecast(outlook)._mean
        return ClaimScale(number, pool._mean / number, pool._mean)
    chance = np.exp(pool.log_tails(0)[1])
    usual = pool._mean / chance
    return ClaimScale(chance, (pool._mean - pool._capped_mean(usual)) / chance, usual)


def claim_sizes(book: Portfolio, unit: Array) -> Array:
    """In their rows' units. A total gives one size, with its other claims taken as typical."""
    if book.has_sizes:
        return book.sizes / unit.repeat(book.counts)
    return (book.totals / unit - (book.counts - 1))[book.counts > 0]


def missing_tail(
    sizes: Array, claims: int, periods: int, pool: Forecast, scale: ClaimScale
) -> MissingTail | None:
    """From the `sizes` that are known of so many `claims`, and the pool of the fitted rows.

    It is None if the claims are too few, or if the pool's tail is nowhere the lighter.
    """
    share = min(1 - _THRESHOLD, _MOST / len(sizes))
    threshold = max(np.quantile(sizes, 1 - share), 0)
    excesses = sizes[sizes > threshold * (1 + 1e-6)] - threshold  # ties differ by rounding
    if len(excesses) < _FEWEST:
        return None
    pareto = AveragedPareto(excesses)
    least_chance = periods / _RETURN_PERIOD / len(excesses)
    steps = np.linspace(0, np.log1p(pareto.reach(least_chance) / pareto.median), _KNOTS)
    knots = pareto.median * np.expm1(steps)
    wanted = len(excesses) / claims * pareto.above(knots)
    # The pool's tail is costly and smooth, so it is computed at every eighth knot.
    present = _share_in_pool(threshold + knots[::8], pool, scale)
    missing = wanted - np.exp(np.interp(steps, steps[::8], np.log(np.maximum(present, 1e-300))))
    missing[-1] = 0
    shares = np.maximum.accumulate(missing[::-1])[::-1]
    if not shares[0] > 0:
        return None
    kept = slice(np.flatnonzero(shares == shares[0])[-1], np.flatnonzero(shares == 0)[0] + 1)
    return MissingTail(threshold + knots[kept], shares[kept])


def diagnose(with_tail: WithLargeClaims, pool: Forecast) -> list[Diagnostic]:
    load = with_tail.charging(pool._mean).layer(0).sum() / pool._mean.sum() - 1
    text = (
        "The claims have a heavy tail, and the premiums pay only for losses like those that were "
        "seen. The draws, layers and totals allow for larger claims, so they average about "
        f"{load:.0%} more than the premiums."
    )
    return [Diagnostic(Kind.METHOD, text)] if load > 0.05 else []


def _share_in_pool(sizes: Array, pool: Forecast, scale: ClaimScale) -> Array:
    """For each size, the pool's chance of a total with such a claim, per expected claim.

    The rows are sampled evenly along their expected claims, so their order does not matter.
    """
    order = np.lexsort([pool._mean, scale.number])
    ladder = np.cumsum(scale.number[order])
    rungs = ladder[-1] * (np.arange(_SAMPLED_ROWS) + 0.5) / _SAMPLED_ROWS
    rows = order[np.searchsorted(ladder, rungs)].repeat(len(sizes))
    sampled = scale[rows]
    totals = sampled.rest + sampled.unit * np.tile(sizes, _SAMPLED_ROWS)
    shares = np.exp(pool._take(rows).log_tails(totals)[1]) / sampled.number
    return shares.reshape(_SAMPLED_ROWS, -1).mean(axis=0)


class AveragedPareto:
    """The generalised Pareto distributions of a grid of indices and scales, each weighted by its
    likelihood. Far out, the heavier of the plausible ones take over.
    """

    def __init__(self, excesses: Array) -> None:
        self.median = float(np.median(excesses))
        offsets = np.linspace(-6, 6, 25) / np.sqrt(len(excesses))
        index, offset = (grid.ravel() for grid in np.meshgrid(_INDICES, offsets))
        # The grid is centred on the scales that give the excesses their median.
        self._index, self._scale = index, self.median * index / (2**index - 1) * np.exp(offset)
        log_above = self._log_above(excesses).sum(axis=0)
        self._weights = special.softmax(
            (1 + index) * log_above - len(excesses) * np.log(self._scale)
        )

    def _log_above(self, excesses: Array) -> Array:
        """A line for each excess, and a column for each distribution."""
        growth = 1 + np.outer(excesses, self._index / self._scale)
        return -np.log(np.maximum(growth, 1e-300)) / self._index

    def above(self, excesses: Array) -> Array:
        return np.exp(self._log_above(excesses)) @ self._weights

    def reach(self, chance: float) -> float:
        """Roughly the excess that is exceeded with this chance."""
        excesses = self.median * np.geomspace(1, 1e10, 200)
        return float(excesses[np.count_nonzero(self.above(excesses[:-1]) > chance)])
