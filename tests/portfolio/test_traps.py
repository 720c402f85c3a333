"""Input that could be read in a wrong way without anybody noticing."""

import json

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import portfolio

pytestmark = pytest.mark.filterwarnings("error::claimdep.ClaimdepWarning")


def terms(*spans, **roles):
    rows = pd.DataFrame([span.split() for span in spans], columns=["year", "to"])
    return portfolio(rows.assign(id=1, n=1), end="to", **roles)


def warns(message):
    return pytest.warns(cd.ClaimdepWarning, match=message)


@pytest.mark.parametrize(
    ("words", "numbers"), [("01 02", [1, 2]), ("50% 0%", [0.5, 0]), ("TRUE FALSE", [True, False])]
)
def test_a_comparison_with_text_finds_cells_that_were_read_as_numbers(words, numbers):
    word, other = words.split()
    book = cd.Portfolio(pd.DataFrame({"k": [word, other, "?"], "n": [2, 1, 1]}), count="n")
    fit = cd.Poisson(frequency=f"I(k == '{word}')").fit(book)
    np.testing.assert_allclose(fit.predict(pd.DataFrame({"k": numbers})).mean, [2, 1], 1e-5)
    assert fit.terms["frequency"].text_columns == ["k"]


def test_a_comparison_names_a_level_that_it_misses_by_case():
    book = cd.Portfolio(pd.DataFrame({"k": ["North", "NORTH", "South"], "n": 1}), count="n")
    with warns("has 'NORTH', which is not 'North'"):
        cd.Poisson(frequency="I(k == 'North')").fit(book)


def test_bands_from_cut_are_saved(tmp_path):
    rows = pd.DataFrame({"band": pd.cut([20, 40], [0, 30, 99]), "n": [3, 1]})
    cd.Poisson(frequency="band").fit(cd.Portfolio(rows, count="n")).save(tmp_path / "fit.json")
    np.testing.assert_allclose(cd.load(tmp_path / "fit.json").predict(rows).mean, [3, 1], 1e-5)


def test_a_fit_saved_when_comparisons_added_up_to_at_most_one_says_so(tmp_path):
    book = cd.Portfolio(pd.DataFrame({"age": [20, 40, 60], "n": [1, 2, 3]}), count="n")
    cd.Poisson(frequency="I((age > 30) + (age > 50))").fit(book).save(path := tmp_path / "f.json")
    assert cd.load(path).warnings == ()
    record = json.loads(path.read_text())
    del record["comparisons"]
    path.write_text(json.dumps(record))
    with warns("capped at 1"):
        assert len(cd.load(path).warnings) == 1


@pytest.mark.parametrize(
    ("periods", "lag"), [([2112, 2201], 89), ([99, 0], 99), ([202103, 202104, 202201], 9)]
)
def test_a_jump_in_the_periods_is_named(periods, lag):
    with warns(f"a lag of {lag}\\."):
        portfolio(pd.DataFrame({"id": 1, "year": periods}))


def test_weeks_are_counted():
    weeks = pd.period_range("2021-12-20", periods=4, freq="W")
    assert np.diff(portfolio(pd.DataFrame({"id": 1, "year": weeks})).periods).tolist() == [1] * 3


def test_a_trend_in_spelt_months_is_doubted():
    book = portfolio(pd.DataFrame({"id": 1, "year": [202112, 202201], "n": [1, 2]}), count="n")
    with warns("takes the period 202201 as a number"):
        cd.Poisson(frequency="year").fit(book)


def test_a_date_cannot_be_placed_in_a_split_year():
    rows = pd.DataFrame({"id": 1, "year": ["2021/22", "2022/23"]})
    with warns("do not say when they start"):
        portfolio(rows, pd.DataFrame({"id": [1], "on": "2022-02-01"}), date="on")


@pytest.mark.parametrize(("day", "counts"), [("2022-03-01", [1, 0]), ("2022-01-01", [0, 1])])
def test_a_date_in_the_claims_period_column_goes_to_its_term(day, counts):
    rows = pd.DataFrame({"id": 1, "year": ["2021-07-01", "2022-07-01"]})
    assert portfolio(rows, pd.DataFrame({"id": [1], "year": day})).counts.tolist() == counts


def test_summed_terms_that_overfill_their_period_get_a_warning():
    with warns("last longer than a period"):
        terms("2021-01-01 2021-12-31", "2021-07-01 2021-12-31", repeated="sum")


def test_cover_may_start_on_new_years_eve_or_be_cancelled_from_its_start():
    assert terms("2020-12-31 2021-12-30").exposures == pytest.approx([1])
    cancelled = terms("2021-05-01 2022-04-30", "2021-05-01 2021-04-30", repeated="sum")
    assert cancelled.exposures == pytest.approx([1])


def test_a_short_new_term_ends_as_the_fitted_ones_do(tmp_path):
    cd.Poisson().fit(terms("2021-07-01 2022-07-01", count="n")).save(tmp_path / "fit.json")
    new = pd.DataFrame({"id": [1], "year": "2022-07-01", "to": "2022-07-08"})
    assert cd.load(tmp_path / "fit.json").predict(new).mean.item() == pytest.approx(7 / 365)
