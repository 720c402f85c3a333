"""Frequency, average severity, and the compound of the two."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import claimdep as cd
from claimdep.fitting.maximise import maximise
from claimdep.papers.gb2_random_effects.evidence import weighted_loglik
from support import (
    REFERENCE,
    assert_recovers,
    assert_scores_match_differences,
    panel,
    portfolio,
    real,
)

COUNTS = {"frequency.Intercept": 0.1, "frequency.x": 0.3, "r": 2.0}
MEAN = {"severity.Intercept": 5.0, "severity.x": 0.2, "theta": -0.1, "phi": 0.7}
SIZES = {
    cd.GammaGLM: MEAN,
    cd.GammaGLMM: MEAN | {"sigma": 0.6},
    cd.MVGP: MEAN | {"k": 5.0},
    cd.MVGB2: MEAN | {"k": 9.0, "p": 0.7},
}
each_severity = pytest.mark.parametrize("kind", SIZES)


def truth(kind, policies=10, **changes):
    book = portfolio(panel(policies), exposure="e")
    frequency = cd.MVNB(frequency="x").given(book, COUNTS)
    return cd.Compound(frequency, kind(severity="x").given(book, SIZES[kind] | changes))


def joint_density(params, rows, moment=0):
    """E[Uᵐ × the density of the averages given U], from the slides' conditional laws."""
    rows, p = rows[rows["count"] > 0], params.get("p", 1)
    shape, average = (
        (rows["count"] / params["phi"]).to_numpy(),
        (rows["amount"] / rows["count"]).to_numpy(),
    )
    mean = np.exp(5 + 0.2 * rows["x"] + params["theta"] * rows["count"]).to_numpy()

    def conditional(u):
        scale = u * mean / special.poch(shape, 1 / p)
        return u**moment * cd.distributions.generalised_gamma(shape, scale, p).pdf(average).prod()

    if "k" in params:
        w = 1 / special.poch(params["k"] + 1, -1 / p)
        effect = cd.distributions.generalised_inverse_gamma(params["k"] + 1, w, p)
    elif "sigma" in params:
        effect = stats.lognorm(params["sigma"])
    else:
        return conditional(1.0)
    u = np.exp(np.linspace(-8, 12, 241))
    densities = stats.gengamma.pdf(
        average, shape, p, scale=np.outer(u, mean / special.poch(shape, 1 / p))
    )
    return integrate.trapezoid(
        u ** (moment + 1) * densities.prod(axis=1) * effect.pdf(u), np.log(u)
    )


@given(st.floats(0.2, 30))
def test_mvnb_equals_numerical_integration(r):
    book = truth(cd.GammaGLM).simulate(1)

    def one(rows):
        means, counts = (
            (rows["e"] * np.exp(0.1 + 0.3 * rows["x"])).to_numpy(),
            rows["count"].to_numpy(),
        )
        b = np.exp(np.linspace(-90, 6, 3000))
        densities = stats.poisson.pmf(counts, np.outer(b, means)).prod(axis=1) * stats.gamma.pdf(
            b, r, scale=1 / r
        )
        return np.log(integrate.trapezoid(densities * b, np.log(b)))

    expected = sum(one(rows) for _, rows in book.policies.groupby("id"))
    assert cd.MVNB(frequency="x").loglik(book, COUNTS | {"r": r}) == pytest.approx(expected)


@given(st.sampled_from(list(SIZES)), st.floats(0.4, 2), st.floats(-0.3, 0.3))
def test_severity_equals_numerical_integration(kind, phi, theta):
    book, params = truth(kind).simulate(1), SIZES[kind] | {"phi": phi, "theta": theta}
    expected = sum(np.log(joint_density(params, rows)) for _, rows in book.policies.groupby("id"))
    assert kind(severity="x").loglik(book, params) == pytest.approx(expected, abs=2e-3)


@given(st.integers(0, 99))
def test_scores_equal_differences(seed):
    book = truth(cd.MVGB2).simulate(1)
    for model in (
        cd.Poisson(frequency="x"),
        cd.MVNB(frequency="x"),
        cd.MVGB2(p=0.5),
        *(k(severity="x") for k in SIZES),
    ):
        assert_scores_match_differences(model, book, seed)


