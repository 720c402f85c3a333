"""The blend of 005adc6, from before the laws of a premium held. It forecasts as it did then."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.core.registry import saved_only
from claimdep.forecasts.forecast import Forecast
from claimdep.forecasts.pooled import HurdleForecast
from claimdep.models.two_part.frequency import Poisson
from claimdep.plans.blend.model import Blend
from claimdep.plans.parts import forecast_by
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio

NAME = "blend/005adc6"
OUTDATED = (
    "This blend was saved by an earlier release, in which a small claim can lower a premium and a "
    "premium need not be proportional to the exposure. Fit it again."
)


@saved_only(NAME)
@dataclass(frozen=True, kw_only=True)
class FormerBlend(Blend):
    _may_break_laws: ClassVar[bool] = True

    @property
    def options(self) -> dict[str, Any]:
        return self.formulas

    def fit(self, book: Portfolio) -> Fit:
        return Blend(frequency=self.frequency, severity=self.severity).fit(book)

    def _member_forecast(self, parts: Sequence[Fit], outlook: Outlook) -> Forecast:
        """No claim was capped, and a first part could be the chance of a claim."""
        if len(parts) == 1 or isinstance(parts[0].model, Poisson):
            return forecast_by(parts, outlook)
        chance, amount = (forecast_by([part], outlook) for part in parts)
        return HurdleForecast(chance.mean.to_numpy(), amount)

    def _floors(self, fit: Fit, outlook: Outlook) -> Array:
        return np.zeros(len(outlook.rows))
