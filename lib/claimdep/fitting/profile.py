"""Profile-likelihood intervals.

The likelihood is maximised under a penalty that pulls one quantity towards a target. Wherever that
search ends, it has maximised the likelihood given the quantity's value there. So each search gives
an exact point of the profile, whatever ties the parameters together.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array
from claimdep.display.progress import progress
from claimdep.errors import warn
from claimdep.fitting.information import observed_information
from claimdep.fitting.likelihood import Likelihood, Point
from claimdep.fitting.maximise import climb, made_positive
from claimdep.numerics.differences import partial_derivative

OfWorking = Callable[[Array], float]

_TIGHTNESS = 5.0  # a standard error, over the width of the penalty
_FARTHEST = 60.0  # in working units, of which one is a large change
_ACCURACY = 1e-4  # of an interval's end, in standard errors


@dataclass(frozen=True)
class Quantity:
    """`gauge` rises or falls with `value`, but is smooth and finite on every bound."""

    name: str
    value: OfWorking
    gauge: OfWorking


def parameter(likelihood: Likelihood, name: str) -> Quantity:
    block, at = next(part for part in likelihood.parts() if name in part[0].names)
    i = block.names.index(name)
    return Quantity(name, lambda x: block.estimates(x[at])[i], lambda x: block.gauges(x[at])[i])


def derived(
    likelihood: Likelihood, function: Callable[[pd.Series], Any], estimates: pd.Series
) -> list[Quantity]:
    """The values of a function of the parameters. One that is a parameter is taken as such."""
    names = estimates.index

    def quantity(i: int, label: Any) -> Quantity:
        def value(x: Array) -> float:
            return pd.Series(function(pd.Series(likelihood.estimates(x), names))).iloc[i]

        is_parameter = label in names and np.all(
            [value(x) == parameter(likelihood, label).value(x) for x in probes]
        )
        return parameter(likelihood, label) if is_parameter else Quantity(label, value, value)

    probes = [likelihood.start, np.clip(likelihood.start + 0.1, None, likelihood.upper)]
    return [quantity(i, label) for i, label in enumerate(pd.Series(function(estimates)).index)]


def intervals(
    likelihood: Likelihood, estimates: Array, quantities: Sequence[Quantity], alpha: float
) -> pd.DataFrame:
    profile, ends = Profile(likelihood, estimates), []
    with progress() as say:
        for quantity in quantities:
            say(f"Profile of {quantity.name}")
            ends.append(profile.interval(quantity, alpha))
    return pd.DataFrame(ends, [quantity.name for quantity in quantities], ["lower", "upper"])


class Profile:
    def __init__(self, likelihood: Likelihood, estimates: Array) -> None:
        blocks = [copy.copy(block) for block in likelihood.blocks]
        for block in blocks:
            block.lower = block.unique_lower
        lower = np.concatenate([block.lower for block in blocks])
        with np.errstate(all="ignore"):
            x = np.clip(likelihood.working(estimates), lower, likelihood.upper)
        sharp = Point(likelihood, x).sharpened()[0].likelihood
        self.likelihood = replace(sharp, blocks=blocks, finer=None, finer_inside=None)
        self.top = Point(self.likelihood, x)
        free = (lower < x) & (x < likelihood.upper)
        # The identity keeps a direction that the data do not determine to steps of order one.
        information = np.diag(np.diag(self.top.rough_information()))
        information[np.ix_(free, free)] = observed_information(self.top, free)
        self.curvature = made_positive(np.nan_to_num(information)) + np.eye(len(x))

    def interval(self, quantity: Quantity, alpha: float) -> tuple[float, float]:
        """Where twice the fall in the log-likelihood reaches the χ² point, or the range ends."""
        with np.errstate(all="ignore"):
            ends = [self._end(quantity, side * special.ndtri(1 - alpha / 2)) for side in (-1, 1)]
        return float(np.min(ends)), float(np.max(ends))

    def _slope(self, gauge: OfWorking, x: Array) -> Array:
        bounds = enumerate(zip(self.likelihood.lower, self.likelihood.upper, strict=True))
        return np.array([partial_derivative(gauge, x, i, 1e-6, *both) for i, both in bounds])  # type: ignore[arg-type]

    def _pulled(self, gauge: OfWorking, target: float, width: float, start: Array) -> Point:
        def penalty(x: Array) -> tuple[Array, Array]:
            return np.array([gauge(x) - target]) / width, self._slope(gauge, x)[None] / width

        slope = penalty(start)[1]
        point = Point(self.likelihood.penalised(penalty), start)
        return climb(point, self.curvature + slope.T @ slope, aim=1e-9, steps=300)[0]

    def _inside(self, x: Array) -> Array:
        """Just off the bounds, where a score may vanish by symmetry."""
        return np.clip(x, self.likelihood.lower + 1e-2, self.likelihood.upper - 1e-2)

    def _end(self, quantity: Quantity, z: float) -> float:
        gauge, top = quantity.gauge, self.top
        slope = self._slope(gauge, self._inside(top.x))
        error = np.sqrt(slope @ np.linalg.solve(self.curvature, slope))
        if not error > 0:
            return quantity.value(top.x) if error == 0 else np.nan
        # Each of these is a distance pulled, in errors, and the root of the deviance there.
        within, beyond = (0.0, 0.0), None
        x, distance = top.x, abs(z)
        for _ in range(50):
            target = gauge(top.x) + np.sign(z) * distance * error
            point = self._pulled(gauge, target, error / _TIGHTNESS, self._inside(x))
            fall = top.total - point.total - point.gaps @ point.gaps / 2
            root = np.sqrt(2 * max(fall, 0))
            if fall < -1e-2:
                warn(f"The profile of {quantity.name} rises above the fit, which is no maximum.")
                return np.nan
            if abs(root - abs(z)) < _ACCURACY or (beyond and beyond[0] - within[0] < _ACCURACY):
                return quantity.value(point.x)
            if root > abs(z):
                beyond = distance, root
            else:
                is_stuck = abs(gauge(point.x) - gauge(x)) < 1e-6 * error and distance > 4 * abs(z)
                if not beyond and (is_stuck or np.abs(point.x - top.x).max() > _FARTHEST):
                    return _limit(quantity.value(x), quantity.value(point.x), is_stuck)
                within, x = (distance, root), point.x
            distance = _next_distance(within, beyond, abs(z))
        warn(f"The profile of {quantity.name} could not be followed to its end.")
        return np.nan


def _next_distance(
    within: tuple[float, float], beyond: tuple[float, float] | None, z: float
) -> float:
    if beyond is None:
        return within[0] * float(np.clip(1.1 * z / max(within[1], 1e-9), 1.2, 3))
    share = (z - within[1]) / (beyond[1] - within[1])
    return within[0] + (beyond[0] - within[0]) * float(np.clip(share, 0.01, 0.99))


def _limit(before: float, last: float, is_stuck: bool) -> float:
    """The end of the range, where the likelihood never falls far enough."""
    if is_stuck or abs(last - before) < 1e-6:
        return round(last, 9)
    return 0.0 if 0 <= last < before else np.sign(last - before) * np.inf
