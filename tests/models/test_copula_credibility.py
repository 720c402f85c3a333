import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import claimdep as cd
from numerics.test_special import LAWS
from support import (
    amounts,
    assert_recovers,
    assert_scores_match_differences,
    panel,
    portfolio,
    real,
)

CORRELATIONS = {
    "identity": lambda lag, rho: 1.0 * (lag == 0),
    "exchangeable": lambda lag, rho: np.where(lag == 0, 1, rho),
    "ar1": lambda lag, rho: rho**lag,
    "toeplitz": lambda lag, rho: np.select([lag == 0, lag == 1, lag == 2], [1, rho, rho / 2]),
}
MEANS = {"log": np.exp, "identity": lambda eta: eta, "inverse": lambda eta: 1 / eta}
SLOPES = {"log": (6, 0.2), "identity": (400, 20), "inverse": (1 / 400, 1e-4)}
models = st.builds(
    cd.CopulaCredibility,
    severity=st.just("x"),
    sizes=st.sampled_from(list(LAWS)),
    link=st.sampled_from(list(MEANS)),
    structure=st.sampled_from(list(CORRELATIONS)),
    copula=st.sampled_from(["t", "gaussian"]),
)


def parameters(model, rho=0.4, df=4.0, shape=1.3):
    params = dict(zip(["severity.Intercept", "severity.x"], SLOPES[model.link], strict=True))
    params["sigma" if model.sizes == "lognormal" else "shape"] = shape
    by_structure = {"identity": {}, "toeplitz": {"rho1": rho, "rho2": rho / 2}}
    params |= by_structure.get(model.structure, {"rho": rho})
    return params | ({"df": df} if model.copula == "t" else {})


def dense_loglik(model, rows, rho=0.4, df=4.0, shape=1.3):
    """Equation 4.2 from SciPy's distributions, one policyholder at a time."""
    total, law = 0.0, LAWS[model.sizes](shape)
    for _, own in rows.groupby("id"):
        intercept, slope = SLOPES[model.link]
        mean = (own["e"] * MEANS[model.link](intercept + slope * own["x"])).to_numpy()
        y, years = own["amount"].to_numpy() / mean, own["year"].to_numpy()
        matrix = CORRELATIONS[model.structure](abs(years[:, None] - years), rho)
        if model.copula == "t":
            one, joint = stats.t(df), stats.multivariate_t(shape=matrix, df=df)
        else:
            one, joint = stats.norm(), stats.multivariate_normal(cov=matrix)
        v = np.where(law.cdf(y) < 0.5, one.ppf(law.cdf(y)), one.isf(law.sf(y)))
        total += joint.logpdf(v) + (law.logpdf(y) - np.log(mean) - one.logpdf(v)).sum()
    return total


@given(models, st.floats(-0.25, 0.55), st.floats(1, 50), st.floats(0.5, 2))
def test_likelihood_equals_the_dense_one(model, rho, df, shape):
    book = amounts(12)
    ours = model.loglik(book, parameters(model, rho, df, shape))
    assert ours == pytest.approx(dense_loglik(model, book.policies, rho, df, shape), rel=1e-9)


@given(models, st.integers(0, 99))
def test_scores_equal_differences(model, seed):
    assert_scores_match_differences(model, amounts(12), seed, spread=0.1)


@pytest.mark.parametrize(("sizes", "structure"), list(zip(itertools.cycle(LAWS), CORRELATIONS)))
def test_simulated_parameters_are_recovered(sizes, structure):
    model = cd.CopulaCredibility(severity="x", sizes=sizes, structure=structure)
    book = model.simulate(portfolio(panel(1500), exposure="e"), parameters(model), seed=1)
    assert_recovers(model.fit(book), parameters(model))


def test_independence_is_the_gamma_glm():
    book = amounts()
    fit = cd.CopulaCredibility(severity="x", copula="gaussian", structure="identity").fit(book)
    family, design = sm.families.Gamma(sm.families.links.Log()), sm.add_constant(book.policies["x"])
    glm = sm.GLM(book.totals, design, family, exposure=book.exposures).fit(tol=1e-12)
    np.testing.assert_allclose(fit.params[:2], glm.params, rtol=1e-6)


