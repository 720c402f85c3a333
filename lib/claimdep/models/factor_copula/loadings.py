"""The four loadings, and the five correlations that follow from them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.fitting.parameters import Joint

THETAS = ("theta1", "theta2", "theta3", "theta4")


def thetas_in(params: Mapping[str, float] | pd.Series) -> Array:
    """Those that a nested model lacks are zero."""
    return np.array([params.get(name, 0.0) for name in THETAS])


def as_products(thetas: Array) -> Array:
    """(θ₁, θ₂, κ = θ₃θ₄, q = θ₄²), which is all that the likelihood depends on."""
    theta1, theta2, theta3, theta4 = thetas
    return np.array([theta1, theta2, theta3 * theta4, theta4**2])


def correlations(params: Mapping[str, float] | pd.Series) -> dict[str, float]:
    """Oh, Jeong, Ahn and Valdez, equation 6."""
    theta1, theta2, theta3, theta4 = thetas_in(params)
    return {
        "rho1": theta1 * theta2 + theta3 * theta4,  # a count and a size of the same year
        "rho2": theta2**2 + theta4**2,  # two sizes of the same year
        "rho3": theta1**2,  # two years' counts
        "rho4": theta1 * theta2,  # a count and another year's size
        "rho5": theta2**2,  # two years' sizes
    }


class Loadings(Joint):
    """The region of equation 9, with the boundary θ₁² + θ₃² = 1 included.

    From the working (a, b, share, c): θ₁ = tanh a, θ₂ = tanh b, θ₃ = share·√(1 − θ₁²) and
    θ₄ = tanh c·√(1 − θ₂²). The value is `as_products` of these.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self._free = np.isin(THETAS, names)
        start = np.array([0.3, 0.1, 0.0, 0.3])[self._free]
        upper = np.array([np.inf, np.inf, 1, np.inf])[self._free]
        super().__init__("theta", names, start, -upper, upper)
        self.bounded = names

    @property
    def unique_lower(self) -> Array:
        return np.array([0, -np.inf, -1, 0])[self._free]

    def _padded(self, free: Array) -> Array:
        values = np.zeros(4)
        values[self._free] = free
        return values

    def _signed(self, working: Array) -> Array:
        a, b, share, c = self._padded(working)
        return np.array([np.tanh(a), np.tanh(b), share / np.cosh(a), np.tanh(c) / np.cosh(b)])

    def value(self, working: Array) -> Array:
        return as_products(self._signed(working))

    def value_jacobian(self, working: Array) -> Array:
        a, b, _, c = self._padded(working)
        theta1, theta2, theta3, theta4 = self._signed(working)
        of_theta3 = np.array([-theta1 * theta3, 0, 1 / np.cosh(a), 0])
        of_theta4 = np.array([0, -theta2 * theta4, 0, np.cosh(c) ** -2 / np.cosh(b)])
        lines = [
            [1 - theta1**2, 0, 0, 0],
            [0, 1 - theta2**2, 0, 0],
            theta4 * of_theta3 + theta3 * of_theta4,
            2 * theta4 * of_theta4,
        ]
        return np.array(lines)[:, self._free]

    def estimates(self, working: Array) -> Array:
        """Each pair takes the sign that leaves θ₁, or θ₄, not negative."""
        theta1, _, _, theta4 = thetas = self._signed(working)
        return (thetas * np.copysign(1, [theta1, theta1, theta4, theta4]))[self._free]

    def working(self, estimates: Array) -> Array:
        theta1, theta2, theta3, theta4 = self._padded(estimates)
        a, b = np.arctanh([theta1, theta2])
        share = np.round(theta3 * np.cosh(a), 14)  # a fit on the boundary must map back to it
        return np.array([a, b, share, np.arctanh(theta4 * np.cosh(b))])[self._free]
