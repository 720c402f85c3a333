"""Every margin in every copula model, with deductibles. All data are simulated."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import claimdep as cd
from claimdep.fitting.likelihood import Point
from claimdep.papers.micro_level_copula.theory import dense
from margins.laws import COUNT_LAWS, SIZE_LAWS
from models.test_factor_copula import conditioned
from support import assert_scores_match_differences, panel, portfolio

pytestmark = [
    pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning"),
    pytest.mark.usefixtures("users_margins"),
]

THETAS = {"theta1": 0.5, "theta2": 0.4, "theta3": -0.3, "theta4": 0.4}
DEPENDENCE = {
    "micro": {"rho1": -0.3, "rho2": 0.3},
    "factor": THETAS,
    "credibility": {"rho": 0.4},
    "paired": {"rho": 0.4},
}
ALL = [
    *itertools.product(("micro", "factor"), SIZE_LAWS, COUNT_LAWS),
    *itertools.product(("credibility", "paired"), SIZE_LAWS, [None]),
]
# Each size and each count at least once in each model.
SOME = [
    *(
        (kind, *both)
        for kind in ("micro", "factor")
        for both in zip(SIZE_LAWS, itertools.cycle(COUNT_LAWS))
    ),
    *(case for case in ALL if case[2] is None),
]


def truth(kind, sizes, counts, policies, periods=2):
    shapes = SIZE_LAWS[sizes][0]
    params = {"severity.Intercept": 6.0, "severity.x": 0.2, **shapes, **DEPENDENCE[kind]}
    rows = panel(policies, periods, keep=1)
    rows["d"] = 100.0 * (rows["id"] % 3) * (kind != "credibility")
    book = portfolio(rows, exposure="e", deductible="d")
    options = {"severity": "x", "sizes": sizes}
    if kind == "paired":
        model = cd.PairedCopula(second="b", copula="gaussian", **options)
        params |= {"second.Intercept": 4.0, "second.x": 0.0}
        params |= {f"second_{name}": value for name, value in shapes.items()}
    elif kind == "credibility":
        model = cd.CopulaCredibility(copula="gaussian", **options)
    else:
        family = cd.MicroCopula if kind == "micro" else cd.FactorCopula
        model = family(frequency="x", counts=counts, **options)
        params |= {"frequency.Intercept": 0.6, "frequency.x": 0.3, **COUNT_LAWS[counts][0]}
    return model.given(book, params)


def scores(sizes, amounts, scale, deductible=0.0):
    """The normal scores, and the log of their Jacobian."""
    law = SIZE_LAWS[sizes][1]
    reported = law.sf(deductible / scale)
    z = stats.norm.isf(law.sf(amounts / scale) / reported)
    return z, np.sum(law.logpdf(amounts / scale) - np.log(scale * reported) - stats.norm.logpdf(z))


def periods(book, sizes, counts):
    """For each row: P(N ≥ n), P(N > n) and P(N > 0), its claims' scores, and their Jacobian."""
    for position, row in enumerate(book.policies.itertuples()):
        n, mean = book.counts[position], row.e * np.exp(0.6 + 0.3 * row.x)
        tails = COUNT_LAWS[counts][1](np.array([n - 1, n, 0]), mean)
        claims = book.sizes[book.claim_row == position]
        yield tails, *scores(sizes, claims, np.exp(6 + 0.2 * row.x), row.d)


def dense_micro(book, sizes, counts):
    total = 0.0
    for tails, z, jacobian in periods(book, sizes, counts):
        if not len(z):
            total += np.log1p(-tails[2])
            continue
        joint = stats.multivariate_normal(cov=dense(-0.3, 0.3, len(z), "exchangeable"))
        ends = stats.norm.isf(tails[:2] / tails[2])
        mass = integrate.quad(lambda x, z=z, law=joint: law.pdf([x, *z]), *ends, epsabs=0)[0]
        total += np.log(tails[2] * mass) + jacobian
    return total


def dense_factor(book, sizes, counts):
    """Two years of each policyholder, with their counts' rectangle by a product rule."""
    total, rows = 0.0, list(periods(book, sizes, counts))
    nodes, weights = special.roots_legendre(80)
    for years in zip(rows[::2], rows[1::2], strict=True):
        tails, by_year, jacobians = zip(*years, strict=True)
        z = np.concatenate(by_year)
        of_sizes, centre, spread = conditioned(THETAS, [len(year) for year in by_year], z)
        ends = np.maximum(stats.norm.isf(np.array(tails)[:, :2]), -9)
        axes = [np.mean(pair) + np.diff(pair) / 2 * nodes for pair in ends]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        mass = weights @ stats.multivariate_normal(centre, spread).pdf(grid) @ weights
        total += np.log(mass * np.prod(np.diff(ends) / 2)) + sum(jacobians)
        total += stats.multivariate_normal(cov=of_sizes).logpdf(z) if len(z) else 0
    return total


