"""Our reader of R's files gives the cells that R itself shows. See reference/r-columns.R."""

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from support import REFERENCE

SHOWN_BY_R = pd.read_csv(
    REFERENCE / "r-columns.csv", dtype=str, keep_default_na=False, na_values="<missing>"
)


@pytest.mark.parametrize(
    "file", ["r-columns-3.rds", "r-columns-2.rds", "r-columns-ascii.rds", "r-workspace.rda"]
)
def test_every_kind_of_column_holds_what_r_shows(file):
    table = cd.read_table(REFERENCE / file, sheet="book" if file.endswith(".rda") else None)
    assert list(table) == list(SHOWN_BY_R)
    for name, shown in SHOWN_BY_R.items():
        assert table[name].isna().tolist() == shown.isna().tolist(), name
        ours, shown = table[name].dropna(), shown.dropna().tolist()
        if name == "truth":
            assert ours.tolist() == [cell == "TRUE" for cell in shown]
        elif name in ("day", "time"):
            assert ours.to_numpy().tolist() == np.array(shown, "M8[s]").tolist()
        elif name in ("text", "latin", "unmarked", "ids", "codes", "zone", "grade"):
            assert ours.tolist() == shown, name
        else:
            assert ours.tolist() == [float(cell) for cell in shown], name


def test_a_factor_keeps_its_order_of_levels():
    zone = cd.read_table(REFERENCE / "r-columns-3.rds")["zone"]
    assert zone.cat.categories.tolist() == ["b", "a", "é", "unused"]


def test_a_missing_code_is_no_level():
    book = cd.Portfolio(cd.read_table(REFERENCE / "r-columns-3.rds"), count="up")
    with pytest.raises(cd.InputError, match="has no value"):
        cd.Poisson(frequency="C(codes)").fit(book)


def test_the_key_finds_its_table_among_a_workspaces_other_objects():
    assert cd.read_table(REFERENCE / "r-workspace.rda", ["ids"]).shape == SHOWN_BY_R.shape


@pytest.fixture(params=["r-oddities.rds", "r-oddities-hex.rda", "r-oddities-native.rds"])
def oddities(request):
    """See reference/r-oddities.R."""
    return cd.read_table(REFERENCE / request.param)


def cells(column):
    return [None if pd.isna(cell) else cell for cell in column]


def test_long_ids_keep_every_digit(oddities):
    ids = ["4123456789012341", "4123456789012342", "1000000000000001", "1000000000000002"]
    assert cells(oddities["ids"]) == ids


def test_codes_that_are_declared_missing_are_missing(oddities):
    assert cells(oddities["coded"]) == cells(oddities["open"]) == [21, None, None, None]
    assert cells(oddities["ranged"]) == [21, None, None, 0]
    assert cells(oddities["worded"]) == ["a", None, None, "b"]
    assert cells(oddities["tagged"]) == [21, None, 0.1, -np.inf]


def test_a_level_of_missing_values_is_a_level(oddities):
    assert cells(oddities["use"]) == ["a", "NA", "b", "NA"]
    assert cells(oddities["region"]) == ["EU", "<NA>", "NA", "<NA>"]


@pytest.mark.parametrize("name", ["west", "east", "padded", "named", "clock"])
def test_a_time_is_what_the_clock_showed(oddities, name):
    times = ["2023-01-01 00:00:00", "2023-12-31 23:59:59", None, "1960-02-29 12:30:00"]
    assert cells(oddities[name]) == cells(pd.to_datetime(times))


@pytest.mark.parametrize(
    ("name", "reason"), [("summer", "zone 'CEST'"), ("broken", ""), ("nested", "a list")]
)
def test_a_column_that_cannot_be_read_is_an_error_only_when_it_is_used(oddities, name, reason):
    book = cd.Portfolio(oddities, policy="ids", count="n")
    assert len(book) == 4
    with pytest.raises(cd.InputError, match=f"Cannot read column '{name}'.*{reason}"):
        cd.Poisson(frequency=name).fit(book)


@pytest.mark.parametrize(
    ("file", "options", "shape"),
    [
        ("r-lists.rda", {"text": "id"}, {"id": 2}),
        ("r-lists.rda", {"sheet": "extract$years$[[1]]"}, {"claim": 3}),
        ("r-lists.rda", {"sheet": "last"}, {"claim": 1}),
        ("r-lists-beside.rda", {}, {"claim": 3}),
        ("r-lists-beside.rda", {"sheet": "extract$policies"}, {"id": 2}),
        ("r-list-unnamed.rds", {}, {"id": 2}),
    ],
)
def test_a_table_is_found_in_a_list(file, options, shape):
    assert cd.read_table(REFERENCE / file, **options).count().to_dict() == shape


def test_the_tables_of_a_list_are_offered_by_name():
    with pytest.raises(cd.InputError, match=r"tables extract\$policies, .*\$last\. Name one"):
        cd.read_table(REFERENCE / "r-lists.rda")
