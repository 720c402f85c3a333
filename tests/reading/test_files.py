"""A file as people save it must give the same portfolio as a clean one."""

import unicodedata

import pandas as pd
import pytest
import rdata

import claimdep as cd
from claimdep import limits
from claimdep.display.markup import csv_table
from support import panel, portfolio

ROWS = pd.DataFrame(
    {
        "id": ["007", "007", "010", "1200"],
        "year": [2003, 2004, 2004, 2004],
        "town": ["Zürich", "Zürich", "Genève", "Bern"],
        "paid": [1234.5, 0, 2_000_000.25, -12.5],
        "cover": [1, 0.5, 0.125, 1],
    }
)
CLEAN = ROWS.to_csv(index=False)


def read(tmp_path, content, name="book.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return cd.read_table(tmp_path / name, ["id"], **options)


def assert_same(table):
    book = portfolio(table, amount="paid", exposure="cover")
    assert book.ids.tolist() == ["007", "010", "1200"]
    assert book.periods.tolist() == ROWS["year"].tolist()
    assert book.totals.tolist() == ROWS["paid"].tolist()
    assert book.exposures.tolist() == ROWS["cover"].tolist()
    assert cd.extend.Terms.learn("town", book.policies)[0].levels == {
        "town": ["Bern", "Genève", "Zürich"]
    }


def spelt(form, **options):
    return ROWS.assign(paid=ROWS["paid"].map(form)).to_csv(index=False, **options)


def continental(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": ROWS.to_csv(index=False, sep="\t"),
    "declared delimiter": "sep=|\n" + ROWS.to_csv(index=False, sep="|"),
    "decimal commas": ROWS.to_csv(index=False, sep=";", decimal=","),
    "thousands commas": spelt("{:,.2f}".format),
    "thousands points and euros": spelt(lambda x: continental(x) + " €", sep=";", decimal=","),
    "thousands spaces": spelt(
        lambda x: continental(x).replace(".", "\u202f"), sep=";", decimal=","
    ),
    "swiss": spelt(lambda x: f"CHF {x:,.2f}".replace(",", "'")),
    "accounting": spelt(lambda x: "$ -" if x == 0 else f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}"),
    "percentages": ROWS.assign(cover=ROWS["cover"].map("{:.1%}".format)).to_csv(index=False),
    "a title": "Motor book, 2004\n\n" + CLEAN,
    "a padded title": "Motor book,,,,\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n0", "\n\n,,,,\n0") + "\n\n",
    "other headers": CLEAN.replace("id,year,town,paid", " ID , Year,TOWN,Pa id"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "row names": ROWS.to_csv(),
    "years as floats": ROWS.astype({"year": float}).to_csv(index=False),
    "years as dates": ROWS.assign(year=ROWS["year"].map("31/12/{}".format)).to_csv(index=False),
    "ids as formulas": ROWS.assign(id=ROWS["id"].map('="{}"'.format)).to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_files(tmp_path, form):
    assert_same(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize(
    "content", [CLEAN.encode("cp1252"), CLEAN.encode().replace("ü".encode(), b"\xfc", 1)]
)
def test_a_windows_code_page_is_read_with_a_warning(tmp_path, content):
    with pytest.warns(cd.ClaimdepWarning, match="option encoding"):
        assert_same(read(tmp_path, content))


def test_a_named_code_page(tmp_path):
    assert (
        read(tmp_path, "id,town\n1,Łódź\n".encode("cp1250"), encoding="cp1250")["town"].item()
        == "Łódź"
    )


def test_excel_with_a_title_and_other_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"note": ["Read me"]}).to_excel(writer, sheet_name="Notes")
        ROWS.to_excel(writer, sheet_name="Book", index=False, startrow=2, startcol=1)
        writer.sheets["Book"]["A1"] = "Motor book"
    assert_same(cd.read_table(path, ["id"]))
    assert cd.read_table(path, ["id"]).index[0] == 4
    with pytest.raises(cd.InputError, match=r"Notes, Book\. Name one with the option sheet"):
        cd.read_table(path)
    assert_same(cd.read_table(path, ["id"], sheet="Book", decimal=","))


def test_parquet_and_r(tmp_path):
    ROWS.set_index(["id", "year"]).to_parquet(tmp_path / "book.parquet")
    plain = ROWS.astype({"id": object, "town": object, "year": float})
    plain.columns = plain.columns.astype(object)
    rdata.write_rda(tmp_path / "book.rda", {"book": plain})
    rdata.write_rds(tmp_path / "book.rds", plain)
    for name in ("book.parquet", "book.rda", "book.rds"):
        assert_same(cd.read_table(tmp_path / name))


def test_an_ambiguous_separator_is_an_error_only_if_used_and_names_its_option(tmp_path):
    content = "id;year;paid;n\n1;2004;12;0\n2;2004;1.234;1\n"
    assert len(portfolio(read(tmp_path, content), count="n")) == 2
    with pytest.raises(cd.InputError, match=r"'1.234' \(line 3\).*option decimal"):
        portfolio(read(tmp_path, content), amount="paid")
    assert [read(tmp_path, content, decimal=mark)["paid"].max() for mark in ".,"] == [12, 1234]


@pytest.mark.parametrize(
    "dates",
    [
        ["2004-03-02", "2004-01-13"],
        ["02/03/2004", "13/01/2004"],
        ["3/2/04", "1/13/04"],
        ["02.03.2004", "03.01.2004"],
        ["2 Mar 2004", "13-Jan-2004"],
        ["March 2, 2004", "January 13, 2004"],
        ["2004-03-02T23:00:00+01:00", "2004/01/13 08:00"],
        ["20040302", "20040113"],
        ["38048", "37999"],
    ],
)
def test_date_spellings(tmp_path, dates):
    claims = read(
        tmp_path, pd.DataFrame({"id": "7", "on": dates, "size": [2, 1]}).to_csv(index=False)
    )
    assert portfolio(ROWS, claims, amount="size", date="on").sizes.tolist() == [1, 2]


def test_ambiguous_dates_name_their_option(tmp_path):
    content = "id,on,size\n007,02/03/2004,1\n007,03/02/2004,2\n"
    with pytest.raises(cd.InputError, match=r"line 2.*dates=dmy"):
        portfolio(ROWS, read(tmp_path, content), amount="size", date="on")
    orders = [
        portfolio(ROWS, read(tmp_path, content, dates=d), amount="size", date="on").sizes.tolist()
        for d in ("dmy", "mdy")
    ]
    assert orders == [[2, 1], [1, 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,year,paid\n", "no rows"),
        (b"\x89PNG\0\0\1" + bytes(range(256)), "not a table of text"),
        (b"PK\x03\x04 broken", "as Excel"),
        (b"PAR1 broken", "as Parquet"),
        ("Title\nid,year,paid\n1,2004,5\n2,2004,1,234\n", "Line 4 .* more cells"),
        ('id,year,paid\n1,2004,5\n2,2004,"7\n', "line 3.*quotes"),
        ('id,year,paid,note\n1,2004,5,"two\nlines"\n2,2004,,x\n', "no value in line 4"),
        ("id,year,paid\n1,2004,$5\n2,2004,€6\n", r"'€6' \(line 3\) is not in \$"),
        ('id,year,paid\n1,2004,"$1,500"\n2,2004,ask\n', "has 'ask' in line 3"),
        ("id,year,paid,paid\n1,2004,5,6\n", "more than one column"),
    ],
)
@pytest.mark.filterwarnings("ignore::claimdep.errors.ClaimdepWarning")
def test_broken_files_get_a_message(tmp_path, content, message):
    with pytest.raises(cd.InputError, match=message):
        portfolio(read(tmp_path, content), amount="paid")


def test_one_stray_cell_does_not_turn_a_number_into_a_factor():
    rows = panel().astype({"x": str})
    rows.loc[5, "x"] = "unknown"
    with pytest.raises(cd.InputError, match=r"C\(x\), but has 'unknown' in row 5"):
        cd.extend.Terms.learn("x", rows)


@pytest.mark.parametrize(
    "formula", ["C(id)", "C(id // 1):g + name", "name:g", "poly(x, 10000)", "I(x + 9**9**9)"]
)
def test_huge_formulas_are_refused(formula):
    rows = panel(900).assign(name=lambda rows: "p" + rows["id"].astype(str))
    with pytest.raises(cd.InputError, match=r"past the limit|not a finite number"):
        cd.extend.Terms.learn(formula, rows)


def test_rows_and_claims_past_their_limits_are_refused(tmp_path, monkeypatch):
    with pytest.raises(cd.InputError, match="Claims of policy 007: 100,001 is past the limit"):
        portfolio(ROWS, ROWS.loc[[0] * 100_001])
    monkeypatch.setattr(limits, "ROWS", 3)
    with pytest.raises(cd.InputError, match="Lines in book"):
        read(tmp_path, CLEAN)


def test_text_stays_text_in_a_spreadsheet():
    table = pd.DataFrame({"=id": ["=1+1", "@x", "-2+3", "-5", "a"], "premium": -1.5})
    assert csv_table(table, index=False).split() == [
        "'=id,premium",
        "'=1+1,-1.5",
        "'@x,-1.5",
        "'-2+3,-1.5",
        "-5,-1.5",
        "a,-1.5",
    ]
