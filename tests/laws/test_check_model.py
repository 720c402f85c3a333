"""check_model on every model of ours, and on outsiders' models that break one law each."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep.core.registry import public
from claimdep.extend import MODELS, ScipyForecast
from claimdep.laws.portfolios import samples
from support import ROOT

SLOW = ("copula-credibility", "factor-copula", "gamma-mixture", "beta-binomial", "paired-copula")
SLOW += ("blend",)
OURS = [name for name in public() if MODELS[name].__module__.startswith("claimdep.")]


def in_words(table):
    def cell(holds, flagged):
        return "–" if pd.isna(holds) else "yes" if holds else "flagged" if flagged else "no"

    return list(map(cell, table["holds"], table["flagged"]))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if name in SLOW else []) for name in OURS]
)
def test_the_manual_says_which_laws_each_model_obeys(name):
    kind = MODELS[name]
    table = cd.check_model(kind(second="any") if name == "paired-copula" else kind())
    row = re.search(
        rf"^\| `{kind.__name__}`.*? \| (.*) \|", (ROOT / "docs/laws.md").read_text(), re.M
    )
    assert in_words(table) == row[1].split(" | ")
    assert name != "blend" or in_words(table) == ["yes"] * 7


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_the_blend_obeys_them_on_other_portfolios_and_with_a_trend(seed):
    assert in_words(cd.check_model(cd.Blend(trend=seed == 2), seed=seed)) == ["yes"] * 7


@dataclass(frozen=True, kw_only=True)
class Faulty(cd.Model):
    """An outsider's Tweedie GLM with exponential forecasts, and with one fault."""

    frequency: str = "1"
    severity: str = "1"
    fault: str = ""
    growth: float = 1.0

    def problem(self, book):
        if book.has_counts and book.has_totals and self.fault == "Conservation":
            book = book.select(book.totals >= 0)
        elif book.has_sizes or not book.has_counts:
            raise cd.InputError("One portfolio is enough.")
        return cd.Tweedie(frequency=self.frequency, severity=self.severity).problem(book)

    def _premium_flags(self, fit, rows):
        return {} if self.fault == "Range" else super()._premium_flags(fit, rows)

    def forecast(self, fit, outlook):
        means = outlook.exposures * np.exp(fit.linear_predictor("mean", outlook.rows))
        means *= self.growth ** (outlook.stated_periods(default=2025) - 2022.5)
        if (past := outlook.history) is not None and self.fault == "Incentive":
            means *= np.where(outlook.carry(past, past.by_policy(past.totals) > 0, False), 0.99, 1)
        factors = {"Units": 1 + 5 / means, "Balance": 1.3}
        factors["Volume"] = (outlook.exposures / outlook.exposures.max()) ** 0.1
        forecast = ScipyForecast(
            outlook.rows.index, stats.expon(scale=means * factors.get(self.fault, 1))
        )
        if self.fault == "Support":
            honest = forecast.total
            forecast.total = lambda *given: replace(honest(*given), has_mean=False)
        return forecast


@pytest.mark.parametrize(
    "law", ["", "Units", "Volume", "Incentive", "Balance", "Range", "Conservation", "Support"]
)
def test_each_law_can_fail_for_an_outsiders_model(law):
    table = cd.check_model(Faulty(fault=law))
    broken = set(table.index[~table["holds"]])
    assert law in broken if law else not broken
    assert len(broken) <= 1 or law in ("Units", "Conservation")  # which unbalance it as well


@pytest.mark.parametrize("fault", ["", "Balance"])
def test_a_trend_neither_breaks_the_balance_nor_excuses_it(fault):
    assert cd.check_model(Faulty(fault=fault, growth=0.9)).loc["Balance", "holds"] == (not fault)


def test_a_thin_class_without_a_flag_breaks_the_law_of_range(monkeypatch):
    monkeypatch.setattr("claimdep.pricing.thin.ThinClasses.flags", lambda self, rows: {})
    assert "one day of exposure" in cd.check_model(cd.Poisson()).loc["Range", "detail"]