def test_every_option_changes_the_fit():
    changes = [{}, {"sizes": "weibull"}, {"sizes": "lognormal"}, {"link": "identity"}]
    changes += [{"link": "inverse"}, {"copula": "gaussian"}, {"df": 20}, {"df": 3}]
    changes += [{"structure": name} for name in ("identity", "ar1", "toeplitz")]
    changes += [{"structure": "toeplitz", "band": 3}]
    fits = [cd.CopulaCredibility(severity="x", **change).fit(amounts()) for change in changes]
    assert all(fit.converged for fit in fits)
    assert np.diff(np.sort([fit.llf for fit in fits])).min() > 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"copula": "gaussian", "df": 4}, "df needs copula=t"),
        ({"df": 0}, "df must be"),
        ({"df": "many"}, "df must be"),
        ({"band": 2}, "needs structure=toeplitz"),
        ({"structure": "toeplitz", "band": 0}, "band must be"),
        ({"sizes": "cauchy"}, "Choose from: gamma"),
        ({"counts": "poisson"}, "no option 'counts'"),
        ({"structur": "ar1"}, "Did you mean 'structure'"),
    ],
)
def test_options_are_checked(options, message):
    with pytest.raises(cd.InputError, match=message):
        cd.CopulaCredibility(**options)


@pytest.mark.parametrize("link", MEANS)
def test_units_order_and_ids_do_not_change_the_fit(link):
    book, model = amounts(), cd.CopulaCredibility(severity="x + g", link=link, structure="ar1")
    rows = book.policies.sample(frac=1, random_state=1)
    rows = rows.assign(
        x=rows["x"] * 1e7 + 3e9, amount=rows["amount"] * 1e6, id=(-rows["id"]).map("P{}".format)
    )
    fit, other = model.fit(book), model.fit(portfolio(rows, amount="amount", exposure="e"))
    assert other.llf + len(book) * np.log(1e6) == pytest.approx(fit.llf, abs=1e-7)
    np.testing.assert_allclose(other.params[-3:], fit.params[-3:], rtol=1e-5)
    np.testing.assert_allclose(other.bse[-3:], fit.bse[-3:], rtol=1e-4)


def test_light_joint_tails_put_df_on_the_boundary():
    rows = panel(200, periods=2, keep=1)
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, 200)  # a ring: never extreme together
    rows["amount"] = np.exp(np.column_stack([np.cos(angle), np.sin(angle)])).ravel()
    book = portfolio(rows, amount="amount")
    fit = cd.CopulaCredibility(sizes="lognormal").fit(book)
    assert (fit.converged, fit.boundary, fit["df"]) == (True, ("df",), np.inf)
    assert fit.bse.isna().tolist() == [False, False, False, True]
    assert "boundary" in str(fit.summary())
    gaussian = cd.CopulaCredibility(sizes="lognormal", copula="gaussian").fit(book)
    assert cd.likelihood_ratio(gaussian, fit).pvalue == 1
    new = rows.assign(year=2003).head(2)
    np.testing.assert_allclose(fit.predict(new, book).mean, gaussian.predict(new, book).mean, 1e-6)


def test_an_amount_whose_t_variate_overflows_keeps_a_finite_likelihood():
    rows = pd.DataFrame({"id": [1, 2, 2], "year": [1, 1, 2], "amount": [1e5, 1.0, 2.0]})
    model, params = cd.CopulaCredibility(df=2), {"severity.Intercept": 0, "shape": 1, "rho": 0.3}
    both, second = (portfolio(part, amount="amount") for part in (rows, rows[1:]))
    assert model.loglik(both, params) - model.loglik(second, params) == pytest.approx(-1e5)


def test_what_cannot_be_estimated_is_named():
    book = amounts()
    with pytest.raises(cd.InputError, match="No policyholder has two periods"):
        cd.CopulaCredibility().fit(book.select(book.periods == 2001))
    with pytest.raises(cd.InputError, match="rho1 cannot be"):
        cd.CopulaCredibility(structure="toeplitz").fit(book.select(book.periods % 2 == 0))
    with pytest.raises(cd.InputError, match="do not vary"):
        cd.CopulaCredibility().fit(portfolio(book.policies.assign(amount=5), amount="amount"))
    with pytest.raises(cd.InputError, match="needs claim amounts"):
        cd.CopulaCredibility().fit(portfolio(book.policies))


def test_zero_amounts_are_set_aside_aloud():
    rows = amounts().policies
    rows.loc[[3, 4], "amount"] = 0
    with pytest.warns(cd.ClaimdepWarning, match="2 policy-periods with no positive.*rows 3, 4"):
        fit = cd.CopulaCredibility().fit(portfolio(rows, amount="amount"))
    assert fit.nobs == len(rows) - 2
    assert "Set aside" in str(fit.summary())


