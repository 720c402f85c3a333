"""One hold-out period of a comparison, as the notebooks of earlier releases ask for it."""

import pandas as pd

from claimdep.comparison import league
from claimdep.comparison.backtest import Round, brier_scores
from claimdep.comparison.field import Setting
from claimdep.portfolio.datasets import Data


class Contest(Round):
    def __init__(self, data: Data) -> None:
        setting = Setting(data.book, data.frequency, data.severity)
        self.history, holdout = data.split()
        super().__init__(setting, self.history, holdout, "Hold-out")
        self.notes = {name: said for (name, _), said in setting.notes.items()}
        self.dependence = self.field.dependence

    def league(self) -> pd.DataFrame:
        return league.table(self.entries).sort_values("CRPS")

    def claim_scores(self) -> pd.DataFrame:
        chances = pd.DataFrame(self.claim_chances)
        return brier_scores(chances, self.holdout.totals, chances.columns[0])