def test_special_cases_meet():
    book = truth(cd.MVGP, 300).simulate(1)
    assert cd.MVGB2(p=1).fit(book).params.to_dict() == pytest.approx(
        cd.MVGP().fit(book).params.to_dict()
    )
    glm = cd.GammaGLM(severity="x").loglik(book, MEAN)
    assert cd.MVGP(severity="x").loglik(book, MEAN | {"k": 1e10}) == pytest.approx(glm, rel=1e-8)
    assert cd.GammaGLMM(severity="x").loglik(book, MEAN | {"sigma": 0}) == pytest.approx(glm)
    poisson = cd.Poisson(frequency="x").fit(book)
    for r in (1e10, np.inf):
        limit = cd.MVNB(frequency="x").loglik(book, {**poisson.params, "r": r})
        assert limit == pytest.approx(poisson.llf, rel=1e-8)


def test_the_glms_equal_statsmodels_and_r():
    book = truth(cd.MVGP, 100).simulate(1)
    design = sm.add_constant(book.policies["x"])
    theirs = sm.GLM(book.counts, design, sm.families.Poisson(), exposure=book.exposures).fit()
    fit = cd.Poisson(frequency="x").fit(book)
    np.testing.assert_allclose(
        [*fit.params, *fit.bse, fit.llf], [*theirs.params, *theirs.bse, theirs.llf], 1e-5
    )

    book = portfolio(pd.read_csv(REFERENCE / "two-part-panel.csv"), count="n", amount="total")
    fit, r = (
        cd.GammaGLM(severity="x").fit(book),
        json.loads((REFERENCE / "two-part.json").read_text()),
    )
    np.testing.assert_allclose(fit.params, [*r["params"], r["phi"]], rtol=1e-5)
    assert weighted_loglik(fit) == pytest.approx(r["weighted_loglik"])


@pytest.mark.parametrize(
    ("kind", "llf"),
    [
        (cd.Poisson, -10183.795),
        (cd.MVNB, -5604.268),
        (cd.GammaGLM, -18347.570),
        (cd.GammaGLMM, -17713.850),
        (cd.MVGP, -17695.900),
        (cd.MVGB2, -17540.286),
    ],
)
def test_reference_fits(kind, llf):
    part = "severity" if kind in SIZES else "frequency"
    fit = kind(**{part: "LnCoverage + lnDeduct"}).fit(real("wisconsin-totals").book)
    assert fit.converged
    assert fit.llf == pytest.approx(llf, abs=0.02)
    assert ("no finite variance" in str(fit.summary())) == (kind is cd.MVGP)


@each_severity
def test_simulated_parameters_are_recovered(kind):
    book = truth(kind, 4000).simulate(2)
    assert_recovers(cd.MVNB(frequency="x").fit(book), COUNTS)
    assert_recovers(kind(severity="x").fit(book), SIZES[kind])


def test_no_dependence_is_a_flagged_boundary():
    rows = panel(100, keep=1).assign(n=lambda rows: 1 + (rows["id"] + rows["year"]) % 2)
    rows["total"] = rows["n"] * np.array([1.0, 2.5, 4, 9])[(rows["id"] + rows["year"]) % 4]
    book = portfolio(rows, count="n", amount="total")
    for model, name in [
        (cd.MVNB(), "r"),
        (cd.GammaGLMM(), "sigma"),
        (cd.MVGP(), "k"),
        (cd.MVGB2(p=0.5), "k"),
    ]:
        fit = model.fit(book)
        assert (fit.converged, fit.boundary) == (True, (name,))
        assert fit.bse.isna().sum() == 1
        assert np.isfinite(fit.predict(rows[:2].assign(year=2005), book).tvar(0.9)).all()


def test_lognormal_averages_take_the_mvgb2_to_its_limit_or_near_it():
    rows = panel(500, keep=1).assign(n=1)
    rng = np.random.default_rng(0)
    rows["total"] = np.exp(
        rng.normal(size=500)[rows["id"]] + rng.gamma(20, 0.2, len(rows))
    )  # skewed the other way
    fit = cd.MVGB2(count_effect=False).fit(portfolio(rows, count="n", amount="total"))
    assert (fit.converged, fit.boundary, fit["p"]) == (True, ("p",), pytest.approx(0.02))


