import numpy as np
import pytest
from scipy import stats

import claimdep as cd
from claimdep.papers.copula_credibility import margins, prediction
from support import amounts

SAMPLE = np.random.default_rng(0).gamma(12, 11, 80)


@pytest.mark.parametrize(
    ("name", "family"),
    [("Gamma", stats.gamma), ("Weibull", stats.weibull_min), ("Lognormal", stats.lognorm)],
)
def test_the_vectorised_fits_and_statistics_equal_scipy(name, family):
    theirs = [
        stats.goodness_of_fit(
            family, SAMPLE, known_params={"loc": 0}, statistic=statistic, n_mc_samples=1, rng=0
        ).statistic
        for statistic in ("ks", "cvm", "ad")
    ]
    estimator = {**margins.CANDIDATES, **margins.WITHOUT_THRESHOLD}[name]
    np.testing.assert_allclose(margins.distances(SAMPLE, estimator), theirs, 1e-3)


@pytest.mark.parametrize(
    ("name", "family", "shape"),
    [
        ("Weibull with threshold", stats.weibull_min, 2),
        ("Gamma", stats.gamma, 10),
        ("Lognormal", stats.lognorm, 0.3),
    ],
)
def test_the_threshold_grid_comes_close_to_the_maximum(name, family, shape):
    theirs = family.logpdf(SAMPLE, *family.fit(SAMPLE, shape, loc=30)).sum()
    assert margins.CANDIDATES[name](SAMPLE).logpdf(SAMPLE).sum() == pytest.approx(theirs, abs=0.05)


@pytest.mark.parametrize(("copula", "same"), [("gaussian", True), ("t", False)])
def test_the_printed_formula_is_exact_only_for_the_gaussian(copula, same):
    history, holdout = amounts().split(2004)
    fit = cd.CopulaCredibility(copula=copula).fit(history)
    printed, exact = (
        prediction.printed_forecast(fit, holdout, history),
        fit.predict(holdout, history),
    )
    assert np.allclose(printed.quantile(0.9), exact.quantile(0.9)) == same
    np.testing.assert_allclose(printed.quantile(0.5), exact.quantile(0.5))
