"""Each quick route gives what the plain one gives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import claimdep as cd
from claimdep.arrays import ragged, repeated_rows, row_codes
from claimdep.fitting.information import observed_information, separate_patterns
from claimdep.fitting.likelihood import Point
from claimdep.fitting.maximise import maximise
from claimdep.margins.count_law import CountLaw
from claimdep.margins.counts import NegativeBinomial, NegativeBinomialMargin
from claimdep.margins.one_shape import Gamma
from claimdep.models.collective.long_tables import in_pairs
from claimdep.models.factor_copula.student_integral import at_signed_root
from claimdep.models.mixtures.grid import SharedGrid
from claimdep.numerics.elliptical import Student
from support import panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")


def factor_book(holders):
    rng, rows = np.random.default_rng(0), panel(holders, 4)
    rows["h"] = rng.integers(0, 25, holders)[rows["id"]] + (rows["id"] % 9 == 0) * (
        rows["year"] % 2
    )
    rows["n"] = rng.poisson(0.5 * rows["e"] * rng.gamma(1, 1, holders)[rows["id"]])
    return portfolio(rows, count="n", exposure="e")


@pytest.mark.parametrize("kind", [cd.Poisson, cd.MVNB])
@pytest.mark.parametrize("terms", ["C(h)", "x + g"])
def test_exact_curvature_and_sparse_products(kind, terms):
    likelihood = kind(frequency=terms).problem(factor_book(400)).likelihood
    assert likelihood.blocks[0].is_sparse(400) == (terms == "C(h)")
    x, free = likelihood.start + 0.03, np.ones(len(likelihood.start), dtype=bool)
    exact, differenced = Point(likelihood, x), Point(replace(likelihood, curvature=None), x)
    np.testing.assert_allclose(
        observed_information(exact, free), observed_information(differenced, free), 1e-4, 0.02
    )
    np.testing.assert_allclose(exact.score_products(), exact.scores().T @ exact.scores(), atol=1e-8)


WIDE = "g * x + C(k)"


@pytest.mark.parametrize(
    "model",
    [
        cd.MicroCopula(frequency=WIDE, severity=WIDE, zero=WIDE, counts="negative-binomial"),
        cd.FactorCopula(frequency=WIDE, severity=WIDE),
        cd.LogitNormal(frequency=WIDE),
        cd.GammaGLMM(severity=WIDE),
        cd.CopulaCredibility(severity=WIDE, link="inverse", df=5),
    ],
    ids=lambda model: model.title,
)
def test_moving_whole_patterns_gives_the_information_of_moving_each_parameter(model):
    rows = panel(150, 3).assign(k=lambda rows: rows["id"] % 6)
    rows["x"] = rows["x"].where(rows["id"] % 2 == 0, 0.0)  # so that some patterns are shared
    truth = {"frequency.Intercept": 0.5, "severity.Intercept": 5, "shape": 2}
    truth |= dict.fromkeys(["theta1", "theta2", "theta3", "theta4"], 0.4)
    book = cd.FactorCopula().simulate(portfolio(rows), truth, 1)
    if isinstance(model, cd.CopulaCredibility):
        book = book.select(book.totals > 0)
    likelihood = model.problem(book).likelihood
    likelihood = likelihood.penalised(lambda x: (2 * x, 2 * np.eye(len(x))))
    for _ in range(3):
        likelihood = likelihood.finer or likelihood
    assert separate_patterns(likelihood.blocks[0], most=5)
    point, free = Point(likelihood, likelihood.start), np.ones(len(likelihood.start), dtype=bool)
    steps = 1e-5 * np.eye(len(free))
    ahead, behind = ([Point(likelihood, point.x + s * h).gradient for h in steps] for s in (1, -1))
    plain = np.subtract(behind, ahead) / 2e-5
    np.testing.assert_allclose(observed_information(point, free), plain, rtol=1e-3, atol=0.02)


def test_starting_from_the_gaussian_limit_ends_at_the_same_t_copula():
    model, truth = cd.FactorCopula(copula="t", factors="shared", sizes="lognormal"), {"df": 4}
    truth |= {"frequency.Intercept": 0, "severity.Intercept": 5, "sigma": 1}
    book = model.simulate(portfolio(panel(80, 3)), truth | {"theta1": 0.5, "theta2": 0.4}, 1)
    likelihood = model.problem(book).likelihood
    quick, plain = maximise(likelihood), maximise(likelihood, likelihood.start)
    assert quick.llf == pytest.approx(plain.llf, abs=2e-3)
    np.testing.assert_allclose(quick.working, plain.working, atol=2e-3)


@pytest.mark.parametrize("options", [{}, {"copula": "t", "df": 6}])
def test_the_factor_copulas_balance_is_that_of_its_forecasts(options):
    model = cd.FactorCopula(sizes="weibull", **options)
    truth = {"frequency.Intercept": 0, "severity.Intercept": 5, "shape": 0.9}
    truth |= {"theta1": 0.6, "theta2": -0.3, "theta3": 0.4, "theta4": 0.5}
    fit = model.given(portfolio(panel(5), exposure="e"), truth)
    book = fit.simulate(1)
    expected = fit.predict(book).mean.sum() / book.totals.sum()
    premiums = model._charged_premiums(fit, fit.priced(book), with_history=False)
    assert premiums.sum() / book.totals.sum() == pytest.approx(expected, rel=1e-3)


@given(st.floats(0.5, 500), st.floats(0.05, 200), st.floats(0.1, 3))
def test_quantiles_from_a_series_are_scipys(df, shape, spread):
    z = np.clip(spread * np.random.default_rng(0).standard_normal(3_000), -7.9, 7.9)
    tail = special.ndtr(-np.abs(z))
    v = np.sign(z) * stats.t.isf(tail, df)
    np.testing.assert_allclose(Student(1 / df).from_normal(z), v, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(Student(1 / df).to_normal(v), z, atol=1e-8)
    x = np.where(z > 0, stats.gamma.isf(tail, shape), stats.gamma.ppf(tail, shape))
    kept = x > 1e-300
    u = Gamma().from_normal_score(z, shape)
    np.testing.assert_allclose(u[kept], np.log(x[kept] / shape), atol=1e-10)


@given(st.lists(st.floats(1e-6, 300), min_size=1, max_size=30), st.sampled_from([0, 1e-9, 0.4, 9]))
def test_the_recursion_gives_the_negative_binomials_probabilities(means, a):
    counts = NegativeBinomial(np.array(means), a * np.linspace(1, 2, len(means)))
    last = counts.reach()
    row, place = ragged(last)
    expected = counts[row].logpmf(place + 1)
    np.testing.assert_allclose(counts.logpmf_from_one(last), expected, atol=1e-8)


@pytest.mark.parametrize("kind", [cd.LogitNormal, cd.ProbitNormal])
def test_the_shared_grid_gives_the_adaptive_rules_fit(kind, monkeypatch):
    book, fits = factor_book(300), []
    for pays in (True, False):
        monkeypatch.setattr(SharedGrid, "pays", pays)
        model = kind(frequency="g")
        assert model.problem(book).likelihood.adaptive != pays
        fits.append(model.fit(book))
    assert fits[0].llf == pytest.approx(fits[1].llf, abs=2e-3)
    for name in ("params", "bse", "bse_robust", "balance", "balance_with_history"):
        np.testing.assert_allclose(*(getattr(fit, name) for fit in fits), rtol=2e-3, atol=1e-4)


@given(
    st.lists(
        st.tuples(st.integers(-3, 3), st.sampled_from([0.5, 2.0, 1e9]), st.booleans()), min_size=1
    )
)
def test_rows_are_numbered_in_order_of_first_appearance(rows):
    order = list(dict.fromkeys(rows))
    assert row_codes(map(np.array, zip(*rows, strict=True))).tolist() == list(
        map(order.index, rows)
    )


def test_rows_are_merged_only_where_a_sample_shows_repeats():
    x = np.random.default_rng(0).random(50_000)
    assert repeated_rows([x]).max() == 49_999
    assert repeated_rows([x[:10_000].repeat(5)]).max() == 9_999


@given(st.floats(-60, 60))
def test_the_signed_root_is_inverted(t):
    (behind, u, ahead), (_, log_slope, _) = at_signed_root(t + np.array([-1e-5, 0, 1e-5]))
    assert np.expm1(u) - u == pytest.approx(t * t / 2, rel=1e-9, abs=1e-13)
    assert np.exp(log_slope) == pytest.approx((ahead - behind) / 2e-5, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "boundary"),
    [
        ({"zero": "LnCoverage + lnDeduct"}, "r"),
        ({"copula": "t", "structure": "ar1", "sizes": "lognormal"}, "rho1"),
    ],
)
def test_the_hard_micro_copulas_on_wisconsin_end_on_a_named_boundary(options, boundary):
    data = real("wisconsin")
    terms = {"frequency": data.frequency, "severity": data.severity}
    fit = cd.MicroCopula(**terms, counts="negative-binomial", **options).estimate(data.split()[0])
    assert (fit.converged, fit.boundary) == (True, (boundary,))


@given(st.floats(3, 500), st.sampled_from([0.0, 0.3, 2.0]), st.floats(0.3, 1), st.floats(-3, 3))
def test_pairs_of_edges_give_the_sums_of_the_whole_table(mean, a, sd, centre):
    law = CountLaw(NegativeBinomialMargin(), (a,), np.array([0.1, mean]))
    row, n, edges = law.table(np.full(2, 7.0))
    weights = (n >= 0, 2 * n + 1, n == 0)

    def sums(row, edges, weights):
        return [np.bincount(row, w * special.ndtr((centre - edges) / sd)) for w in weights]

    paired = in_pairs(row, n, edges, weights, sd)
    assert np.sum(paired[0] == 1) < 6 + 20 * np.ptp(edges[row == 1]) / sd
    expected = sums(row, edges, weights)
    np.testing.assert_allclose(sums(*paired), expected, rtol=1e-5, atol=1e-7)