def test_the_count_effect_is_an_option():
    book = truth(cd.MVGP, 300).simulate(1)
    with_it, without = cd.MVGP().fit(book), cd.MVGP(count_effect=False).fit(book)
    assert set(with_it.names) - set(without.names) == {"theta"}
    assert cd.likelihood_ratio(without, with_it).statistic > 0
    with pytest.raises(cd.InputError, match="count_effect=false"):
        cd.MVGP().fit(book.select(book.counts < 2))


def test_disagreeing_periods_are_set_aside_and_no_claims_is_an_error():
    rows = truth(cd.MVGP, 50).simulate(1).policies
    rows.loc[rows["count"].idxmax(), "amount"] = 0
    book = portfolio(rows, count="count", amount="amount")
    with pytest.warns(cd.ClaimdepWarning, match="1 policy-period whose count and amount disagree"):
        cd.GammaGLM().fit(book)
    for model in (cd.MVNB(), cd.MVGP()):
        with pytest.raises(cd.InputError, match="No policy-period has a claim"):
            model.fit(book.select(book.counts == 0))


@each_severity
def test_premiums_equal_numerical_integration(kind):
    model = truth(kind, theta=0.1)
    history, holdout = model.simulate(3).split(2004)
    premiums, n = model.premiums(holdout, history), np.arange(300)
    for label, row in holdout.policies.iterrows():
        past = history.policies.query(f"id == {row['id']}")
        effect = joint_density(model.severity.params, past, 1) / joint_density(
            model.severity.params, past
        )
        rate, expected = (
            row["e"] * np.exp(0.1 + 0.3 * row["x"]),
            past["e"] @ np.exp(0.1 + 0.3 * past["x"]),
        )
        counts = stats.nbinom(2 + past["count"].sum(), (2 + expected) / (2 + expected + rate))
        premium = counts.pmf(n) @ (n * np.exp(5 + 0.2 * row["x"] + 0.1 * n)) * effect
        assert premiums.at[label, "experience"] == pytest.approx(premium, rel=1e-5)
        assert premiums.at[label, "frequency_credibility"] == pytest.approx(
            expected / (2 + expected)
        )
    np.testing.assert_allclose(premiums["prior"], model.predict(holdout).mean)


def test_the_mvgp_factor_is_a_credibility_formula():
    model = truth(cd.MVGP)
    past = pd.DataFrame({"id": [1], "year": 1, "x": 0, "e": 1, "n": 2, "total": 6 * np.exp(4.8)})
    history = portfolio(past, count="n", amount="total", exposure="e")
    row = model.premiums(past.assign(year=2), history).iloc[0]
    assert row["severity_factor"] == pytest.approx(1 + row["severity_credibility"] * (3 - 1))


@each_severity
def test_the_forecast_of_the_total_matches_its_own_draws(kind):
    model = truth(kind, 3)
    history, holdout = model.simulate(3).split(2004)
    forecast = model.predict(holdout, history)
    draws, var = forecast.sample(200_000, seed=1), forecast.quantile(0.95).to_numpy()
    np.testing.assert_allclose(forecast.cdf(var), 0.95, atol=1e-8)
    np.testing.assert_allclose((draws <= var[:, None]).mean(axis=1), 0.95, atol=0.002)
    np.testing.assert_allclose(draws.mean(axis=1), forecast.mean, rtol=0.02)
    np.testing.assert_allclose(draws.var(axis=1), forecast.variance, rtol=0.1)
    excess = np.maximum(draws - var[:, None], 0).mean(axis=1)
    np.testing.assert_allclose(var + excess / 0.05, forecast.tvar(0.95), rtol=0.03)
    assert (forecast.quantile(0.01) == 0).all()
    np.testing.assert_allclose(forecast.tvar(0.01), forecast.mean / 0.99)


@each_severity
def test_forecasts_are_calibrated_on_simulated_data(kind):
    model = truth(kind, 2500)
    history, holdout = model.simulate(4).split(2004)
    claiming = holdout.select(holdout.counts > 0)
    for forecast, outcomes in [
        (model.frequency.predict(holdout, history), holdout.counts),
        (model.severity.predict(claiming, history), claiming.totals / claiming.counts),
        (model.predict(holdout, history), holdout.totals),
    ]:
        assert stats.kstest(cd.scores.quantile_residuals(forecast, outcomes), "norm").pvalue > 0.001


