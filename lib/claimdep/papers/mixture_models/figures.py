"""Figures 1 to 3: measures of dependence against the premium."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from claimdep.core.model import Fit
from claimdep.display import style

_LABELS = {
    "q": "Probability of a claim, q",
    "delta": "Odds of a claim given another, δ",
    "rho": "Correlation, ρ",
    "relative_risk": "Relative risk",
}


def curves(
    fits: Mapping[str, Fit], *measures: str, truths: Mapping[str, Fit] | None = None
) -> Figure:
    """Measures against the premium with 95% bands. The lines are `truths`, if there are any."""
    book = next(iter(fits.values())).book
    assert book is not None
    low, high = book.policies["Premium"].quantile([0.01, 0.99])
    premiums = pd.DataFrame({"Premium": np.geomspace(low, high, 30)})
    label = "Premium (dollars" + ", assumed range" * book.simulated + ")"
    ticks = [1] if high > 100 * low else [1, 2, 5] if len(measures) > 1 else [1, 2, 3, 5]
    figure, axes = style.panels(1, len(measures))
    for (name, fit), color, line in zip(fits.items(), style.COLORS, style.LINES, strict=False):
        bands = fit.dependence(premiums)
        centre = (bands if truths is None else truths[name].dependence(premiums))["estimate"]
        for ax, measure in zip(np.atleast_1d(axes), measures, strict=True):
            x, band = premiums["Premium"], bands.loc[measure]
            ax.plot(x, centre[measure], line, color=color, label=name)
            ax.fill_between(x, band["lower"], band["upper"], color=color, alpha=0.2, linewidth=0)
            ax.set(xscale="log", xlabel=label, ylabel=_LABELS[measure])
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=ticks))
            ax.xaxis.set_major_formatter("{x:,.0f}")
            ax.xaxis.set_minor_formatter("")
    np.atleast_1d(axes)[0].legend(title="Shaded: 95% interval" + " on the twin" * bool(truths))
    return figure
