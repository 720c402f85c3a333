"""The balance, the warnings and flags that follow a fit into its forecasts, and the totals."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.models.collective.means import many_means
from claimdep.pricing.flags import OUTSIDE
from claimdep.pricing.period_effects import shock_between
from models.test_factor_copula import GAUSSIAN, truth
from support import amounts, panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
BOOK = truth(GAUSSIAN, 150).simulate(1)
BOTH = {"frequency": "x", "severity": "x"}


def two_kinds_of_claim():
    rng = np.random.default_rng(3)
    paid = rng.lognormal(5, 2.2, 500)
    return cd.Portfolio(pd.DataFrame({"n": 1, "paid": paid}), count="n", amount="paid")


def with_a_claim_free_level(level):
    rows = panel(80, seed=2).assign(n=lambda rows: np.arange(len(rows)) % 3)
    return portfolio(rows.assign(n=rows["n"].where(rows["g"] != level, 0)), count="n")


@pytest.mark.parametrize(
    ("model", "observed"),
    [
        (cd.MVNB(frequency="x"), BOOK.counts),
        (cd.MVNB(frequency="x", memory="fading"), BOOK.counts),
        (cd.LogitNormal(frequency="x"), BOOK.counts > 0),
        (cd.GammaMixture(frequency="x"), BOOK.counts > 0),
        (cd.BetaBinomial(), BOOK.counts > 0),
        (cd.Tweedie(**BOTH), BOOK.totals),
        (cd.MicroCopula(**BOTH), BOOK.totals),
        (cd.FactorCopula(**BOTH, sizes="lognormal"), BOOK.totals),
        (cd.FactorCopula(**BOTH, copula="t", df=8), BOOK.totals),
        (cd.Buhlmann(), BOOK.totals),
        (cd.Blend(**BOTH), BOOK.totals),
    ],
    ids=lambda value: getattr(value, "title", ""),
)
def test_the_balance_is_the_forecast_total_over_the_observed_one(model, observed, tmp_path):
    fit = model.fit(BOOK)
    forecast = fit.predict(BOOK)
    assert fit.balance == pytest.approx(forecast.mean.sum() / observed.sum(), rel=1e-3)
    assert forecast.balanced.sum() == pytest.approx(observed.sum(), rel=1e-3)
    renewed = BOOK.with_outcomes()
    renewed.periods = BOOK.periods[BOOK.last_rows][BOOK.holder] + 1
    rated = fit.predict(renewed, BOOK)
    assert fit.balance_with_history == pytest.approx(rated.mean.sum() / observed.sum(), rel=2e-3)
    assert rated.balanced.sum() == pytest.approx(observed.sum(), rel=2e-3)
    assert f"Balance {fit.balance:.3f}" in str(fit.summary())
    fit.save(tmp_path / "fit.json")
    assert cd.load(tmp_path / "fit.json").balance_given(None) == fit.balance_given(None)


def test_a_severitys_balance_is_of_the_amounts_and_a_pairs_of_the_total(tmp_path):
    sizes, counts = cd.MVGP(severity="x").fit(BOOK), cd.MVNB(frequency="x").fit(BOOK)
    fitted = BOOK.counts @ sizes.predict(BOOK).mean
    assert sizes.balance == pytest.approx(fitted / BOOK.totals.sum())
    pair = cd.Compound(counts, sizes)
    assert pair.predict(BOOK).balanced.sum() == pytest.approx(BOOK.totals.sum())
    for name, fit in {"counts": counts, "sizes": sizes}.items():
        fit.save(tmp_path / name)
    loaded = cd.Compound(cd.load(tmp_path / "counts"), cd.load(tmp_path / "sizes"))
    np.testing.assert_allclose(
        *(own.predict(BOOK.renewed(), BOOK).balanced for own in (pair, loaded))
    )
    few = BOOK.select(BOOK.holder < 2)
    forecast = loaded.predict(few.renewed(), few)
    product = counts.balance_with_history * sizes.balance_with_history
    np.testing.assert_allclose(forecast.mean / forecast.balanced, product)


def test_many_rows_take_a_copulas_mean_from_a_few():
    fit = cd.FactorCopula(**BOTH).fit(BOOK)
    rows = pd.DataFrame({"x": np.linspace(-3, 3, 1500), "e": 1.0})
    np.testing.assert_allclose(fit.predict(rows).mean[::50], fit.predict(rows[::50]).mean, 3e-5)
    many = truth(GAUSSIAN, 900).simulate(2)
    forecast = fit.predict(many.renewed(), many)
    assert (
        many_means(forecast._by_row, lambda law: type(forecast)(range(len(law)), law)._size_sums[0])
        is not None
    )
    np.testing.assert_allclose(forecast.mean, forecast.moments()["total"], 3e-5)


def test_an_imbalance_is_said_at_the_fit_and_at_every_forecast(tmp_path):
    book = two_kinds_of_claim()
    with pytest.warns(cd.ClaimdepWarning, match="out of balance"):
        fit = cd.MVGP(count_effect=False).fit(book)
    fit.save(tmp_path / "fit.json")
    for own in (fit, cd.load(tmp_path / "fit.json")):
        with pytest.warns(cd.ClaimdepWarning, match="out of balance"):
            forecast = own.predict(book)
        assert forecast.warnings == fit.warnings
        assert "out of balance" in forecast._repr_html_()
    with pytest.warns(cd.ClaimdepWarning, match="out of balance"):
        cd.Compound(cd.Poisson().fit(book), fit).premiums(book)


def test_a_sound_fit_forecasts_in_silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        forecast = cd.Poisson(frequency="x").fit(BOOK).predict(BOOK)
    assert (forecast.warnings, set(forecast.flags)) == ((), {""})
    assert list(forecast.to_frame()) == ["mean", "var", "tvar"]


def test_the_balances_on_wisconsin():
    data = real("wisconsin")
    options = {"frequency": data.frequency, "severity": data.severity}
    options |= {"counts": "negative-binomial", "sizes": "lognormal"}
    balances = [
        kind(**options).fit(data.split()[0]).balance for kind in (cd.FactorCopula, cd.MicroCopula)
    ]
    assert balances == pytest.approx([0.61, 0.57], abs=0.005)


@pytest.mark.parametrize("level", ["a", "c"], ids=["the base level", "another"])
@pytest.mark.parametrize("kind", [cd.Poisson, cd.MVNB, cd.LogitNormal])
def test_only_the_rows_of_a_level_with_no_claims_are_flagged(kind, level, tmp_path):
    kind(frequency="g + x").fit(with_a_claim_free_level(level)).save(tmp_path / "fit.json")
    rows = pd.DataFrame({"g": ["a", "b", "c"], "x": 0.5})
    with pytest.warns(cd.ClaimdepWarning, match="Not converged"):
        flags = cd.load(tmp_path / "fit.json").predict(rows).to_frame()["flag"]
    assert flags.tolist() == ["not determined by the data" * (g == level) for g in rows["g"]]


def test_a_fit_saved_with_no_balance_still_flags_and_says_why_it_cannot_rescale(tmp_path):
    path = tmp_path / "fit.json"
    cd.Poisson(frequency="g").fit(with_a_claim_free_level("c")).save(path)
    record = json.loads(path.read_text())
    later = ("balance", "flat_directions", "parts")
    path.write_text(json.dumps({key: record[key] for key in record if key not in later}))
    forecast = cd.load(path).predict(pd.DataFrame({"g": ["a", "c"]}))
    assert (forecast.flags != "").tolist() == [False, True]
    with pytest.raises(cd.InputError, match="fitted again"):
        _ = forecast.balanced


def test_a_premium_far_outside_the_data_is_flagged():
    flags = cd.Poisson(frequency="x").fit(BOOK).predict(pd.DataFrame({"x": [1, 200], "e": 1})).flags
    assert flags.tolist() == ["", f"barely determined by the data; {OUTSIDE}"]


def shocked(shock, seed, periods=8, holders=400):
    rng = np.random.default_rng(seed)
    holder, period = np.divmod(np.arange(holders * periods), periods)
    factors = rng.lognormal(-np.log1p(shock**2) / 2, np.sqrt(np.log1p(shock**2)), periods)
    counts = rng.poisson(0.3 * rng.gamma(1, 1, holders)[holder] * factors[period])
    return portfolio(pd.DataFrame({"id": holder, "year": period, "n": counts}), count="n")


@pytest.mark.parametrize("shock", [0, 0.3])
def test_the_shock_is_recovered_beside_a_policyholders_own_effect(shock):
    books = [shocked(shock, seed) for seed in range(60)]
    squares = [shock_between(b.periods, b.holder, b.counts, b.exposures) ** 2 for b in books]
    assert np.mean(squares) == pytest.approx(shock**2, rel=0.25, abs=0.003)


def test_the_totals_variance_has_its_three_sources():
    book = shocked(0, 1)
    fit, new = cd.Poisson().fit(book), book.renewed()
    mean, error = fit.predict(new).mean.sum(), fit.bse_robust.item()
    alone = fit.total(new, draws=20_000, seed=1, shock=0, uncertainty=False)
    assert alone.std**2 == pytest.approx(mean, rel=0.05)
    whole = fit.total(new, draws=20_000, seed=1, shock=0.2)
    assert whole.estimation == pytest.approx(np.sqrt(error**2 + 0.2**2 / 8), rel=1e-3)
    growth = (1 + 0.2**2) * (1 + whole.estimation**2)
    assert whole.mean == pytest.approx(mean, rel=0.01)
    assert whole.std**2 == pytest.approx((mean + mean**2) * growth - mean**2, rel=0.05)


def test_next_periods_total_falls_inside_its_interval():
    def is_inside(seed, **options):
        history, holdout = shocked(0.25, seed, periods=13, holders=300).split(12)
        total = cd.MVNB().fit(history).total(holdout, history, 300, seed, **options)
        return 0.05 < total.cdf(holdout.counts.sum()) < 0.95

    assert np.mean([is_inside(seed) for seed in range(50)]) > 0.78
    assert np.mean([is_inside(seed, shock=0, uncertainty=False) for seed in range(50)]) < 0.7


def test_one_period_says_that_it_shows_no_shock():
    first = BOOK.select(BOOK.periods == 2001)
    pair = cd.Compound(cd.Poisson().fit(first), cd.GammaGLM().fit(first))
    with pytest.warns(cd.ClaimdepWarning, match="cannot be estimated"):
        assert pair.total(first, draws=50).estimation > 0
    for wrong in ({"shock": -1}, {"shock": "big"}, {"draws": 0}):
        with pytest.raises(cd.InputError):
            pair.total(first, **wrong)
    with pytest.raises(cd.InputError, match="mean only"):
        cd.Buhlmann().fit(amounts()).total(amounts().renewed())


def test_a_total_over_several_periods_says_what_it_leaves_out():
    with pytest.warns(cd.ClaimdepWarning, match="several of the new rows"):
        cd.MVNB().fit(BOOK).total(BOOK, draws=10)


def test_a_premium_that_one_history_has_blown_up_is_flagged():
    history = portfolio(pd.DataFrame({"id": [1, 2], "year": 1, "n": [90, 1]}), count="n")
    fit = cd.MVNB().given(history, {"frequency.Intercept": -2, "r": 1})
    assert fit.predict(history.renewed(), history).flags.str[:7].tolist() == ["over 50", ""]


@pytest.mark.parametrize("model", [cd.LogitNormal(), cd.ProbitNormal()], ids=lambda m: m.title)
@pytest.mark.parametrize("sigma", [2, 3, 5])
def test_a_mixtures_balance_has_three_digits_when_policyholders_differ_widely(model, sigma):
    rng = np.random.default_rng(sigma)
    scores = sigma * rng.standard_normal(800).repeat(4) + rng.logistic(-4, size=3200)
    rows = pd.DataFrame({"id": np.arange(3200) // 4, "t": np.arange(3200) % 4, "n": scores > 0})
    book = cd.Portfolio(rows.astype(int), policy="id", period="t", count="n")
    fit, claims = model.fit(book), book.counts.sum()
    assert fit.balance == pytest.approx(fit.predict(book).mean.sum() / claims, rel=2e-3)
    renewals = fit.predict(book.renewed(), book).mean.sum()
    assert fit.balance_with_history == pytest.approx(4 * renewals / claims, rel=2e-3)


@pytest.mark.parametrize("model", [cd.GammaMixture(frequency="x"), cd.FactorCopula(**BOTH)])
def test_a_large_portfolios_balance_is_the_same_in_parts(model, monkeypatch):
    whole = model.fit(BOOK).balance_with_history
    monkeypatch.setattr("claimdep.fitting.splitting.PART_ROWS", len(BOOK) // 5)
    monkeypatch.setattr("claimdep.models.collective.means._BLOCK", len(BOOK) // 5)
    assert model.fit(BOOK).balance_with_history == pytest.approx(whole, rel=1e-3)
