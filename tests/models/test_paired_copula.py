from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from statsmodels.distributions.copula import api as theirs

import claimdep as cd
from claimdep.extend import COPULAS, Copula
from support import assert_recovers, assert_scores_match_differences, real

MARGINS = {"severity.Intercept": 9.0, "shape": 1.6, "second.Intercept": 8.0, "second_shape": 3.0}
FAMILIES = {
    "gumbel": ({"alpha": 1.7}, theirs.GumbelCopula(1.7)),
    "frank": ({"alpha": 4.0}, theirs.FrankCopula(4.0)),
    "clayton": ({"alpha": 1.2}, theirs.ClaytonCopula(1.2)),
    "gaussian": ({"rho": -0.5}, theirs.GaussianCopula(-0.5)),
    "t": ({"rho": 0.5, "df": 4.0}, theirs.StudentTCopula(0.5, 4.0)),
    "independent": ({}, theirs.IndependenceCopula()),
}
FIRST, SECOND = stats.lomax(1.6, scale=np.exp(9)), stats.lomax(3.0, scale=np.exp(8))
ONE = pd.DataFrame(index=[0])
each_family = pytest.mark.parametrize("family", FAMILIES)


def truth(family, size=300, limit=np.nan, **changes):
    book = cd.Portfolio(pd.DataFrame({"top": np.resize(limit, size)}))
    model = cd.PairedCopula(second="b", limit="top", copula=family)
    return model.given(book, MARGINS | FAMILIES[family][0] | changes)


def density(family, u, v):
    return np.squeeze(FAMILIES[family][1].pdf(np.column_stack([u, v])))


@each_family
def test_the_likelihood_equals_statsmodels_and_its_integral(family):
    fit = truth(family, 25, [2e4, np.nan])
    book = fit.simulate(1)
    first, second = book.totals, book.policies["b"].to_numpy()
    u, v, is_censored = FIRST.cdf(first), SECOND.cdf(second), first == 2e4
    each = FIRST.pdf(first) * density(family, u, v)
    for i in np.flatnonzero(is_censored):
        each[i] = integrate.quad(lambda t, i=i: density(family, t, v[i]), u[i], 1)[0]
    assert is_censored.any()
    expected = np.log(each * SECOND.pdf(second)).sum()
    assert fit.model.loglik(book, fit.params) == pytest.approx(expected, abs=1e-6)


@each_family
@pytest.mark.parametrize("sizes", ["pareto", "gamma", "spline"])
def test_scores_equal_differences_with_limits_and_deductibles(family, sizes):
    rows = truth(family, 120, [2e4, np.nan]).simulate(1).policies
    rows = rows.assign(d=np.resize([0, 500, 1500], len(rows)), x=np.linspace(0, 1, len(rows)))
    rows = rows.assign(id=np.arange(len(rows)) // 2, year=np.arange(len(rows)) % 2)
    book = cd.Portfolio(
        rows.query("amount > d"), policy="id", period="year", amount="amount", deductible="d"
    )
    model = cd.PairedCopula(second="b", limit="top", copula=family, sizes=sizes, severity="x")
    assert_scores_match_differences(model, book)


def test_the_fit_is_the_same_in_parts(monkeypatch):
    true = truth("gumbel", 300, [2e4, np.nan])
    book = true.simulate(1)
    whole = true.model.estimate(book)
    monkeypatch.setattr("claimdep.fitting.splitting.PART_ROWS", 70)
    in_parts = true.model.estimate(book)
    np.testing.assert_allclose(in_parts.params, whole.params, rtol=1e-7)
    np.testing.assert_allclose(in_parts.bse_robust, whole.bse_robust, rtol=1e-4)


@each_family
def test_simulation_fits_and_measures_agree(family):
    true = truth(family, 6000, [5e4, np.nan])
    book = true.simulate(2)
    fit = true.model.fit(book)
    assert_recovers(fit, true.params)
    uncapped = book.policies[book.policies["top"].isna()]
    measures = true.dependence()["estimate"]
    for name in ("kendall", "spearman"):
        assert abs(uncapped["amount"].corr(uncapped["b"], name) - measures[name]) < 0.05
    copula, params = COPULAS[family], FAMILIES[family][0]
    assert Copula.kendall(copula, params) == pytest.approx(measures["kendall"], abs=1e-6)
    assert Copula.spearman(copula, params) == pytest.approx(measures["spearman"], abs=1e-5)
    tails = measures[["lower_tail", "upper_tail"]]
    np.testing.assert_allclose(Copula.tail_dependence(copula, params), tails, atol=0.01)


@each_family
@given(st.floats(-8, 8), st.floats(-8, 8))
def test_the_conditional_law_inverts_far_into_both_tails(family, level, y):
    copula, params, y = COPULAS[family], FAMILIES[family][0], np.array([y])
    x = copula.conditional_quantile(np.array([level]), y, params)
    back = special.ndtri_exp(copula.log_conditional(x, y, params))
    assert back.item() == pytest.approx(level, abs=1e-6)


@each_family
def test_the_second_given_the_first_equals_integration(family):
    forecast, u = truth(family).predict(ONE).second_given(3e4), FIRST.cdf(3e4)
    top = SECOND.cdf(forecast.quantile(0.9).item())
    assert integrate.quad(lambda v: density(family, u, v), 0, top)[0] == pytest.approx(0.9)

    def mean_above(level):
        return integrate.quad(lambda v: SECOND.ppf(v) * density(family, u, v), level, 1)[0]

    assert forecast.mean.item() == pytest.approx(mean_above(0), 1e-5)
    assert forecast.tvar(0.9).item() == pytest.approx(mean_above(top) / 0.1, 1e-5)


@each_family
def test_the_reinsurers_payment_equals_simulation(family):
    fit = truth(family, 100_000, 1e5)
    pairs = fit.simulate(3).policies
    forecast = fit.predict(pd.DataFrame(index=range(4)))
    retentions = np.array([0, 1e3, 5e4, 1e5])
    for retention, exact in zip(retentions, forecast.reinsurance(retentions, 1e5), strict=True):
        paid = (pairs["amount"] - retention).clip(0) * (1 + pairs["b"] / pairs["amount"])
        assert abs(paid.mean() - exact) <= 4 * paid.sem()
    whole = FIRST.mean() + SECOND.mean()
    np.testing.assert_allclose(forecast.reinsurance(0), whole, 1e-6)


def test_a_mean_that_does_not_exist_is_infinite_and_a_layer_is_not():
    forecast = truth("frank", shape=0.9, second_shape=0.8).predict(ONE)
    with pytest.warns(cd.ClaimdepWarning, match="infinite"):
        values = [forecast.mean, forecast.tvar(0.9), forecast.reinsurance(10, 20)]
    assert np.isinf(values).all()
    area = integrate.quad(stats.lomax(0.9, scale=np.exp(9)).sf, 1e3, 1e6)[0]
    assert forecast.layer(1e3, 1e6).item() == pytest.approx(area)


@pytest.mark.parametrize("family", ["gumbel", "clayton"])
def test_negative_dependence_ends_on_the_boundary(family):
    book = truth("gaussian", 500).simulate(1)
    fit, null = (cd.PairedCopula(second="b", copula=c).fit(book) for c in (family, "independent"))
    assert (fit.converged, fit.boundary) == (True, ("alpha",))
    assert cd.likelihood_ratio(null, fit).pvalue == 1
    assert fit.dependence().at["kendall", "estimate"] == pytest.approx(0)


def test_units_terms_margins_and_saving(tmp_path):
    rows = truth("gumbel", 400, [5e4, np.nan]).simulate(1).policies.assign(x=np.arange(400) % 3)
    model = cd.PairedCopula(second="b", limit="top", second_sizes="lognormal", severity="C(x)")
    fit = model.fit(cd.Portfolio(rows, amount="amount"))
    thousands = rows.assign(**{name: rows[name] / 1000 for name in ("amount", "b", "top")})
    other = model.fit(cd.Portfolio(thousands[::-1], amount="amount"))
    densities = 800 - (rows["amount"] == rows["top"]).sum()
    assert other.llf - fit.llf == pytest.approx(densities * np.log(1000))
    fit.save(tmp_path / "fit.json")
    before, after = (own.predict(rows[:3]) for own in (fit, cd.load(tmp_path / "fit.json")))
    pd.testing.assert_series_equal(before.reinsurance(1e3, 1e5), after.reinsurance(1e3, 1e5))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"top": 5.0}, {}, "amounts up to 'top'"),
        ({"top": -99}, {}, "limits above zero"),
        ({"b": np.nan}, {}, "'b' of the policies has no value"),
        ({}, {"second": "amount"}, "another column"),
        ({}, {"second": None}, "option second"),
        ({}, {"limit": "amount"}, "Every first amount"),
    ],
)
def test_what_is_no_pair_is_refused(change, options, message):
    true = truth("gumbel")
    book = cd.Portfolio(true.simulate(1).policies.assign(**change), amount="amount")
    with pytest.raises(cd.InputError, match=message):
        replace(true.model, **options).fit(book)


