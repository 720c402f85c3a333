"""The error that the estimates give a total premium, by the delta method."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import linalg

from claimdep.arrays import Array
from claimdep.diagnostics import unreported
from claimdep.fitting.estimates import Estimates
from claimdep.fitting.intervals import error_directions
from claimdep.forecasts.forecast import Forecast
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.terms import Terms

AnyFit = TypeVar("AnyFit", bound=Estimates)

_STEP = 1e-3  # in standard errors
_FEW = 8  # so many coefficients of a regression are each given a forecast of their own


def relative_error(
    fits: Sequence[AnyFit], forecast: Callable[[list[AnyFit]], Forecast], outlook: Outlook
) -> float:
    """The standard error of the log of the outlook's total premium, from sandwich covariances.

    The premium is the `forecast` from one or more fits, whose errors are taken as independent.
    """

    def changes(which: int, direction: Array) -> Array:
        """In each row's premium, over one length of the direction."""
        moved = list(fits)
        moved[which] = replace(fits[which], estimates=fits[which].estimates + _STEP * direction)
        return (forecast(moved)._mean - premiums) / _STEP

    with unreported():
        premiums = forecast(list(fits))._mean
        slopes = [
            changes(which, direction).sum()
            for which, fit in enumerate(fits)
            for direction in _directions(fit, outlook, premiums, partial(changes, which)).T
        ]
        return float(np.linalg.norm(slopes) / premiums.sum())


def _directions(
    fit: Estimates, outlook: Outlook, premiums: Array, changes: Callable[[Array], Array]
) -> Array:
    """Independent directions of the estimates' error, beyond which the total hardly moves.

    Each direction costs a forecast. The total depends on a long regression through a few weighted
    sums of its rows, so those sums stand in for its coefficients.
    """
    directions, alone = error_directions(fit.robust_covariance), np.eye(len(fit.names))
    is_summed, gradients = np.zeros(len(alone), dtype=bool), []
    for part, terms in fit.terms.items():
        names = [f"{part}.{column}" for column in terms.columns]
        if len(names) > _FEW and set(names) <= set(fit.names):
            places = [fit.names.index(name) for name in names]
            is_summed[places[1:]] = True
            by_intercept = changes(alone[places[0]])
            sums = _weighted_sums(terms, outlook, premiums, by_intercept)
            gradients += [of_rows @ alone[places] for of_rows in sums]
    if not gradients or not np.isfinite(gradients).all():
        return directions
    in_errors = np.vstack([gradients, alone[~is_summed]]) @ directions
    lengths = np.linalg.norm(in_errors, axis=1)
    return directions @ linalg.orth(in_errors[lengths > 0].T / lengths[lengths > 0], rcond=1e-6)


def _weighted_sums(
    terms: Terms, outlook: Outlook, premiums: Array, by_intercept: Array
) -> Iterator[Array]:
    """The first is the total's gradient if no policyholder's covariates change over time.

    The other two allow for such changes, which act through the credibility of the history.
    """
    new = terms.design(outlook.rows)
    yield new.sums(by_intercept) @ new.distinct
    if (history := outlook.history) is None:
        return
    yield new.sums(premiums) @ new.distinct
    holder, known = outlook.holder_in(history), ~terms.unseen(history.policies)
    credited = np.bincount(holder + 1, premiums - by_intercept, len(history.ids) + 1)[1:]
    weights = history.exposures * (credited / history.by_policy(history.exposures))[history.holder]
    if known.any():
        past = terms.design(history.policies[known])
        yield past.sums(weights[known]) @ past.distinct
