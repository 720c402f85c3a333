"""Checks of a fitted model, from forecasts of each period by the periods before it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from claimdep.diagnostics import unreported
from claimdep.display.canvas import axes_for, label_plainly
from claimdep.forecasts import scores
from claimdep.forecasts.forecast import PointForecast
from claimdep.forecasts.target import Target
from claimdep.portfolio.portfolio import Portfolio

_ROWS, _PERIODS, _LAGS = 60_000, 12, 4  # more would cost time and show little
_LEAST_PAIRS = 10
_GROUPS = 8
_BEYOND = 6  # the residual of an outcome to which the forecast gives no chance
_MEANS = {
    "counts": "Mean number of claims",
    "totals": "Mean loss",
    "averages": "Mean of the average claim",
    "any claim": "Share with a claim",
    "the second": "Mean second amount",
}


def plot(target: Target, axes: Any) -> Any:
    book = _sampled(target.book)
    panels = _panels(target, book)
    most = 3 if target.simulate is None else 4
    if axes is None:
        places = (
            axes_for(None, 2, 2, 6.0) if len(panels) == 4 else axes_for(None, 1, len(panels), 3.3)
        )
    else:  # the caller cannot know beforehand which panels the data allow
        places = axes_for(axes, 1, len(panels) if np.size(axes) == len(panels) else most, 3.3)
    for draw, ax in zip(panels, places, strict=False):
        draw(ax)
    for ax in places[len(panels) :]:
        ax.set_visible(False)
    if len(book) < len(target.book):
        places[0].set_title(f"Q-Q plot, a {len(book) / len(target.book):.0%} sample")
    return places[0].figure


def _panels(target: Target, book: Portfolio) -> list[Callable[[Any], None]]:
    """A function that draws each panel for which the data have something to compare."""
    with unreported():  # newcomers are expected here
        rated = residuals(target, book, with_history=True)
        left = lag_correlations(rated)
        before = left if left.empty else lag_correlations(residuals(target, book, False))
    label = _MEANS.get(target.outcome, "Mean outcome")
    panels: list[Callable[[Any], None]] = [partial(_quantiles, rated)]
    if rated["period"].nunique() > 1:
        panels.append(partial(_by_period, rated, book, label))
    elif _groups(rated["fitted"]).nunique() > 1:
        panels.append(partial(_by_forecast, rated, label))
    if target.given is not None:
        panels.append(partial(_by_given, rated))
    elif not left.empty:
        panels.append(partial(_lags, left, before))
    if target.simulate is not None and book.counts.max() > 1:
        panels.append(partial(_sizes_by_count, book, target.simulate(book)))
    return panels


def _sampled(book: Portfolio) -> Portfolio:
    """Whole policyholders, with about as many rows as are wanted."""
    if len(book) <= _ROWS:
        return book
    size = max(len(book.ids) * _ROWS // len(book), 1)
    chosen = np.random.default_rng(0).choice(len(book.ids), size, replace=False)
    return book.select(np.isin(book.holder, chosen))


def residuals(target: Target, book: Portfolio, with_history: bool) -> pd.DataFrame:
    """With the history, a right model's quantile residuals are independent and standard normal."""
    rng = np.random.default_rng(0)

    def of(period: int) -> pd.DataFrame:
        is_now, is_past = book.periods == period, book.periods < period
        uses_past = with_history and is_past.any() and book.roles.policy is not None
        rows = book.select(is_now)
        forecast = target.predict(rows, book.select(is_past) if uses_past else None)
        observed, mean = target.observe(rows), forecast.mean.to_numpy()
        table = {"holder": book.holder[is_now], "period": period, "observed": observed}
        if target.given is not None:
            table["given"] = target.given(rows)
        if isinstance(forecast, PointForecast):
            linear = (observed - mean) / np.sqrt(rows.exposures)
            return pd.DataFrame({**table, "fitted": mean, "linear": linear})
        # A draw-based forecast gives no chance to an outcome beyond its largest draw.
        residual = np.nan_to_num(
            scores.quantile_residuals(forecast._rough(), observed, rng),
            posinf=_BEYOND,
            neginf=-_BEYOND,
        )
        return pd.DataFrame({**table, "fitted": mean, "residual": residual})

    table = pd.concat(map(of, np.unique(book.periods)[-_PERIODS:]), ignore_index=True)
    if "linear" in table:
        table["residual"] = table["linear"] / (table["linear"].std() or 1.0)
    return table


def lag_correlations(table: pd.DataFrame) -> pd.DataFrame:
    """Between a policyholder's residuals so many periods apart, with the number of pairs."""
    own, rows = table[["holder", "period", "residual"]], {}
    for lag in range(1, _LAGS + 1):
        pairs = own.merge(own.assign(period=own["period"] + lag), on=["holder", "period"])
        if len(pairs) >= _LEAST_PAIRS:
            rows[lag] = [pairs["residual_x"].corr(pairs["residual_y"]), len(pairs)]
    return pd.DataFrame(rows, ["correlation", "pairs"]).T


