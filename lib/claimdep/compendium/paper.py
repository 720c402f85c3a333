"""A notebook's link to the compendium: its data, its exhibits and its part of the scorecard."""

import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import Image, Markdown, display
from matplotlib import pyplot
from matplotlib.figure import Figure

from claimdep import folders
from claimdep.compendium import exhibits, scorecard, studies, surveys
from claimdep.compendium.exhibits import Exhibit
from claimdep.compendium.judged_tables import judged_tables
from claimdep.compendium.published import Printed, exhibit_name
from claimdep.compendium.scorecard import Check, MonteCarlo, Recovered
from claimdep.compendium.studies import Study
from claimdep.display import style, tables
from claimdep.display.markup import TextTable, csv_table
from claimdep.errors import InputError
from claimdep.portfolio.datasets import Data, Description
from claimdep.reading import downloads

Source = Data | str  # the data behind an exhibit, or words for what else it rests on


class Paper:
    """A notebook's link to the compendium: its data, its exhibits and its verdicts.

    Parameters
    ----------
    name : str
        The notebook's name. Its printed tables are in data/published/NAME.
    output : str, optional
        The folder to which the exhibits are written. The workflow passes it as a parameter of the
        notebook. Without it, they are only shown.

    Examples
    --------
    >>> from claimdep.compendium.paper import Paper
    >>> paper = Paper("loss-and-expense")
    >>> paper.name
    'loss-and-expense'
    """

    def __init__(self, name: str, output: str | None = None) -> None:
        self.name = name
        self._published = folders.root() / "data" / "published" / name
        self._output = None if output is None else Path(output)
        self._verdicts: dict[str, pd.DataFrame] = {}
        self._exhibits: dict[str, Exhibit] = {}
        self._loaded: dict[str, Data] = {}
        self._sources: list[dict[str, Any]] = []
        self._failures: downloads.Failures = {}

    def data(
        self,
        dataset: str,
        fallback: str | Callable[[], Data] | None = None,
        original: bool = False,
        needs: str | None = None,
    ) -> Data:
        """Load a described data set, and say in the notebook which data were used.

        Parameters
        ----------
        dataset : str
            The name of a description in data/datasets, or the path of one.
        fallback : str or callable, optional
            What to use if the data cannot be had: another data set's name, or a function that
            returns a simulated twin.
        original : bool, default False
            Whether these are the paper's own data, so that its numbers can be reproduced.
        needs : {"counts", "totals", "sizes", "counts and totals"}, optional
            The outcomes that the analysis requires. The fallback also replaces data that lack them.

        Returns
        -------
        Data
        """
        if (known := self._loaded.get(dataset)) and _has(known, needs):
            # A lesson may load the paper's data before the exhibits say that they are original.
            is_original = known.original or (original and not known.stands_in_for)
            return replace(known, original=is_original)
        description = Description.find(dataset)
        try:
            data, reason = replace(description.load(self._failures), original=original), ""
            if not _has(data, needs):
                raise downloads.Unavailable(f"this analysis needs claim {needs}, which it lacks")
        except downloads.Unavailable as missing:
            if fallback is None or os.environ.get("CLAIMDEP_REQUIRE_DATA"):
                raise
            if isinstance(fallback, str):
                description, title = Description.find(fallback), description.title
                data = replace(description.load(self._failures), stands_in_for=title)
            else:
                data = replace(fallback(), stands_in_for=description.title)
            reason = str(missing)
        self._record(data.label, [] if data.book.simulated else description.files(), reason)
        self._loaded[dataset] = data
        details = [
            f"Reason: {reason}." * bool(reason),
            f"Credit: {data.credit}." * bool(data.credit),
        ]
        self.say(f"**Data:** {plain(data.label)}. {plain(' '.join(details).strip())}")
        return data

    def twin(self, data: Data) -> Data:
        """Say in the notebook that a simulated portfolio stands in for the paper's own data.

        Parameters
        ----------
        data : Data
            The simulated portfolio, which is returned unchanged.
        """
        self._record(data.label, [])
        self.say(f"**Data:** {plain(data.label)}. {plain(repr(data.book).strip('<>'))}.")
        return data

    def study(
        self, scenarios: str, replications: int, seed: int, preview: int | None = None
    ) -> Study:
        """The results of a Monte Carlo study.

        The workflow runs the study in chunks before the notebook. Outside the workflow, the
        results of a finished run are used if they are still current. Otherwise the study is run
        here, on all cores.

        Parameters
        ----------
        scenarios : str
            "module:function", where the function returns the scenarios by name.
        replications : int
            The number of simulated portfolios for each scenario.
        seed : int
            The seed from which every replication's own seed is derived.
        preview : int, optional
            If the study has to be run here, stop after this many replications.
        """
        found, at_most = self._result_folders, None if self._output else preview
        study = studies.obtain(scenarios, self.name, replications, seed, found, at_most)
        text = f"**Data:** SIMULATED, {study.replications:,} portfolios for each scenario."
        if study.replications < replications:
            text += f" This is a preview. Run `make` to get all {replications:,}."
        self.say(text)
        return study

    def survey(self, analysis: str, portfolios: list[str], seed: int) -> dict[str, pd.DataFrame]:
        """The results of one analysis on each of several data sets, by the data set's name.

        The workflow runs each data set as a job before the notebook. Outside the workflow, the
        results of a finished run are used if they are still current. A data set that cannot be had
        is left out, and the notebook says so.

        Parameters
        ----------
        analysis : str
            "module:function", where the function takes a `Data` and the seed, and returns a table.
        portfolios : list of str
            The names or the paths of descriptions. Pass the notebook's parameter of this name.
        seed : int
        """
        at_hand, lines = [], []
        for dataset in portfolios:
            description = Description.find(dataset)
            title, credit = description.title, description.content.get("credit")
            try:
                self._record(title, description.files(self._failures))
                at_hand.append(dataset)
                lines.append(f"{title}." + f" Credit: {credit}." * bool(credit))
            except downloads.Unavailable as missing:
                if os.environ.get("CLAIMDEP_REQUIRE_DATA"):
                    raise
                self._record(f"{title} (LEFT OUT)", [], str(missing))
                lines.append(f"{title} (LEFT OUT). Reason: {missing}.")
        self.say("**Data:**\n\n" + "\n".join(f"- {plain(line)}" for line in lines))
        return surveys.obtain(analysis, self.name, seed, at_hand, self._result_folders)

    def file(self, name: str, table: pd.DataFrame) -> None:
        """Write a table of results as CSV, without showing it.

        Parameters
        ----------
        name : str
            The file's name, in the notebook's folder of results.
        table : DataFrame
            Its index is not written.
        """
        self._write(name, table.to_csv(index=False, float_format="%.6g"))

    def printed(self, number: int | str) -> Printed:
        """Read one of the paper's printed tables.

        Parameters
        ----------
        number : int or str
            The table's number or name, or "text" for the numbers in the paper's prose.

        Returns
        -------
        Printed
        """
        return Printed.of(self.name, number)

    def table(
        self,
        number: int | str,
        caption: str,
        computed: pd.DataFrame,
        source: Source,
        checks: Sequence[Check] = (),
        digits: tables.Digits = 3,
        layout: TextTable | None = None,
    ) -> None:
        """Show and write one of the paper's tables, and give each printed number a verdict.

        Parameters
        ----------
        number : int or str
            The printed table is data/published/PAPER/table-NUMBER.csv. Its first column has the row
            labels, and its cells have the numbers as they are printed, or nothing. "text" stands
            for text.csv, which has the same form and a row for each number in the paper's prose.
        caption : str
            The table's title.
        computed : DataFrame
            Our numbers, with the labels of the printed table. Labels are matched as text.
        source : Data or str
            The data behind the table, or a few words on what else it rests on.
        checks : sequence of Check
            How the printed numbers are judged. The first comparison that covers a cell decides it.
        digits : int or dict, default 3
            The number of decimals to show.
        layout : TextTable, optional
            Shown and typeset in place of the usual table, for example if the printed headings
            would mislead. The verdicts do not depend on it.
        """
        exhibit = exhibit_name(number)
        title = f"Table {number}. {caption}" if isinstance(number, int) else caption
        if (self._published / f"{exhibit}.csv").exists():
            printed = self.printed(number)
            computed = printed.relabelled(computed)
            checks = _applicable([check.for_table(printed) for check in checks], source)
            verdicts = self._verdicts[exhibit] = scorecard.judge(printed, computed, checks)
            computed = computed.reindex(
                index=computed.index.union(printed.text.index, sort=False),
                columns=computed.columns.union(printed.text.columns, sort=False),
            ).rename_axis(printed.text.index.name)
            credit, is_twin = _credit(source), _is_twin(source)
            shown = judged_tables(
                computed, printed, checks, verdicts, title, credit, digits, is_twin
            )
        else:
            shown = [tables.readable(computed, title, [_credit(source)], digits)]
        shown = shown if layout is None else [layout]
        display(*shown)
        files = {}
        if number != "text":
            labelled = computed.assign(data=_label(source))
            files[f"{exhibit}.csv"] = csv_table(labelled, float_format="%.8g")
            files[f"{exhibit}.tex"] = "\n".join(table.as_latex() for table in shown)
        self._keep(exhibit, title, source, files, shown)

    def figure(self, number: int | str, caption: str, figure: Figure, source: Source) -> None:
        """Show one of the paper's figures, and write it as PNG and PDF.

        Parameters
        ----------
        number : int or str
            The figure's number in the paper, or a name.
        caption : str
            The figure's title.
        figure : matplotlib.figure.Figure
            The figure.
        source : Data or str
            The data behind the figure, which are named on its face.
        """
        title = f"Figure {number}. {caption}" if str(number)[0].isdigit() else caption
        png = _display_figure(figure, title, source)
        if self._output is not None:
            exhibit = f"figure-{number}"
            files = {f"{exhibit}.png": png, f"{exhibit}.pdf": style.render(figure, "pdf")}
            self._keep(exhibit, title, source, files, [])

    def show(
        self,
        caption: str,
        content: pd.DataFrame | Figure,
        source: Source,
        digits: tables.Digits = 3,
    ) -> None:
        """Show a table or figure that is not the paper's. It appears in the notebook alone.

        Parameters
        ----------
        caption : str
            The title.
        content : DataFrame or matplotlib.figure.Figure
            What to show.
        source : Data or str
            The data behind it, or a few words on what else it rests on.
        digits : int or dict, default 3
            The number of decimals in a table.
        """
        if isinstance(content, Figure):
            _display_figure(content, caption, source)
        else:
            display(tables.readable(content, caption, [_credit(source)], digits))

    def say(self, text: str) -> None:
        """Show a paragraph that holds computed numbers, so that they need not be typed.

        Parameters
        ----------
        text : str
            The paragraph, in Markdown.
        """
        display(Markdown(text))

    def finish(self) -> TextTable:
        """Write the paper's scorecard, which must cover every printed table, and sum it up."""
        printed = {path.stem for path in self._published.glob("*.csv")}
        if missing := sorted(printed - self._verdicts.keys()):
            raise InputError(f"No verdicts were given on {', '.join(missing)}.")
        parts = [v.assign(paper=self.name, exhibit=e) for e, v in sorted(self._verdicts.items())]
        columns = ["paper", "exhibit", *scorecard.COLUMNS]
        card = pd.concat(parts)[columns] if parts else pd.DataFrame(columns=columns)
        self._write("scorecard.csv", card.to_csv(index=False, float_format="%.8g"))
        self._write("data.json", json.dumps(self._sources, indent=1, ensure_ascii=False) + "\n")
        self._write(exhibits.FILE, exhibits.as_json(self._exhibits.values()))
        tally = scorecard.tally(card.reset_index(), "exhibit")
        return tables.readable(tally, "Verdicts on the printed numbers", [])

    @property
    def _result_folders(self) -> list[Path]:
        return [self._output] if self._output else [*folders.root().glob(f"results/*/{self.name}")]

    def _record(self, label: str, files: list[Path], fallback: str = "") -> None:
        hashes: dict[str, str] = {}
        for path in files:
            hashes[path.name + " (claims)" * (path.name in hashes)] = downloads.sha256(path)
        self._sources.append({"label": label, "fallback": fallback, "sha256": hashes})

    def _keep(
        self,
        name: str,
        title: str,
        source: Source,
        files: Mapping[str, str | bytes],
        shown: list[TextTable],
    ) -> None:
        """Write an exhibit's files, and remember it for the report."""
        for file, content in files.items():
            self._write(file, content)
        self._exhibits[name] = Exhibit(name, title, _label(source), _kind(source), [*files], shown)

    def _write(self, name: str, content: str | bytes) -> None:
        if self._output is not None:
            self._output.mkdir(parents=True, exist_ok=True)
            data = content.encode() if isinstance(content, str) else content
            (self._output / name).write_bytes(data)