def test_count_risk_measures_equal_scipy():
    new = pd.DataFrame({"x": [0.0, 12.0], "e": 1.0})
    forecast = truth(cd.MVGP).frequency.predict(new)
    law, n = stats.nbinom(2, 2 / (2 + forecast.mean.to_numpy())), np.arange(2000)[:, None]
    var = law.ppf(0.99)
    assert forecast.quantile(0.99).tolist() == var.tolist()
    np.testing.assert_allclose(
        forecast.tvar(0.99), var + (law.pmf(n) * np.maximum(n - var, 0)).sum(0) / 0.01
    )


def test_one_period_is_gb2_and_gb2_at_power_one_is_gp():
    new, levels = pd.DataFrame({"x": [0.0], "e": 1.0}), [0.001, 0.5, 0.999]
    forecast, shape = truth(cd.MVGB2).severity.predict(new), 1 / 0.7
    xi = np.exp(4.9) / special.poch(10, -1 / 0.7) / special.poch(shape, 1 / 0.7)
    law = cd.distributions.gb2(10, xi, shape, 0.7)
    np.testing.assert_allclose(
        [forecast.quantile(level).item() for level in levels], law.ppf(levels), 1e-7
    )
    np.testing.assert_allclose([forecast.mean.item(), forecast.variance.item()], law.stats())
    assert integrate.quad(law.pdf, 0, 300)[0] == pytest.approx(law.cdf(300))
    gp, gb2 = cd.distributions.generalised_pareto(3, 2, 1.5), cd.distributions.gb2(3, 2, 1.5, 1)
    np.testing.assert_allclose(gp.logpdf([0.1, 50]), gb2.logpdf([0.1, 50]))
    assert cd.distributions.gb2(3, 2, 1.5, 0.5).var() == np.inf


def test_moments_that_do_not_exist_are_said_not_to():
    new = pd.DataFrame({"x": [0.0], "e": 1.0})
    with pytest.warns(cd.ClaimdepWarning, match="variance is infinite.*severity effect"):
        assert truth(cd.MVGP, k=0.8).predict(new).variance.item() == np.inf
    steep = truth(cd.MVGP, theta=1.2).predict(new)
    with pytest.warns(cd.ClaimdepWarning, match="mean is infinite.*count effect"):
        assert steep.mean.item() == steep.tvar(0.9).item() == np.inf
    assert np.isfinite(steep.quantile(0.9).item())


def test_compound_checks_its_parts():
    model = truth(cd.MVGP)
    with pytest.raises(cd.InputError, match="Compound takes"):
        cd.Compound(model.severity, model.frequency)


def test_a_power_of_one_is_tested_as_an_inner_point():
    book = truth(cd.MVGB2).simulate(1)
    glm, mvgp, mvgb2 = (kind(severity="x").fit(book) for kind in (cd.GammaGLM, cd.MVGP, cd.MVGB2))
    test = cd.likelihood_ratio(mvgp, mvgb2)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))
    assert cd.likelihood_ratio(glm, mvgp).boundary


def test_with_one_period_the_noise_ends_on_its_floor_whatever_the_rounding():
    data = real("wisconsin").rated()
    book = data.book.select(data.book.periods == 2006)
    likelihood = cd.MVGB2(severity=data.severity).problem(book).likelihood
    for nudge in np.random.default_rng(0).normal(0, 1e-9, (4, len(likelihood.start))):
        top = maximise(likelihood, likelihood.start + nudge)
        assert top.stationary and not top.flat.any()
        assert np.array(likelihood.names)[top.on_boundary].tolist() == ["phi"]


def test_a_panel_may_show_less_noise_than_that_floor():
    rng, rows = np.random.default_rng(0), panel(100, 3, keep=1)
    logs = 0.3 * rng.normal(size=100)[rows["id"]] + 0.003 * rng.normal(size=len(rows))
    book = portfolio(rows.assign(n=1, paid=1000 * np.exp(logs)), count="n", amount="paid")
    fit = cd.MVGP(count_effect=False).fit(book)
    assert (fit.converged, fit.boundary) == (True, ())
    assert fit["phi"] == pytest.approx(0.003**2, rel=0.3)
