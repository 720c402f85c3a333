"""The report's part on whether the papers' findings hold on other portfolios."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from claimdep.display.markup import html_table
from claimdep.display.pages import element
from claimdep.display.tables import number, stable_decimals
from claimdep.workflow.report import papers
from claimdep.workflow.report.papers import Results

NOTEBOOK = "evidence"
TITLE = "Do the papers' findings hold on other portfolios?"

_FILE = "findings.csv"
_MEANINGS = {
    "supported": "The portfolio bears the finding out.",
    "contradicted": "The effect is the opposite one, or less than half of the paper's.",
    "underpowered": "The data cannot tell, which is different from finding nothing.",
    "untestable": "The portfolio cannot carry the test, or this run did not have its data.",
}
_NUMBERS = ["estimate", "lower", "upper", "gain", "gain_se"]
_HEADER = ["portfolio", "verdict", "estimate", "interval", "gain (s.e.)", "rival", "reason"]
_READING = (
    "In the tables below, the gain is that in log score over the rival on later periods, so a "
    "positive gain favours the paper's model. Its standard error is in brackets."
)


def section(study: Results | None) -> Iterator[str]:
    if study is None or not (study.folder / _FILE).exists():
        yield element(
            "p",
            f"This run has no findings. They come from the notebook {NOTEBOOK}, which "
            + ("was not among its papers." if study is None else f"wrote no {_FILE}."),
        )
        return
    cells = pd.read_csv(study.folder / _FILE, dtype=str, keep_default_na=False)
    cells[_NUMBERS] = cells[_NUMBERS].replace("", "nan").astype(float)
    yield (
        "<p>Reproducing a paper's numbers does not show that its findings hold elsewhere. So each "
        "finding is also tested on public portfolios, and gets one verdict on each. The decision "
        f"rules are in {study.links([f'{NOTEBOOK}.ipynb'])}, and all numbers are in "
        f"{study.links([_FILE])}.</p>"
    )
    counts = cells["verdict"].value_counts()
    rows = [[verdict, str(counts.get(verdict, 0)), text] for verdict, text in _MEANINGS.items()]
    yield papers.in_words(html_table(["verdict", "cases", "meaning"], rows, ""))

    overview = [exhibit for exhibit in study.exhibits if exhibit.name == "figure-1"]
    for exhibit in overview:
        yield from papers.shown(exhibit, study)
    yield element("h3", "Each finding on each portfolio")
    yield element("p", _READING)
    for (paper, finding), tests in cells.groupby(["paper", "finding"], sort=False):
        rows = [_row(test) for test in tests.itertuples()]
        yield papers.in_words(html_table(_HEADER, rows, f"{paper}: {finding}"))
    for exhibit in study.exhibits:
        if exhibit not in overview:
            yield from papers.shown(exhibit, study)


def _row(test: Any) -> list[str]:
    """Two significant digits of the gain's error, or of the interval's width, set the decimals."""
    digits = _decimals(test.upper - test.lower)
    estimate, lower, upper = (number(x, digits) for x in (test.estimate, test.lower, test.upper))
    gain, error = (number(x, _decimals(test.gain_se)) for x in (test.gain, test.gain_se))
    interval = f"{lower} to {upper}" if lower and upper else ""
    gain_and_error = f"{gain} ({error})" if gain and error else gain
    numbers = [text.replace(" ", "\N{NO-BREAK SPACE}") for text in (interval, gain_and_error)]
    return [test.portfolio, test.verdict, estimate, *numbers, test.rival, test.reason]


def _decimals(spread: float) -> int:
    return min(max(stable_decimals(spread) - 1, 0), 3)
