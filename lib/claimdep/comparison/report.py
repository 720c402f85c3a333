"""The comparison as one self-contained HTML page."""

import base64
import html
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from claimdep.comparison import league, plots
from claimdep.comparison.candidates import BASELINES
from claimdep.comparison.contest import Contest, outcomes_of, parts_of
from claimdep.display import style, tables
from claimdep.display.markup import csv_table
from claimdep.portfolio import overview, period_table
from claimdep.portfolio.datasets import Data
from claimdep.writing import write_atomically

_STYLE = """body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto;
padding: 0 1rem; color: #222 } table { border-collapse: collapse; font-size: 14px;
font-variant-numeric: tabular-nums } th, td { padding: .2rem .6rem; text-align: right;
border-bottom: 1px solid #ddd } th:first-child { text-align: left } tbody th { font-weight: 400 }
img { max-width: 100% } h2 { margin-top: 2.5rem }"""


def write(data: Data, page: Path, premiums: Path) -> str:
    """Write the page and the premiums, and return the league table as text."""
    contest = Contest(data, progress=lambda step: print(step, file=sys.stderr))
    content = csv_table(contest.premiums, index=False)
    title = html.escape(data.label)
    sections = [*_data_check(contest), *_league(contest), *_dependence(contest), *_notes(contest)]
    address = _embedded(content.encode(), "text/csv")
    link = f'<a download="{html.escape(premiums.name)}" href="{address}">'
    sections += ["<h2>Next period's premiums</h2>", f"<p>{link}Download the CSV</a>.</p>"]
    sections += [
        _text(
            "One row for each policy of the last period, at the same covariates and exposure, "
            "from the fits to all periods."
        )
    ]
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
    write_atomically(premiums, content)
    write_atomically(
        page, "\n".join([head, f"<style>{_STYLE}</style><h1>{title}</h1>", *sections, "</html>"])
    )
    failures = [
        f"{name}: {notes[-1]}" for name, notes in contest.notes.items() if "FAILED" in notes[-1]
    ]
    return tables.readable(contest.league(), data.label, failures, _digits(contest)).as_text()


def _digits(contest: Contest) -> dict[str, int]:
    """Enough for the scale of the outcome, be it money or a count."""
    digits = int(np.clip(4 - np.log10(contest.league()["CRPS"].min()), 0, 6))
    return league.DIGITS | {
        f"{score}{error}": digits for score in ("RMSE", "CRPS") for error in ("", " s.e.")
    }


def _text(paragraph: str) -> str:
    return f"<p>{html.escape(paragraph)}</p>"


def _embedded(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _image(figure: Figure, title: str, data: Data) -> str:
    style.caption(figure, title, f"Data: {data.label}.")
    return f'<p><img alt="{title}" src="{_embedded(style.render(figure, "png"), "image/png")}"></p>'


def _data_check(contest: Contest) -> list[str]:
    data, book = contest.data, contest.data.book
    table = period_table.by_period(book)
    notes = [
        overview.panel_shape(book),
        overview.period_reading(book),
        f"Frequency terms: {data.frequency}. Severity terms: {data.severity}.",
        *(book.warnings or ["No row was set aside on reading."]),
        *[f"Credit: {data.credit}."] * bool(data.credit),
    ]
    return [
        "<h2>Data check</h2>",
        tables.readable(table, "By period", [], 0).as_html(),
        *map(_text, notes),
    ]


def _league(contest: Contest) -> list[str]:
    holdout, entries, digits = contest.holdout, contest.entries, _digits(contest)
    outcomes, what = (
        outcomes_of(holdout),
        "total loss" if holdout.has_totals else "number of claims",
    )
    parts, period = ["<h2>League table</h2>"], holdout.spell(holdout.periods[0])
    parts += [
        _text(
            f"Forecasts of each policy's {what} in period {period}, from the periods "
            "before it. Lower is better for the RMSE and the CRPS, and higher for the Gini index, "
            "which is against the exposure. Bühlmann gives no distribution, so its CRPS is its "
            f"mean absolute error. The largest outcome is {outcomes.max() / outcomes.sum():.1%} of "
            "the period's total. Errors come from the spread over policies, and leave out that of "
            "the estimates."
        ),
        tables.readable(contest.league(), "Scores, by CRPS", [], digits).as_html(),
    ]
    for baseline in (name for name in BASELINES if name in entries and len(entries) > 1):
        differences = league.differences(entries, baseline)
        parts.append(
            tables.readable(differences, f"Differences from {baseline}", [], digits).as_html()
        )
    if contest.claim_chances:
        parts.append(
            tables.readable(
                contest.claim_scores(), "Whether a policy has any claim", [], 5
            ).as_html()
        )
    parts.append("<h2>Calibration and lift</h2>")
    if any(entry.levels is not None for entry in entries.values()):
        parts.append(
            _image(plots.calibration(entries), "How often each VaR was exceeded", contest.data)
        )
    return [
        *parts,
        _image(
            plots.lift(entries, outcomes, holdout.exposures), f"Lift in the {what}", contest.data
        ),
    ]


def _dependence(contest: Contest) -> list[str]:
    note = "From all periods, with 95% Wald intervals. An estimate on a boundary has none."
    table = tables.readable(contest.dependence(), "Estimates", [note], 4)
    parts = dict.fromkeys(part for fit in contest.fits.values() for part in parts_of(fit))
    summaries = [
        f"<details><summary>{html.escape(p.model.title)}</summary>{p.summary().as_html()}</details>"
        for p in parts
    ]
    return ["<h2>Dependence</h2>", table.as_html(), "<h2>The fits in full</h2>", *summaries]


def _notes(contest: Contest) -> list[str]:
    notes = [
        f"<li><b>{html.escape(name)}:</b> {html.escape(' '.join(said))}</li>"
        for name, said in contest.notes.items()
    ]
    return ["<h2>Warnings and failures</h2><ul>", *(notes or ["<li>None.</li>"]), "</ul>"]
