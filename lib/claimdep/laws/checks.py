"""One function for each law. They use only what a user of the fit can call."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.core.options import methods_of
from claimdep.diagnostics import Kind
from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.laws.portfolios import THIN_CLASS, Sample
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing import laws
from claimdep.pricing.balance import TOLERANCE

_CURRENCY = 0.00085  # no power of ten, under which a rounded amount would stay round


@dataclass(frozen=True)
class Finding:
    """The result of one test of a law. `is_flagged` says whether the user is told of a breach."""

    holds: bool
    breach: str
    is_flagged: bool = False


@dataclass(frozen=True)
class Fitted:
    """A model's fit of one sample. `refit` fits the same model to another."""

    sample: Sample
    fit: Fit
    refit: Callable[[Sample], "Fitted"]

    @cached_property
    def book(self) -> Portfolio:
        return self.sample.book

    @cached_property
    def new(self) -> pd.DataFrame:
        return self.book.renewed("auto").policies

    @cached_property
    def renewal(self) -> Forecast:
        return self.fit.predict(self.new, self.book)

    @cached_property
    def outcome(self) -> str:
        return self.fit.priced(self.book).outcome

    @property
    def is_premium(self) -> bool:
        """A probability or the size of one claim cannot follow the volume."""
        return self.outcome in ("totals", "counts")

    @property
    def columns_read(self) -> set[str]:
        formulas = methods_of(self.fit.model).formulas.values()
        return {name for formula in formulas for name in parse(formula).columns}

    def newcomers(self, count: int) -> pd.DataFrame:
        """Copies of an average policy that has no history, in the year of the renewal."""
        rows = pd.DataFrame([self.sample.rows.drop(columns=["id", "year"]).mean()] * count)
        return rows.assign(id=-1, year=self.new["year"].iloc[0])

    @property
    def projected_growth(self) -> float:
        """A newcomer's premium at the renewal, over its average in the fitted years."""
        years = [*self.sample.rows["year"].unique(), self.new["year"].iloc[0]]
        *past, renewal = self.fit.predict(self.newcomers(len(years)).assign(year=years)).mean
        return float(renewal / np.mean(past)) if 0 < renewal < np.inf else 1.0

    def warns_of(self, *kinds: Kind) -> bool:
        return any(diagnostic.kind in kinds for diagnostic in self.renewal.diagnostics)


def units(fitted: Fitted) -> Iterator[Finding]:
    other = fitted.sample.in_units(money=_CURRENCY, exposure=12)
    yield _unchanged(fitted, other, _CURRENCY, "other units of money and exposure")


def units_of_rating_factors(fitted: Fitted) -> Iterator[Finding]:
    converted = fitted.sample.in_units(money=_CURRENCY, exposure=1)
    yield _unchanged(fitted, converted, _CURRENCY, "other units of money and of the sum insured")
    yield _unchanged(fitted, fitted.sample.with_levels_renamed(), 1, "other names for the levels")


def _unchanged(fitted: Fitted, other: Sample, currency: float, change: str) -> Finding:
    is_money = fitted.outcome not in ("counts", "any claim") and fitted.book.has_totals
    expected = fitted.renewal.mean * (currency if is_money else 1)
    gap = _largest_gap(fitted.refit(other).renewal.mean, expected)
    return Finding(gap < 0.01, f"{change} move a premium by {gap:.0%}")


def volume(fitted: Fitted) -> Iterator[Finding]:
    if not fitted.is_premium:
        return
    factors, sample = np.array([0.1, 1, 10]), fitted.sample
    columns = {"rate", "size"} & fitted.columns_read
    if sample.has_exposure:
        columns.add("exposure")
    for name in sorted(columns):
        rows = fitted.newcomers(len(factors))
        rows[name] *= factors
        forecast = fitted.fit.predict(rows)
        rates = forecast.mean.to_numpy() / factors
        is_off = laws.volume_breaches(rates, rates[1], tolerance=0.05)[laws.NOT_PROPORTIONAL]
        gap = _largest_gap(rates, rates[1])
        what = "exposure" if name == "exposure" else "tariff"
        yield Finding(
            not is_off.any(),
            f"at a tenth or ten times the {what}, the rate moves by {gap:.0%}",
            _are_flagged(forecast, is_off) or forecast.flags.iloc[1] != "",
        )


def incentive(fitted: Fitted) -> Iterator[Finding]:
    """On the sample's own histories, and on the same with all claims a thousandth of their size."""
    book = fitted.book.with_recoveries_as_zero()
    has_zeros = bool(fitted.sample.rows["paid"].min() <= 0)
    in_words = {
        laws.FALLS_WITH_SIZE: "would pay less if their claims were larger",
        laws.BELOW_CLAIM_FREE: "pay less than with no claims",
    }

    def premiums_given(history: Portfolio) -> Array:
        return fitted.fit.predict(fitted.new, history).mean.to_numpy()

    for history in [book, book.restated(amounts=1e-3)] if book.has_totals else [book]:
        forecast = fitted.fit.predict(fitted.new, history)
        premiums = forecast.mean.to_numpy()
        breaches = laws.incentive_breaches(premiums_given, history, premiums, has_zeros, 1e-3)
        for law, words in in_words.items():
            if (rows := breaches.get(law)) is not None:
                breach = f"{rows.sum()} of {len(rows)} {words}"
                yield Finding(not rows.any(), breach, _are_flagged(forecast, rows))


