"""The maximiser and the Fit, on likelihoods whose answers are known."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import claimdep as cd
from claimdep.core.problem import Problem
from claimdep.fitting import splitting
from claimdep.fitting.climb import climb
from claimdep.fitting.likelihood import Likelihood, Point
from claimdep.fitting.maximise import maximise
from claimdep.fitting.parameters import Real, Regression
from claimdep.portfolio.terms import Terms
from models.test_factor_copula import GAUSSIAN, truth
from support import amounts, panel, portfolio


@dataclasses.dataclass(frozen=True, kw_only=True)
class PlainPoisson(cd.Model):
    """Only parameters and a log-likelihood per policyholder."""

    frequency: str = "1"

    def problem(self, book):
        terms, design = Terms.learn(self.frequency, book.policies)

        def loglik(values):
            return book.by_policy(stats.poisson.logpmf(book.counts, np.exp(values["frequency"])))

        likelihood = Likelihood([Regression("frequency", design)], loglik)
        return Problem(likelihood, book, book.counts, {"frequency": terms})


@pytest.fixture(scope="module")
def book():
    rows = panel(150)
    rows["n"] = np.random.default_rng(1).negative_binomial(2, 2 / (2 + np.exp(0.4 * rows["x"])))
    return portfolio(rows, count="n")


@pytest.fixture(scope="module")
def fit(book):
    return PlainPoisson(frequency="x + year").fit(book)


def test_a_bare_likelihood_gets_everything_statsmodels_gives(book, fit):
    glm = sm.GLM(book.counts, sm.add_constant(book.policies[["x", "year"]]), sm.families.Poisson())
    plain = glm.fit()
    clusters = {"groups": book.holder, "use_correction": False}
    assert fit.converged
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-5)
    np.testing.assert_allclose(fit.bse, plain.bse, rtol=1e-5)
    np.testing.assert_allclose(
        fit.bse_robust, glm.fit(cov_type="cluster", cov_kwds=clusters).bse, 1e-4
    )
    np.testing.assert_allclose(fit.conf_int(0.1), plain.conf_int(0.1), rtol=1e-4)
    np.testing.assert_allclose([fit.llf, fit.aic, fit.bic], [plain.llf, plain.aic, plain.bic_llf])


def test_delta_method_with_strongly_correlated_coefficients(fit):
    row = np.array([1, 0.5, 2003])
    rate = fit.derive(lambda params: np.exp(params @ row)).iloc[0]
    assert rate["se"] == pytest.approx(rate["estimate"] * np.sqrt(row @ fit.covariance @ row), 1e-5)


def test_a_fit_cannot_be_changed(fit):
    params = fit.params
    params.iloc[0] = 99
    assert fit.params.iloc[0] != 99
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.llf = 0
    with pytest.raises(ValueError, match="read-only"):
        fit.estimates[0] = 99
    assert pickle.loads(pickle.dumps(fit)).llf == fit.llf


def test_collinear_terms_are_named(book):
    with pytest.raises(cd.InputError, match=r"I\(2 \* x \+ 1\) is determined by Intercept, x\."):
        PlainPoisson(frequency="x + year + I(2 * x + 1)").fit(book)


def maximum(loglik, *blocks):
    return maximise(Likelihood(blocks, lambda values: np.atleast_1d(loglik(**values))))


@pytest.mark.parametrize(
    "loglik", [lambda s: -((s + 1) ** 2), lambda s: -(s**2), lambda s: -(s**4)]
)
def test_a_bound_is_reached_exactly(loglik):
    found = maximum(lambda s, m: loglik(s) - (m - 2) ** 2 / 2, Real("s", 1, lower=0), Real("m", 0))
    assert found.stationary
    assert found.estimates[0] == 0
    assert found.on_boundary.tolist() == [True, False]
    assert found.covariance[1, 1] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("lower", [0, -np.inf])
def test_a_zero_score_at_a_minimum_is_left(lower):
    found = maximum(lambda s: -((s**2 - 1) ** 2), Real("s", 0, lower=lower))
    assert abs(found.estimates[0]) == pytest.approx(1, abs=1e-5)


def test_a_ridge_is_reported_with_its_parameters():
    found = maximum(lambda a, b, c: -((a + b - 1) ** 2) - c**2, *(Real(k, 0.3) for k in "abc"))
    assert found.flat.tolist() == [True, True, False]
    np.testing.assert_allclose(np.diag(found.covariance), [np.nan, np.nan, 0.5], rtol=1e-5)


def test_an_unbounded_likelihood_is_not_stationary():
    assert not maximum(lambda a: a, Real("a", 0)).stationary


def test_trial_points_may_leave_the_domain():
    found = maximum(lambda p: np.log(p) + 999 * np.log(1 - p), Real("p", 0.9))
    assert found.estimates[0] == pytest.approx(0.001, rel=1e-4)


def test_an_estimate_that_runs_away_is_not_converged(book):
    rows = book.policies.assign(n=book.counts * (book.policies["g"] != "c"))
    with pytest.warns(cd.ClaimdepWarning, match=r"do not determine frequency.g\[T.c\],"):
        fit = PlainPoisson(frequency="x + g").fit(portfolio(rows, count="n"))
    assert not fit.converged
    assert fit.bse.isna().tolist() == [False, False, False, True]
    assert fit.derive(lambda params: params[2:])["se"].isna().tolist() == [False, True]
    assert "NOT CONVERGED" in str(fit.summary())


def test_likelihood_ratio_is_chi_squared_inside_and_halved_on_a_boundary():
    book = amounts()
    full = cd.CopulaCredibility(severity="x").fit(book)
    inside = cd.likelihood_ratio(cd.CopulaCredibility(severity="x", df=30).fit(book), full)
    edge = cd.likelihood_ratio(
        cd.CopulaCredibility(severity="x", copula="gaussian").fit(book), full
    )
    assert inside.pvalue == pytest.approx(stats.chi2.sf(inside.statistic, 1))
    assert edge.pvalue == pytest.approx(stats.chi2.sf(edge.statistic, 1) / 2)


def test_likelihood_ratio_refuses_what_is_not_nested():
    book = amounts()
    full = cd.CopulaCredibility(severity="x").fit(book)
    for other in ({"sizes": "weibull"}, {"structure": "ar1"}, {"severity": "e", "df": 4}):
        with pytest.raises(cd.InputError, match="special case"):
            cd.likelihood_ratio(cd.CopulaCredibility(**other).fit(book), full)
    with pytest.raises(cd.InputError, match="same outcomes"):
        cd.likelihood_ratio(cd.CopulaCredibility().fit(amounts(seed=1)), full)


def test_users_text_stays_text_in_summaries(book):
    rows = book.policies.assign(g=book.policies["g"].replace("c", r"c<b>&_%\x"))
    summary = PlainPoisson(frequency="g").fit(portfolio(rows, count="n")).summary()
    assert r"c<b>&_%\x" in str(summary)
    assert r"c&lt;b&gt;&amp;_%\x" in summary.as_html()
    assert r"c$<$b$>$\&\_\%\textbackslash{}x" in summary.as_latex()


@pytest.mark.parametrize("model", [cd.LogitNormal(frequency="x"), cd.FactorCopula(frequency="x")])
@pytest.mark.parametrize("rows", [8, 100])
def test_a_fit_in_parts_on_threads_equals_the_fit_in_one(model, rows, monkeypatch):
    book = truth(GAUSSIAN, 120).simulate(1)
    whole = model.fit(book)
    monkeypatch.setattr(splitting, "PART_ROWS", rows)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    parts = model.fit(book)
    assert parts.llf == pytest.approx(whole.llf, abs=1e-3)
    np.testing.assert_allclose(
        [parts.params, parts.bse_robust], [whole.params, whole.bse_robust], atol=1e-3
    )


def test_no_step_sends_a_rare_level_far_beyond_the_others():
    """On orthonormal columns, a step of 1 would move this level's predictor by about 140."""
    table = pd.DataFrame({"level": ["rare"] + ["common"] * 19_999})
    counts, seen = np.append(0, np.random.default_rng(0).poisson(50, 19_999)), []

    def loglik(values):
        seen.append(values["rate"][0])
        return counts * values["rate"] - np.exp(values["rate"])

    likelihood = Likelihood([Regression("rate", Terms.learn("level", table)[1], start=4)], loglik)
    climb(Point(likelihood, likelihood.start), 1e-9 * np.eye(2), aim=1e-9, steps=1)
    assert 1 < np.abs(np.subtract(seen, 4)).max() < 50
