"""Every LaTeX table fits the page of an article, and loses nothing on the way."""

import re
import shutil
import subprocess

import pandas as pd
import pytest

import claimdep as cd
from claimdep.compendium.judged_tables import MARKS
from claimdep.display.markup import TextTable
from support import ROOT, amounts


def grid(rows, columns, notes=("Data: none.",)):
    """Every cell is different."""
    header = ["", *(f"Model {column}" for column in range(columns))]
    cells = [
        [f"row {row}", *(f"{row:03}.{column:03} [1,234.5] ✓" for column in range(columns))]
        for row in range(rows)
    ]
    return TextTable(header, cells, "Estimates", notes)


def panels(table):
    """The lines of each, from its header on."""
    found = re.findall(r"\\toprule\n(.*?)\n\\bottomrule", table.as_latex(), re.S)
    return [panel.replace("\\midrule\n", "").splitlines() for panel in found]


def test_a_small_table_stays_whole():
    assert [len(panel) for panel in panels(grid(5, 3))] == [6]
    assert grid(5, 3).as_latex().count(r"\begin{table}") == 1


@pytest.mark.parametrize(("rows", "columns"), [(4, 10), (120, 2), (60, 7)])
def test_a_large_table_is_split_and_each_cell_keeps_its_row_and_column(rows, columns):
    places = []
    for header, *lines in panels(grid(rows, columns)):
        names = re.findall(r"Model (\d+)", header)
        assert len(names) <= 3 and len(lines) <= 44  # what a page of 345 by 540 points holds
        for line in lines:
            here = [(int(re.match(r"row (\d+)", line)[1]), int(name)) for name in names]
            assert re.findall(r"\d{3}\.\d{3}", line) == [f"{r:03}.{c:03}" for r, c in here]
            places += here
    assert sorted(places) == [(row, column) for row in range(rows) for column in range(columns)]


def test_each_continued_table_has_the_same_number_and_names_its_data():
    first, *others = grid(120, 2).as_latex().split(r"\begin{table}")[1:]
    assert "continued" not in first and "Data: none." in first and others
    for part in others:
        assert "{table}{-1}" in part and "Estimates (continued)" in part and "Data: none." in part


def test_a_standard_error_stays_beside_its_estimate():
    header = ["", "A", "A s.e.", "B", "B s.e.", "C", "C s.e."]
    table = TextTable(header, [["x", *["1,234.5 [1,234.5] ✓"] * 6]], "")
    headers = [panel[0] for panel in panels(table)]
    assert headers == [r" & A & A s.e. & B & B s.e. \\", r" & C & C s.e. \\"]


def test_a_heading_is_wrapped_between_its_words():
    table = TextTable(["", *["beyond VaR, %"] * 8], [["x", *["0.93"] * 8]], "")
    assert table.as_latex().count(r"}beyond \\ VaR, \\ \%\end") == 8


def printed_tables():
    """Those of the committed scorecards, with cells as wide as an exhibit's."""
    cards = [pd.read_csv(path, dtype=str) for path in sorted(ROOT.glob("scorecards/*.csv"))]
    for (paper, exhibit), card in pd.concat(cards).groupby(["paper", "exhibit"]):
        cells = card["published"] + " [" + card["published"] + "] " + card["verdict"].map(MARKS)
        table = card.assign(cell=cells).pivot(index="row", columns="column", values="cell")
        rows = table.fillna("").reset_index().to_numpy().tolist()
        yield TextTable(["", *table.columns], rows, f"{paper}, {exhibit}", ["Data: none."])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_tables_compile_in_an_article_and_overrun_nothing(size, tmp_path):
    sentence = "A long remark, which runs on for well over the width of any page. " * 3
    tables = [
        *printed_tables(),
        cd.CopulaCredibility(severity="x + g").fit(amounts()).summary(),
        grid(0, 0),
        grid(120, 9, [sentence] * 4),
        grid(50, 2, [sentence] * 40),
        TextTable([sentence, "W" * 60], [["M" * 90, sentence], [r"&%$#_{}\~^[*", ""]], sentence),
    ]
    preamble = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    body = "\\clearpage\n".join(table.as_latex() for table in tables)
    (tmp_path / "tables.tex").write_text(rf"{preamble}{body}\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "tables.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert re.findall(r"^!.*|Overfull.*|Float too large.*", run.stdout, re.M) == []
    assert run.returncode == 0
