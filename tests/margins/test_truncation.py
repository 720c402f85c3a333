"""Deductibles, against SciPy's distributions and dense matrices. All data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import claimdep as cd
from claimdep.models.collective.means import many_means
from support import assert_recovers, panel, portfolio

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

TRUTH = {"frequency.Intercept": -0.2, "severity.Intercept": 7.0, "severity.x": 0.3, "sigma": 1.1}
MICRO = cd.MicroCopula(severity="x", sizes="lognormal"), TRUTH | {"rho1": -0.3, "rho2": 0.3}
THETAS = {"theta1": 0.5, "theta2": 0.4, "theta3": -0.3, "theta4": 0.4}
FACTOR = cd.FactorCopula(severity="x", sizes="lognormal"), TRUTH | THETAS
each_collective = pytest.mark.parametrize(
    ("model", "truth"), [MICRO, FACTOR], ids=["micro", "factor"]
)


def with_deductibles(policies, periods=3, levels=(0, 300, 1500), seed=0):
    rows = panel(policies, periods, seed)
    rows["d"] = np.take(levels, rows["id"], mode="wrap")
    return portfolio(rows, exposure="e", deductible="d")


def mean_above(law, deductible):
    return law.expect(lambda y: y, lb=deductible, conditional=True)


def test_under_independence_the_mean_is_the_count_times_the_mean_reported_loss():
    book = with_deductibles(3, 1)
    rows = pd.DataFrame({"id": range(3), "x": 0.0, "e": 1.0, "d": [0, 300, 20_000]})
    forecast = replace(MICRO[0], structure="identity").given(book, TRUTH).predict(rows)
    law = stats.lognorm(1.1, scale=np.exp(7 - 1.1**2 / 2))
    expected = [np.exp(-0.2) * mean_above(law, d) for d in rows["d"]]
    np.testing.assert_allclose(forecast.mean, expected, 1e-5)
    np.testing.assert_allclose(forecast.count.mean, np.exp(-0.2), 1e-8)


@each_collective
def test_simulated_losses_exceed_the_deductible_and_give_back_the_parameters(model, truth):
    book = model.simulate(with_deductibles(1500), truth, seed=1)
    assert (book.sizes > book.deductibles.repeat(book.counts)).all()
    assert not book.diagnostics
    assert_recovers(model.estimate(book), truth)


@each_collective
@pytest.mark.parametrize("copula", [{}, {"copula": "t", "df": 6}], ids=["gaussian", "t"])
def test_quadrature_and_draws_agree_given_a_history(model, truth, copula):
    model = replace(model, **copula)
    book = model.simulate(with_deductibles(6), truth, seed=2)
    history, new = book.split(2003)
    forecast = model.given(book, truth).predict(new, history)
    draws = np.asarray(forecast.sample(20_000, seed=3)).reshape(len(new), -1)
    error = draws.std(axis=1) / np.sqrt(draws.shape[1])
    assert (np.abs(draws.mean(axis=1) - forecast.mean) < 4 * error).all()
    assert (np.where(draws > 0, draws, np.inf).min(axis=1) > new.deductibles * 0.9999).all()
    beyond = (draws > forecast.quantile(0.9).to_numpy()[:, None]).mean(axis=1)
    np.testing.assert_allclose(beyond, 0.1, atol=0.01)


@each_collective
@pytest.mark.parametrize("levels", [(0, 300, 1500), (500,)])
def test_many_means_equal_those_of_each_row(model, truth, levels):
    truth = truth | {"severity.x": 0.3 * (len(levels) > 1)}  # else all rows have one cut
    book = model.simulate(with_deductibles(5500, 2, levels), truth, seed=4)
    history, new = book.policies["year"] == 2001, book.policies.drop_duplicates("id")
    forecast = model.given(book, truth).predict(new.assign(year=2003), book.select(history))

    def exactly(law):
        return type(forecast)(range(len(law)), law)._size_sums[0]

    means = many_means(forecast._by_row, exactly)
    np.testing.assert_allclose(means[:300], exactly(forecast._by_row[np.arange(300)]), 3e-5)


@each_collective
def test_a_deductible_of_zero_and_the_unit_of_money_change_nothing(model, truth):
    book = model.simulate(with_deductibles(80), truth, seed=5)
    rows, claims = book.policies[["id", "year", "x", "e", "d"]], book.claims

    def loglik(unit, deductibles, **role):
        priced = claims.assign(amount=claims["amount"] * unit)
        data = portfolio(rows.assign(d=deductibles), priced, exposure="e", amount="amount", **role)
        params = truth | {"severity.Intercept": 7 + np.log(unit)}
        return model.loglik(data, params) + len(claims) * np.log(unit)

    assert loglik(1, 0, deductible="d") == loglik(1, 0)
    in_cents = loglik(100, 100 * rows["d"], deductible="d")
    assert in_cents == pytest.approx(model.loglik(book, truth), abs=1e-8)


PAIR = {
    "severity.Intercept": 7,
    "sigma": 1.1,
    "second.Intercept": 5,
    "second_sigma": 0.7,
    "rho": 0.5,
}


def test_a_pairs_forecast_is_of_a_reported_claim():
    rows = pd.DataFrame({"d": [0.0, 800.0, 800.0, 800.0]})
    model = cd.PairedCopula(second="expense", sizes="lognormal", copula="gaussian")
    forecast = model.given(cd.Portfolio(rows, deductible="d"), PAIR).predict(rows)
    first, second = (stats.lognorm(s, scale=np.exp(m - s**2 / 2)) for m, s in ((7, 1.1), (5, 0.7)))
    reported = first.sf(rows["d"])
    np.testing.assert_allclose(forecast.mean, [mean_above(first, d) for d in rows["d"]], 1e-6)
    np.testing.assert_allclose(forecast.quantile(0.3), first.isf(0.7 * reported), 1e-8)
    np.testing.assert_allclose(forecast.cdf(500), [first.cdf(500), 0, 0, 0], atol=1e-12)
    with pytest.raises(cd.InputError, match="above its deductible"):
        forecast.second_given(700)

    retentions, limits = [500, 500, 1000, 200], [4000, 4000, 4000, 600]

    def ceded(z, share, retention, limit):
        loss = min(first.isf(stats.norm.sf(z) * share), limit)
        expense = second.median() * np.exp(0.7 * 0.5 * z + 0.7**2 * 0.75 / 2)
        return max(loss - retention, 0) * (1 + expense / loss) * stats.norm.pdf(z)

    cases = zip(reported, retentions, limits, strict=True)
    expected = [integrate.quad(ceded, -8, 8, args=case, limit=200)[0] for case in cases]
    np.testing.assert_allclose(forecast.reinsurance(retentions, limits), expected, 1e-5)


def test_copula_credibility_says_that_it_does_not_truncate():
    book = MICRO[0].simulate(with_deductibles(100), MICRO[1], seed=6)
    with pytest.warns(cd.diagnostics.DataWarning, match="not truncated"):
        cd.CopulaCredibility(copula="gaussian").fit(book)
