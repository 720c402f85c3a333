"""Simulated portfolios, each with a feature that has made some model break a law."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.portfolio import Portfolio

_HOLDERS, _YEARS = 160, 4
THIN_CLASS = 1.1  # its value of x, which otherwise runs from −1 to 1


@dataclass(frozen=True)
class Sample:
    """A simulated portfolio, which can be rebuilt in other units or with other outcomes.

    `rows` has id, year, x, sector, exposure, the two tariffs, n and paid. `sizes` has the
    individual claims, in the order of the rows. `shows` is what the model gets to see of them:
    "claims", "counts and totals", "counts" or "totals". `columns` describes the user's own, as
    `check_model` takes them.
    """

    rows: pd.DataFrame
    sizes: Array
    shows: str = "claims"
    has_exposure: bool = True
    has_tariffs: bool = False
    has_thin_class: bool = False
    has_rating_factors: bool = False  # then `size` is a sum insured, and `sector` a factor
    columns: Mapping[str, Any] = field(default_factory=dict)

    def with_own_columns(self, rows: pd.DataFrame) -> pd.DataFrame:
        """They are made anew from the rows, so that they follow a change of units."""
        rows = rows.copy()
        for position, (name, values) in enumerate(self.columns.items()):
            if callable(values):
                values = values(rows)
            elif np.ndim(values):
                dealt = np.random.default_rng(position).permutation(_HOLDERS) % len(values)
                values = np.asarray(values)[dealt[rows["id"]]]
            rows[name] = values
        return rows

    @property
    def book(self) -> Portfolio:
        rows, claims = self.rows, None
        if self.shows == "claims":
            keys = rows[["id", "year"]].iloc[np.repeat(np.arange(len(rows)), rows["n"])]
            claims = keys.assign(paid=self.sizes)
        expense = np.sqrt(rows["paid"].abs()) * (2 + np.cos(np.arange(len(rows))))
        book = Portfolio(
            self.with_own_columns(rows.assign(expense=expense)),
            claims,
            policy="id",
            period="year",
            count=None if self.shows == "totals" else "n",
            amount=None if self.shows == "counts" else "paid",
            exposure="exposure" if self.has_exposure else None,
        )
        book.simulated = True
        return book

    @property
    def terms(self) -> dict[str, str]:
        if self.has_tariffs:
            return {"frequency": "x + offset(log(rate))", "severity": "offset(log(size))"}
        if self.has_rating_factors:
            return {"frequency": "log(size) + C(sector)", "severity": "log(size)"}
        terms = "x + I(x > 1.05)" if self.has_thin_class else "x"
        return {"frequency": terms, "severity": terms}

    @property
    def has_one_volume(self) -> bool:
        return not self.has_tariffs and bool((self.rows["exposure"] == 1).all())

    def with_thin_class(self) -> Self:
        """A policyholder with one claim becomes a class of its own, with a day of exposure."""
        rows, sums = self.rows.copy(), self.rows.groupby("id")[["n", "paid"]].sum()
        holder = sums.index[(sums["n"] == 1) & (sums["paid"] > 0)][0]
        rows.loc[rows["id"] == holder, ["x", "exposure"]] = THIN_CLASS, 1 / 365 / _YEARS
        return replace(self, rows=rows, has_exposure=True, has_thin_class=True)

    def in_units(self, money: float, exposure: float) -> Self:
        rows = self.rows.assign(
            paid=self.rows["paid"] * money,
            size=self.rows["size"] * money,
            exposure=self.rows["exposure"] * exposure,
        )
        return replace(self, rows=rows, sizes=self.sizes * money)

    def with_levels_renamed(self) -> Self:
        """They sort the other way round, so another one is the base level."""
        return replace(self, rows=self.rows.assign(sector=-self.rows["sector"]))

    def without_recoveries(self) -> Self:
        is_recovery = self.rows["paid"] < 0
        counts, paid = (self.rows[name].mask(is_recovery, 0) for name in ("n", "paid"))
        return replace(self, rows=self.rows.assign(n=counts, paid=paid))


def samples(seed: int) -> dict[str, Sample]:
    rng = np.random.default_rng(seed)
    volumes = np.geomspace(0.02, 60, _HOLDERS)
    wide = _simulated(rng, exposure=volumes)
    large = _simulated(rng, exposure=volumes**0.5 * 6, hidden=volumes**-0.2)
    tariffs = _simulated(
        rng,
        rate=rng.lognormal(0, 1, _HOLDERS),
        size=rng.lognormal(0, 0.5, _HOLDERS),
        count_power=-0.5,
    )
    tariffs = replace(tariffs, has_exposure=False, has_tariffs=True)
    busy = _simulated(rng, exposure=np.geomspace(60, 600, _HOLDERS))
    ordinary = _simulated(rng)
    is_recovery = (ordinary.rows["n"] == 0) & (rng.random(len(ordinary.rows)) < 0.3)
    recoveries = ordinary.rows.assign(
        n=ordinary.rows["n"].mask(is_recovery, 1), paid=ordinary.rows["paid"].mask(is_recovery, -5)
    )
    sums_insured, sectors = rng.lognormal(0, 1, _HOLDERS), np.digitize(range(_HOLDERS), [5, 80])
    rates = sums_insured**0.5 * np.array([5, 1.5, 2])[sectors]  # the first sector is small
    rated = _simulated(rng, rate=rates, size=sums_insured**0.3)
    of_row = rated.rows["id"]
    rows = rated.rows.assign(size=1e5 * sums_insured[of_row], sector=sectors[of_row])
    rated = replace(rated, rows=rows, has_exposure=False, has_rating_factors=True)
    return {
        "wide exposures": wide,
        "wide exposures, counts alone": replace(wide, shows="counts"),
        "wide exposures, amounts alone": replace(wide, shows="totals"),
        "amounts that are never zero": replace(
            busy,
            rows=busy.rows[busy.rows.groupby("id")["paid"].transform("min") > 0],
            shows="totals",
        ),
        "tariffs": tariffs,
        "tariffs, amounts alone": replace(tariffs, shows="totals"),
        "tiny claims": replace(_simulated(rng, size_spread=1.2), has_exposure=False),
        "recoveries": replace(ordinary, rows=recoveries, shows="counts and totals"),
        "large risks with lower rates": large,
        "large risks with lower rates, amounts alone": replace(large, shows="totals"),
        "rating factors": rated,
        "rating factors and totals": replace(rated, shows="counts and totals"),
    }


def _simulated(
    rng: np.random.Generator,
    exposure: Array | float = 1.0,
    rate: Array | float = 1.0,
    size: Array | float = 1.0,
    hidden: Array | float = 1.0,
    size_spread: float = 0.3,
    count_power: float = 0.0,
) -> Sample:
    """Each argument holds for a policyholder in all years. `hidden` is a factor on the claim rate
    that no column shows. Claim-prone policyholders have smaller claims, and a period's sizes
    follow its count to the power `count_power`.
    """
    holders = pd.DataFrame({"id": range(_HOLDERS), "x": rng.uniform(-1, 1, _HOLDERS).round(2)})
    holders = holders.assign(exposure=exposure, rate=rate, size=size, sector=holders["x"] // 0.5)
    proneness = rng.gamma(4, 1 / 4, _HOLDERS)
    expected = 0.4 * np.exp(0.4 * holders["x"]) * exposure * rate * hidden * proneness
    mean_size = 1000 * size * proneness**-0.4 * rng.lognormal(0, size_spread, _HOLDERS)
    rows = holders.merge(pd.DataFrame({"year": range(2021, 2021 + _YEARS)}), how="cross")
    rows["n"] = rng.poisson(expected[rows["id"]])
    row = np.repeat(np.arange(len(rows)), rows["n"])
    sizes = (
        rng.gamma(2, mean_size[rows["id"].to_numpy()[row]] / 2)
        * rows["n"].to_numpy()[row] ** count_power
    )
    return Sample(rows.assign(paid=np.bincount(row, sizes, len(rows))), sizes)
