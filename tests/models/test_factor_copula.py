from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import claimdep as cd
from claimdep.fitting.likelihood import Point
from claimdep.models.factor_copula.model import FACTORS
from claimdep.models.factor_copula.student_integral import Quadratures
from claimdep.numerics.normal_expectations import hermite_expectation
from claimdep.numerics.random_effects import hermite
from claimdep.papers.factor_copula.pictures import matrix
from models.test_micro_copula import MARGINS, count_law, latent_sizes, margin_parameters
from support import assert_recovers, assert_scores_match_differences, panel, portfolio, real

THETA = {"theta1": 0.6, "theta2": -0.3, "theta3": 0.4, "theta4": 0.5}
GAUSSIAN = cd.FactorCopula(frequency="x", severity="x", sizes="weibull")
STUDENT = replace(GAUSSIAN, copula="t", counts="negative-binomial")
models = st.builds(cd.FactorCopula, **MARGINS, factors=st.sampled_from(list(FACTORS)))


def parameters(model, theta=THETA):
    return margin_parameters(model) | {name: theta[name] for name in FACTORS[model.factors]}


def truth(model, policies, theta=THETA, **shape):
    return model.given(portfolio(panel(policies, **shape), exposure="e"), parameters(model, theta))


def conditioned(theta, counts, v):
    """From the dense matrix: that of the sizes, and the counts' mean and covariance given them."""
    full = matrix(dict.fromkeys(THETA, 0.0) | theta, tuple(counts))[1].to_numpy(float)[1:, 1:]
    is_count = np.concatenate([[True] + [False] * n for n in counts])
    sizes, cross = full[~is_count][:, ~is_count], full[is_count][:, ~is_count]
    gain = np.linalg.solve(sizes, cross.T).T
    return sizes, gain @ v, full[is_count][:, is_count] - gain @ cross.T


def equation_12(model, book, theta):
    """For two years: the sizes' density, times a rectangle probability by a plain product rule."""
    total, is_t = 0.0, model.copula == "t"
    one = stats.t(6) if is_t else stats.norm()
    nodes, weights = special.roots_legendre(300)
    for holder in range(len(book.ids)):
        ends, parts = [], []
        for position in np.flatnonzero(book.holder == holder):
            row, n = book.policies.iloc[position], book.counts[position]
            ends.append(one.isf(count_law(model, row).sf([n - 1, n])))
            parts.append(latent_sizes(model, row, book.sizes[book.claim_row == position], one))
        v = np.concatenate([part[0] for part in parts])
        sizes, centre, spread = conditioned(theta, book.counts[book.holder == holder], v)
        law = stats.multivariate_normal(centre, spread)
        if is_t:
            stretch = (6 + v @ np.linalg.solve(sizes, v)) / (6 + len(v))
            law = stats.multivariate_t(centre, spread * stretch, 6 + len(v))
        if len(v):
            total += (
                stats.multivariate_t(None, sizes, 6)
                if is_t
                else stats.multivariate_normal(None, sizes)
            ).logpdf(v)
        angles = [np.mean(a) + np.diff(a) / 2 * nodes for a in np.arctan(ends)]
        steps = [
            np.diff(a) / 2 * weights / np.cos(x) ** 2
            for a, x in zip(np.arctan(ends), angles, strict=True)
        ]
        grid = np.stack(np.meshgrid(*np.tan(angles), indexing="ij"), axis=-1)
        total += np.log(steps[0] @ law.pdf(grid) @ steps[1]) + sum(part[1] for part in parts)
    return total


@given(
    models, st.floats(-0.7, 0.7), st.floats(-0.7, 0.7), st.floats(-0.6, 0.6), st.floats(-0.6, 0.6)
)
def test_likelihood_equals_equation_12(model, a, b, c, d):
    theta = dict(zip(THETA, (a, b, c, d), strict=True))
    book = truth(model, 5, periods=2, keep=1).simulate(1)
    expected = equation_12(model, book, {name: theta[name] for name in FACTORS[model.factors]})
    assert model.loglik(book, parameters(model, theta)) == pytest.approx(expected, abs=2e-3)


@settings(max_examples=12)
@given(models, st.integers(0, 99))
def test_scores_equal_differences(model, seed):
    assert_scores_match_differences(model, truth(model, 6).simulate(1), seed)