def dense_credibility(book, sizes, counts):
    scale = book.exposures * np.exp(6 + 0.2 * book.policies["x"].to_numpy())
    z, jacobian = scores(sizes, book.totals, scale)
    return (
        stats.multivariate_normal(cov=[[1, 0.4], [0.4, 1]]).logpdf(z.reshape(-1, 2)).sum()
        + jacobian
    )


def dense_paired(book, sizes, counts):
    scale = np.exp(6 + 0.2 * book.policies["x"].to_numpy())
    x, of_first = scores(sizes, book.totals, scale, book.deductibles)
    y, of_second = scores(sizes, book.policies["b"].to_numpy(), np.exp(4))
    joint = stats.multivariate_normal(cov=[[1, 0.4], [0.4, 1]]).logpdf(np.column_stack([x, y]))
    return joint.sum() + of_first + of_second


DENSE = {
    "micro": dense_micro,
    "factor": dense_factor,
    "credibility": dense_credibility,
    "paired": dense_paired,
}


@pytest.mark.parametrize(("kind", "sizes", "counts"), ALL)
def test_the_likelihood_equals_the_dense_one(kind, sizes, counts):
    true = truth(kind, sizes, counts, 6)
    book = true.simulate(1)
    tolerance = 2e-3 if kind == "factor" else 1e-6  # the first is that of its quadrature
    expected = DENSE[kind](book, sizes, counts)
    assert true.model.loglik(book, true.params) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(("kind", "sizes", "counts"), [c for c in SOME if c[0] != "paired"])
def test_scores_equal_differences(kind, sizes, counts):
    true = truth(kind, sizes, counts, 9)
    assert_scores_match_differences(true.model, true.simulate(1), spread=0.1)


@pytest.mark.parametrize("kind", DEPENDENCE)
def test_a_fit_gives_the_values_of_its_likelihood(kind):
    true = truth(kind, "spline", "zero-inflated-negative-binomial", 9)
    book = true.simulate(1)
    likelihood = true.model.problem(book).likelihood
    point = Point(likelihood, likelihood.working(true.params[list(likelihood.names)].to_numpy()))
    values = true.model._values(true, book)
    for key, expected in likelihood.values(point.x).items():
        if key != "frequency":  # the likelihood holds each kind of claim-free row only once
            np.testing.assert_allclose(values[key], expected, atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "sizes", "counts"),
    [case if case in SOME else pytest.param(*case, marks=pytest.mark.slow) for case in ALL],
)
def test_it_simulates_fits_saves_loads_and_forecasts(kind, sizes, counts, tmp_path):
    true = truth(kind, sizes, counts, 250, periods=3)
    history, new = true.simulate(1).split(2003)
    fit = true.model.fit(history)
    assert fit.converged
    assert not [found for found in fit.diagnostics if found.kind == "margin"]
    for name in DEPENDENCE[kind].keys() - {"theta3"}:
        assert abs(fit[name] - true[name]) < 4 * fit.bse[name]
    assert fit.llf == pytest.approx(true.model.loglik(history, fit.params), abs=2e-3)

    fit.save(tmp_path / "fit.json")
    loaded, rows = cd.load(tmp_path / "fit.json"), new.policies[:3]
    forecast = loaded.predict(rows, history)
    pd.testing.assert_series_equal(forecast.mean, fit.predict(rows, history).mean)
    assert not [found for found in forecast.diagnostics if found.kind == "accuracy"]
    np.testing.assert_allclose(forecast.mean, true.predict(rows, history).mean, 0.4)
    draws = np.asarray(forecast.sample(4000, seed=1))
    beyond = (draws > forecast.quantile(0.9).to_numpy()[:, None]).mean(axis=1)
    np.testing.assert_allclose(beyond, 0.1, atol=0.02)
    assert (np.abs(draws.mean(axis=1) - forecast.mean) < 4 * draws.std(axis=1) / 4000**0.5).all()
    assert len(loaded.simulate(1, new)) == len(new)


@pytest.mark.parametrize("sizes", ["spline", "gb2"])
@pytest.mark.parametrize("kind", ["micro", "factor"])
def test_scores_equal_differences_under_the_t_copula(kind, sizes):
    true = truth(kind, sizes, "zero-inflated-negative-binomial", 4)
    student = type(true.model)(**true.model.options | {"copula": "t"})
    assert_scores_match_differences(student, true.simulate(1), spread=0.1)


@pytest.mark.parametrize("sizes", ["spline", "gb2"])
@pytest.mark.parametrize("kind", DEPENDENCE)
def test_log_scores_add_up_to_the_gain_in_the_likelihood(kind, sizes):
    true = truth(kind, sizes, "zero-inflated-negative-binomial", 12, periods=3)
    book = true.simulate(1)
    history, new = book.split(2003)
    gain = true.model.loglik(book, true.params) - true.model.loglik(history, true.params)
    assert true.log_score(new, history).sum() == pytest.approx(gain, abs=2e-3)
