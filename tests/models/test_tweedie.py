import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import special, stats

import claimdep as cd
from support import assert_recovers, assert_scores_match_differences, panel, portfolio

MODEL = cd.Tweedie(frequency="x")
TRUTH = {"mean.Intercept": 4.0, "mean.x": 0.3, "phi": 9.0, "power": 1.6}


def simulated(policies):
    return MODEL.simulate(portfolio(panel(policies), exposure="e"), TRUTH, 1)


@given(st.floats(1.1, 1.9), st.floats(0.02, 30))
@example(power=1.875, phi=2.0)
def test_likelihood_equals_a_poisson_mixture_of_gammas(power, phi):
    book = simulated(6)
    mean, n = np.exp(4 + 0.3 * book.policies["x"].to_numpy()), np.arange(1, 12_000)[:, None]
    rate = book.exposures * mean ** (2 - power) / (phi * (2 - power))
    sizes = stats.gamma(
        n * (2 - power) / (power - 1), scale=phi * (power - 1) * mean ** (power - 1)
    )
    paid = special.logsumexp(
        stats.poisson.logpmf(n, rate) + sizes.logpdf(book.totals + (book.totals == 0)), axis=0
    )
    expected = np.where(book.totals > 0, paid, -rate).sum()
    assert MODEL.loglik(book, TRUTH | {"power": power, "phi": phi}) == pytest.approx(expected)


@given(st.integers(0, 99))
def test_scores_equal_differences(seed):
    assert_scores_match_differences(MODEL, simulated(12), seed)


def test_parameters_are_recovered_and_the_mean_is_statsmodels():
    book = simulated(2000)
    fit = MODEL.fit(book)
    assert_recovers(fit, TRUTH)
    family, design = (
        sm.families.Tweedie(var_power=fit["power"]),
        sm.add_constant(book.policies["x"]),
    )
    glm = sm.GLM(book.totals / book.exposures, design, family, var_weights=book.exposures).fit(
        tol=1e-12
    )
    np.testing.assert_allclose(fit.params[:2], glm.params, rtol=1e-5)


def test_both_formulas_enter_and_money_does_not():
    book = simulated(200)
    fit = cd.Tweedie(frequency="x", severity="g + x").fit(book)
    assert fit.names[:4] == ("mean.Intercept", "mean.x", "mean.g[T.b]", "mean.g[T.c]")
    cents = portfolio(book.policies.eval("amount = amount * 1e8"), amount="amount", exposure="e")
    assert fit.model.fit(cents)["power"] == pytest.approx(fit["power"], rel=1e-6)


def test_forecast_has_the_tweedie_moments():
    book = simulated(3)
    forecast, mean = MODEL.given(book, TRUTH).predict(book), np.exp(4 + 0.3 * book.policies["x"])
    np.testing.assert_allclose(forecast.mean, book.exposures * mean)
    np.testing.assert_allclose(forecast.variance, book.exposures * 9 * mean**1.6)
    assert forecast.total(20_000, 1).std ** 2 == pytest.approx(forecast.variance.sum(), rel=0.05)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_fixed_benefit_ends_on_the_boundary(seed):
    counts = np.random.default_rng(seed).poisson([0.4, 0.7, 2, 4][seed % 4], 200)
    fit = cd.Tweedie().fit(cd.Portfolio(pd.DataFrame({"paid": 1000 * counts}), amount="paid"))
    assert fit.boundary == ("power",)
    assert any("without bound" in warning for warning in fit.warnings)
    assert np.exp(fit["mean.Intercept"]) == pytest.approx(1000 * counts.mean(), rel=1e-4)
