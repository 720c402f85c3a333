"""A user's model whose parameters are given, or are estimated in stages."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import claimdep as cd
from claimdep.extend import Likelihood, Problem, Regression, Terms
from support import panel, portfolio

ROWS = panel(120)
ROWS["n"] = np.random.default_rng(0).poisson(ROWS["e"] * np.exp(0.4 * ROWS["x"]))
BOOK = portfolio(ROWS, count="n", exposure="e")
PARAMS = {"mean.Intercept": 0.0, "mean.x": 0.4}


@dataclass(frozen=True, kw_only=True)
class Forecasting(cd.Model):
    def forecast(self, fit, outlook):
        return stats.poisson(outlook.exposures * np.exp(fit.linear_predictor("mean", outlook.rows)))

    def draw(self, fit, book, rng):
        return book.with_outcomes(counts=rng.poisson(fit.predict(book).mean))


@dataclass(frozen=True, kw_only=True)
class WithLikelihood(Forecasting):
    covariates: str = "x"

    def problem(self, book):
        terms, design = Terms.learn(self.covariates, book.policies)

        def loglik(values):
            means = book.exposures * np.exp(values["mean"])
            return book.by_policy(stats.poisson.logpmf(book.counts, means))

        likelihood = Likelihood([Regression("mean", design)], loglik)
        return Problem(likelihood, book, book.counts, {"mean": terms})


@dataclass(frozen=True, kw_only=True)
class Calibrated(Forecasting):
    mean: str = "x"

    def calibrate(self, book):
        return PARAMS


@dataclass(frozen=True, kw_only=True)
class OwnEstimate(WithLikelihood):
    def estimate(self, book):
        return self.given(book, PARAMS)


@dataclass(frozen=True, kw_only=True)
class OwnFit(WithLikelihood):
    def fit(self, book):
        return self.given(book, PARAMS)


@pytest.mark.parametrize("model", [WithLikelihood(), Calibrated()])
@pytest.mark.parametrize("book", [BOOK, portfolio(ROWS.drop(columns="n"), exposure="e")])
def test_a_regression_may_have_any_name(model, book):
    means = model.given(book, PARAMS).predict(ROWS).mean
    np.testing.assert_allclose(means, ROWS["e"] * np.exp(0.4 * ROWS["x"]))
    assert model.simulate(book, PARAMS, seed=0).counts.sum() == pytest.approx(means.sum(), rel=0.15)


def test_a_regression_whose_terms_are_unknown_is_named_in_the_error():
    with pytest.raises(cd.InputError, match=r"no regression 'mean'.*option of that name"):
        Forecasting().given(BOOK, PARAMS).predict(ROWS)


def test_given_parameters_have_a_balance_and_no_warning_about_it():
    fit = cd.MVNB(frequency="x").fit(BOOK)
    given = fit.model.given(BOOK, fit.params)
    assert given.balance == pytest.approx(fit.balance)
    assert given.balance_with_history == pytest.approx(fit.balance_with_history)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        doubled = WithLikelihood().given(BOOK, PARAMS | {"mean.Intercept": np.log(2)})
        assert doubled.predict(BOOK).balanced.sum() == pytest.approx(BOOK.counts.sum())


def test_a_model_that_estimates_by_given_warns_of_its_balance():
    book = portfolio(ROWS.eval("n = 2 * n"), count="n", exposure="e")
    with pytest.warns(cd.diagnostics.BalanceWarning):
        fit = OwnEstimate().fit(book)
    with pytest.warns(cd.diagnostics.BalanceWarning):
        fit.predict(ROWS)


@pytest.mark.parametrize("model", [Calibrated(), OwnEstimate(), OwnFit()])
def test_a_model_that_is_estimated_in_stages_joins_the_blend(model):
    assert model.fit(BOOK).balance == pytest.approx(1, abs=0.1)
    assert cd.Blend(frequency="x", extra={"Staged": model}).fit(BOOK)["weight.Staged"] > 0


def test_a_models_merged_forecast_goes_to_the_right_rows():
    tariff = pd.DataFrame({"g": ROWS["g"].unique()}).assign(rate=lambda t: 1.0 + t.index)

    class Merging(cd.Model):
        def forecast(self, fit, outlook):
            return outlook.rows.merge(tariff, how="left")["rate"]

    shuffled = ROWS.sample(frac=1, random_state=0)
    means = Merging().given(BOOK, {}).predict(shuffled).mean
    np.testing.assert_array_equal(means, shuffled["g"].map(tariff.set_index("g")["rate"]))
