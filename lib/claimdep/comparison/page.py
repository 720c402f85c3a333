"""A comparison in words and tables: its opening, and the whole of it as one HTML page."""

import html
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from claimdep.comparison import league
from claimdep.comparison.advice import warnings_on_premiums
from claimdep.comparison.fitted import parts_of
from claimdep.diagnostics import Diagnostic, Kind, messages
from claimdep.display.markup import TextTable, csv_table
from claimdep.display.pages import STYLE, embedded, image
from claimdep.display.tables import number, readable
from claimdep.errors import listing
from claimdep.portfolio import overview, period_table

Comparison = Any  # whose module builds on this one

_FAILURES_SHOWN = 5

_PREMIUMS = """It has a row for each policy in force, at its last covariates and for the
<code>exposure</code> of a full period.
<code>premium</code> is that of {best}, <code>prior</code> the same without the policyholder's
history, and <code>ratio</code> the one over the other. Every model's premium follows. None has a
loading.</p>"""


def standings(scores: pd.DataFrame) -> pd.DataFrame:
    """As text, with each standard error in brackets."""

    def with_error(name: str) -> list[str]:
        pairs = zip(scores[name], scores[f"{name} s.e."], strict=True)
        return ["" if np.isnan(v) else f"{v:+z,.1f} ({e:,.1f})" if e else "0" for v, e in pairs]

    columns = {name: with_error(name) for name in ("overall", *league.JUDGED)}
    for name in scores.columns.difference([*columns, *(f"{k} s.e." for k in columns)], sort=False):
        columns[name] = [number(value, 2) for value in scores[name]]
    return pd.DataFrame(columns, scores.index).rename(columns={"beyond VaR": "beyond VaR, %"})


def _league(result: Comparison) -> TextTable:
    backtest = result._backtest
    what = "total loss" if result._models.book.has_totals else "number of claims"
    low, high = league.breach_band(len(backtest.holder))
    notes = [
        f"Forecasts of the {what} of {len(backtest.holder):,} policy-periods. Scores are in % "
        f"above those of {result.baseline}, so lower is better, with errors clustered by "
        "policyholder in brackets. The overall score is the mean of the other three.",
        f"A calibrated model has {low:.2f}% to {high:.2f}% beyond its 99.5% VaR. Premium / loss "
        "is that of these forecasts. The balance is the same ratio in the rows that the final fit "
        "has seen, each priced with its policyholder's history.",
    ]
    stand_ins: dict[str, list[str]] = {}
    for name in result.scores.index:
        if stages := ", ".join(backtest.stand_ins(name)).lower():
            stand_ins.setdefault(stages, []).append(name)
    notes += [
        f"In {stages}, {result.baseline} stands in for what had no fit: {', '.join(names)}."
        for stages, names in stand_ins.items()
    ]
    forecasting = [name for name, kind in result._models.kinds.items() if kind == "outcome"]
    known = {*backtest.entries, *result._models.failures}
    if unscored := [name for name in forecasting if name not in known]:
        notes.append(f"Fitted to all periods, but to no shorter history: {', '.join(unscored)}.")
    return readable(standings(result.scores), f"Backtests on {result.label}", notes)


def as_text(result: Comparison) -> str:
    def wrapped(text: str, bullet: str = "") -> str:
        return textwrap.fill(bullet + text, 100, subsequent_indent=" " * len(bullet))

    cautions = [wrapped(caution, "- ") for caution in result.cautions]
    if cautions:
        cautions.insert(0, "Beware:")
    table, rule, notes = _league(result).as_text().rpartition("-\n")
    below = "\n".join(map(wrapped, notes.splitlines()))
    parts = [*map(wrapped, result.advice), "\n".join(cautions), table + rule + below]
    return "\n\n".join(filter(None, parts))


def opening(result: Comparison, with_picture: bool = True) -> Iterator[str]:
    answer = f"Use {result.best}"
    reasons = result.advice[0].removeprefix(f"{answer}. ")
    yield '<div class="tex2jax_ignore mathjax_ignore">'
    yield f"<p><strong>{html.escape(answer)}.</strong> {html.escape(reasons)}</p>"
    yield from map(_text, result.advice[1:])
    if result.cautions:
        items = "".join(f"<li>{html.escape(caution)}</li>" for caution in result.cautions)
        yield f"<p><strong>Beware</strong></p><ul>{items}</ul>"
    yield "</div>"
    if with_picture:
        from claimdep.comparison import plots

        figure = plots.standings_figure(result.scores, result.best, result.baseline)
        yield _image(figure, "Which model forecasts best", result)
    yield _league(result).as_html()


def whole(result: Comparison, premiums_name: str = "premiums.csv", credit: str = "") -> str:
    title = html.escape(result.label[0].upper() + result.label[1:])
    address = embedded(csv_table(result.premiums, index=False).encode(), "text/csv")
    return "\n".join(
        [
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
            f"<style>{STYLE}</style><h1>{title}</h1>",
            *opening(result),
            "<h2>Next period's premiums</h2>",
            f'<p><a download="{html.escape(premiums_name)}" href="{address}">Download the CSV</a>.',
            _PREMIUMS.format(best=html.escape(result.best)),
            "<h2>Details</h2>",
            *_folded("The scores in full", _scores(result)),
            *_folded("Calibration and lift", _calibration(result)),
            *_folded("Data check", _data_check(result, credit)),
            *_folded("Dependence", _dependence(result)),
            *_folded("The fits in full", _fits(result)),
            *_folded("Warnings and failures", _warnings(result)),
            "</html>",
        ]
    )


