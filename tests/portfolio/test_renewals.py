import warnings

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import panel, portfolio

ROWS = panel(200, 3, keep=1)
RNG = np.random.default_rng(7)
SHARES = np.where(RNG.random(len(ROWS)) < 0.2, RNG.uniform(0.1, 0.9, len(ROWS)), 1)
LAST = (ROWS["year"] == 2003).to_numpy()


def members(*chances):
    return 1 + np.random.default_rng(8).choice(len(chances), 200, p=chances)[ROWS["id"]]


def book_with(exposures, rows=ROWS):
    rows = rows.assign(e=exposures, n=(rows["id"] + rows["year"]) % 3 // 2)
    return portfolio(rows, count="n", exposure="e")


SIZES = {
    "car-years": members(0.5, 0.3, 0.2) * SHARES,
    "mostly two cars": members(0.3, 0.7),
    "member-months": 12 * members(0.4, 0.2, 0.2, 0.2) * SHARES,
    "payroll in billions": np.exp(ROWS["x"].to_numpy()) / 100,
}
TIMES = {
    "years": (SHARES, 1),
    "years, none of them whole": (0.97 * ROWS["e"].to_numpy(), 1),
    "months": (np.ceil(12 * SHARES), 12),
    "days, with a leap year": (np.round(SHARES * (365 + (ROWS["year"] == 2002))), 365),
    "quarters in years": (SHARES / 4, 0.25),
}


@pytest.mark.parametrize("exposures", SIZES.values(), ids=SIZES)
def test_a_size_is_renewed_as_it_is_and_the_user_is_told(exposures):
    book = book_with(exposures)
    with pytest.warns(cd.diagnostics.DataWarning, match="own last exposure"):
        np.testing.assert_array_equal(book.renewed("auto").exposures, exposures[LAST])
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(book.renewed().exposures, exposures[LAST])
        assert np.median(book.renewed("full").exposures) > np.median(exposures) * 0.99


@pytest.mark.parametrize(("exposures", "whole"), TIMES.values(), ids=TIMES)
def test_time_is_renewed_for_a_whole_period_unless_the_user_says_otherwise(exposures, whole):
    book, own = book_with(exposures), np.asarray(exposures)[LAST]
    with pytest.warns(cd.diagnostics.DataWarning, match="taken as time"):
        assert set(book.renewed("auto").policies["e"]) == {whole}
    with pytest.warns(cd.diagnostics.DataWarning, match="compare and --renew"):
        np.testing.assert_array_equal(book.renewed().exposures, own)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(book.renewed("own").exposures, own)


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
@pytest.mark.parametrize("column", ["cars", "car_years"])
def test_dates_lengthen_only_an_exposure_that_follows_them(column):
    rows = pd.DataFrame({"id": range(12), "cars": [1, 2, 3] * 4, "end": "2023-12-31", "n": 0})
    is_half = rows["id"] >= 6
    rows["start"] = np.where(is_half, "2023-07-02", "2023-01-01")
    rows["car_years"] = rows["cars"] * np.where(is_half, 183 / 365, 1)
    book = cd.Portfolio(rows, policy="id", period="start", end="end", count="n", exposure=column)
    np.testing.assert_allclose(book.renewed("auto").exposures, rows["cars"])


@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
def test_a_comparison_renews_as_it_is_told_and_says_what_it_assumed():
    book = book_with(SIZES["car-years"])
    guessed = cd.compare(book, built_in=False)
    np.testing.assert_array_equal(guessed.premiums["exposure"], SIZES["car-years"][LAST])
    assert any("own last exposure" in caution for caution in guessed.cautions)
    assert set(cd.compare(book, built_in=False, renewal_exposure="full").premiums["exposure"]) == {
        3
    }
    with pytest.raises(cd.InputError, match="own"):
        book.renewed("cars")