@given(models)
def test_predictive_density_is_a_ratio_of_joint_densities(model):
    book = amounts(6, periods=5)
    history, holdout = book.split(2005)
    forecast = model.given(book, parameters(model)).predict(holdout, history)
    ratio = dense_loglik(model, book.policies) - dense_loglik(model, history.policies)
    assert np.log(forecast.pdf(holdout.totals)).sum() == pytest.approx(ratio, rel=1e-8)


@pytest.mark.parametrize("sizes", LAWS)
def test_predictive_summaries_follow_from_the_density(sizes):
    history, holdout = amounts(3).split(2004)
    model = cd.CopulaCredibility(severity="x", sizes=sizes, structure="ar1")
    forecast = model.given(history, parameters(model)).predict(holdout.policies[:1], history)

    def moment(power, lower, upper):
        def integrand(log_y):
            return np.exp((power + 1) * log_y) * forecast.pdf(np.exp(log_y)).item()

        return integrate.quad(
            integrand, lower, upper, points=[np.log(var)], epsrel=1e-8, limit=200
        )[0]

    var, top = forecast.quantile(0.995).item(), 60 if sizes == "pareto" else 17
    assert forecast.cdf(var).item() == pytest.approx(0.995)
    assert moment(0, -15, np.log(var)) == pytest.approx(0.995)
    assert moment(1, -15, top) == pytest.approx(forecast.mean.item())
    assert moment(1, np.log(var), top) / 0.005 == pytest.approx(forecast.tvar(0.995).item())
    draws = forecast.sample(20000, seed=1)[0]
    assert (draws > forecast.quantile(0.9).item()).mean() == pytest.approx(0.1, abs=0.008)
    assert [forecast.cdf(y).item() for y in (-1, 0, np.inf)] == [0, 0, 1]


def test_forecasts_are_calibrated_on_simulated_data():
    model = cd.CopulaCredibility(severity="x", structure="ar1")
    truth = model.given(portfolio(panel(4000), exposure="e"), parameters(model, rho=0.7, df=2.5))
    history, holdout = truth.simulate(seed=2).split(2004)
    levels = truth.predict(holdout, history).cdf(holdout.totals)
    assert stats.kstest(levels, "uniform").pvalue > 0.001


def test_new_rows_keep_their_order_exposure_and_newcomers():
    book = amounts()
    fit = cd.CopulaCredibility(severity="x + g").fit(book)
    new = pd.DataFrame({"id": ["new", "3", "3"], "year": 2005, "x": 0, "g": "a", "e": [1, 1, 0.5]})
    mean = fit.predict(new.set_axis([9, 4, 6]), history=book).mean
    assert mean[9] == pytest.approx(np.exp(fit["severity.Intercept"]), rel=1e-7)
    assert mean[4] == pytest.approx(2 * mean[6])
    assert mean[4] != pytest.approx(mean[9])
    assert fit.predict(new).mean[1] == pytest.approx(mean[9])
    with pytest.raises(cd.InputError, match="'g' has the level 'd' in rows 0, 1, 2"):
        fit.predict(new.assign(g="d"))
    with pytest.raises(cd.InputError, match="no column 'e'"):
        fit.predict(new.drop(columns="e"))
    with pytest.raises(cd.InputError, match="history reaches the period"):
        fit.predict(new.assign(year=2002), history=book)
    with pytest.raises(cd.InputError, match="between 0 and 1"):
        fit.predict(new).quantile(99.5)


def test_simulation_is_seeded_and_labelled():
    fit = cd.CopulaCredibility().fit(amounts())
    assert np.array_equal(fit.simulate(seed=1).totals, fit.simulate(seed=1).totals)
    assert not np.array_equal(fit.simulate(seed=1).totals, fit.simulate(seed=2).totals)
    assert "simulated" in str(fit.summary())


@pytest.mark.parametrize(
    ("structure", "aic"), [("identity", 1351.33), ("exchangeable", 1328.057), ("ar1", 1339.592)]
)
def test_table_8_of_frees_and_wang(structure, aic):
    towns = real("massachusetts")
    model = cd.CopulaCredibility(severity=towns.severity, link="identity", structure=structure)
    assert model.fit(towns.split()[0]).aic == pytest.approx(aic, abs=0.005)
