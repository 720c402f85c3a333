import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep.forecasts.total import Total
from claimdep.pricing.shock import widened
from support import ROOT, panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def zoned(levels, seed=0):
    """Some policyholders move between zones, and the period is a term."""
    rng, rows = np.random.default_rng(seed), panel(400, seed=seed)
    moves = (rows["id"] % 3 == 0) * rows["year"]
    rows = rows.assign(zone=((rows["id"] + moves) % levels).astype(str).radd("z"))
    return rows.assign(n=rng.poisson(3 * rows["e"] * rng.gamma(1, 1, 400)[rows["id"]]))


def test_a_long_regressions_error_is_the_delta_methods_from_a_few_forecasts(monkeypatch):
    book = portfolio(zoned(30), count="n", exposure="e")
    model, new = cd.MVNB(frequency="zone + x + I(year - 2000)"), book.renewed()
    fit = model.fit(book)

    def log_total(params):
        return np.log(model.given(book, params).predict(new, book).mean.sum())

    expected, calls, forecast = fit.derive(log_total, robust=True)["se"], [], cd.MVNB.forecast
    monkeypatch.setattr(cd.MVNB, "forecast", lambda *given: calls.append(1) or forecast(*given))
    total = fit.total(new, book, draws=10, shock=0)
    assert total.estimation == pytest.approx(expected.item(), rel=0.01)
    assert len(calls) < 10


def test_the_shock_needs_the_memory_of_a_part_of_the_rows_and_is_that_of_all(monkeypatch):
    rng, rows = np.random.default_rng(1), panel(300, 20, keep=1)
    chances = 0.3 * rng.beta(2, 2, 300)[rows["id"]] * (1 + rows["year"] % 2)
    book = portfolio(rows.assign(n=rng.binomial(1, chances)), count="n")
    fit, new = cd.LogitNormal(frequency="x").fit(book), book.renewed().policies[:5]

    def shock_and_memory():
        tracemalloc.start()
        shock = fit.total(new, uncertainty=False).shock
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return shock, peak

    whole, most = shock_and_memory()
    monkeypatch.setattr("claimdep.pricing.totals._PART_ROWS", 500)
    in_parts, less = shock_and_memory()
    assert in_parts == pytest.approx(whole) and whole > 0.3
    assert less < most


@pytest.mark.parametrize("model", [cd.Blend, cd.RatingPlan])
def test_a_trends_error_is_that_of_a_regression_on_the_period(model, tmp_path):
    rng, rows = np.random.default_rng(2), panel(100, keep=1).eval("t = year - 2001")
    book = portfolio(rows.assign(n=rng.poisson(0.8 * 1.3 ** rows["t"])), count="n")
    model(trend=True).fit(book).save(tmp_path / "fit.json")
    for year in (2005, 2008):
        new = pd.DataFrame({"id": range(50), "year": year, "t": year - 2001})
        trended = cd.load(tmp_path / "fit.json").total(new, draws=10, shock=0)
        regression = cd.Poisson(frequency="t").fit(book).total(new, draws=10, shock=0)
        assert trended.estimation == pytest.approx(regression.estimation, rel=0.3)


def test_a_trend_that_was_saved_without_its_error_says_so():
    fit = cd.load(ROOT / "tests/released/6d5d8d2/fits/blend-with-trend.json")
    rows = pd.read_csv(ROOT / "tests/released/6d5d8d2/policies.csv").query("year == 2004")
    with pytest.warns(cd.diagnostics.OutdatedWarning, match="error of its trend"):
        fit.total(rows, draws=10, shock=0)


@pytest.mark.parametrize("shock", [0, 0.3])
def test_the_simulation_error_is_the_spread_between_seeds(shock):
    def var_and_error(seed):
        rng = np.random.default_rng(seed)
        total = widened(Total.of_draws(stats.lognorm(1).rvs(4000, rng)), shock, 0, 4000, rng)
        return total.quantile(0.99), total.simulation_error(0.99)

    values, errors = np.array([var_and_error(seed) for seed in range(40)]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.3)


def test_a_total_shows_its_simulation_error_beside_its_var():
    simulated, exact = Total.of_draws(np.arange(1000.0)), Total(np.arange(2), np.full(2, 0.5))
    assert "99.5% VaR 994 with simulation error 2.2" in repr(simulated)
    assert (simulated.simulation_error(0.9999), exact.simulation_error(0.9)) == (np.inf, 0)


def test_a_plan_warns_of_its_tail_and_not_of_its_mean():
    book = portfolio(zoned(3), count="n")
    fit, new = cd.RatingPlan().fit(book), book.renewed().policies[:5]
    forecast = fit.predict(new)
    for ask in (forecast.to_frame, forecast.total, lambda: fit.total(new, draws=10)):
        with pytest.warns(cd.diagnostics.AccuracyWarning, match="built for the mean"):
            ask()
    with warnings.catch_warnings(action="error"):
        _ = forecast.mean