class RenewsAtTheLargest(Faulty):
    def forecast(self, fit, outlook):
        if outlook.history is not None:
            outlook = replace(outlook, exposures=0 * outlook.exposures + outlook.exposures.max())
        return super().forecast(fit, outlook)


def test_a_renewal_for_anothers_volume_breaks_the_law_of_conservation():
    assert (
        "twice its exposure" in cd.check_model(RenewsAtTheLargest()).loc["Conservation", "detail"]
    )


@dataclass(frozen=True, kw_only=True)
class Manual(cd.Model):
    """A rate by sector and sum insured, with a fault that rating plans are prone to."""

    frequency: str = "1"
    fault: str = ""

    def calibrate(self, book):
        rows = book.policies
        return {"base": rows["sector"].min(), "top": rows["size"].max(), "rate": book.counts.mean()}

    def forecast(self, fit, outlook):
        sizes, top = outlook.rows["size"].to_numpy(), fit["top"]
        shares = {
            "round bands": 10 ** np.floor(np.log10(sizes)) / top + sizes / top,
            "base level": sizes / top * np.where(outlook.rows["sector"] == fit["base"], 1.1, 1),
            "flat top": np.minimum(sizes / top, 1),
        }
        return stats.poisson(fit["rate"] * shares.get(self.fault, sizes / top))


@pytest.mark.parametrize(
    ("fault", "breach"),
    [("", None), ("round bands", "sum insured"), ("base level", "names"), ("flat top", "14 times")],
)
def test_the_faults_of_a_rating_manual_are_caught(fault, breach, monkeypatch):
    rated = {"rating factors": samples(0)["rating factors"]}
    monkeypatch.setitem(cd.check_model.__globals__, "samples", lambda seed: rated)
    table = cd.check_model(Manual(fault=fault)).loc[["Units", "Range"]]
    breaches = table.loc[~table["holds"], "detail"].tolist()
    assert [breach in text for text in breaches] == ([True] if breach else [])


def test_what_cannot_be_checked_is_an_error():
    with pytest.raises(cd.InputError, match="not yet fitted"):
        cd.check_model(cd.Poisson)
    with pytest.raises(cd.InputError, match="could price none"):
        cd.check_model((cd.Tweedie(), cd.MVGP()))


@dataclass(frozen=True, kw_only=True)
class ByTerritory(cd.Model):
    """Its options have names that some of our models use, and it reads two columns of its own."""

    frequency: str = "1"
    limit: float = 5.0
    groups: int = 2
    second: str = "fast"

    def calibrate(self, book):
        assert (self.limit, self.groups, self.second) == (5.0, 2, "fast")
        return {"rate": book.counts.sum() / (book.exposures @ self.factors(book.policies))}

    def factors(self, rows):
        return rows["territory"].map({"north": 1.0, "south": 1.2}).to_numpy() * rows["cover"] ** 0

    def forecast(self, fit, outlook):
        return stats.poisson(fit["rate"] * outlook.exposures * self.factors(outlook.rows))


def test_a_model_keeps_its_options_and_gets_the_columns_that_it_needs():
    with pytest.raises(cd.InputError, match=r"KeyError: 'territory'.*columns="):
        cd.check_model(ByTerritory())
    for cover in (1, lambda rows: 5000 * rows["size"]):
        columns = {"territory": ["north", "south"], "cover": cover}
        table = cd.check_model(ByTerritory(), columns=columns)
        assert table.at["Units", "holds"] and not table["detail"].str.contains("stops").any()


@pytest.mark.parametrize("columns", [["age"], {"age": []}, {"x": 1}])
def test_columns_that_cannot_be_made_are_refused(columns):
    with pytest.raises(cd.InputError):
        cd.check_model(cd.Poisson(), columns=columns)
