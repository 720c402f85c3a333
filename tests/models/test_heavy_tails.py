"""Pareto and outside margins in the other copulas, piles of amounts, and layers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import claimdep as cd
from claimdep.extend import SIZES, ScipyForecast, ScipyMargin
from core.test_notebook_display import each_model, fitted
from support import assert_recovers, assert_scores_match_differences, panel, portfolio

RATE = {"frequency.Intercept": 0.0}
THETA = {"theta1": 0.5, "theta2": 0.4, "theta3": 0.3, "theta4": 0.4}
MODELS = [
    (cd.MicroCopula(), RATE | {"rho1": -0.3, "rho2": 0.3}),
    (cd.FactorCopula(), RATE | THETA),
    (cd.CopulaCredibility(copula="gaussian"), {"rho": 0.5}),
    (cd.CopulaCredibility(), {"rho": 0.5, "df": 5.0}),
]
each_copula = pytest.mark.parametrize(("model", "own"), MODELS)
NEW = pd.DataFrame({"id": [0], "year": 2005})


@pytest.fixture(autouse=True)
def with_an_outside_margin(monkeypatch):
    monkeypatch.setitem(SIZES, "loglogistic", ScipyMargin(stats.fisk))


def truth(model, own, shape, sizes="pareto", policies=400):
    params = own | {"severity.Intercept": 3.0, "shape": shape}
    return replace(model, sizes=sizes).given(portfolio(panel(policies)), params)


@each_copula
@pytest.mark.parametrize("sizes", ["pareto", "loglogistic"])
def test_scores_and_fits(model, own, sizes):
    true = truth(model, own, 2.0, sizes)
    book = true.simulate(1)
    assert_scores_match_differences(true.model, book)
    assert_recovers(true.model.fit(book), true.params)


@each_copula
@pytest.mark.parametrize("shape", [1.2, 3.0])
def test_a_pareto_mean_is_exact_where_the_count_is_independent(model, own, shape):
    own = own | {name: 0.0 for name in ("rho1", "theta1", "theta3") if name in own}
    mean = truth(model, own, shape).predict(NEW).mean.item()
    assert mean == pytest.approx(np.exp(3) / (shape - 1), 1e-4)


@each_copula
@pytest.mark.parametrize("sizes", ["pareto", "loglogistic"])
def test_a_missing_mean_is_infinite_with_a_warning(model, own, sizes):
    forecast = truth(model, own, 0.9, sizes).predict(NEW)
    with pytest.warns(cd.ClaimdepWarning, match="infinite"):
        assert forecast.mean.item() == forecast.tvar(0.99).item() == np.inf
    assert np.isfinite([forecast.quantile(0.99), forecast.layer(0, 1e4)]).all()


def test_a_history_can_make_a_mean_exist():
    true = truth(*MODELS[2], 0.9)
    forecast = true.predict(NEW, true.simulate(1))
    assert forecast.mean.item() == pytest.approx(forecast.layer(0, 1e40).item(), 1e-4)


@each_model
@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_layer_is_the_area_under_the_tail(name):
    forecast = fitted(name)[1]._take(np.arange(3))
    if "var" not in (table := forecast.to_frame()):
        with pytest.raises(cd.InputError, match="mean only"):
            forecast.layer(0, 1)
        return
    low, high = 0.5 * table["mean"].to_numpy(), table["var"].to_numpy()
    grid = np.linspace(low, high, 301)
    middles = (grid[1:] + grid[:-1]) / 2
    tails = 1 - forecast._take(np.tile(np.arange(3), 300)).cdf(middles.ravel()).to_numpy()
    areas = tails.reshape(300, 3).mean(axis=0) * (high - low)
    np.testing.assert_allclose(forecast.layer(low, high), areas, 0.02)
    # The layers from zero up add up to the mean of the positive part. A normal has a negative one.
    below = -4 * (high - low) * (np.arange(300)[:, None] + 0.5) / 300
    chances = forecast._take(np.tile(np.arange(3), 300)).cdf(below.ravel()).to_numpy()
    negative = chances.reshape(300, 3).mean(axis=0) * 4 * (high - low)
    assert name == "hachemeister" or not negative.any()
    whole = forecast.layer(0, high) + forecast.layer(high)
    np.testing.assert_allclose(whole, table["mean"] + negative, 1e-3)
    with pytest.raises(cd.InputError, match="retention"):
        forecast.layer(2, 1)


def test_a_scipy_mixture_equals_integration_and_its_own_draws():
    laws, weights = [stats.gamma(2, scale=[1, 50]), stats.lognorm(1)], [[0.3, 1], [0.7, 0]]
    forecast = ScipyForecast(pd.RangeIndex(2), laws, weights)
    var = forecast.quantile(0.95)
    np.testing.assert_allclose(forecast.cdf(var), 0.95)
    beyond = integrate.quad(lambda y: 1 - forecast.cdf(y)[0], var[0], np.inf)[0]
    assert forecast.tvar(0.95)[0] == pytest.approx(var[0] + beyond / 0.05)
    np.testing.assert_allclose(forecast.sample(40_000, 1).mean(axis=1), forecast.mean, 0.03)
    with pytest.raises(cd.InputError, match="negative"):
        ScipyForecast(pd.RangeIndex(2), stats.norm())


@pytest.mark.parametrize(
    "model",
    [cd.MicroCopula(), cd.FactorCopula(), cd.CopulaCredibility(), cd.MVGP(), cd.Tweedie()],
    ids=lambda model: model.title,
)
@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_amounts_piled_at_a_limit_get_a_warning(model):
    book = truth(*MODELS[1], 3.0, "gamma", 200).simulate(1)
    assert not any("exactly" in note for note in model.fit(book).warnings)
    capped = book.with_outcomes(counts=book.counts, sizes=np.minimum(book.sizes, 25))
    assert any("are exactly 25." in note for note in model.fit(capped).warnings)


@pytest.mark.parametrize(("model", "own"), MODELS[:2])
@pytest.mark.parametrize("layer", [(1e6, 1e7), (100, 1e9), (1e7, np.inf)])
def test_a_layer_beyond_the_draws_warns(model, own, layer):
    forecast = truth(model, own, 1.5).predict(NEW)
    assert forecast.layer(20, 100).item() > 0
    with pytest.warns(cd.ClaimdepWarning, match="draws reach so high"):
        forecast.layer(*layer)


@pytest.mark.parametrize("retention", ["a", None, np.nan, [1, 2]])
def test_a_layer_needs_numbers(retention):
    with pytest.raises(cd.InputError, match="Give one number"):
        truth(*MODELS[0], 1.5).predict(NEW).layer(retention)


@each_copula
def test_a_tail_too_light_for_a_pareto_is_named(model, own):
    book = truth(model, own, 6.0, "weibull").simulate(seed=1)
    assert "too light" in str(replace(model, sizes="pareto").problem(book).diagnostics)


def test_an_outside_margin_keeps_a_tail_that_scipy_loses():
    """With shape 1, the inverse gamma has log P(Y ≤ y) = −1/y."""
    amounts = np.array([1e-4, 1e-3, 0.1, 5.0])
    with np.errstate(divide="ignore"):
        scores = ScipyMargin(stats.invgamma).normal_score(np.log(amounts), 1.0)
    assert stats.norm.logcdf(scores) == pytest.approx(-1 / amounts, rel=1e-5)