def test_the_reference_fit_is_beaten_and_dense_matrices_confirm_it():
    data = real("wisconsin")
    book, margins = data.book, {"counts": "negative-binomial", "sizes": "lognormal"}
    fit = cd.FactorCopula(frequency=data.frequency, severity=data.severity, **margins).fit(book)
    assert fit.converged
    assert fit.llf > -62740.978 - 0.02
    theta = {name: fit[name] for name in THETA}
    np.testing.assert_allclose(list(theta.values()), [0.634, -0.357, -0.338, 0.515], atol=0.003)

    rate, r = np.exp(fit.linear_predictor("frequency", book.policies)), fit["r"]
    low, high = (
        stats.norm.isf(stats.nbinom.sf(book.counts - k, r, r / (r + rate))) for k in (1, 0)
    )
    centres = (
        fit.linear_predictor("severity", book.policies)[book.claim_row] - fit["sigma"] ** 2 / 2
    )
    z = (np.log(book.sizes) - centres) / fit["sigma"]
    total, grid = -np.log(book.sizes * fit["sigma"]).sum(), np.linspace(-9, 9, 3601)
    for holder in range(len(book.ids)):
        rows = book.holder == holder
        counts, v = book.counts[rows], z[rows[book.claim_row]]
        year = np.repeat(np.arange(len(counts)), counts)
        sizes = theta["theta2"] ** 2 + theta["theta4"] ** 2 * (year[:, None] == year)
        np.fill_diagonal(sizes, 1)
        # R and the counts' scores, given the sizes. Given R too, the counts are independent.
        cross = theta["theta1"] * theta["theta2"] + theta["theta3"] * theta["theta4"] * (
            np.arange(len(counts))[:, None] == year
        )
        cross = np.vstack([np.full(len(v), theta["theta2"]), cross])
        loadings = np.append(1, np.full(len(counts), theta["theta1"]))
        prior = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
        gain = np.linalg.solve(sizes, cross.T).T
        centre, spread = gain @ v, prior - gain @ cross.T
        slope = spread[1:, :1] / np.sqrt(spread[0, 0])
        sd = np.sqrt(np.diag(spread)[1:, None] - slope**2)
        a, b = ((end[rows, None] - centre[1:, None] - slope * grid) / sd for end in (low, high))
        chances = np.where(
            a > 0, special.ndtr(-a) - special.ndtr(-b), special.ndtr(b) - special.ndtr(a)
        )
        total += np.log(chances.prod(axis=0) @ stats.norm.pdf(grid) * (grid[1] - grid[0]))
        total -= (v @ np.linalg.solve(sizes, v) + np.linalg.slogdet(2 * np.pi * sizes)[1]) / 2
    assert fit.llf == pytest.approx(total, abs=2e-3)


def test_zero_loadings_give_the_independent_model():
    book = truth(GAUSSIAN, 40).simulate(1)
    independent = cd.MicroCopula(frequency="x", severity="x", sizes="weibull", structure="identity")
    zero = GAUSSIAN.loglik(book, parameters(GAUSSIAN, dict.fromkeys(THETA, 0.0)))
    assert zero == pytest.approx(independent.loglik(book, margin_parameters(GAUSSIAN)))


def test_the_t_model_tends_to_the_gaussian():
    book, params = truth(GAUSSIAN, 40).simulate(1), parameters(GAUSSIAN)
    gaps = [
        replace(GAUSSIAN, copula="t", df=df).loglik(book, params) - GAUSSIAN.loglik(book, params)
        for df in (1e3, 1e4, 1e7)
    ]
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.1)
    assert abs(gaps[2]) < 1e-3


