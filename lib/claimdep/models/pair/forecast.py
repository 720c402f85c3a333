"""The total loss as the number of claims times their average. Every pair is forecast here."""

from dataclasses import replace

import numpy as np

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.errors import InputError
from claimdep.forecasts.draws import DrawsForecast
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.models.two_part.frequency import Poisson
from claimdep.models.two_part.severity import AverageSeverity
from claimdep.portfolio.outlook import Outlook


def total_loss(of_counts: Fit, of_sizes: Fit, outlook: Outlook) -> Forecast:
    """Exact for Jeong and Valdez's models, and from draws for any others."""
    counts, sizes = of_counts.model, of_sizes.model
    if not (isinstance(counts, Poisson) and isinstance(sizes, AverageSeverity)):
        return _from_draws(of_counts, of_sizes, outlook)
    law = sizes.law(of_sizes, outlook.rows, outlook)
    return sizes.compound(outlook.rows.index, counts.forecast(of_counts, outlook).law, law)


def _from_draws(of_counts: Fit, of_sizes: Fit, outlook: Outlook) -> Forecast:
    index, counts = outlook.rows.index, of_counts.forecast(outlook)

    def average_of(number: float) -> Forecast:
        return of_sizes.forecast(replace(outlook, given_counts=np.full(len(index), int(number))))

    if isinstance(counts, PointForecast):
        return PointForecast(index, counts._mean * average_of(1)._mean)
    if not counts._is_count:
        raise InputError("The first model of a pair must forecast the number of claims.")
    edges = _bands_up_to(counts._quantile(1 - 1e-9).max())
    grid = (edges[:-1] + 1 + edges[1:]) // 2
    averages = [average_of(number) for number in grid]
    # E[N · average] is E[N] times the mean average under the size-biased distribution of N.
    chances = np.diff([counts.cdf(edge) for edge in edges], axis=0)
    weights = grid[:, None] * chances + 1e-300
    means = counts._mean * np.average([average._mean for average in averages], 0, weights)
    if isinstance(averages[0], PointForecast):
        return PointForecast(index, means)

    rng = np.random.default_rng(0)
    numbers = counts._sample(int(np.clip(4e6 / len(index), 200, 2000)), rng)
    nearest, totals = np.searchsorted(edges[:-1], numbers) - 1, np.zeros(numbers.shape)
    for place, average in enumerate(averages):
        rows, columns = np.nonzero(nearest == place)
        if len(rows):
            turn = np.arange(len(rows)) - np.searchsorted(rows, rows)
            sizes = average._sample(turn.max() + 1, rng)[rows, turn]
            totals[rows, columns] = numbers[rows, columns] * sizes
    return DrawsForecast(index, totals, means)


def _bands_up_to(most: float) -> Array:
    """The edges of bands of counts, whose average claim is forecast at their middle.

    Small counts have a band each. Later bands span about a tenth of their counts.
    """
    edges = [0, 1]
    while edges[-1] < most:
        edges.append(edges[-1] + 2 * (edges[-1] // 25) + 1)
    return np.array(edges)
