import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from claimdep.arrays import row_codes
from claimdep.errors import ClaimdepWarning
from claimdep.margins.sizes import SIZES
from claimdep.numerics import special as ours
from claimdep.numerics.elliptical import Student
from claimdep.numerics.normal_expectations import bent_expectation, normal_expectation

LAWS = {
    "gamma": lambda shape: stats.gamma(shape, scale=1 / shape),
    "weibull": lambda shape: stats.weibull_min(shape, scale=1 / math.gamma(1 + 1 / shape)),
    "pareto": stats.lomax,
    "lognormal": lambda sigma: stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2)),
}


@given(st.one_of(st.just(0.0), st.floats(-12, 2).map(lambda power: 10**power)), st.integers(0, 300))
def test_log_rising_is_a_sum_of_logarithms(a, n):
    j = np.arange(n)
    assert ours.log_rising(a, n) == pytest.approx(np.log1p(a * j).sum(), rel=1e-11, abs=1e-12)
    assert ours.log_rising_slope(a, n) == pytest.approx(
        (j / (1 + a * j)).sum(), rel=1e-9, abs=1e-10
    )


@pytest.mark.parametrize("function", [ours.log_rising, ours.log_rising_slope])
def test_many_small_counts_give_what_each_gives_alone(function):
    rng = np.random.default_rng(0)
    a, n = np.exp(rng.uniform(-9, 2, 300)), rng.poisson(1, 300)
    np.testing.assert_allclose(function(a, n), function(a, 1.0 * n), atol=1e-10)


def test_far_tails_equal_closed_forms():
    x = np.array([5.0, 800.0, 1e5])
    np.testing.assert_allclose(ours.log_gamma_upper(3.0, np.log(x)), np.log(1 + x + x * x / 2) - x)
    k = np.arange(400, 500)
    poisson_tail = special.logsumexp(stats.poisson.logpmf(k, 2.0))
    np.testing.assert_allclose(ours.log_gamma_lower(400.0, np.log([2.0])), poisson_tail)
    binomial_tail = special.logsumexp(stats.binom.logpmf(np.arange(900, 1001), 1000, 0.2))
    np.testing.assert_allclose(ours.log_beta_lower(900, 101, np.log([0.2])), binomial_tail)


@pytest.mark.parametrize("name", LAWS)
@given(shape=st.floats(0.3, 5))
def test_margins_equal_scipy_and_have_mean_one(name, shape):
    margin, law = SIZES[name], LAWS[name](shape)
    levels = np.array([1e-6, 0.1, 0.5, 0.96, 1 - 1e-6])
    u = np.log(law.ppf(levels))
    assert name == "pareto" or law.mean() == pytest.approx(1)
    np.testing.assert_allclose(margin.logpdf(u, shape) - u, law.logpdf(np.exp(u)), atol=1e-9)
    np.testing.assert_allclose(margin.normal_score(u, shape), special.ndtri(levels), atol=1e-8)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("shape", [0.05, 0.7, 30.0])
def test_normal_scores_invert_where_probabilities_underflow(name, shape):
    z = np.array([-200.0, -40, -12, 0, 12, 40, 200])
    u = SIZES[name].from_normal_score(z, shape)
    np.testing.assert_allclose(SIZES[name].normal_score(u, shape), z, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("df", [0.5, 2, 7.5, 300, 1e6])
def test_student_scores_invert_in_far_tails(df):
    t, z = Student(1 / df), np.array([0.3, 3, 7.9, 8.1, 25, 40, 300])
    np.testing.assert_allclose(t.normal_size(t.log_size(z)), z, rtol=1e-9)
    np.testing.assert_allclose(t.from_normal(z[:4]), stats.t.isf(special.ndtr(-z[:4]), df), 1e-9)


def test_student_tail_of_two_degrees_of_freedom():
    assert Student(0.5).log_tail(np.array([2000.0])) == pytest.approx(-4000 - np.log(2))


@pytest.mark.parametrize("sigma", [0.1, 4.0])
def test_normal_expectation_follows_a_heavy_tail(sigma):
    def growth(z):
        return np.exp([sigma * z])

    assert normal_expectation(growth) == pytest.approx(np.exp(sigma**2 / 2), rel=1e-7)
    tail = integrate.quad(lambda z: np.exp(sigma * z) * stats.norm.pdf(z), 2, 30, epsrel=1e-10)[0]
    assert normal_expectation(growth, above=2) == pytest.approx(tail, rel=1e-7)


def test_bent_expectations_equal_a_closed_form():
    bend, width = np.array([-12, -3, 0, 0.4, 2]), np.array([1e-3, 1, 1e-6, 1e-2, 2])

    def steps(z, weights):
        return weights * special.ndtr((z - bend) / width)

    expected = special.ndtr(-bend / np.hypot(1, width))
    np.testing.assert_allclose(bent_expectation(steps, bend, width, 1e-5), expected, rtol=1e-6)


def test_normal_expectation_admits_when_it_is_inaccurate():
    with pytest.warns(ClaimdepWarning, match="accurate only"):
        normal_expectation(lambda z: np.array([1.0 + (z > 0.123)]))


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from([0.5, 2.0, np.inf])), min_size=1))
def test_rows_are_numbered_by_first_appearance_whether_sorted_or_not(rows):
    for table in (rows, sorted(rows)):
        distinct = list(dict.fromkeys(table))
        codes = row_codes(np.array(column) for column in zip(*table, strict=True))
        assert codes.tolist() == [distinct.index(row) for row in table]
