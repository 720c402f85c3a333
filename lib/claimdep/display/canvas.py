"""Axes for plots. The light install has no Matplotlib, and is told what to add."""

from typing import Any

import numpy as np

from claimdep.errors import InputError

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator
except ImportError as error:
    raise ImportError(
        'Plots need Matplotlib. Add it with the extra: pip install "claimdep[plot]"'
    ) from error


class _ShownOnce(Figure):
    """As a cell's value, a figure would be shown twice: as the value, and as an open figure."""

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return {}


def axes_for(given: Any, rows: int, columns: int, height: float) -> list[Any]:
    """The caller's axes, or those of a new figure."""
    if given is None:
        figure = pyplot.figure(figsize=(8, height), layout="constrained", FigureClass=_ShownOnce)
        given = figure.subplots(rows, columns)
    axes = list(np.ravel(given))
    if len(axes) != rows * columns or not all(isinstance(ax, Axes) for ax in axes):
        raise InputError(f"This plot takes {rows * columns} Matplotlib Axes.")
    return axes


def label_plainly(axis: Any) -> None:
    """Write an axis of amounts as 20,000, with no powers of ten. Call it after drawing."""
    axis.set_major_formatter("{x:,.10g}")
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 30 * low else (1,), numticks=5))
        axis.set_minor_formatter("")
