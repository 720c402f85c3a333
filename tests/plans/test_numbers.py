"""Numeric terms in the plan and the blend: points, thresholds, bands, directions and units."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import claimdep as cd
from claimdep.plans.rating_plan import sheets
from claimdep.plans.rating_plan.model import rates_of
from plans.spreadsheet import product_of_relativities
from support import portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
BOTH = pytest.mark.parametrize("model", [cd.RatingPlan, cd.Blend])


def simulated(holders=400):
    """Large risks choose large deductibles, and the claim rate dips at middle ages."""
    rng = np.random.default_rng(0)
    choice = rng.integers(0, 4, holders)
    policies = pd.DataFrame(
        {
            "id": range(holders),
            "cover": rng.lognormal(11, 1.5, holders).round(),
            "age": rng.integers(18, 80, holders),
            "excess": np.array([100, 250, 500, 1000])[choice],
            "zone": rng.choice(["bay", "city", "dale"], holders, p=[0.03, 0.6, 0.37]),
        }
    )
    rows = policies.merge(pd.DataFrame({"year": [1, 2, 3]}), how="cross")
    rate = (rows["cover"] / 6e4) ** 0.4 * np.exp(((rows["age"] - 50) / 30) ** 2 - 0.5)
    rate *= (rng.gamma(2, 0.5, holders) * 1.3**choice)[rows["id"]] * (1 + (rows["zone"] == "bay"))
    rows["n"] = rng.poisson(rate)
    claims = rows.loc[rows.index.repeat(rows["n"])]
    sizes = claims["excess"] + rng.lognormal(7, 1, len(claims))
    return rows, claims[["id", "year"]].assign(size=sizes)


ROWS, CLAIMS = simulated()
COUNTS, LOSSES = portfolio(ROWS, count="n"), portfolio(ROWS, CLAIMS, amount="size")


def newcomers(**varied):
    usual = {"id": -1, "year": 4, "cover": 5e4, "age": 40, "excess": 250, "zone": "city"}
    return pd.DataFrame(usual | varied)


@pytest.mark.parametrize(
    "terms",
    [
        "log(cover) + age",
        "log(cover / 1000) * zone + bs(age, df=4)",
        "log(cover) * age + log(excess / 2 - 20)",
        "log1p(cover) + age + I(age^2)",
        "I(cover > 25000) + I(age >= 30) + I(excess == 250)",
        "I(cover <= 25000) + log(cover) + I(age == 18) + I(age == 79) + I(age - 40 > 0)",
        "I(log(cover) > 10) + C(age // 25) + I((excess > 300) & (age < 30))",
        "bands(age, [25, 60.5]) * zone + increasing(bands(cover, [1e4, 1e5]))",
        "bands(log(cover), [10, 12]) + I(age % 10 < 5)",
    ],
)
def test_the_tables_follow_the_regression_and_a_spreadsheet_follows_them(terms, tmp_path):
    fit = cd.RatingPlan(frequency=terms, experience="none").fit(COUNTS)
    assert not fit.warnings
    covers = [9999.5, 1e4, 22026, 22027, 24999.99, 25000, 25000.01, 1e5]
    ages = [18, 18.01, 24.9, 25, 29.99, 30, 40, 40.001, 60.4, 60.5, 78.9, 79]
    odd = [newcomers(cover=covers), newcomers(age=ages), newcomers(excess=[249, 251, 300, 301])]
    new = pd.concat([*odd, ROWS[::30].assign(id=-1)], ignore_index=True)
    gaps = np.log(fit.predict(new).mean / fit.parts["rates"].predict(new).mean)
    assert np.ptp(gaps) < 0.025

    sheets.write(fit, tmp_path)
    beyond = newcomers(cover=[1, 1e9], age=[10, 99])
    new = pd.concat([new, beyond], ignore_index=True)
    theirs = [product_of_relativities(tmp_path, row) for row in new.to_dict("records")]
    fit.save(tmp_path / "plan.json")
    ours = cd.load(tmp_path / "plan.json").predict(new).mean / fit["base_rate"]
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)


@settings(max_examples=15)
@given(st.floats(2e4, 2e5), st.sampled_from([">", ">=", "<", "<="]))
def test_a_threshold_stays_exactly_where_it_is_written(edge, sign):
    fit = cd.RatingPlan(frequency=f"I(cover {sign} {edge!r})", experience="none").fit(COUNTS)
    new = newcomers(cover=[np.nextafter(edge, 0), edge, np.nextafter(edge, np.inf)])
    gaps = fit.predict(new).mean / fit.parts["rates"].predict(new).mean
    np.testing.assert_allclose(gaps, gaps[0])


def test_bands_keep_the_edges_that_were_written_even_where_no_row_lies():
    terms = "bands(age, [10, 25, 25.5, 25.7, 60])"
    fit = cd.RatingPlan(frequency=terms, severity="bands(age, [40])").fit(LOSSES)
    assert rates_of(fit)[0].classes[0].starts == (10, 25, 25.5, 25.7, 40, 60)
    assert fit.predict(newcomers(age=[25.6, 30])).flags.str.contains("new level").tolist() == [1, 0]
    shown = cd.Poisson(frequency=terms).fit(COUNTS).relativities().loc["age"]
    assert list(shown.index[[0, -1]]) == ["under 10", "60 and over"]


def test_a_term_that_no_table_can_follow_is_reported():
    fit = cd.RatingPlan(frequency="I(cover > 1000 * age)").fit(COUNTS)
    assert any("tables differ from the regressions" in text for text in fit.warnings)


@BOTH
def test_a_premium_has_no_cliff_and_no_flat_top_and_is_flagged_far_out(model):
    fit, largest = model(frequency="log(cover)").fit(LOSSES), ROWS["cover"].max()
    covers = np.geomspace(ROWS["cover"].min(), 14 * largest, 2000)
    forecast = fit.predict(newcomers(cover=covers))
    steps = np.diff(np.log(forecast.mean)) / np.diff(np.log(covers))
    assert 0.1 < steps.min() < steps.max() < 1
    assert (forecast.flags[covers > 1.3 * largest].str.contains("outside")).all()
    assert (forecast.flags[covers <= largest] == "").all()
    assert model is cd.Blend or len(fit.relativities().loc["cover"]) <= 7


@BOTH
@pytest.mark.parametrize(
    "terms", ["zone + age + log(excess) + I(log(excess)^2)", "zone * log(cover)"]
)
def test_neither_units_nor_the_names_of_levels_change_a_premium(model, terms):
    rows = ROWS.assign(cover=ROWS["cover"] * 0.85, excess=ROWS["excess"] * 0.85)
    rows = rows.assign(age=12 * rows["age"], zone=rows["zone"].replace("bay", "wharf"))
    other = portfolio(rows, CLAIMS.assign(size=CLAIMS["size"] * 0.85), amount="size")
    first, second = (
        model(frequency=terms, severity=terms).fit(book).predict(book.renewed(), book).mean
        for book in (LOSSES, other)
    )
    np.testing.assert_allclose(second, 0.85 * first, rtol=1e-4)


@BOTH
@pytest.mark.parametrize("book", [LOSSES, LOSSES.with_outcomes(None, LOSSES.totals), COUNTS])
def test_a_direction_holds_against_the_data_and_keeps_the_rest_of_the_curve(model, book):
    terms = "decreasing(log(excess)) + increasing(age) + increasing(log(cover))"
    fit = model(frequency=terms, severity=terms if book.has_totals else "1").fit(book)

    def steps(**varied):
        return np.diff(np.log(fit.predict(newcomers(**varied)).mean))

    assert steps(excess=np.arange(50, 2000, 50)).max() < 1e-6
    by_age = steps(age=np.arange(10, 90))
    assert by_age.min() > -1e-6
    assert by_age[:25].sum() < 0.05  # where the true log rate falls by 1
    assert by_age[55:].sum() > 0.1
    assert steps(cover=[1e4, 1e5])[0] == pytest.approx(0.4 * np.log(10), abs=0.25)


def test_a_direction_in_one_formula_alone_is_reported():
    fit = cd.RatingPlan(frequency="decreasing(excess)", severity="log(excess)").fit(LOSSES)
    assert any("may go either way" in text for text in fit.warnings)


@BOTH
@pytest.mark.parametrize("term", ["log(excess)", "C(excess)", "logged"])
def test_a_higher_deductible_never_costs_more_without_a_flag(model, term, tmp_path):
    book = portfolio(
        ROWS.assign(logged=np.log10(ROWS["excess"])), CLAIMS, amount="size", deductible="excess"
    )
    excesses = np.array([100, 250, 500, 1000])
    new = newcomers(excess=excesses, logged=np.log10(excesses))
    fit = model(frequency=f"{term} + log(cover)").fit(book)
    fit.save(tmp_path / "fit.json")
    forecast = cd.load(tmp_path / "fit.json").predict(new)
    is_dearer = forecast.mean > forecast.mean.cummin()
    assert is_dearer.any()
    assert forecast.flags.str.contains("lower deductible").tolist() == is_dearer.tolist()
    assert model is cd.Blend or any("decreasing(" in text for text in fit.warnings)
    if term != "C(excess)":
        directed = model(frequency=f"decreasing({term}) + log(cover)").fit(book)
        assert (directed.predict(new).flags == "").all()


@pytest.mark.parametrize("storage", [str, "category"])
def test_numbers_that_are_stored_as_text_get_the_same_points(storage):
    rows = ROWS.astype({"cover": storage, "age": storage})
    plan = cd.RatingPlan(frequency="log(cover) + bands(age, [25])", experience="none")
    new = newcomers(cover=[1234.5, 77777.7, 1e9], age=[24.5, 25, 30])
    expected, found = (plan.fit(book).predict(new) for book in (COUNTS, portfolio(rows, count="n")))
    np.testing.assert_allclose(found.mean, expected.mean)
    assert found.flags.tolist() == expected.flags.tolist()


@BOTH
def test_without_counts_a_term_may_stand_in_either_formula(model):
    book, new = LOSSES.with_outcomes(None, LOSSES.totals), newcomers(cover=[1e4, 1e6])
    first, second = (
        model(**{part: "log(cover)"}).fit(book).predict(new).mean
        for part in ("frequency", "severity")
    )
    np.testing.assert_allclose(first, second, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_rate_that_overflows_is_flagged_and_has_no_value_at_risk():
    forecast = cd.RatingPlan(frequency="cover").fit(LOSSES).predict(newcomers(cover=[1e4, 1e12]))
    assert forecast.flags.str.contains("outside").tolist() == [False, True]
    with pytest.raises(cd.InputError, match="too many terms"):
        forecast.quantile(0.99)
