"""A steady growth in the number or the size of claims, and fits that project it.

As in ratemaking, the past is restated at the last period's level, and the forecast is then moved
on to its own period. So any model can have a trend, and none needs a term for it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.fitting.rates import frequency_block
from claimdep.portfolio.formulas import parse, summed
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.pricing.period_effects import Drift
from claimdep.reading.names import folded


@dataclass(frozen=True)
class Drifts:
    """Of the number of claims, and of their size. Without counts, all of it is in the size."""

    frequency: Drift
    severity: Drift
    last_period: int
    mean_period: float

    @classmethod
    def of(cls, book: Portfolio, frequency: str, severity: str) -> Self:
        """Beyond what the rating factors explain. A formula with the period has its own trend."""
        whole = summed(frequency, severity) if book.has_totals else frequency
        periods = int(book.periods.max()), float(np.average(book.periods, weights=book.exposures))
        if folded(book.roles.period) in map(folded, parse(whole).columns):
            return cls(Drift(), Drift(), *periods)
        counts, sizes = Drift(), Drift()
        if book.has_counts:
            counts = _drift(book, frequency, book.counts, book.exposures)
        if book.has_totals and not book.has_counts:
            sizes = _drift(book, whole, book.totals, book.exposures)
        elif book.has_totals and (is_paid := (book.counts > 0) & (book.totals > 0)).any():
            paid = book.select(is_paid)
            sizes = _drift(paid, severity, paid.totals, paid.counts)
        return cls(counts, sizes, *periods)

    @property
    def trend(self) -> "Trend":
        counts, sizes = self.frequency, self.severity
        error = float(np.hypot(counts.shrunk_error, sizes.shrunk_error))
        return Trend(counts.shrunk, sizes.shrunk, self.last_period, error, self.mean_period)

    def diagnostics(self) -> list[Diagnostic]:
        """For premiums that leave a clear drift out."""
        known = [drift for drift in (self.frequency, self.severity) if drift.se < np.inf]
        errors = [drift.se for drift in known]
        total = Drift(sum(drift.slope for drift in known), float(np.hypot.reduce(errors)))
        if not total.is_clear:
            return []
        text = (
            f"Claims have {'grown' if total.slope > 0 else 'fallen'} by about "
            f"{abs(np.expm1(total.slope)):.0%} a period, with a standard error of {total.se:.0%}, "
            "beyond what the terms explain. These premiums are at the average level of the past "
            "periods. The option trend=True projects the drift."
        )
        return [Diagnostic(Kind.DRIFT, text)]


def _drift(book: Portfolio, formula: str, outcomes: Array, volume: Array) -> Drift:
    if not outcomes.any() or not np.ptp(book.periods):
        return Drift()
    try:
        _, design = Terms.learn(formula, book.policies)
        rate = frequency_block(design, outcomes, volume)
    except ValueError:  # too few rows have claims for these terms
        return Drift.of(book.periods, book.holder, outcomes, 1.0 * volume)
    return Drift.of(book.periods, book.holder, outcomes, volume * np.exp(rate.value(rate.start)))


@dataclass(frozen=True)
class Trend:
    """The growth per period of the logarithms of the claim rate and of the claim size."""

    frequency: float = 0.0
    severity: float = 0.0
    origin: float = 0.0  # the period at whose level the past is restated
    error: float = 0.0  # the standard error of the two growths together
    centre: float = 0.0  # the mean fitted period, whose level does not depend on the growth

    @classmethod
    def among(cls, params: Mapping[str, float] | Any) -> Self:
        of_trend = {name: params[name] for name in params.keys() if name.startswith("trend.")}  # noqa: SIM118
        return cls(**{name.removeprefix("trend."): value for name, value in of_trend.items()})

    @property
    def params(self) -> dict[str, float]:
        return {f"trend.{name}": value for name, value in vars(self).items()}

    def __bool__(self) -> bool:
        return bool(self.frequency or self.severity)

    def __str__(self) -> str:
        slopes = {"the claim rate": self.frequency, "the amounts": self.severity}
        parts = [f"{np.expm1(slope):+.1%} in {name}" for name, slope in slopes.items() if slope]
        return f"Trend per period, after shrinkage: {' and '.join(parts) or 'none'}."

    def premium_error(self, outlook: Outlook, premiums: Array) -> float:
        """The relative error that the growth's own error gives the sum of these premiums."""
        if not self.error:
            return 0.0
        periods = outlook.stated_periods(default=int(self.origin) + 1)
        return self.error * abs(float(np.average(periods, weights=premiums)) - self.centre)

    def restated(self, book: Portfolio) -> Portfolio:
        """A period with a higher claim rate counts as more exposure."""
        if not self:
            return book
        elapsed = book.periods - self.origin
        return book.restated(np.exp(self.frequency * elapsed), np.exp(-self.severity * elapsed))

    def restated_outlook(self, outlook: Outlook) -> tuple[Outlook, Array]:
        """The outlook at the origin's level, and the factor that moves each row's amount on."""
        if not self:
            return outlook, np.ones(len(outlook.rows))
        elapsed = outlook.stated_periods(default=int(self.origin) + 1) - self.origin
        restated = replace(
            outlook,
            exposures=outlook.exposures * np.exp(self.frequency * elapsed),
            history=outlook.history and self.restated(outlook.history),
        )
        if self.severity and outlook.roles.deductible:
            deductibles = outlook.deductibles * np.exp(-self.severity * elapsed)
            restated = replace(restated, given_deductibles=deductibles)
        return restated, np.exp(self.severity * elapsed)
