"""The formulas of Tables 1 to 3, written from the generators and not from the library's code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

from claimdep.arrays import Array
from claimdep.extend import COPULAS

Formula = Callable[[Any, float], Any]


@dataclass(frozen=True)
class Family:
    """Each formula takes α last. Frank's has today's sign."""

    generator: Formula
    slope: Formula
    inverse: Formula
    tau: Callable[[float], float]
    least_alpha: float
    hidden: Any  # the law of the mixing variable at α = 2

    def kendall_function(self, z: Array, alpha: float) -> Array:
        """Genest and Rivest's K, the distribution function of C(U, V)."""
        return z - self.generator(z, alpha) / self.slope(z, alpha)

    def alpha_at(self, tau: float) -> float:
        return optimize.brentq(lambda alpha: self.tau(alpha) - tau, self.least_alpha, 200)


def _frank_tau(alpha: float) -> float:
    debye = integrate.quad(lambda t: 1 / special.exprel(t), 0, alpha)[0] / alpha
    return 1 - 4 / alpha * (1 - debye)


FAMILIES = {
    "Gumbel": Family(
        generator=lambda t, a: (-np.log(t)) ** a,
        slope=lambda t, a: -a * (-np.log(t)) ** (a - 1) / t,
        inverse=lambda s, a: np.exp(-(s ** (1 / a))),
        tau=lambda a: 1 - 1 / a,
        least_alpha=1.0,
        hidden=stats.levy(scale=0.5),
    ),
    "Frank": Family(
        generator=lambda t, a: -np.log(np.expm1(-a * t) / np.expm1(-a)),
        slope=lambda t, a: -a / np.expm1(a * t),
        inverse=lambda s, a: -np.log1p(np.exp(-s) * np.expm1(-a)) / a,
        tau=_frank_tau,
        least_alpha=1e-4,
        hidden=stats.logser(1 - np.exp(-2)),
    ),
    "Clayton": Family(
        generator=lambda t, a: t**-a - 1,
        slope=lambda t, a: -a * t ** (-a - 1),
        inverse=lambda s, a: (1 + s) ** (-1 / a),
        tau=lambda a: a / (a + 2),
        least_alpha=0.0,
        hidden=stats.gamma(0.5),
    ),
}


def checked_formulas() -> pd.DataFrame:
    alpha, u, v, s = 2.0, 0.3, 0.6, 0.7

    def column(name: str, family: Family) -> dict[str, float]:
        def conditional(t: float) -> float:
            x, y = special.ndtri([[u], [t]])
            return np.exp(COPULAS[name.lower()].log_conditional(x, y, {"alpha": alpha})).item()

        area = integrate.quad(family.kendall_function, 0, 1, args=(alpha,))[0]
        generated = family.generator(u, alpha) + family.generator(v, alpha)
        return {
            f"C({u}, {v}) from the generator": family.inverse(generated, alpha),
            "from the library's slope": integrate.quad(conditional, 0, v)[0],
            f"ψ({s}), the inverse of the generator": family.inverse(s, alpha),
            f"the mean of exp(−{s} Z)": family.hidden.expect(lambda z: np.exp(-s * z)),
            "τ by its formula": family.tau(alpha),
            "τ by the generator's integral": 3 - 4 * area,
        }

    return pd.DataFrame({name: column(name, family) for name, family in FAMILIES.items()})
