"""A paper's part of the report: its exhibits, with their verdicts, data and files."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import pandas as pd

from claimdep.compendium import exhibits, scorecard
from claimdep.compendium.exhibits import Exhibit
from claimdep.compendium.judged_tables import MARKS
from claimdep.display.markup import html_table
from claimdep.display.pages import element, image
from claimdep.display.tables import readable
from claimdep.errors import listing
from claimdep.workflow.notebooks import Notebook

_KINDS = {
    "original": "Data (real, the paper's own):",
    "real": "Data (real):",
    "simulated": "Data (simulated):",
    "fallback": "Data (fallback):",
    "": "Data:",
}
_CELLS_NAMED = 8


@dataclass(frozen=True)
class Results:
    """What one notebook left in its folder."""

    folder: Path
    parameters: Mapping[str, Any]
    title: str
    citation: str
    exhibits: list[Exhibit]
    card: pd.DataFrame
    sources: list[dict[str, Any]]

    @classmethod
    def read(cls, folder: Path, parameters: Mapping[str, Any]) -> Self:
        notebook = Notebook(Path("notebooks", f"{folder.name}.py"))
        card = pd.read_csv(folder / "scorecard.csv", dtype=str, keep_default_na=False)
        sources = json.loads((folder / "data.json").read_bytes())
        citation = "" if card.empty else notebook.citation
        return cls(
            folder, parameters, notebook.title, citation, exhibits.read(folder), card, sources
        )

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def heading(self) -> str:
        """The paper's title if the citation quotes one, and otherwise the notebook's."""
        quoted = re.search('"(.+)"', self.citation)
        return quoted[1] if quoted else self.title

    def links(self, names: Iterable[str]) -> str:
        paths = [f"{self.name}/{name}" for name in names]
        return ", ".join(element("a", path, href=quote(path)) for path in paths)


def section(results: Results) -> Iterator[str]:
    yield element("h2", results.heading, id=f"paper-{results.name}")
    if results.citation:
        yield element("p", results.citation)
    notebook = results.links([f"{results.name}.ipynb"])
    yield f"<p>The notebook {element('em', results.title)} computes these exhibits: {notebook}."
    if results.card.empty:
        yield "It checks no printed numbers.</p>"
    else:
        yield f"Each number's tolerance is in {results.links(['scorecard.csv'])}.</p>"
        titles = {exhibit.name: exhibit.title for exhibit in results.exhibits}
        tally = scorecard.tally(results.card, "exhibit")
        tally = tally.loc[[name for name in titles if name in tally.index], tally.any()]
        yield readable(tally.rename(titles), "Verdicts by exhibit", []).as_html()
    for exhibit in results.exhibits:
        yield from shown(exhibit, results)


def shown(exhibit: Exhibit, results: Results) -> Iterator[str]:
    yield element("h3", exhibit.title)
    yield f"<p>{element('b', _KINDS[exhibit.kind_of_data])} {element('span', exhibit.data)}."
    yield f"<br><b>Files:</b> {results.links(exhibit.files or ['scorecard.csv'])}"
    card = results.card[results.card["exhibit"] == exhibit.name]
    if card.empty and not results.card.empty:
        yield "<br><b>Verdicts:</b> none, since only printed numbers get one."
    yield "</p>"
    for name in exhibit.files:
        if name.endswith(".png"):
            yield image((results.folder / name).read_bytes(), exhibit.title)
    for table in exhibit.tables:  # without the title and the data, which stand just above
        caption = "" if table.caption == exhibit.title else table.caption
        notes = [note for note in table.notes if note != f"Data: {exhibit.data}."]
        yield replace(table, caption=caption, notes=notes).as_html()
    if not card.empty:
        yield _grounds(card)


def _grounds(card: pd.DataFrame) -> str:
    """One row for each verdict and note. The cells that do not hold are named."""
    rows = []
    for verdict in scorecard.VERDICTS:
        for note, cells in card[card["verdict"] == verdict].groupby("note", sort=False):
            places = [f"{cell.row} ({cell.column})" for cell in cells.itertuples()]
            is_disputed = verdict in ("erratum", "differs")
            where = f" Cells: {listing(places, _CELLS_NAMED)}." if is_disputed else ""
            rows.append([f"{MARKS[verdict]} {verdict}", str(len(cells)), f"{note}{where}"])
    return in_words(html_table(["verdict", "numbers", "grounds"], rows, ""))


def in_words(table: str) -> str:
    """Marks a table whose cells are sentences, to be wrapped and set flush left."""
    return f'<div class="words">{table}</div>'