def plain(text: str) -> str:
    """Text that Markdown will leave as it is."""
    return re.sub(r"[\\`*_\[\]<>&$|~]", lambda mark: f"&#{ord(mark[0])};", text)


def _has(data: Data, needs: str | None) -> bool:
    return needs is None or all(getattr(data.book, f"has_{need}") for need in needs.split(" and "))


def _is_twin(source: Source) -> bool:
    return isinstance(source, Data) and source.book.simulated


def _applicable(checks: Sequence[Check], source: Source) -> list[Check]:
    """Whatever a notebook says, a twin's own estimates can only be recovered. A check that needs
    the original data decides nothing on any other.
    """

    def on_a_twin(check: Check) -> Check:
        is_own_estimate = isinstance(check, MonteCarlo) and check.values is None
        return Recovered(**vars(check)) if is_own_estimate else check

    original = isinstance(source, Data) and source.original
    usable = [
        check if original or not check.needs_original else Check(note=check.note)
        for check in checks
    ]
    return [on_a_twin(check) for check in usable] if _is_twin(source) else usable


def _label(source: Source) -> str:
    return source if isinstance(source, str) else source.label


def _credit(source: Source) -> str:
    return f"Data: {_label(source)}."


def _kind(source: Source) -> str:
    if isinstance(source, str):
        return ""
    if source.stands_in_for:
        return "fallback"
    if source.book.simulated:
        return "simulated"
    return "original" if source.original else "real"


def _display_figure(figure: Figure, title: str, source: Source) -> bytes:
    style.caption(figure, title, _credit(source))
    png = style.render(figure, "png")
    pyplot.close(figure)  # or the notebook would show it again
    display(Image(png, alt=title))
    return png