def _folded(title: str, parts: Iterator[str]) -> list[str]:
    return [f"<details><summary>{html.escape(title)}</summary>", *parts, "</details>"]


def _text(paragraph: str) -> str:
    return f"<p>{html.escape(paragraph)}</p>"


def _image(figure: Any, title: str, result: Comparison) -> str:
    from claimdep.display.figures import caption, render

    caption(figure, title, f"Data: {result.label}.")
    return image(render(figure, "png"), title)


def _scores(result: Comparison) -> Iterator[str]:
    backtest = result._backtest
    entries = {name: backtest.entries[name] for name in result.scores.index}
    yield _text(
        "The CRPS scores the whole distribution. The log CRPS is the same for the outcome's "
        "logarithm, which one large claim cannot decide. The deviance scores the premium: "
        "Tweedie's at power 1.5 for amounts, and Poisson's for counts. The Gini index scores only "
        "the order of the policies, and higher is better. Bühlmann has no distribution, so its "
        "CRPS is its mean absolute error."
    )
    yield readable(result.by_period, "The overall score, round by round", [], 1).as_html()
    table = league.table(entries, backtest.holder)
    digits = {"below VaR 99.5%": 4}
    for score in ("RMSE", *league.JUDGED):  # enough for the scale of money, or of a count
        own = int(np.clip(4 - np.log10(max(table[score].min(), 1e-9)), 0, 6))
        digits |= {score: own, f"{score} s.e.": own}
    yield readable(table, "Scores in their own units", [], digits).as_html()
    for base in dict.fromkeys([result.baseline, result.best] * (len(entries) > 1)):
        differences = league.differences(entries, base, backtest.holder)
        yield readable(differences, f"Differences from {base}", [], digits).as_html()
    if len(claims := backtest.claim_scores()):
        yield readable(claims, "Whether a policy has any claim", [], 5).as_html()


def _calibration(result: Comparison) -> Iterator[str]:
    from claimdep.comparison import plots

    entries = {name: result._backtest.entries[name] for name in result.scores.index}
    yield _image(plots.calibration(entries), "How often each VaR was exceeded", result)
    yield _image(plots.lift(entries), "Lift", result)


def _data_check(result: Comparison, credit: str) -> Iterator[str]:
    book, lineup = result._models.book, result._models.lineup
    yield readable(period_table.by_period(book), "By period", [], 0).as_html()
    notes = [
        overview.panel_shape(book),
        overview.period_reading(book),
        f"Frequency terms: {lineup.frequency}. Severity terms: {lineup.severity}.",
        "All premiums project a trend." if lineup.trend else "No premium projects a trend.",
        *(book.warnings or ["No row was set aside on reading."]),
        *[f"Credit: {credit}."] * bool(credit),
    ]
    yield from map(_text, notes)


def _dependence(result: Comparison) -> Iterator[str]:
    note = "From all periods, with 95% Wald intervals. An estimate on a boundary has none."
    yield readable(result._models.dependence(), "Estimates", [note], 4).as_html()


def _fits(result: Comparison) -> Iterator[str]:
    for part in dict.fromkeys(part for fit in result.fits.values() for part in parts_of(fit)):
        if part.names:
            yield from _folded(part.model.title, iter([part.summary().as_html()]))


def _warnings(result: Comparison) -> Iterator[str]:
    """Those of the advised premiums in full, and the rest as one line for each kind."""
    models = result._models
    advised = [*models.book.diagnostics, *warnings_on_premiums(result.best, models)]
    yield "<h3>Warnings that affect the advised premiums</h3>"
    yield _list([diagnostic.message for diagnostic in advised])
    by_kind: dict[Kind, list[Diagnostic]] = {}
    for diagnostic in result.diagnostics:
        if diagnostic not in advised:
            by_kind.setdefault(diagnostic.kind, []).append(diagnostic)
    yield "<h3>Warnings about other models and earlier rounds</h3>"
    yield _text("These change no advised premium. In Python, the comparison's notes list them all.")
    yield _list([_grouped(diagnostics) for diagnostics in by_kind.values()])
    for name, traceback in result.tracebacks.items():
        yield f"<h3>Where {html.escape(name)} failed</h3><pre>{html.escape(traceback)}</pre>"


def _grouped(diagnostics: list[Diagnostic]) -> str:
    first, names = diagnostics[0], dict.fromkeys(diagnostic.model for diagnostic in diagnostics)
    meaning = first.category.__doc__.partition("\n")[0] if first.category.__doc__ else ""
    texts = list({diagnostic.text: diagnostic for diagnostic in diagnostics}.values())
    shown = texts[: _FAILURES_SHOWN if first.kind == Kind.FAILED else 1]
    return (
        f"{meaning} This concerns {listing(names, 20)}. "
        f"{'For example: ' if len(shown) < len(texts) else ''}{' '.join(messages(shown))}"
    )


def _list(items: list[str]) -> str:
    lines = "".join(f"<li>{html.escape(item)}</li>" for item in items or ["None."])
    return f"<ul>{lines}</ul>"
