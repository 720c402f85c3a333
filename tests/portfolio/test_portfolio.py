import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import portfolio


@pytest.fixture
def rows():
    return pd.DataFrame(
        {"id": ["b", "a", "a", "c"], "year": [2001, 2003, 2001, 2002], "n": [1, 2, 0, 0], "e": 0.5}
    )


@pytest.fixture
def claims():
    dates = ["2003-09-01", "2001-05-01", "2003-02-01"]
    return pd.DataFrame(
        {"id": ["a", "b", "a"], "year": [2003, 2001, 2003], "size": [10.0, 5, 20], "on": dates}
    )


def test_claims_are_linked_and_rows_sorted(rows, claims):
    book = portfolio(rows, claims, amount="size", count="n")
    assert book.periods.tolist() == [2001, 2003, 2001, 2002]
    assert book.counts.tolist() == [0, 2, 1, 0]
    assert book.totals.tolist() == [0, 30, 5, 0]
    assert book.sizes.tolist() == [10, 20, 5]


def test_dates_order_claims_and_give_their_year(rows, claims):
    book = portfolio(rows, claims.drop(columns="year"), amount="size", date="on")
    assert book.sizes.tolist() == [20, 10, 5]


def test_no_claims_at_all_is_a_portfolio(rows, claims):
    assert portfolio(rows, claims.iloc[:0], amount="size").totals.tolist() == [0, 0, 0, 0]


def test_later_edits_to_the_table_do_not_reach_the_portfolio(rows):
    book = portfolio(rows, count="n", exposure="e")
    rows.loc[:, "e"] = 9.0
    assert set(book.exposures) == set(book.policies["e"]) == {0.5}


def test_unusable_claims_are_set_aside_aloud(rows, claims):
    extra = pd.DataFrame({"id": ["z", "a", "c"], "year": [2001, 2002, 2002], "size": [7, 1, -3]})
    claims = pd.concat([claims, extra], ignore_index=True)
    with pytest.warns(cd.ClaimdepWarning):
        book = portfolio(rows, claims, amount="size")
    assert book.sizes.tolist() == [10, 20, 5]
    assert book.warnings == (
        "Set aside 2 claims with no policy row, totalling 8.00: rows 3, 4 of the claims.",
        "Set aside 1 claim of zero or less, totalling -3.00: row 5 of the claims.",
    )
    with pytest.raises(cd.InputError, match="strict"):
        portfolio(rows, claims, amount="size", strict=True)


def test_mostly_unmatched_claims_are_a_fault_of_the_keys(rows, claims):
    with pytest.raises(cd.InputError, match="mean the same in both"):
        portfolio(rows, claims.assign(year=3), amount="size")


def test_disagreeing_counts_name_the_row_and_the_way_out(rows, claims):
    with pytest.raises(cd.InputError, match=r"row 1 of the policies.*Leave out the count"):
        portfolio(rows, claims.iloc[1:], amount="size", count="n")


@pytest.mark.parametrize(("keep", "count"), [("first", 1), ("last", 4)])
def test_repeated_periods(rows, keep, count):
    rows = pd.concat([rows, rows.iloc[:1].assign(n=4)], ignore_index=True)
    with pytest.raises(cd.InputError, match=r"rows 0, 4.*repeated=first"):
        portfolio(rows, count="n")
    with pytest.warns(cd.ClaimdepWarning, match="1 repeated policy-period"):
        assert portfolio(rows, count="n", repeated=keep).counts[2] == count


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("n", -1, "whole numbers from 0 up"),
        ("n", 0.5, "whole numbers"),
        ("n", "two", "finite numbers"),
        ("n", None, "no value"),
        ("e", -1, "above zero"),
        ("e", np.inf, "finite numbers"),
        ("year", 2001.5, "whole numbers"),
        ("id", None, "no value"),
        ("id", " ", "an id in every row"),
    ],
)
def test_bad_cells_are_named(rows, column, value, message):
    rows = rows.astype(object)
    rows.loc[3, column] = value
    with pytest.raises(cd.InputError, match=f"'{column}'.*{message}.*row 3"):
        portfolio(rows, count="n", exposure="e")


def test_a_misspelt_column_gets_a_suggestion(rows):
    with pytest.raises(cd.InputError, match="Did you mean 'year'"):
        cd.Portfolio(rows, policy="id", period="Yaer")


def test_ids_and_periods_match_across_spellings():
    rows = pd.DataFrame({"id": ["007", "010"], "year": ["2004", "2004"]})
    claims = pd.DataFrame({"id": [10.0, 10.0, 7.0], "year": 2004.0})
    assert portfolio(rows, claims).counts.tolist() == [1, 2]


def test_ids_that_differ_only_in_zeros_stay_apart():
    rows = pd.DataFrame({"id": ["7", "007"], "year": 2004})
    assert portfolio(rows, rows.iloc[:1]).counts.tolist() == [0, 1]


def test_split_carries_the_claims_along(rows, claims):
    history, holdout = portfolio(rows, claims, amount="size").split(2003)
    assert (history.sizes.tolist(), holdout.sizes.tolist()) == ([5], [10, 20])
    assert holdout.ids.tolist() == ["a"]
    with pytest.raises(cd.InputError, match="Cannot hold out"):
        history.split(2001)
