import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import claimdep as cd
from claimdep.models.two_part.fading import FadingSums, Timeline
from support import assert_recovers, assert_scores_match_differences, panel, portfolio, real

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
MODEL = cd.MVNB(frequency="x", memory="fading")
TRUTH = {"frequency.Intercept": 0.3, "frequency.x": 0.4, "r": 1.2, "persistence": 0.7}
BOOK = MODEL.simulate(portfolio(panel(40, 6, keep=0.7), exposure="e"), TRUTH, 1)


def filtered(rows, r, persistence):
    """One calendar year at a time, in the gamma's shape and rate."""
    shape, rate, total = r, r, 0.0
    rows = rows.set_index("year")
    for year in range(rows.index.min(), rows.index.max() + 1):
        if year in rows.index:
            x, e, n = rows.loc[year, ["x", "e", "count"]]
            mean = e * np.exp(0.3 + 0.4 * x)
            total += stats.nbinom.logpmf(n, shape, rate / (rate + mean))
            shape, rate = shape + n, rate + mean
        level = persistence * shape / rate + 1 - persistence
        rate = 1 / (persistence**2 / rate + (1 - persistence**2) / r)
        shape = level * rate
    return total, shape / rate


@given(st.floats(0.2, 50), st.floats(0, 1))
def test_the_likelihood_is_that_of_a_plain_filter_through_the_gaps(r, persistence):
    book = BOOK.select(BOOK.holder < 5)
    plain = sum(filtered(rows, r, persistence)[0] for _, rows in book.policies.groupby("id"))
    params = {**TRUTH, "r": r, "persistence": persistence}
    assert MODEL.loglik(book, params) == pytest.approx(plain)


@pytest.mark.parametrize("seed", range(3))
def test_scores(seed):
    assert_scores_match_differences(MODEL, BOOK, seed)


def test_it_contains_the_mvnb():
    lasting = cd.MVNB(frequency="x").fit(BOOK)
    whole = MODEL.given(BOOK, {**lasting.params, "persistence": 1})
    assert MODEL.loglik(BOOK, whole.params) == pytest.approx(lasting.llf)
    risks = [fit.predict(BOOK.renewed(), BOOK).to_frame() for fit in (lasting, whole)]
    np.testing.assert_allclose(*risks)
    test = cd.likelihood_ratio(lasting, MODEL.fit(BOOK))
    assert (test.df, test.boundary) == (1, True)


def test_a_forecast_fades_with_the_distance_from_the_history():
    history = BOOK.select(BOOK.holder == 3)
    last = history.periods.max()
    rows = pd.DataFrame({"id": history.ids[0], "year": [last + 1, last + 3], "x": 0.0, "e": 1.0})
    factors = MODEL.given(BOOK, TRUTH).predict(rows, history).mean / np.exp(0.3)
    level = filtered(history.policies, 1.2, 0.7)[1]
    np.testing.assert_allclose(factors, [level, 1 + 0.7**2 * (level - 1)])


def test_simulated_effects_have_the_stated_variance_and_correlation():
    keys = pd.MultiIndex.from_product([range(60_000), [1, 2, 4]], names=["id", "year"])
    book = MODEL.simulate(portfolio(keys.to_frame(index=False).assign(x=0.0)), TRUTH, 2)
    mean = np.exp(0.3)
    lags = np.abs(np.subtract.outer([1, 2, 4], [1, 2, 4]))
    expected = mean * np.eye(3) + mean**2 / 1.2 * 0.7**lags
    np.testing.assert_allclose(np.cov(book.counts.reshape(-1, 3).T), expected, atol=0.07)


def test_it_recovers_its_parameters():
    book = MODEL.simulate(portfolio(panel(1500, 6), exposure="e"), TRUTH, 3)
    assert_recovers(MODEL.fit(book), TRUTH)


def test_counts_with_no_effect_end_on_the_boundary():
    rows = panel(80).assign(n=lambda rows: np.arange(len(rows)) % 2)
    fit = MODEL.fit(portfolio(rows, count="n"))
    assert (fit.converged, fit.boundary) == (True, ("r", "persistence"))


def test_bad_input():
    with pytest.raises(cd.InputError, match="lasting, fading"):
        cd.MVNB(memory="short")
    with pytest.raises(cd.InputError, match="two periods"):
        MODEL.fit(BOOK.select(BOOK.periods == 2002))


def test_the_gain_on_wisconsin():
    data = real("wisconsin")
    fits = [
        cd.MVNB(frequency=data.frequency, memory=m).fit(data.split()[0])
        for m in ("fading", "lasting")
    ]
    assert fits[0].llf - fits[1].llf == pytest.approx(247.3, abs=0.1)


@pytest.mark.parametrize("persistence", [0.0, 0.7, 1.0])
def test_fading_sums_equal_sums_over_each_pair_of_rows(persistence):
    book = portfolio(panel(20, periods=9))
    terms = np.random.default_rng(0).random((2, len(book)))
    ages = book.periods - book.periods[:, None]
    is_earlier = (ages > 0) & (book.holder == book.holder[:, None])
    sums = FadingSums(Timeline(book.holder, book.periods, terms[0]), persistence, terms)
    np.testing.assert_allclose(sums.before, terms @ (is_earlier * persistence ** np.abs(ages)))
