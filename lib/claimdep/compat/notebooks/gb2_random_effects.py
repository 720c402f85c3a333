"""Helpers that only the notebooks of earlier releases call."""

import pandas as pd

from claimdep.compat.moved import formerly_in
from claimdep.core.model import Fit
from claimdep.forecasts import scores
from claimdep.models.pair.model import Compound
from claimdep.models.two_part.frequency import MVNB, Poisson
from claimdep.models.two_part.severity import claiming_periods
from claimdep.papers.gb2_random_effects import exhibits
from claimdep.papers.gb2_random_effects.exhibits import SEVERITY
from claimdep.portfolio.datasets import Data

FREQUENCY = {"Poisson": Poisson, "MVNB": MVNB}


@formerly_in(exhibits)
class Contest:
    """The six fits to a history, and their forecasts of the hold-out period."""

    def __init__(self, data: Data) -> None:
        self.history, self.holdout = data.split()
        past, self._claiming = claiming_periods(self.history), claiming_periods(self.holdout)
        self.frequency = {
            k: m(frequency=data.frequency).fit(self.history) for k, m in FREQUENCY.items()
        }
        self.severity = {k: m(severity=data.severity).fit(past) for k, m in SEVERITY.items()}
        self.counts = self.holdout.counts
        self.averages = self._claiming.totals / self._claiming.counts
        self.count_forecasts = {
            k: f.predict(self.holdout, self.history) for k, f in self.frequency.items()
        }
        self.average_forecasts = {
            k: f.predict(self._claiming, past) for k, f in self.severity.items()
        }

    def total_losses(self) -> pd.DataFrame:
        """Each pair's forecasts of the total. The Gini index is against the exposure."""

        def row(frequency: Fit, severity: Fit) -> dict[str, float]:
            model, losses = Compound(frequency, severity), self.holdout.totals
            forecast = model.predict(self.holdout, self.history)
            gini = scores.gini(losses, forecast.mean, self.holdout.exposures)
            return {
                "AIC": model.aic,
                "RMSE": scores.rmse(losses, forecast.mean),
                "CRPS": scores.crps(forecast, losses).mean(),
                "Gini": gini.index,
                "Gini s.e.": gini.se,
                "premium / loss": forecast.mean.sum() / losses.sum(),
            }

        pairs = [("Poisson", "Gamma GLM"), *(("MVNB", name) for name in SEVERITY)]
        return pd.DataFrame(
            {f"{a} and {b}": row(self.frequency[a], self.severity[b]) for a, b in pairs}
        ).T
