"""Next period's premiums: for every policy in force, at its last covariates."""

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.comparison.fitted import FittedModels
from claimdep.forecasts.forecast import Forecast
from claimdep.portfolio.columns import column
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.renewals import Renewals
from claimdep.pricing.flags import UNDETERMINED
from claimdep.pricing.laws import BROKEN_LAWS

COLUMNS = ("exposure", "premium", "prior", "ratio", "flag")


class RenewalPremiums:
    """`means` has each model's premiums, with none in a row that its data do not determine."""

    def __init__(self, models: FittedModels) -> None:
        renewals = Renewals.of(models.book, models.lineup.renewal_exposure)
        self.models, self.rows, self.lapsed = models, renewals.rows, renewals.lapsed
        self.diagnostics = renewals.diagnostics
        self.means: dict[str, Array] = {}
        self._forecasts: dict[str, Forecast] = {}
        self._unpriced = models.unpriced(self.rows)
        for name in (name for name in self._unpriced if models.kinds[name] == "outcome"):
            with models.attempting(name):
                self._forecasts[name] = models.forecast(name, self._priced(name), with_history=True)
                if name in models.lineup.given:  # its flags call it again, which may fail
                    _ = self._forecasts[name].flags
                self.means[name] = self._in_all_rows(name, self._forecasts[name].mean, np.nan)

    def _priced(self, name: str) -> Portfolio:
        return self.rows.select(~self._unpriced[name])

    def _in_all_rows(self, name: str, values: pd.Series, if_unpriced: float | str) -> Array:
        whole = np.full(
            len(self.rows), if_unpriced, object if isinstance(if_unpriced, str) else float
        )
        whole[~self._unpriced[name]] = values
        return whole

    def objection_to(self, name: str) -> str:
        """Why this model's premiums cannot be advised. It is empty if they can."""
        if name not in self.means:
            return "it could not be fitted to all periods"
        if self.models.fits[name].balance_given(None).diagnostics(name):
            return "its premiums do not add up to the losses"
        if self._unpriced[name].any():
            return f"it gives no premium to {self._unpriced[name].sum():,} of the policies"
        flags = self._forecasts[name]._flags
        for law in (law for law in (*BROKEN_LAWS, "negative") if np.any(flags.get(law))):
            return f"for {flags[law].sum():,} of the policies its premium is {law}"
        return ""

    def table(self, best: str) -> pd.DataFrame:
        """The keys, the chosen model's premium with and without the history, then every model's."""
        roles, policies = self.rows.roles, self.rows.policies
        keys = {name: column(policies, name) for name in (*roles.id_columns, roles.period) if name}
        if roles.policy is None:
            keys = {policies.index.name or "row": policies.index.to_series(), **keys}
        priors = np.full(len(self.rows), np.nan)
        if (prior := self.models.prior(best, self._priced(best))) is not None:
            priors = self._in_all_rows(best, prior.mean, np.nan)
        columns = {
            "exposure": self.rows.exposures,
            "premium": self.means[best],
            "prior": priors,
            "ratio": self.means[best] / priors,
            "flag": self._in_all_rows(best, self._forecasts[best].flags, UNDETERMINED),
        }
        taken = {*columns, *self.means}
        renamed = {
            f"{name}_" if name in taken else name: own.to_numpy() for name, own in keys.items()
        }
        return pd.DataFrame({**renamed, **columns, **self.means}, policies.index)
