"""Section 2: the number of claims among a few policies, under each kind of dependence."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from scipy import optimize, special, stats

from claimdep.arrays import Array
from claimdep.display import style
from claimdep.numerics.random_effects import hermite

POLICIES = 10  # so few that their claims can be mutually exclusive
_COUNTS = np.arange(POLICIES + 1)


def _mixture(chances: Array, weights: Array, policies: int = POLICIES) -> Array:
    return stats.binom.pmf(np.arange(policies + 1)[:, None], policies, chances) @ weights


def _shock(q: float, strength: float, policies: int = POLICIES) -> Array:
    """Example 2.3. A shock causes the share `strength` of all claims. Example 2.7's exponential
    shock times give the same law for one period.
    """
    shock = strength * q
    return _mixture(
        np.array([1, (q - shock) / (1 - shock)]), np.array([shock, 1 - shock]), policies
    )


def _local_shocks(q: float, strength: float) -> Array:
    """Example 2.4, with two classes."""
    half = _shock(q, strength, POLICIES // 2)
    return np.convolve(half, half)


def _clayton(q: float, theta: float) -> Array:
    """Example 2.5, by inclusion and exclusion over the policies with no claim."""
    none_among = (_COUNTS * np.expm1(-theta * np.log1p(-q)) + 1) ** (-1 / theta)
    k, j = _COUNTS[:, None], _COUNTS
    terms = special.comb(k, j) * (-1.0) ** j * none_among[np.minimum(POLICIES - k + j, POLICIES)]
    return special.comb(POLICIES, _COUNTS) * terms.sum(axis=1)


def _latent_normal(q: float, correlation: float) -> Array:
    """Example 2.6 with a Gaussian copula, which is the probit-normal mixture."""
    rule = hermite(61)
    scores = (special.ndtri(q) + np.sqrt(correlation) * rule.nodes) / np.sqrt(1 - correlation)
    return _mixture(special.ndtr(scores), np.exp(rule.log_weights) * stats.norm.pdf(rule.nodes))


def pair_correlation(probabilities: Array) -> float:
    """The mean correlation of two policies, from the variance of their sum."""
    q = _COUNTS @ probabilities / POLICIES
    both = (_COUNTS * (_COUNTS - 1)) @ probabilities / (POLICIES * (POLICIES - 1))
    return (both - q * q) / (q * (1 - q))


def count_laws(q: float, rho: float) -> pd.DataFrame:
    """Every law has the claim probability q. Those with a parameter have the correlation rho."""

    def calibrated(law: Callable[[float, float], Array], most: float) -> Array:
        return law(q, optimize.brentq(lambda x: pair_correlation(law(q, x)) - rho, 1e-3, most))

    laws = {
        "Mutually exclusive": np.pad([1 - POLICIES * q, POLICIES * q], (0, POLICIES - 1)),
        "Independent": stats.binom.pmf(_COUNTS, POLICIES, q),
        "Comonotonic": _shock(q, 1.0),
        "Global shock": calibrated(_shock, 1.0),
        "Two local shocks": calibrated(_local_shocks, 1.0),
        "Clayton copula": calibrated(_clayton, 20.0),
        "Latent normal": calibrated(_latent_normal, 0.8),
    }
    return pd.DataFrame(laws)


def figure(laws: pd.DataFrame) -> Figure:
    result, axes = style.panels(2, 4, height=4.6, sharex=True, sharey=True)
    for ax, (name, law) in zip(axes, laws.items(), strict=False):
        sns.barplot(x=_COUNTS, y=law, native_scale=True, color=style.BLUE, ax=ax)
        ax.plot(_COUNTS, laws["Independent"], color=style.ORANGE, label="Independent")
        ax.set(title=f"{name}\nρ = {pair_correlation(law.to_numpy()):z.3f}", yscale="log")
        ax.set(ylim=(1e-6, 1), xlabel="Claims", ylabel="Probability")
    axes[-1].axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center")
    return result