def test_the_t_model_keeps_its_margins():
    model, rows = (
        replace(STUDENT, factors="yearly"),
        pd.DataFrame({"id": [1], "year": 1, "x": 0.0, "e": 1.0}),
    )
    params, law = parameters(model), count_law(model, rows.iloc[0])
    empty = portfolio(rows, rows[:0].assign(size=1.0), amount="size")
    forecast = STUDENT.given(empty, parameters(STUDENT)).predict(rows)
    np.testing.assert_allclose(
        [forecast.count.cdf(n).item() for n in range(4)], law.cdf(range(4)), atol=1e-4
    )
    book = model.simulate(
        portfolio(pd.concat([rows] * 50_000).assign(id=range(50_000))), params | {"theta3": 0}, 1
    )
    np.testing.assert_allclose(
        np.bincount(book.counts)[:4] / len(book), law.pmf(range(4)), atol=0.007
    )
    # One claim's density, summed over a grid of sizes, is the probability of exactly one claim.
    logs = np.linspace(-9, 8.5, 120)
    grid = pd.concat([rows] * len(logs)).assign(id=range(len(logs)), size=np.exp(logs))
    plain = replace(model, frequency="1", severity="1")
    likelihood = plain.problem(portfolio(grid, grid, amount="size")).likelihood.finer.finer.finer
    flat = {
        "frequency": np.full(len(logs), 0.3),
        "severity": np.full(len(logs), 5.0),
        "r": 1 / 3,
        "shape": 0.9,
    }
    densities = likelihood.loglik(flat | {"theta": np.array([0, 0, 0.2, 0.25]), "df": 1 / 6})[0]
    assert np.exp(densities + logs).sum() * (logs[1] - logs[0]) == pytest.approx(
        law.pmf(1), rel=1e-3
    )


@pytest.mark.parametrize(("model", "policies"), [(GAUSSIAN, 2000), (STUDENT, 250)])
def test_simulated_parameters_are_recovered(model, policies):
    assert_recovers(model.fit(truth(model, policies).simulate(1)), parameters(model))


def test_signs_follow_the_convention():
    flipped = {name: -value for name, value in THETA.items()}
    assert_recovers(GAUSSIAN.fit(truth(GAUSSIAN, 1000, flipped).simulate(1)), parameters(GAUSSIAN))


def test_nested_models_and_their_tests():
    book = truth(GAUSSIAN, 200).simulate(1)
    fits = {name: replace(GAUSSIAN, factors=name).fit(book) for name in FACTORS}
    tests = {
        name: cd.likelihood_ratio(fits[name], fits["both"]) for name in ("shared", "yearly", "none")
    }
    assert {name: (test.df, test.boundary) for name, test in tests.items()} == {
        "shared": (2, True),
        "yearly": (3, True),
        "none": (5, True),
    }
    with pytest.raises(cd.InputError, match="special case"):
        cd.likelihood_ratio(fits["yearly"], fits["shared"])
    rho = fits["both"].dependence()
    assert rho.at["rho3", "se"] == pytest.approx(
        2 * fits["both"]["theta1"] * fits["both"].bse["theta1"], rel=1e-5
    )


def test_without_dependence_the_fit_says_what_is_not_identified():
    none = replace(GAUSSIAN, factors="none")
    books = [truth(none, 150).simulate(seed) for seed in range(30)]
    fits = [GAUSSIAN.fit(book) for book in books]
    assert all(fit.converged for fit in fits)
    assert np.mean(["theta3 is not identified" in str(fit.summary()) for fit in fits]) > 0.6
    vanished = [fit for fit in fits if "theta1" in fit.boundary]
    assert vanished
    assert all(fit["theta1"] == 0 and np.isnan(fit.bse["theta1"]) for fit in vanished)
    pvalues = [
        cd.likelihood_ratio(none.fit(book), fit).pvalue
        for book, fit in zip(books, fits, strict=True)
    ]
    assert np.mean(np.less(pvalues, 0.1)) < 0.25
    with pytest.raises(cd.InputError, match="No policyholder has two periods"):
        GAUSSIAN.fit(books[0].select(books[0].periods == 2001))


@pytest.mark.parametrize(("model", "policies"), [(GAUSSIAN, 2500), (STUDENT, 600)])
def test_forecasts_are_calibrated_on_simulated_data(model, policies):
    fit = truth(model, policies)
    history, holdout = fit.simulate(2).split(2004)
    forecast = fit.predict(holdout, history)
    for part, outcomes in (
        (forecast.refined(1024), holdout.totals),
        (forecast.count, holdout.counts),
    ):
        assert stats.kstest(cd.scores.quantile_residuals(part, outcomes), "norm").pvalue > 0.001
    errors = holdout.totals - forecast.mean
    assert abs(errors.mean()) < 3.5 * errors.sem()
    prior = fit.predict(holdout).count
    assert cd.scores.rmse(holdout.counts, forecast.count.mean) < cd.scores.rmse(
        holdout.counts, prior.mean
    )