def balance(fitted: Fitted) -> Iterator[Finding]:
    """Every policyholder has the same volume in all years, so a renewal should cost a mean year.

    A model with a trend charges each year at its own level, so its growth is taken out first.
    """
    if not fitted.is_premium:
        return
    book = fitted.book
    outcomes = book.totals if fitted.outcome == "totals" else book.counts
    mean_year = outcomes.sum() / len(np.unique(book.periods))
    ratio = fitted.renewal.mean.sum() / fitted.projected_growth / mean_year
    yield Finding(
        abs(ratio - 1) <= TOLERANCE,
        f"the renewal premiums are {ratio:,.2f} times a year's losses",
        fitted.warns_of(Kind.IMBALANCE, Kind.SET_ASIDE),
    )


def within_range(fitted: Fitted) -> Iterator[Finding]:
    if "x" in fitted.columns_read:
        flags = fitted.fit.predict(fitted.new[:3].assign(x=[-4, 0, 4])).flags.to_numpy()
        middle = fitted.fit.predict(fitted.new[:3].assign(x=0)).flags.to_numpy()
        is_flagged = bool((flags != middle)[[0, 2]].all())
        yield Finding(is_flagged, "a covariate at four times its largest value gets no flag")
        if fitted.sample.has_one_volume:
            yield from _thin_class(fitted)


def range_of_rating_factors(fitted: Fitted) -> Iterator[Finding]:
    """A logarithm is still near its fitted range there, so a premium may follow it instead."""
    if "size" in fitted.columns_read:
        largest = fitted.new.loc[[fitted.new["size"].idxmax()] * 2].reset_index(drop=True)
        forecast = fitted.fit.predict(largest.assign(id=[-1, -2], size=largest["size"] * [1, 14]))
        is_noticed = forecast.mean.nunique() > 1 or forecast.flags.nunique() > 1
        breach = "a risk 14 times the largest gets that one's premium, and no flag"
        yield Finding(is_noticed, breach)


def _thin_class(fitted: Fitted) -> Iterator[Finding]:
    """A model that refuses such a class gives it no premium, which is as good as a flag."""
    with suppress(InputError):
        thin = fitted.refit(fitted.sample.with_thin_class())
        flag = thin.fit.predict(fitted.newcomers(1).assign(x=THIN_CLASS)).flags.item()
        yield Finding(flag != "", "a class with one day of exposure gets no flag")


def conservation(fitted: Fitted) -> Iterator[Finding]:
    means = fitted.renewal.mean
    yield Finding(not means.isna().any(), f"{means.isna().sum()} policies get no premium")
    if fitted.is_premium and fitted.sample.has_exposure:
        yield _own_volume(fitted)
    if fitted.outcome == "totals" and (fitted.book.totals < 0).any():
        ratio = means.sum() / fitted.refit(fitted.sample.without_recoveries()).renewal.mean.sum()
        yield Finding(
            abs(ratio - 1) < 0.02,
            f"small recoveries move the premiums by {ratio - 1:+.0%}",
            fitted.warns_of(Kind.SET_ASIDE),
        )


def _own_volume(fitted: Fitted) -> Finding:
    """Every second policy renews with twice its exposure. The law of volume asks for more of a
    newcomer's premium, so this only tests that a renewal is not priced for another's volume.
    """
    grows = np.arange(len(fitted.new)) % 2 == 1
    doubled = fitted.new.assign(exposure=fitted.new["exposure"] * (1 + grows))
    forecast = fitted.fit.predict(doubled, fitted.book)
    ratios = (forecast.mean / fitted.renewal.mean).to_numpy()
    ratio = np.nanmedian(ratios[grows]) / np.nanmedian(ratios[~grows])
    return Finding(
        not ratio < 1.25,
        f"a renewal with twice its exposure costs {ratio:.2f} times as much",
        bool(np.mean(forecast.flags.to_numpy()[grows] != "") > 0.5),
    )


def support(fitted: Fitted) -> Iterator[Finding]:
    if isinstance(fitted.renewal, PointForecast):
        return
    new = fitted.new[:: len(fitted.new) // 8]
    total = fitted.fit.total(new, fitted.book, draws=200, seed=0, shock=0.5, uncertainty=False)
    most = len(new) if fitted.outcome == "any claim" else np.inf
    least, greatest = total.values[[0, -1]]
    yield Finding(least >= 0 and greatest <= most, f"a total runs from {least:g} to {greatest:g}")
    is_infinite = np.isinf(fitted.renewal.mean[new.index]).any()
    yield Finding(np.isinf(total.mean) == is_infinite, "an infinite mean has become finite")


def _largest_gap(values: Any, expected: Any) -> float:
    values, expected = np.broadcast_arrays(values, expected)
    return float(np.max(np.where(values == expected, 0, np.abs(values / expected - 1))))


def _are_flagged(forecast: Forecast, rows: Any) -> bool:
    return bool(rows.any() and (forecast.flags.to_numpy()[rows] != "").all())


LAWS = {
    "Units": units,
    "Volume": volume,
    "Incentive": incentive,
    "Balance": balance,
    "Range": within_range,
    "Conservation": conservation,
    "Support": support,
}
RATING_FACTOR_LAWS = {"Units": units_of_rating_factors, "Range": range_of_rating_factors}
