"""The order of the report's parts, and its opening summary."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from claimdep.compendium import scorecard
from claimdep.compendium.judged_tables import MARKS
from claimdep.display.markup import html_table
from claimdep.display.pages import STYLE, bullets, element
from claimdep.display.tables import readable
from claimdep.errors import listing
from claimdep.workflow.report import findings, origins, papers
from claimdep.workflow.report.papers import Results

_TITLE = "Reproducibility report"
_STYLE = """body { max-width: 68rem } p, ul { max-width: 52rem } li { margin: .3rem 0 }
h2 { border-top: 2px solid #222; padding-top: 1rem } h3 { margin: 2.5rem 0 .5rem }
table { margin-bottom: .6rem } .words th, .words td { text-align: left; vertical-align: top }
.words tbody th { white-space: nowrap } p:has(small) { margin: .2rem 0 } img { width: 48rem }
code { overflow-wrap: anywhere } [role=note] { background: #fff4d6; padding: .6rem 1rem }"""

_MEANINGS = {
    "reproduced": "We get the printed number, within a stated tolerance, from the paper's own data "
    "or from other numbers that it prints.",
    "consistent": "The number agrees with our simulation, within Monte Carlo error.",
    "recovered": "We get the estimate back from data that were simulated with it. That tests our "
    "code, and not the paper.",
    "inconclusive": "The number agrees with ours, but the test is too weak to count, or its table "
    "as a whole lies to one side of ours.",
    "input": "We take this setting or count from the paper, and so cannot test it.",
    "erratum": "The number is wrong, by evidence that we compute. If the evidence falls short of "
    'proof, its note starts with "Likely". One slip may affect many numbers.',
    "needs-data": "The number can be checked only with data that this run did not have, or the "
    "notebook leaves it out.",
    "differs": "The number differs from ours, and we do not know why.",
}
_READING = (
    "Every exhibit names its data. SIMULATED marks data that we generated, such as a twin of a "
    "private portfolio, which is drawn from the paper's printed estimates. FALLBACK marks a "
    "substitute for data that this run could not get. On such data, a number counts as reproduced "
    "only if it follows from other numbers that the paper prints. A paper's tables and figures "
    "keep their numbers, and the names of files are relative to the folder of the run's results."
)


def whole(folder: Path, parameters: Mapping[str, Mapping[str, Any]]) -> str:
    """The report on the results in `folder`. `parameters` has those of each notebook, by name."""
    notebooks = [Results.read(folder / name, values) for name, values in parameters.items()]
    study = next((results for results in notebooks if results.name == findings.NOTEBOOK), None)
    chapters = [results for results in notebooks if results is not study and results.exhibits]
    chapters.sort(key=lambda results: results.card.empty)  # the papers before other lectures
    contents = {"findings": findings.TITLE}
    contents |= {f"paper-{results.name}": results.citation or results.title for results in chapters}
    contents |= {"provenance": "Provenance"}
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            element("title", _TITLE),
            f"<style>{STYLE}\n{_STYLE}</style>",
            element("h1", _TITLE),
            *_summary(notebooks, is_quick=folder.name == "quick"),
            "<h3>Contents</h3>",
            bullets(element("a", title, href=f"#{anchor}") for anchor, title in contents.items()),
            element("h2", findings.TITLE, id="findings"),
            *findings.section(study),
            *(part for results in chapters for part in papers.section(results)),
            element("h2", "Provenance", id="provenance"),
            *origins.section(notebooks),
            "</html>\n",
        ]
    )


def _summary(notebooks: list[Results], is_quick: bool) -> Iterator[str]:
    judged = [results for results in notebooks if not results.card.empty]
    if judged:
        card = pd.concat(results.card.assign(paper=results.heading) for results in judged)
        tally = scorecard.tally(card.reset_index(), "paper")
        yield element("p", _in_a_sentence(tally))
    else:
        yield element("p", "The notebooks of this run check no printed numbers.")
    yield from (element("p", caution, role="note") for caution in _cautions(notebooks, is_quick))
    if judged:
        rows = [[f"{MARKS[v]} {v}", f"{count:,}", _MEANINGS[v]] for v, count in tally.sum().items()]
        yield papers.in_words(html_table(["verdict", "numbers", "meaning"], rows, ""))
        yield readable(tally.assign(all=tally.sum(axis=1)), "Verdicts by paper", []).as_html()
    yield element("p", _READING)


def _in_a_sentence(tally: pd.DataFrame) -> str:
    counts = tally.sum()
    where = "one paper" if len(tally) == 1 else f"{len(tally)} papers"
    return (
        "This report compares the numbers that papers print with those that we compute "
        f"with claimdep. It covers {counts.sum():,} printed numbers in {where}. Of these, "
        f"{counts['reproduced']:,} are reproduced, and {counts['consistent']:,} are consistent "
        f"with our simulations. We count {counts['erratum']:,} as errata, {counts['differs']:,} "
        f"differ for no known reason, and {counts['needs-data']:,} need data that this run did "
        "not have. The table explains these verdicts, and those of any other numbers."
    )


def _cautions(notebooks: list[Results], is_quick: bool) -> Iterator[str]:
    if is_quick:
        yield (
            "This is a quick run. Its simulations are smaller than the papers', so their verdicts "
            "may differ from those of a full run."
        )
    if fell_back := [r.heading for r in notebooks if any(s["fallback"] for s in r.sources)]:
        yield (
            f"Some data could not be had, so substitutes were used in: {listing(fell_back, 30)}. "
            "The provenance gives the reasons."
        )
