"""The picture of one predictive distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from claimdep.arrays import Array
from claimdep.display.canvas import axes_for

_BARS = 40


def draw(
    forecast: Any, cdf: Callable[[Array], Array], is_count: bool, level: float, title: str, ax: Any
) -> Any:
    """`forecast` has one row, and `cdf` takes any number of outcomes for it."""
    mean, var = forecast.mean.item(), forecast.quantile(level).item()
    (ax,) = axes_for(ax, 1, 1, height=3.4)
    zero = cdf(np.zeros(1))[0]
    if is_count:
        _counts(ax, cdf, max(forecast.quantile(max(level, 0.999)).item(), 1))
    elif zero < 1 - 1e-6:
        low, high = (forecast.quantile(zero + (1 - zero) * p).item() for p in (0.005, 0.998))
        _amounts(ax, cdf, low, max(high, var), zero)
    for name, value, line in [("Mean", mean, "--"), (f"VaR {100 * level:g}%", var, ":")]:
        spelt = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        is_on_axis = np.isfinite(value) and (value > 0 or ax.get_xscale() == "linear")
        place = value if is_on_axis else np.nan
        ax.axvline(place, color="0.15", linestyle=line, label=f"{name}: {spelt}")
    ax.set_title(title)
    ax.legend(frameon=True, fontsize="small")
    return ax


def _counts(ax: Any, cdf: Callable[[Array], Array], largest: float) -> None:
    width = int(largest // (2 * _BARS)) + 1
    tops = np.arange(width - 1, largest + width, width)
    ax.bar(tops - (width - 1) / 2, np.diff(cdf(tops), prepend=0), 0.8 * width, alpha=0.6)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Count", ylabel="Probability")


def _amounts(ax: Any, cdf: Callable[[Array], Array], low: float, high: float, zero: float) -> None:
    """The chance of nothing would dwarf the bars, so it stands in the legend."""
    is_skewed = high > 30 * low > 0
    edges = (np.geomspace if is_skewed else np.linspace)(low, high, _BARS + 1)
    if zero > 0:
        ax.plot([], [], " ", label=f"Probability of zero: {zero:.3f}")
    chances = np.diff(cdf(edges))
    ax.stairs(chances, edges, fill=True, alpha=0.6, color="C0")
    ax.set(xscale="log" if is_skewed else "linear", xlabel="Amount", ylabel="Probability of a bar")
    ax.set_ylim(0, 1.45 * chances.max())  # room for the legend
