"""Tables of relativities and of experience factors, for the models that are no rating plan."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import claimdep as cd
from claimdep.portfolio.bands import Classes
from plans.test_rating_plan import BOOKS, ROWS

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
BOOK = BOOKS["claims"]


@pytest.mark.parametrize(
    ("model", "part"),
    [
        (cd.Poisson(frequency="g + old"), "frequency"),
        (cd.MVNB(frequency="g + old"), "frequency"),
        (cd.Tweedie(frequency="g", severity="old"), "mean"),
        (cd.GammaGLM(severity="g + old", count_effect=False), "severity"),
    ],
)
def test_a_factors_relativities_and_intervals_are_its_coefficients(model, part):
    fit = model.fit(BOOK)
    names = [f"{part}.{name}" for name in ("Intercept", "g[T.b]", "g[T.c]", "old")]
    table = fit.relativities(robust=True).drop([("g", "a"), ("old", "0")])
    np.testing.assert_allclose(table["relativity"], np.exp(fit.params[names]))
    np.testing.assert_allclose(
        table[["lower", "upper"]], np.exp(fit.conf_int(robust=True).loc[names])
    )


def test_a_severitys_base_rate_is_the_size_of_a_single_claim_as_statsmodels_predicts_it():
    rows = ROWS.assign(paid=BOOK.totals * np.exp(-0.2 * BOOK.counts)).query("n > 0")
    book = cd.Portfolio(rows, policy="id", period="year", count="n", amount="paid")
    gamma = sm.families.Gamma(sm.families.links.Log())
    glm = sm.GLM.from_formula("I(paid / n) ~ g + n", rows, family=gamma, var_weights=rows["n"])
    expected = glm.fit().predict(pd.DataFrame({"g": ["a"], "n": [1]})).iloc[0]
    fit = cd.GammaGLM(severity="g").fit(book)
    assert fit["theta"] < -0.1
    assert fit.relativities()["relativity"].iloc[0] == pytest.approx(expected, rel=1e-4)


def test_a_poisson_glm_reproduces_each_levels_observed_claims():
    table = cd.Poisson(frequency="g + x").fit(BOOK).relativities().loc["g"]
    sums = ROWS.groupby("g")[["n", "e"]].sum()
    np.testing.assert_allclose(table["observed relativity"], table["relativity"], rtol=1e-5)
    np.testing.assert_allclose(
        table[["observed rate", "exposure"]].T, [sums["n"] / sums["e"], sums["e"]]
    )


def test_a_step_gets_two_bands_and_a_curve_gets_narrow_ones():
    step = cd.Poisson(frequency="I(x >= 0.5)").fit(BOOK).relativities()
    assert list(step.loc["x"].index) == ["under 0.5", "0.5 and over"]
    plan = cd.RatingPlan(frequency="bs(x, df=4)", experience="none").fit(BOOKS["counts"])
    gaps = np.log(plan.predict(BOOK).mean / plan.parts["rates"].predict(BOOK).mean)
    assert np.quantile(np.abs(gaps), 0.99) < 0.06


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=60, unique=True), st.floats(-9, 9))
def test_every_band_holds_a_value(values, slope):
    values = np.unique(np.round(values, 9))
    classes = Classes.of_number("x", values, slope * np.arcsinh(values), np.ones(len(values)))
    assert set(classes.positions(pd.DataFrame({"x": values}))) == set(range(len(classes)))


def test_the_mvnbs_experience_table_is_its_formula(tmp_path):
    fit = cd.MVNB(frequency="x").fit(BOOK)
    rate = 2 * np.exp(fit["frequency.Intercept"] + fit["frequency.x"])
    exact = (fit["r"] + np.arange(8)) / (fit["r"] + rate * np.arange(1, 4)[:, None])
    fit.save(tmp_path / "fit.json")
    for own in (fit, cd.load(tmp_path / "fit.json")):
        np.testing.assert_allclose(own.experience_table({"x": 1, "e": 2}, 3, 7), exact)
    with pytest.raises(cd.InputError, match="no column 'X1'"):
        fit.experience_table({"X1": 1})


@pytest.mark.parametrize(
    "model", [cd.Blend(trend=True), cd.Buhlmann(), cd.FactorCopula(), cd.LogitNormal(), cd.MVGP()]
)
def test_each_cell_is_the_forecast_after_that_history(model):
    fit = model.fit(BOOK)
    rows = pd.DataFrame({"id": 1, "year": [2003, 2004, 2005], "e": 1.0})
    claims = pd.DataFrame({"id": 1, "year": [2003, 2004, 2004], "size": 700})
    book = cd.Portfolio(rows, claims, policy="id", period="year", exposure="e", amount="size")
    history, new = book.split(2005)
    factor = fit.predict(new, history).mean.item() / fit.predict(new).mean.item()
    assert fit.experience_table({"e": 1}, size=700).at[2, 3] == pytest.approx(factor, rel=1e-3)
    assert np.isfinite(fit.experience_table()).all().all()


def test_other_models_say_that_they_have_no_tables():
    fit = cd.Buhlmann().fit(BOOK)
    with pytest.raises(cd.InputError, match="no table of relativities"):
        fit.relativities()
    with pytest.raises(cd.InputError, match="Buhlmann has no factors"):
        fit.explain(BOOK)
