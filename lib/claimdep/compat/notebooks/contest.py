"""One hold-out period of a comparison, as the notebooks of earlier releases ask for it."""

import pandas as pd

from claimdep.comparison import league
from claimdep.comparison.backtest import Round, brier_scores
from claimdep.comparison.candidates import Lineup
from claimdep.portfolio.datasets import Data


class Contest(Round):
    def __init__(self, data: Data) -> None:
        lineup = Lineup(data.frequency, data.severity)
        self.history, holdout = data.split()
        super().__init__(self.history, holdout, lineup, "Hold-out", say=lambda step: None)
        self.notes = {
            name: [diagnostic.text for diagnostic in found]
            for name, found in self.models.diagnostics.items()
        }
        self.dependence = self.models.dependence

    def league(self) -> pd.DataFrame:
        return league.table(self.entries).sort_values("CRPS")

    def claim_scores(self) -> pd.DataFrame:
        chances = pd.DataFrame(self.claim_chances)
        return brier_scores(chances, self.holdout.totals, chances.columns[0])