def test_means_under_a_heavy_t_copula_equal_those_by_hermites_rule(monkeypatch):
    history, holdout = truth(STUDENT, 4, keep=1).simulate(3).split(2004)
    fit = STUDENT.given(history, parameters(STUDENT) | {"df": 2.0})
    forecast, calls = fit.predict(holdout, history), []
    means, rough = forecast.mean, forecast.rough_means()

    def by_hermite(given, bend, width, tolerance):
        calls.append(tolerance)
        return hermite_expectation(given, tolerance)

    monkeypatch.setattr("claimdep.models.collective.law.bent_expectation", by_hermite)
    expected = fit.predict(holdout, history).mean
    assert calls
    np.testing.assert_allclose(means, expected, rtol=2e-5)
    np.testing.assert_allclose(rough, expected, rtol=1e-3)


@pytest.mark.parametrize("model", [GAUSSIAN, STUDENT])
def test_the_chance_of_no_claim_is_a_ratio_of_likelihoods(model):
    fit = truth(model, 8, keep=1)
    book = fit.simulate(3)
    history, holdout = book.split(2004)
    quiet = portfolio(book.policies, history.claims, amount="amount", exposure="e")
    ratio = model.loglik(quiet, fit.params) - model.loglik(history, fit.params)
    forecast = fit.predict(holdout, history)
    assert np.log(forecast.cdf(0)).sum() == pytest.approx(ratio, abs=2e-3)
    np.testing.assert_allclose(forecast.sample(100_000, 1).mean(axis=1), forecast.mean, rtol=0.05)


@pytest.mark.parametrize("kind", [cd.MicroCopula, cd.FactorCopula])
def test_one_huge_claim_under_a_t_copula_keeps_the_likelihood_and_its_scores(kind):
    book = truth(GAUSSIAN, 150).simulate(1)
    claims = book.claims.copy()
    claims.loc[np.flatnonzero(book.counts[book.claim_row] == 2)[0], "amount"] *= 3000
    model, book = kind(copula="t", df=3), portfolio(book.policies, claims, amount="amount")
    likelihood = model.problem(book).likelihood
    point = Point(likelihood, likelihood.start).sharpened()[0]
    steps = 1e-4 * np.eye(len(point.x))
    ahead, behind = (
        [Point(point.likelihood, point.x + s * h).total for h in steps] for s in (1, -1)
    )
    np.testing.assert_allclose(
        point.gradient, np.subtract(ahead, behind) / 2e-4, rtol=1e-3, atol=0.02
    )


@pytest.mark.parametrize("exposure", [1, 100, 1000])
def test_the_t_model_keeps_its_margin_at_an_extreme_count(exposure):
    """One more claim-free policy-year adds the Poisson's own log probability."""
    model = replace(GAUSSIAN, copula="t")
    book, values = truth(model, 6).simulate(1), parameters(model)
    extra = book.policies.iloc[:1].assign(id=99, count=0, e=exposure)
    rows = pd.concat([book.policies, extra], ignore_index=True)
    more = portfolio(rows, book.claims, amount="amount", exposure="e")
    added = model.loglik(more, values) - model.loglik(book, values)
    assert added == pytest.approx(count_law(model, extra.iloc[0]).logpmf(0), abs=5e-3)


def test_the_scale_integral_tolerates_the_error_of_the_inner_one():
    rng, modes = np.random.default_rng(1), np.linspace(-3, 3, 500)[:, None]

    def log_integrand(x):
        return stats.norm.logpdf(x, modes, 0.5) + rng.normal(0, 3e-4, x.shape)

    posterior = Quadratures(500).scale.integrate(log_integrand, hermite(5))
    np.testing.assert_allclose(posterior.log_evidence, 0, atol=2e-3)


def test_a_claim_that_is_certain_leaves_no_negative_probability():
    book = truth(GAUSSIAN, 30).simulate(1)
    rows = book.policies.drop_duplicates("id").assign(year=2010, e=3000)
    forecast = GAUSSIAN.given(book, parameters(GAUSSIAN)).predict(rows)
    assert forecast.cdf(0).between(0, 1e-12).all()


def test_a_wild_trial_point_leaves_no_trace():
    likelihood = GAUSSIAN.problem(truth(GAUSSIAN, 50).simulate(1)).likelihood
    before = Point(likelihood, likelihood.start).total
    for shift in (-15, -25, -35, -45):
        wild = likelihood.start + shift * (np.array(likelihood.names) == "severity.Intercept")
        assert Point(likelihood, wild).total < -1e6
        assert Point(likelihood, likelihood.start).total == pytest.approx(before, abs=0.01)
