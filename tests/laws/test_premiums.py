"""Single premiums, totals and renewals, on the kinds of portfolio that once went wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import claimdep as cd
from claimdep.laws.portfolios import samples
from claimdep.portfolio.renewals import Renewals
from claimdep.pricing.flags import OUTSIDE
from claimdep.pricing.laws import BELOW_CLAIM_FREE, NOT_PROPORTIONAL
from claimdep.pricing.period_effects import Drift
from support import panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
SAMPLES = samples(seed=5)


def kinds(result):
    return [diagnostic.kind for diagnostic in result.diagnostics]


def after_one_claim(fit, sizes):
    rows = pd.DataFrame({"id": range(len(sizes)), "year": 2024, "x": 0.0, "paid": sizes})
    history = portfolio(rows.assign(n=1 * (rows["paid"] > 0)), count="n", amount="paid")
    return fit.predict(history.renewed(), history)


@pytest.fixture(scope="module")
def blend():
    return cd.Blend(frequency="x").fit(SAMPLES["tiny claims"].book)


@given(st.lists(st.floats(-3, 9), min_size=1, max_size=5))
def test_the_blends_premium_never_falls_as_a_claim_grows_from_nothing(blend, powers):
    assert (np.diff(after_one_claim(blend, [0, *10 ** np.sort(powers)]).mean) >= -1e-9).all()


def test_the_floor_moves_the_whole_distribution_and_a_giant_claim_is_capped(blend):
    forecast = after_one_claim(blend, [0, 0.01, 1e7, 1e9])
    assert forecast.mean[1] == pytest.approx(forecast.mean[0])
    assert forecast.mean[3] == pytest.approx(forecast.mean[2])
    np.testing.assert_allclose(forecast.layer(0, 1e12), forecast.mean, rtol=1e-3)
    np.testing.assert_allclose(forecast.cdf(forecast.quantile(0.99)), 0.99, rtol=1e-7)


@given(st.floats(0.2, 9), st.floats(0.2, 9), st.floats(0.1, 3))
def test_the_mvgp_rewards_a_tiny_claim_exactly_when_k_phi_is_below_r(r, k, phi):
    book = portfolio(panel(3))
    counts = cd.MVNB().given(book, {"frequency.Intercept": -1, "r": r})
    sizes = cd.MVGP(count_effect=False).given(book, {"severity.Intercept": 7, "k": k, "phi": phi})
    forecast = after_one_claim(cd.Compound(counts, sizes), [0, 1e-9])
    ratio = forecast.mean[1] / forecast.mean[0]
    assert ratio == pytest.approx((1 + 1 / r) / (1 + 1 / (k * phi)))
    if abs(ratio - 1) > 1e-3:
        assert forecast.flags.tolist() == ["", BELOW_CLAIM_FREE if k * phi < r else ""]


def test_a_count_effect_flags_the_rows_whose_volume_it_distorts():
    book = SAMPLES["wide exposures"].book
    pair = cd.Compound(cd.Poisson().fit(book), cd.GammaGLM().fit(book))
    rows = pd.DataFrame({"exposure": book.exposures.mean() * np.array([1, 20])})
    assert pair.predict(rows).flags.tolist() == ["", NOT_PROPORTIONAL]


def test_the_blend_says_that_it_left_out_a_positive_count_effect():
    rows = SAMPLES["tiny claims"].rows.eval("paid = paid * 1.6 ** n")
    fit = cd.Blend().fit(portfolio(rows, count="n", amount="paid"))
    assert any("leaves out its count effect, theta = 0." in said for said in fit.warnings)
    assert fit.parts["log average"]["theta"] > 0


@pytest.mark.parametrize("model", [cd.Buhlmann(), cd.Blend()])
def test_premiums_are_balanced_as_they_are_charged(model):
    book = SAMPLES["large risks with lower rates, amounts alone"].book
    fit, new, year = model.fit(book), book.renewed(), book.totals.sum() / 4
    renewals, newcomers = fit.predict(new, book), fit.predict(new)
    assert (kinds(fit).count("imbalance"), kinds(renewals), kinds(newcomers)) == (
        0,
        [],
        ["imbalance"],
    )
    assert renewals.mean.sum() == pytest.approx(year, rel=0.02)
    assert newcomers.mean.sum() > 1.1 * year
    for forecast in (renewals, newcomers):
        assert forecast.balanced.sum() == pytest.approx(year)


@pytest.mark.parametrize("model", [cd.Tweedie(), cd.Blend()])
def test_a_recovery_counts_as_zero_and_keeps_its_exposure(model):
    book = SAMPLES["recoveries"].book
    fit = model.fit(book)
    assert fit.predict(book).mean.sum() == pytest.approx(book.totals.clip(0).sum(), rel=0.02)
    assert (fit.nobs, len(fit.diagnostics[0].rows)) == (len(book), (book.totals < 0).sum())


@pytest.mark.parametrize("terms", ["x + year", "log(x + 2) + year", "bs(x, df=4) + year"])
def test_a_row_well_outside_the_covariates_is_flagged_but_next_year_is_not(terms, tmp_path):
    cd.Poisson(frequency=terms).fit(SAMPLES["tiny claims"].book).save(tmp_path / "fit.json")
    rows = pd.DataFrame({"x": [1.01, 2.5, -1.9, 0], "year": [2025, 2025, 2025, 2040]})
    flags = cd.load(tmp_path / "fit.json").predict(rows).flags
    assert flags.str.contains(OUTSIDE).tolist() == [False, True, True, True]


SPLIT = pd.DataFrame({"id": [1, 1, 2, 2], "year": 1, "e": [0.75, 0.25] * 2, "t": [4, 12, 8, 4]})
SPLIT = SPLIT.eval("n = e * t").assign(log_t=np.log(SPLIT["t"]), premium=SPLIT["e"] * SPLIT["t"])


@pytest.mark.parametrize("offset", ["log(t)", "log_t", "log(2 * t) - log(2)"])
def test_summed_rows_have_the_exposure_weighted_tariff_in_a_fit_and_in_a_history(offset):
    book, terms = portfolio(SPLIT, count="n", exposure="e", repeated="sum"), f"offset({offset})"
    assert cd.Poisson(frequency=terms).fit(book).params.item() == pytest.approx(0, abs=1e-6)
    fit = cd.MVNB(frequency=terms).given(book, {"frequency.Intercept": 0, "r": 1})
    new = SPLIT.assign(year=2)
    np.testing.assert_allclose(fit.predict(new, book).mean, new["n"])


@pytest.mark.parametrize(
    ("offset", "is_twice"),
    [
        ("log(e)", True),
        ("log(e * t)", True),
        ("log(t) + log(E)", True),
        ("log(premium / e)", False),
    ],
)
def test_an_offset_that_holds_the_exposure_is_named(offset, is_twice):
    fit = cd.Poisson(frequency=f"offset({offset})").fit(
        cd.Portfolio(SPLIT, count="n", exposure="e")
    )
    assert ("formula" in kinds(fit)) == is_twice


COVER = pd.DataFrame(
    [
        ("changed", "2022-07-01", "2023-06-30", 1),
        ("changed", "2023-07-01", "2024-01-31", 0),
        ("changed", "2024-02-01", "2024-06-30", 1),
        ("fleet", "2023-07-01", "2024-06-30", 2),
        ("fleet", "2023-10-01", "2024-06-30", 0),
        ("lapsed", "2022-07-01", "2023-06-30", 0),
    ],
    columns=["id", "start", "end", "n"],
)


def test_every_policy_in_force_is_renewed_for_a_full_period_after_its_own_cover():
    book = cd.Portfolio(COVER, policy="id", period="start", end="end", count="n", repeated="sum")
    renewals = Renewals.of(book)
    assert (list(renewals.rows.ids), renewals.lapsed) == (["changed", "fleet"], 1)
    assert (list(renewals.rows.exposures), set(renewals.rows.policies["start"])) == (
        [1, 2],
        {"2024-07-01"},
    )
    fit = cd.MVNB(memory="fading").given(book, {"frequency.Intercept": 0, "r": 1, "persistence": 1})
    np.testing.assert_allclose(fit.predict(renewals.rows, book).mean, [3 / 3, 2 * 3 / 2.748], 1e-3)
    new = pd.DataFrame({"id": ["changed"], "start": "2024-07-01", "end": "2025-06-30"})
    assert fit.predict(new, book).mean.item() == pytest.approx(1)
    with pytest.raises(cd.InputError, match="history reaches"):
        fit.predict(new.assign(start="2024-06-01"), book)


@pytest.mark.parametrize("unit", [1, 365])
def test_time_is_renewed_for_a_whole_period_and_size_as_it_is(unit):
    rows = panel(100)
    time = portfolio(rows.assign(e=unit * np.minimum(1.5 * rows["e"], 1)), exposure="e")
    assert set(Renewals.of(time).rows.exposures) == {unit}
    size = portfolio(rows.assign(e=unit * (1 + rows["id"]) / 100), exposure="e")
    np.testing.assert_array_equal(Renewals.of(size).rows.exposures, size.renewed().exposures)


def test_large_policies_that_join_are_no_shock():
    rows = panel(300, keep=1).assign(
        e=1.0, n=lambda rows: 1 * ((rows["id"] + rows["year"]) % 4 == 0)
    )
    large = (
        rows[(rows["id"] < 4) & (rows["year"] > 2002)].assign(e=400, n=100).eval("id = id + 999")
    )
    book = portfolio(pd.concat([rows, large]), count="n", exposure="e")
    assert cd.Poisson().fit(book).total(book.renewed(), draws=50).shock == 0


def test_a_total_of_claim_indicators_keeps_its_mean_and_its_bounds():
    book = portfolio(panel(50, keep=1).assign(n=lambda rows: 1 * (rows["x"] > -1)), count="n")
    fit, new = cd.LogitNormal(shared="none").fit(book), book.renewed()
    narrow, wide = (fit.total(new, seed=0, shock=s, uncertainty=False) for s in (0, 0.2))
    assert (wide.values.max(), wide.mean) == (50, pytest.approx(narrow.mean, rel=0.005))
    assert wide.std**2 == pytest.approx(narrow.std**2 * 1.04 + (0.2 * narrow.mean) ** 2, rel=0.03)


def test_a_total_of_infinite_means_is_infinite():
    truth = {"severity.Intercept": 1, "shape": 0.8, "second.Intercept": 1, "second_shape": 2}
    book = portfolio(panel(5).assign(a=1.0, b=2.0), amount="a")
    fit = cd.PairedCopula(second="b", copula="independent").given(book, truth)
    with pytest.warns(cd.diagnostics.InfiniteWarning):
        total = fit.total(panel(5, 1), draws=50, shock=0.1, uncertainty=False)
    assert (total.mean, total.std, total.tvar(0.9)) == (np.inf,) * 3
    assert np.isfinite(total.quantile(0.9))


def growing(frequency, severity, seed=0, holders=400):
    rng, rows = np.random.default_rng(seed), panel(holders, 5, seed, keep=1)
    elapsed = rows["year"] - 2005
    rows["n"] = rng.poisson(rng.gamma(3, 1 / 3, holders)[rows["id"]] * np.exp(frequency * elapsed))
    return rows.assign(paid=rng.gamma(2 * rows["n"], 500) * np.exp(severity * elapsed))


def test_a_drift_is_estimated_without_bias_and_with_an_honest_error():
    def drift(seed):
        rows = growing(0, 0.1, seed, holders=150)
        return Drift.of(*(rows[k].to_numpy() for k in ("year", "id", "paid")), np.ones(len(rows)))

    drifts = pd.DataFrame(map(vars, map(drift, range(60))))
    assert drifts["slope"].mean() == pytest.approx(0.1, abs=0.012)
    assert drifts["se"].mean() == pytest.approx(drifts["slope"].std(), rel=0.3)
    assert abs(Drift(0.1, 0.2).shrunk) < 0.03 < 0.095 < Drift(0.1, 0.01).shrunk


def test_a_drift_is_reported_or_else_projected_whatever_the_spelling_of_periods(tmp_path):
    def premiums(rows, **options):
        book = portfolio(rows, count="n", amount="paid")
        cd.Blend(**options).fit(book).save(tmp_path / "fit.json")
        return cd.load(tmp_path / "fit.json").predict(book.renewed().policies, book)

    rows = growing(0.06, 0.1)
    next_year = np.mean(rows["paid"] * np.exp(0.16 * (2006 - rows["year"])))
    plain, trended = premiums(rows), premiums(rows, trend=True)
    assert "drift" in kinds(plain) and plain.mean.mean() < 0.75 * next_year
    assert "drift" not in kinds(trended) + kinds(premiums(growing(0, 0)))
    assert trended.mean.mean() == pytest.approx(next_year, rel=0.1)
    months = dict(zip(range(2001, 2006), [202310, 202311, 202312, 202401, 202402], strict=True))
    respelt = premiums(rows.assign(year=rows["year"].map(months)), trend=True)
    np.testing.assert_allclose(respelt.mean, trended.mean, rtol=1e-6)
