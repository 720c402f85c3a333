"""The lesson's pictures of the random effect and of the GB2 distribution."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from claimdep.arrays import Array
from claimdep.display import style

_NAMES = {"phi": ("Dispersion", "φ"), "k": ("Shape", "k"), "p": ("Power", "p")}


def beliefs(claims: Sequence[float], expected: Mapping[int, float], usual: float) -> Figure:
    """The effect's prior and posterior for exponential claims, in a panel for each k.

    `expected` has the expected size of the next claim for each k.
    """
    figure, axes = style.panels(1, len(expected), height=3.3, sharey=True)
    effects = np.linspace(0.01, max(4, 2 * max(expected.values()) / usual), 400)
    for ax, (k, size) in zip(axes, expected.items(), strict=True):
        before = stats.invgamma(k + 1, scale=k)
        after = stats.invgamma(k + 1 + len(claims), scale=k + sum(claims) / usual)
        ax.plot(effects, before.pdf(effects), label="Before")
        ax.plot(effects, after.pdf(effects), "--", label="After the claims")
        ax.set(title=f"k = {k}\nExpected next claim: {size:,.0f}", xlabel="Random effect $B_Y$")
    axes[0].set(ylabel="Density")
    axes[0].legend()
    return figure


def shapes(
    law: Callable[..., tuple[Array, Array]],
    base: Mapping[str, float],
    changes: Mapping[str, Sequence[float]],
) -> Figure:
    """A column for each parameter, with the density above and the tail below.

    `law` takes sizes and the parameters, and returns the density and the survival function.
    """
    figure, axes = style.panels(2, len(changes), height=5.4, sharex="row", sharey="row")
    densities, tails = axes.reshape(2, -1)
    body, far = np.linspace(5, 3000, 400), np.geomspace(300, 200_000, 200)
    for (name, values), above, below in zip(changes.items(), densities, tails, strict=True):
        word, symbol = _NAMES[name]
        looks = {base[name]: {"color": "0.2"}}
        for value, color, line in zip(values, style.COLORS, style.LINES[1:], strict=False):
            looks[value] = {"color": color, "linestyle": line}
        for value, look in sorted(looks.items()):
            parameters = {**base, name: value}
            density, _ = law(body, **parameters)
            _, beyond = law(far, **parameters)
            above.plot(body, 1000 * density, label=f"{symbol} = {value:g}", **look)
            below.loglog(far, beyond, **look)
        above.set(title=f"{word} {symbol}", xlabel="Size of a claim", ylim=(0, 2))
        above.legend()
        below.set(xlabel="Size of a claim", ylim=(1e-6, 1.5))
        for ax in (above, below):
            ax.xaxis.set_major_formatter("{x:,.0f}")
    densities[0].set_ylabel("Density × 1,000")
    tails[0].set_ylabel("Probability of a larger claim")
    return figure
