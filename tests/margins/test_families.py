"""The spline, the GB2, zero inflation and the check of a margin. Only Wisconsin's data are real."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from statsmodels.discrete.count_model import ZeroInflatedNegativeBinomialP

import claimdep as cd
from claimdep.extend import SIZES, ScipyMargin
from margins.laws import usual_gb2
from support import real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")

GB2, SPLINE, ZINB = SIZES["gb2"], SIZES["spline"], "zero-inflated-negative-binomial"
SHAPES = {
    "lognormal": lambda rng, n: rng.lognormal(8, 1, n),
    "gamma": lambda rng, n: rng.gamma(0.7, 4000, n),
    "weibull": lambda rng, n: 4000 * rng.weibull(0.8, n),
    "pareto": lambda rng, n: 9000 * rng.pareto(4, n),
    "two perils": lambda rng, n: np.exp(
        np.where(rng.random(n) < 0.85, rng.normal(6, 0.4, n), rng.normal(10, 1, n))
    ),
}


def independent(draw, size=15_000, rate=0.15, seed=3, deductible=0.0):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"id": np.arange(size) // 3, "t": np.arange(size) % 3})
    claims = rows.loc[rows.index.repeat(rng.poisson(rate, size))]
    claims = claims.assign(y=draw(rng, len(claims)))
    roles = {"policy": "id", "period": "t", "amount": "y", "deductible": "d"}
    return cd.Portfolio(rows.assign(d=deductible), claims, **roles)


def kinds(fit):
    return {found.kind for found in fit.diagnostics}


def notes(fit):
    return " ".join(found.text for found in fit.diagnostics)


@given(st.floats(0.3, 2), st.floats(-2, 2), st.floats(0.05, 8))
def test_the_gb2_equals_that_in_the_usual_parameters(sigma, Q, P):
    law, u = usual_gb2(sigma, Q, P), sigma * np.array([-3, -1, 0, 0.5, 3])
    np.testing.assert_allclose(GB2.logpdf(u, sigma, Q, P) - u, law.logpdf(np.exp(u)), atol=1e-8)
    z = GB2.normal_score(u, sigma, Q, P)
    np.testing.assert_allclose(special.ndtr(z), law.cdf(np.exp(u)), 1e-7)
    np.testing.assert_allclose(special.ndtr(-z), law.sf(np.exp(u)), 1e-7)
    assert (GB2.tail_index(sigma, Q, P) > 1) == np.isfinite(law.mean())


@pytest.mark.parametrize("P", [0, 1e-13, 1e-11, 1e-9])
@pytest.mark.parametrize("Q", [-1.2, -0.01, 0, 0.0015, 0.0025, 0.7])
def test_the_gb2_passes_smoothly_into_its_limits(Q, P):
    t = np.array([-2.5, -1, 0, 0.3, 2.5])
    if Q:
        law = stats.loggamma(Q**-2, loc=np.log(Q**2))
        density = law.logpdf(Q * t) + np.log(abs(Q))
        score = np.sign(Q) * np.where(
            Q * t < 0, special.ndtri(law.cdf(Q * t)), -special.ndtri(law.sf(Q * t))
        )
    else:
        density, score = stats.norm.logpdf(t), t
    np.testing.assert_allclose(GB2.logpdf(t, 1.0, Q, P), density, atol=3e-7)
    np.testing.assert_allclose(GB2.normal_score(t, 1.0, Q, P), score, atol=3e-7)


gb2_shapes = st.tuples(st.floats(0.1, 2), st.floats(-5, 5), st.sampled_from([0, 1e-6, 0.5, 20]))
spline_shapes = st.tuples(st.floats(0.2, 3), st.floats(-1, 1), *[st.floats(-1, 1)] * 7)


@given(st.tuples(st.just(GB2), gb2_shapes) | st.tuples(st.just(SPLINE), spline_shapes))
def test_quantiles_invert_scores_and_the_density_integrates_to_them(case):
    margin, shapes = case
    z = np.array([-30, -8, -2, -0.1, 0.7, 3, 8, 30])
    u = margin.from_normal_score(z, *shapes)
    np.testing.assert_allclose(margin.normal_score(u, *shapes), z, atol=1e-6)
    grid = np.linspace(u[2], u[5], 40_001)
    mass = integrate.simpson(np.exp(margin.logpdf(grid, *shapes)), x=grid)
    assert mass == pytest.approx(special.ndtr(3) - special.ndtr(-2), abs=1e-6)


@pytest.mark.parametrize("sizes", ["spline", "gb2"])
def test_the_lognormal_is_a_special_case(sizes):
    book, model = independent(SHAPES["lognormal"], 3000), cd.MicroCopula(sizes=sizes)
    lognormal, fit = replace(model, sizes="lognormal").fit(book), model.fit(book)
    params = dict.fromkeys(fit.names, 0.0) | dict(lognormal.params)
    params["severity.Intercept"] -= params["sigma"] ** 2 / 2
    assert model.loglik(book, params) == pytest.approx(lognormal.llf, abs=1e-7)
    assert cd.likelihood_ratio(lognormal, fit).pvalue > 0.01
    with pytest.raises(cd.InputError, match="special case"):
        cd.likelihood_ratio(replace(model, sizes="gamma").fit(book), fit)


@pytest.mark.parametrize("sizes", ["spline", "gb2"])
def test_the_unit_of_money_changes_only_the_scale(sizes):
    def fitted(unit):
        book = independent(lambda rng, n: unit * SHAPES["pareto"](rng, n), 3000, 0.4, 3, 300 * unit)
        return cd.MicroCopula(sizes=sizes).fit(book)

    one, other = fitted(1), fitted(1e4)
    gap = other.params - one.params
    assert gap.pop("severity.Intercept") == pytest.approx(np.log(1e4), abs=1e-4)
    np.testing.assert_allclose(gap, 0, atol=1e-4)
    assert other.balance == pytest.approx(one.balance, 1e-4)


def test_a_spline_fit_has_profile_intervals_and_forecasts_in_silence():
    truth = {"frequency.Intercept": 0, "severity.Intercept": 7, "shape": 2}
    book = independent(SHAPES["gamma"], 900)
    book = cd.MicroCopula().simulate(book, truth | {"rho1": -0.3, "rho2": 0.4}, 1)
    fit = cd.MicroCopula(sizes="spline").fit(book)
    profile, wald = (fit.conf_int(names="rho1", method=way) for way in ("profile", "wald"))
    np.testing.assert_allclose(profile, wald, atol=0.01)
    assert not fit.predict(book).warnings


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("family", [cd.MicroCopula, cd.FactorCopula])
def test_the_spline_finds_no_dependence_in_independent_claims(family, shape):
    fit = family(sizes="spline").estimate(independent(SHAPES[shape]))
    estimate, error = fit.dependence().loc["rho1", ["estimate", "se"]]
    assert fit.converged
    assert abs(estimate) <= 3 * error < 0.25


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("deductible", [0, 350])
def test_the_spline_fits_a_few_hundred_claims(shape, deductible):
    """With two distant perils, some forty claims decide the mean, so the test asks less there."""
    book = independent(SHAPES[shape], 900, 0.3, 3, deductible)
    fit, lognormal = (cd.MicroCopula(sizes=sizes).fit(book) for sizes in ("spline", "lognormal"))
    assert fit.converged
    allowed = abs(np.log(lognormal.balance)) if shape == "two perils" else np.log(1.25)
    assert abs(np.log(fit.balance)) < allowed


@pytest.mark.parametrize(
    ("draw", "boundary", "limit"),
    [
        (lambda rng, n: rng.beta(0.8, 12, n), "P", "the generalised gamma"),
        (lambda rng, n: 1 / rng.beta(2, 12, n), "P", "the generalised inverse gamma"),
        (lambda rng, n: np.exp(rng.laplace(0, rng.uniform(0.1, 0.6, n))), "P", "double Pareto"),
        (lambda rng, n: 1 + rng.pareto(3, n), "Q", "Pareto distribution"),
    ],
)
def test_a_limit_of_the_gb2_is_a_boundary(draw, boundary, limit):
    book, model = independent(draw, 6000, 0.5), cd.MicroCopula(sizes="gb2", structure="identity")
    fit = model.fit(book)
    assert fit.converged
    assert boundary in fit.boundary
    assert np.isnan(fit.bse[boundary])
    assert limit in notes(fit)
    assert model.loglik(book, fit.params) == pytest.approx(fit.llf)


def test_an_infinite_mean_stays_infinite():
    book = independent(SHAPES["gamma"], 30, deductible=10.0)
    params = {"frequency.Intercept": 0, "severity.Intercept": 7, "sigma": 1.2, "Q": -0.9, "P": 0.4}
    fit = cd.MicroCopula(sizes="gb2", structure="identity").given(book, params)
    forecast = fit.predict(book.policies[:2])
    assert np.isinf(forecast.mean).all()
    assert np.isfinite(forecast.quantile(0.99)).all()


def test_zero_inflation_equals_statsmodels_and_contains_the_negative_binomial():
    rows = pd.DataFrame({"x": np.random.default_rng(0).normal(size=2000)})
    truth = {"frequency.Intercept": 0.7, "frequency.x": 0.5, "r": 3, "inflation": 0.3}
    model = cd.MicroCopula(frequency="x", counts=ZINB, structure="identity")
    book = model.simulate(cd.Portfolio(rows), truth | {"severity.Intercept": 5, "shape": 2}, 1)
    fit, design = model.fit(book), np.column_stack([np.ones(len(rows)), rows["x"]])
    theirs = ZeroInflatedNegativeBinomialP(book.counts, design).fit(maxiter=200, gtol=1e-8, disp=0)
    logit, intercept, slope, a = theirs.params
    expected = [intercept, slope, 1 / a, special.expit(logit)]
    np.testing.assert_allclose(fit.params[list(truth)], expected, 1e-4)
    test = cd.likelihood_ratio(replace(model, counts="negative-binomial").fit(book), fit)
    assert (test.df, test.boundary) == (1, True)
    assert test.pvalue < 1e-6


def test_margins_that_cannot_work_are_refused():
    with pytest.raises(cd.InputError, match="hurdle already"):
        cd.MicroCopula(counts=ZINB, zero="1")
    with pytest.raises(cd.InputError, match="one number for each of c, d"):
        ScipyMargin(stats.burr12, start=(1, 2, 3))


@pytest.mark.parametrize("sizes", ["gamma", "weibull", "lognormal", "spline"])
def test_a_margin_that_invents_dependence_is_warned_of(sizes):
    book, model = independent(SHAPES["lognormal"]), cd.FactorCopula(sizes=sizes)
    if sizes in ("lognormal", "spline"):
        assert "margin" not in kinds(model.fit(book))
        return
    with pytest.warns(cd.diagnostics.MarginWarning, match='artefact. Try sizes="spline"'):
        model.fit(book)
    assert "margin" not in kinds(model.estimate(book))


@pytest.mark.parametrize("seed", range(3))
def test_strong_dependence_is_not_taken_for_a_wrong_margin(seed):
    truth = {"frequency.Intercept": -1.5, "severity.Intercept": 7, "shape": 0.8}
    truth |= {"theta1": 0.7, "theta2": -0.6, "theta3": 0.4, "theta4": -0.5}
    book = cd.FactorCopula().simulate(independent(SHAPES["gamma"]), truth, seed)
    assert "margin" not in kinds(cd.FactorCopula().fit(book))
    found = cd.FactorCopula(sizes="spline").estimate(book).dependence().loc["rho1"]
    assert abs(found["estimate"] + 0.62) < 3 * found["se"] < 0.2


def test_each_margin_of_a_pair_is_checked_and_censoring_is_allowed_for():
    model = cd.PairedCopula(second="b", limit="top", sizes="lognormal")
    truth = {"severity.Intercept": 7, "sigma": 1, "second.Intercept": 5, "second_sigma": 1}
    book = cd.Portfolio(pd.DataFrame({"top": np.full(2000, 1500.0)}))
    book = model.simulate(book, truth | {"alpha": 2}, 1)
    assert "margin" not in kinds(model.fit(book))
    assert 'Try second_sizes="spline"' in notes(replace(model, second_sizes="gamma").fit(book))


TERMS = "LnCoverage + lnDeduct + TypeCity + TypeCounty + TypeMisc + TypeSchool + TypeTown"
WISCONSIN = cd.MicroCopula(frequency=f"{TERMS} + Fire5", severity=TERMS, counts="negative-binomial")


def test_the_default_margins_are_warned_of_on_wisconsin():
    fit = replace(WISCONSIN, counts="poisson").fit(real("wisconsin").book)
    assert fit.llf == pytest.approx(-69322.02, abs=0.01)
    assert "margin" in kinds(fit)


def test_truncation_fits_wisconsins_reported_claims_better():
    book, model = real("wisconsin-above-deductible").book, replace(WISCONSIN, sizes="lognormal")
    claims = book.policies[["PolicyNum", "Year"]].iloc[book.claim_row].assign(y=book.sizes)
    whole = cd.Portfolio(book.policies, claims, policy="PolicyNum", period="Year", amount="y")
    assert model.estimate(whole).llf == pytest.approx(-37596.26, abs=0.01)
    assert model.estimate(book).llf > -37596.26 + 500


@pytest.mark.parametrize(
    ("dataset", "sizes", "llf", "rho1"),
    [
        ("wisconsin", "lognormal", -62902.01, -0.36),
        ("wisconsin", "gb2", -62518.51, -0.33),
        # The reference stopped a shape at 50, short of the limit in which the maximum lies.
        ("wisconsin-above-deductible", "gb2", -36997.5, -0.12),
    ],
)
def test_the_reference_maxima_of_wisconsin_are_reached(dataset, sizes, llf, rho1):
    fit = replace(WISCONSIN, sizes=sizes).fit(real(dataset).book)
    assert fit.converged
    assert -0.01 < fit.llf - llf < (0.5 if fit.boundary else 0.01)
    assert fit["rho1"] == pytest.approx(rho1, abs=0.005)
