"""Whether a fit's premiums add up to the losses that it was fitted to."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, unreported
from claimdep.errors import InputError
from claimdep.forecasts.target import Target

TOLERANCE = 0.1
DOMINANT = 0.25  # a share of the total, from which one outcome makes the balance a matter of luck


@dataclass(frozen=True)
class Balance:
    """The fitted rows' premiums over their outcomes, priced in the two ways that one can charge.

    `largest_share` is that of the largest outcome in their total.
    """

    without_history: float = np.nan
    with_history: float = np.nan
    largest_share: float = 0.0

    def completed(
        self,
        priced: Callable[[], Target],
        charged: Callable[[Target, bool], Array],
        uses_history: bool,
    ) -> "Balance":
        """With what is not known yet measured from the premiums. Every balance comes this way.

        `charged` gives the premiums of the rows that are `priced`, with or without their history.
        """

        def measured(with_history: bool) -> float:
            target = priced()
            observed = target.total(target.observe(target.book))
            return target.total(charged(target, with_history)) / observed if observed else np.nan

        newcomers, renewals, share = self.without_history, self.with_history, self.largest_share
        with unreported(), suppress(InputError):  # such as that of a model with no forecast
            if np.isnan(newcomers):
                newcomers = measured(with_history=False)
            if not uses_history:
                renewals = newcomers
            elif np.isnan(renewals):
                renewals = measured(with_history=True)
            if min(newcomers, renewals) < 1 - TOLERANCE:
                outcomes = priced().observe(priced().book)
                share = float(outcomes.max() / outcomes.sum())
        return Balance(newcomers, renewals, share)

    @property
    def history_matters(self) -> bool:
        return not np.isnan(self.with_history) and self.with_history != self.without_history

    def as_charged(self, with_history: bool = True) -> float:
        """A fit that was saved by an earlier release may know its balance without history only."""
        return self.with_history if with_history and self.history_matters else self.without_history

    def __str__(self) -> str:
        if not self.history_matters:
            return f"Balance {self.without_history:,.3f}: the fitted total over the observed one"
        return (
            f"Balance {self.without_history:,.3f} if all were priced as newcomers, and "
            f"{self.with_history:,.3f} with their history, as renewals are charged: "
            "the fitted total over the observed one"
        )

    def diagnostics(self, title: str, with_history: bool = True) -> tuple[Diagnostic, ...]:
        """One if the premiums, charged in this way, are far from the outcomes."""
        balance = self.as_charged(with_history)
        if not abs(balance - 1) > TOLERANCE:
            return ()
        how = ""
        if self.history_matters:
            how = "with the history, " if with_history else "without the history, "
        size = f"{balance:.0%} of" if balance < 2 else f"{balance:,.1f} times"
        if np.isinf(balance):
            ending = "infinite."
        elif balance < 1 and self.largest_share >= DOMINANT:
            ending = (
                f"{size} the observed one, of which one policy-period is {self.largest_share:.0%}. "
                "Do not rescale. Cap the large claims, and load for them separately."
            )
        else:
            ending = (
                f"{size} the observed one. Try another model, or rescale the premiums: "
                "forecast.balanced, or predict --balanced."
            )
        text = f"The fit is out of balance: {how}its fitted total is {ending}"
        return (Diagnostic(Kind.IMBALANCE, text, title),)
