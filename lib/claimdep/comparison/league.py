"""Scores of several forecasts of one hold-out period's total losses, and of their differences."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from claimdep.arrays import Array
from claimdep.forecasts import scores
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.models.collective.forecast import CollectiveForecast
from claimdep.portfolio.portfolio import Portfolio

LEVEL = 0.995


@dataclass(frozen=True)
class Entry:
    """One forecast's terms, row by row, so that two forecasts can be compared in pairs."""

    mean: Array
    squares: Array
    crps: Array
    gini: scores.Gini
    levels: Array | None  # where each outcome fell in its forecast, randomised at atoms

    @classmethod
    def of(cls, forecast: Forecast, outcomes: Array, exposures: Array) -> "Entry":
        mean, levels = forecast.mean.to_numpy(), None
        if not isinstance(forecast, PointForecast):
            # An average over all rows needs fewer draws than one row's own quantile does.
            rough = forecast.refined(1024) if isinstance(forecast, CollectiveForecast) else forecast
            levels = special.ndtr(scores.quantile_residuals(rough, outcomes).to_numpy())
        crps = scores.crps(forecast, outcomes, draws=int(np.clip(1e6 / len(mean), 100, 1000)))
        gini = scores.gini(outcomes, mean, exposures)
        return cls(mean, (mean - outcomes) ** 2, crps.to_numpy(), gini, levels)

    def measures(self) -> dict[str, tuple[float, Array]]:
        """Each score, with each row's influence on it."""
        rmse = np.sqrt(self.squares.mean())
        return {
            "RMSE": (rmse, self.squares / (2 * rmse)),
            "CRPS": (self.crps.mean(), self.crps),
            "Gini": (self.gini.index, self.gini.influence),
        }


def table(entries: Mapping[str, Entry], total: float) -> pd.DataFrame:
    def row(entry: Entry) -> dict[str, float]:
        covered = np.nan if entry.levels is None else np.mean(entry.levels <= LEVEL)
        return {
            **{name: value for name, (value, _) in entry.measures().items()},
            "Gini s.e.": entry.gini.se,
            "below VaR 99.5%": covered,
            "its s.e.": np.sqrt(covered * (1 - covered) / len(entry.mean)),
            "premium / loss": entry.mean.sum() / total,
        }

    return pd.DataFrame.from_dict({name: row(entry) for name, entry in entries.items()}, "index")


def differences(entries: Mapping[str, Entry], baseline: str) -> pd.DataFrame:
    """Each forecast's scores less the baseline's, with the standard error of each difference."""

    def row(entry: Entry) -> dict[str, float]:
        result, base = {}, entries[baseline]
        pairs = {name: (own, base.measures()[name]) for name, own in entry.measures().items()}
        if entry.levels is not None and base.levels is not None:
            own, other = (1.0 * (levels <= LEVEL) for levels in (entry.levels, base.levels))
            pairs["coverage"] = (own.mean(), own), (other.mean(), other)
        for name, ((value, influence), (base_value, base_influence)) in pairs.items():
            result[name] = value - base_value
            result[f"{name} s.e."] = np.std(influence - base_influence) / np.sqrt(len(influence))
        return result

    return pd.DataFrame.from_dict({k: row(v) for k, v in entries.items() if k != baseline}, "index")


def of_totals(forecasts: Mapping[str, Forecast], holdout: Portfolio) -> pd.DataFrame:
    entries = {k: Entry.of(f, holdout.totals, holdout.exposures) for k, f in forecasts.items()}
    return table(entries, holdout.totals.sum())


DIGITS = {"RMSE": 0, "RMSE s.e.": 0, "CRPS": 1, "CRPS s.e.": 1, "below VaR 99.5%": 4, "its s.e.": 4}
DIGITS |= {"coverage": 4, "coverage s.e.": 4, "AIC": 1, "log L": 1}