def _groups(values: pd.Series) -> pd.Series:
    """Groups of about equal size, from the smallest values up. Equal values stay together."""
    ranks = values.astype("float32").rank()  # so that rounding errors separate nothing
    return (ranks - 1) * _GROUPS // len(values)


def _quantiles(table: pd.DataFrame, ax: Any) -> None:
    scores.qq_plot(table["residual"], ax)
    ax.set_title("Q-Q plot")
    if "linear" in table:
        ax.set_ylabel("Standardised residual")
    elif (is_beyond := np.abs(np.sort(table["residual"])) == _BEYOND).any():
        normal = special.ndtri((np.flatnonzero(is_beyond) + 0.5) / len(table))
        heights = np.sort(table["residual"])[is_beyond]
        ax.plot(normal, heights, "^", color="C3", markersize=4, label="Beyond the forecast's range")
        _legend(ax)


def _observed_and_forecast(table: pd.DataFrame, by: pd.Series, ax: Any) -> pd.Index:
    groups = table.assign(gap=table["observed"] - table["fitted"]).groupby(by.to_numpy())
    means, errors = groups.mean(), groups["gap"].sem().fillna(0)
    ax.errorbar(means.index, means["observed"], 2 * errors, fmt="o", label="Observed ± 2 s.e.")
    ax.plot(means.index, means["fitted"], "x-", label="Forecast", zorder=3)
    label_plainly(ax.yaxis)
    _legend(ax)
    return means.index


def _by_period(table: pd.DataFrame, book: Portfolio, label: str, ax: Any) -> None:
    periods = _observed_and_forecast(table, table["period"], ax)
    ticks = periods[:: 1 + len(periods) // 6]
    ax.set_xticks(ticks, [str(book.spell(period)) for period in ticks], fontsize="small")
    ax.set(title="By period", xlabel="Period", ylabel=label)


def _by_forecast(table: pd.DataFrame, label: str, ax: Any) -> None:
    ticks = _observed_and_forecast(table, _groups(table["fitted"]).rank(method="dense"), ax)
    ax.set(title="By size of forecast", xlabel="Group, lowest forecasts first", ylabel=label)
    ax.set_xticks(ticks)


def _lags(left: pd.DataFrame, before: pd.DataFrame, ax: Any) -> None:
    ax.set(title="Dependence left", xlabel="Periods apart", ylabel="Correlation of residuals")
    ax.axhline(0, color="0.5", linewidth=1)
    reach = 2 / np.sqrt(left["pairs"])
    ax.errorbar(left.index, left["correlation"], reach, fmt="o", label="With the history ± 2 s.e.")
    ax.plot(before["correlation"], "x", label="Without the history")
    ax.set_xticks(left.index)
    _legend(ax)


def _by_given(table: pd.DataFrame, ax: Any) -> None:
    groups = table.groupby(_groups(table["given"]))
    means, errors = groups["residual"].mean(), 2 * groups["residual"].sem()
    ax.axhline(0, color="0.5", linewidth=1)
    ax.errorbar(groups["given"].median(), means, errors, fmt="o", label="Mean ± 2 s.e.")
    ax.set(title="Dependence left", xscale="log")
    ax.set(xlabel="First amount", ylabel="Mean quantile residual")
    label_plainly(ax.xaxis)
    _legend(ax)


def _sizes_by_count(observed: Portfolio, simulated: Portfolio, ax: Any) -> None:
    """Claims of one period are dependent, so each period's mean is one observation."""
    bands = [0, 1, 2, 4, 9, np.inf]
    for shift, name, book, marker in [
        (0, "Observed", observed, "o"),
        (0.15, "Simulated", simulated, "x"),
    ]:
        claiming = book.counts > 0
        sums = np.bincount(book.claim_row, np.log(book.sizes), len(book))[claiming]
        band = pd.cut(book.counts[claiming], bands, labels=False)
        groups = pd.Series(sums / book.counts[claiming]).groupby(band)
        means, errors = groups.mean(), 2 * groups.sem()
        ax.errorbar(means.index + shift, means, errors, fmt=marker, label=f"{name} ± 2 s.e.")
    used = int(np.searchsorted(bands, max(observed.counts.max(), simulated.counts.max())))
    ax.set_xticks(range(used), ["1", "2", "3–4", "5–9", "10+"][:used])
    ax.set(
        title="Size against count",
        xlabel="Claims in the period",
        ylabel="Mean log of a claim's size",
    )
    _legend(ax)


def _legend(ax: Any) -> None:
    """In a strip of its own, where its markers cannot be taken for data."""
    ax.margins(x=0.12)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.3 * (high - low))
    ax.legend(fontsize="x-small", loc="upper left", frameon=True)
