"""Tables in memory whose types pandas lacks, and text that differs only by the keyboard."""

import numpy as np
import pandas as pd
import pytest

import claimdep as cd

LONG = [2**100, 2**100 + 1, 7]


@pytest.fixture
def wide():
    pl = pytest.importorskip("polars")
    whole = {"id": LONG, "n": [0, 1, 2], "age": [20, 40, 30], "gaps": [1, None, 2]}
    table = pl.DataFrame(whole, schema=dict.fromkeys(whole, pl.Int128))
    return table.with_columns(lists=pl.concat_list("n", "age"), zone=pl.Series(["a", "b", "a"]))


def test_integers_of_128_bits_stay_exact_and_stay_numbers(wide):
    book = cd.Portfolio(wide, policy="id", count="n")
    assert sorted(map(int, book.ids)) == sorted(LONG)
    fit = cd.Poisson(frequency="age").fit(book)
    assert fit.names == ("frequency.Intercept", "frequency.age")
    assert fit.predict(wide).mean.sum() == pytest.approx(3)


def test_such_integers_in_a_parquet_file(wide, tmp_path):
    pytest.importorskip("pyarrow")
    wide.write_parquet(tmp_path / "book.parquet")
    table = cd.read_table(tmp_path / "book.parquet")
    assert list(map(int, table["id"])) == LONG
    assert table["age"].tolist() == [20, 40, 30]
    assert table["gaps"].isna().tolist() == [False, True, False]


def test_an_arrow_column_that_cannot_be_read_is_an_error_only_when_it_is_used():
    pa = pytest.importorskip("pyarrow")
    odd = pa.array([0, 1], pa.timestamp("s", tz="No/Where"))
    table = pa.table({"id": [2**60, 2**60 + 1], "n": [0, 1], "odd": odd})
    assert cd.Portfolio(table, policy="id", count="n").ids.tolist() == [2**60, 2**60 + 1]
    with pytest.raises(cd.InputError, match="Cannot read column 'odd' of the policies"):
        cd.Portfolio(table, policy="id", period="odd", count="n")


def fitted(levels):
    rows = pd.DataFrame({"zone": levels * 4, "n": np.arange(4 * len(levels)) % 3 + 1})
    return cd.Poisson(frequency="zone").fit(cd.Portfolio(rows, count="n"))


def test_the_width_of_a_letter_makes_no_new_level():
    assert fitted(["A1", "Ａ１", "\x1b[31mA1\x1b[0m", "ガス", "ｶﾞｽ"]).names[1:] == (
        "frequency.zone[T.ガス]",
    )
    premiums = fitted(["A1", "B1"]).predict(pd.DataFrame({"zone": ["B1", "Ｂ１"]})).mean
    assert premiums.nunique() == 1


def test_other_lookalike_letters_are_fitted_apart_with_a_warning():
    with pytest.warns(cd.ClaimdepWarning, match="fitted apart"):
        assert len(fitted(["m2", "m²"]).names) == 2


def test_the_width_of_a_letter_makes_no_new_policyholder():
    rows = pd.DataFrame({"id": ["Ｐ１", "P1", "Ｐ２"], "year": [1, 2, 1]})
    claims = pd.DataFrame({"id": ["Ｐ１", "P2"], "year": [2, 1], "paid": [5, 7]})
    book = cd.Portfolio(rows, claims, policy="id", period="year", amount="paid")
    assert (book.ids.tolist(), book.totals.tolist()) == (["P1", "Ｐ２"], [0, 5, 7])


def test_a_round_id_as_r_writes_it_finds_its_policy():
    claims = pd.DataFrame({"id": ["1e+05", "100001", "1.2e+07"], "paid": [1, 2, 3]})
    rows = pd.DataFrame({"id": [100_000, 100_001, 12_000_000]})
    assert cd.Portfolio(rows, claims, policy="id", amount="paid").totals.tolist() == [1, 2, 3]


def test_full_width_digits_in_a_file_are_numbers_and_dates(tmp_path):
    text = "id,age,paid,start\n０７,３５,１２．５,２０２１－０３－１５\n08,40,－３,2021-04-01\n"
    (tmp_path / "book.csv").write_text(text, encoding="utf-8")
    assert cd.read_table(tmp_path / "book.csv", text=["id"]).to_dict("list") == {
        "id": ["０７", "08"],
        "age": [35, 40],
        "paid": [12.5, -3],
        "start": [pd.Timestamp("2021-03-15"), pd.Timestamp("2021-04-01")],
    }