@pytest.mark.parametrize(
    ("family", "llf", "alpha"), [("gumbel", -31748.81, 1.4533), ("frank", -31778.41, 3.1582)]
)
def test_the_reference_maxima_are_reached(family, llf, alpha):
    fit = cd.PairedCopula(second="ALAE", limit="Limit", copula=family).fit(real("liability").book)
    assert (fit.llf, fit["alpha"]) == (pytest.approx(llf, abs=0.02), pytest.approx(alpha, abs=1e-3))
    assert fit.converged and not fit.boundary
    # The one diagnostic is expected: the Pareto's tail is lighter than that of the losses.
    assert [own.kind for own in fit.diagnostics] == ["imbalance"]


def test_negative_dependence_can_make_the_reinsurers_share_finite():
    forecast = truth("gaussian", rho=-0.7, second_shape=0.9).predict(ONE)
    second, (nodes, weights) = stats.lomax(0.9, scale=np.exp(8)), special.roots_hermitenorm(80)

    def payment(x):
        loss = min(FIRST.isf(special.ndtr(-x)), 1e5)
        expenses = second.isf(special.ndtr(0.7 * x - np.sqrt(0.51) * nodes))
        return (loss - 1e4) * (1 + np.average(expenses, weights=weights) / loss) * stats.norm.pdf(x)

    low, high = stats.norm.isf(FIRST.sf([1e4, 1e5]))
    expected = integrate.quad(payment, low, 10, points=[high])[0]
    assert forecast.reinsurance(1e4, 1e5).item() == pytest.approx(expected, rel=1e-5)
    with pytest.warns(cd.ClaimdepWarning):
        assert forecast.reinsurance(0, 1e5).item() == np.inf


def test_a_bound_that_is_not_independence_does_not_halve_a_p_value(monkeypatch):
    class BoundedFrank(type(COPULAS["frank"])):
        def blocks(self):
            return [cd.extend.Real("alpha", start=1.0, lower=-20)]

    monkeypatch.setitem(COPULAS, "bounded", BoundedFrank())
    book = truth("frank").simulate(seed=1)
    alone, bounded, clayton = (
        cd.PairedCopula(second="b", copula=family).fit(book)
        for family in ("independent", "bounded", "clayton")
    )
    assert not cd.likelihood_ratio(alone, bounded).boundary
    assert cd.likelihood_ratio(alone, clayton).boundary
