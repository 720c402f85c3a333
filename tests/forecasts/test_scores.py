import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import claimdep as cd
from support import panel, portfolio

RNG = np.random.default_rng(0)
Y, MEANS = RNG.gamma(2, 1, 50), RNG.gamma(5, 0.4, 50)


def exponential_forecast(rows):
    book = portfolio(panel())
    fit = cd.GammaGLM(count_effect=False).given(book, {"severity.Intercept": 0, "phi": 1})
    return fit.predict(pd.DataFrame({"id": range(rows)}))


def test_errors():
    assert cd.scores.rmse([1, 5], [0, 12]) == 5
    assert cd.scores.mae([1, 5], [0, 12]) == 4
    with pytest.raises(cd.InputError, match="one number per row"):
        cd.scores.mae([1, 5], [0])
    with pytest.raises(cd.InputError, match="different indexes"):
        cd.scores.mae(pd.Series([1, 5]), pd.Series([1, 5])[::-1])


@pytest.mark.parametrize("power", [1, 1.4, 2])
def test_deviance_equals_statsmodels(power):
    theirs = sm.families.Tweedie(var_power=power).deviance(Y, MEANS)
    assert cd.scores.deviance(Y, MEANS, power) == pytest.approx(theirs / len(Y))


@given(st.integers(0, 999))
def test_gini_is_a_sum_over_pairs(seed):
    rng = np.random.default_rng(seed)
    base, relativity = rng.uniform(0.1, 3, 50), rng.integers(1, 6, 50) / 7
    pairs = np.outer(Y, base) * np.sign(relativity[:, None] - relativity)
    assert cd.scores.gini(Y, relativity * base, base).index == pytest.approx(
        pairs.sum() / Y.sum() / base.sum()
    )


def test_gini_error_equals_the_spread_over_samples():
    def one(rng):
        base, risk = rng.uniform(0.2, 1, 800), rng.gamma(3, 1, 800)
        return cd.scores.gini(rng.poisson(base * risk) * rng.gamma(2, 1, 800), base * risk, base)

    results = [one(np.random.default_rng(seed)) for seed in range(1000)]
    assert np.mean([g.se for g in results]) == pytest.approx(
        np.std([g.index for g in results]), rel=0.08
    )


def test_crps_of_an_exponential_has_a_closed_form():
    estimates = cd.scores.crps(exponential_forecast(4000), 0.7, draws=20)
    assert estimates.mean() == pytest.approx(0.7 + 2 * np.exp(-0.7) - 1.5, abs=4 * estimates.sem())


def test_residuals_stay_finite_far_in_the_tails():
    residuals = cd.scores.quantile_residuals(exponential_forecast(3), [1e-200, 1, 5000])
    np.testing.assert_allclose(
        residuals, [special.ndtri(1e-200), stats.norm.isf(np.exp(-1)), -special.ndtri_exp(-5000)]
    )
