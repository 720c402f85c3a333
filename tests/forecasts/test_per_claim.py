"""A deductible and a limit on each claim, against closed forms and against simulated claims."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import claimdep as cd
from claimdep.plans.trended import Trended
from claimdep.pricing.trend import Trend

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

ROWS = pd.DataFrame(
    {"id": [1, 2, 3], "year": 2021, "e": [0.5, 1, 3], "reported": [0, 200, 500.0]}
).assign(excess=[300, 200, 2500], cap=[1000, np.nan, 4000])
BASE = {"frequency.Intercept": 0.2, "severity.Intercept": 7}
MICRO = BASE | {"rho1": -0.4, "rho2": 0.3}
FACTOR = BASE | {"theta1": 0.6, "theta2": 0.4, "theta3": -0.4, "theta4": 0.5}


def book_of(rows, **roles):
    return cd.Portfolio(rows, policy="id", period="year", exposure="e", **roles)


def simulated_payments(model, params, roles, copies=60_000):
    many = ROWS.loc[ROWS.index.repeat(copies)].assign(id=range(3 * copies))
    book = model.simulate(book_of(many, **roles), params, seed=1)
    terms = book.policies.iloc[book.claim_row]
    paid = np.clip(book.sizes - terms["excess"].to_numpy(), 0, terms["cap"].fillna(np.inf))
    return np.bincount(book.claim_row, paid, len(book)).reshape(3, copies)


@pytest.mark.parametrize("roles", [{}, {"deductible": "reported"}], ids=["whole", "truncated"])
@pytest.mark.parametrize(
    ("model", "params"),
    [
        (cd.MicroCopula(), MICRO | {"shape": 0.8}),
        (cd.MicroCopula(sizes="pareto", copula="t", df=5), MICRO | {"shape": 4}),
        (cd.MicroCopula(sizes="weibull", structure="ar1"), MICRO | {"rho1": -0.1, "shape": 0.8}),
        (
            cd.FactorCopula(sizes="lognormal", counts="negative-binomial"),
            FACTOR | {"sigma": 1, "r": 2},
        ),
        (cd.FactorCopula(copula="t", df=6), FACTOR | {"shape": 1.5}),
    ],
    ids=lambda given: repr(given) if isinstance(given, cd.Model) else "",
)
def test_the_payments_are_those_of_simulated_claims(model, params, roles):
    paid = simulated_payments(model, params, roles)
    fit = model.given(book_of(ROWS, **roles), params)
    forecast = fit.predict(ROWS).per_claim("excess", "cap")
    errors = paid.std(axis=1) / np.sqrt(paid.shape[1])
    assert (abs(forecast.mean - paid.mean(axis=1)) < 4 * errors).all()
    np.testing.assert_allclose(forecast.cdf(0), (paid == 0).mean(axis=1), atol=0.01)
    np.testing.assert_allclose(forecast.cdf(1000), (paid <= 1000).mean(axis=1), atol=0.01)
    np.testing.assert_allclose(forecast.quantile(0.9), np.quantile(paid, 0.9, axis=1), 0.04)
    worst = np.sort(paid, axis=1)[:, -paid.shape[1] // 20 :].mean(axis=1)
    np.testing.assert_allclose(forecast.tvar(0.95), worst, 0.04)
    np.testing.assert_allclose(forecast.sample(20_000, 1).mean(axis=1), forecast.mean, 0.06)
    assert forecast.total(20_000, 1).mean == pytest.approx(forecast.mean.sum(), 0.04)


@pytest.mark.parametrize("shape", [0.6, 1.0, 1.3])
@pytest.mark.parametrize(("deductible", "limit"), [(0, 500), (800, 1e5), (1e6, 1e9)])
def test_a_limit_makes_the_mean_finite_under_any_tail(shape, deductible, limit):
    model = cd.MicroCopula(sizes="pareto", structure="identity")
    forecast = model.given(book_of(ROWS), BASE | {"shape": shape}).predict(ROWS)
    tail = stats.lomax(shape, scale=np.exp(7)).sf
    ends = np.log1p([deductible, deductible + limit])
    layer, _ = integrate.quad(lambda t: tail(np.expm1(t)) * np.exp(t), *ends)
    expected = ROWS["e"] * np.exp(0.2) * layer
    limited = forecast.per_claim(deductible, limit)
    np.testing.assert_allclose(limited.mean, expected, 1e-4)
    assert np.isfinite(limited.tvar(0.99)).all()
    assert "infinite" not in limited.flags.str.cat()
    assert np.isinf(forecast.per_claim(deductible).mean).all() == (shape <= 1)


@pytest.mark.parametrize("sizes", ["gamma", "lognormal", "pareto"])
def test_layers_add_up_to_the_whole_given_a_history(sizes):
    model = cd.FactorCopula(sizes=sizes)
    params = FACTOR | {"sigma" if sizes == "lognormal" else "shape": 2.0}
    history = model.simulate(book_of(ROWS.assign(year=2020)), params, seed=2)
    forecast = model.given(history, params).predict(ROWS, history)
    layers = [forecast.per_claim(*cover).mean for cover in [(0, 400), (400, 5000), (5400, np.inf)]]
    np.testing.assert_allclose(sum(layers), forecast.mean, 1e-4)
    np.testing.assert_allclose(forecast.per_claim().mean, forecast.mean, 1e-4)
    np.testing.assert_allclose(forecast.per_claim().quantile(0.99), forecast.quantile(0.99))
    assert (forecast.per_claim(limit=0).mean == 0).all()


def test_the_default_deductible_is_the_reported_one_and_a_lower_one_is_refused():
    fit = cd.MicroCopula().given(book_of(ROWS, deductible="reported"), MICRO | {"shape": 1})
    forecast = fit.predict(ROWS)
    net = forecast.mean - ROWS["reported"] * forecast.count.mean
    np.testing.assert_allclose(forecast.per_claim().mean, net, 1e-4)
    with pytest.raises(cd.InputError, match="below the one at which the claims were reported"):
        forecast.per_claim(300)


def test_a_trend_moves_the_losses_and_leaves_the_deductible_and_the_limit():
    book = book_of(ROWS, deductible="reported")
    book = cd.MicroCopula().simulate(book, MICRO | {"shape": 1}, seed=3)
    now, grown = (
        cd.MicroCopula().given(book, MICRO | {"shape": 1, "severity.Intercept": 7 + 2 * slope})
        for slope in (0, 0.2)
    )
    trended, later = Trended.around(now, Trend(0, 0.2, 2021), book), ROWS.assign(year=2023)
    np.testing.assert_allclose(trended.predict(later).mean, grown.predict(later).mean, 1e-6)
    covers = [fit.predict(later).per_claim("excess", "cap").mean for fit in (trended, grown)]
    np.testing.assert_allclose(*covers, 1e-5)


def test_one_claim_of_a_pair_has_the_payments_of_its_margin():
    truth = {"severity.Intercept": 7, "shape": 0.8, "second.Intercept": 6, "second_shape": 3}
    fit = cd.PairedCopula(second="fee").given(cd.Portfolio(ROWS), truth | {"alpha": 1.5})
    payment, loss = fit.predict(ROWS).per_claim(500, 4000), stats.lomax(0.8, scale=np.exp(7))
    np.testing.assert_allclose(payment.mean, integrate.quad(loss.sf, 500, 4500)[0], 1e-5)
    np.testing.assert_allclose(payment.quantile(0.5), loss.median() - 500)
    np.testing.assert_allclose(payment.cdf([0, 100, 4000]), [loss.cdf(500), loss.cdf(600), 1])
    np.testing.assert_allclose(payment.tvar(0.99), 4000)


def test_bad_covers_and_models_without_claims_are_refused():
    model = cd.MicroCopula()
    book = model.simulate(
        book_of(ROWS.loc[[0, 1, 2] * 20].assign(id=range(60))), MICRO | {"shape": 1}, 1
    )
    for other in (cd.Tweedie(), cd.MVNB(), cd.RatingPlan()):
        with pytest.raises(cd.InputError, match="knows no individual claims"):
            other.fit(book).predict(ROWS).per_claim(500)
    forecast = model.given(book, MICRO | {"shape": 1}).predict(ROWS)
    for cover, message in [
        ({"deductible": -1}, "zero or more"),
        ({"deductible": np.inf}, "finite"),
        ({"limit": -5}, "zero or more"),
        ({"deductible": "cap"}, "'cap'"),
        ({"limit": "ceiling"}, "'ceiling'"),
        ({"limit": [1, 2]}, "one for each row"),
    ]:
        with pytest.raises(cd.InputError, match=message):
            forecast.per_claim(**cover)
    with pytest.raises(cd.InputError, match="whole claims"):
        _ = forecast.per_claim(100).balanced
