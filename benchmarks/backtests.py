"""The tables of docs/comparison.md: claimdep compare, with more rows on the same hold-outs.

`python benchmarks/backtests.py [NAME ...]` prints a section for each portfolio, and then the tables
that have a row for each.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator

import lightgbm
import numpy as np
import pandas as pd

import claimdep as cd
from claimdep.arrays import Array
from claimdep.comparison import league, page
from claimdep.comparison.backtest import Backtest
from claimdep.comparison.candidates import BLEND
from claimdep.comparison.result import Comparison
from claimdep.core.model import Fit
from claimdep.errors import listing
from claimdep.plans.parts import as_paid
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.renewals import Renewals

PORTFOLIOS = (
    *("wisconsin", "wisconsin-above-deductible", "rand"),
    *("french-claims-2003", "french-fleets", "usworkcomp"),
)
SPLINED, PRIOR = "Tweedie with splines", "Blend without the history"
SETTINGS = {"objective": "tweedie", "tweedie_variance_power": 1.5, "learning_rate": 0.05}
SETTINGS |= {"verbose": -1, "deterministic": True, "force_row_wise": True, "num_threads": 1}
SHAPES = [
    {"num_leaves": k, "min_data_in_leaf": least} for k, least in ((4, 50), (16, 50), (16, 300))
]


class TunedLightGBM:
    """The trees' shape and number are chosen on the history, by folds of policyholders."""

    def fit(self, table: pd.DataFrame, rates: Array, sample_weight: Array, groups: Array) -> None:
        folds = [
            (np.flatnonzero(groups % 4 != k), np.flatnonzero(groups % 4 == k)) for k in range(4)
        ]

        def data() -> lightgbm.Dataset:
            return lightgbm.Dataset(table, rates, weight=sample_weight)

        def losses(shape: dict) -> list[float]:
            stopping = [lightgbm.early_stopping(30, verbose=False)]
            scores = lightgbm.cv(SETTINGS | shape, data(), 1000, folds, callbacks=stopping)
            return scores["valid tweedie-mean"]

        curve, shape = min(((losses(shape), shape) for shape in SHAPES), key=lambda own: own[0][-1])
        self.trees = lightgbm.train(SETTINGS | shape, data(), len(curve))

    def predict(self, table: pd.DataFrame) -> Array:
        return self.trees.predict(table)


class SplinedTweedie(cd.Tweedie):
    """With the blend's splines, whose knots come from each history, but without its shrinkage."""

    def fit(self, book: cd.Portfolio) -> Fit:
        formulas = cd.Blend(frequency=self.frequency, severity=self.severity).splined(as_paid(book))
        return cd.Tweedie(frequency=formulas.whole).fit(book)


def compared(data: Data) -> Comparison:
    added = {"LightGBM": TunedLightGBM(), SPLINED: SplinedTweedie}
    if np.ptp(data.book.periods):
        trended = cd.Blend(frequency=data.frequency, severity=data.severity, trend=True)
        added["Blend with `trend=True`"] = trended
    return cd.compare(data, models=added)


def entries_of(backtest: Backtest) -> dict[str, league.Entry]:
    if not backtest.is_over_time:
        return backtest.entries
    return backtest.entries | {PRIOR: backtest.without_history(BLEND)}


def parts_of_the_lead(
    entries: dict[str, league.Entry], baseline: str, holder: Array, score: str
) -> dict[str, str]:
    """Each part is a difference of two rows of the portfolio's table, so the parts add up."""

    def step(start: str, end: str) -> str:
        before, influence_before = league.changes(entries[start], entries[baseline])[score]
        after, influence_after = league.changes(entries[end], entries[baseline])[score]
        error = league.clustered_error(influence_after - influence_before, holder)
        return f"{round(after - before, 1) + 0:+.1f} ({error:.1f})"

    has_history = PRIOR in entries
    return {
        "lead": step(baseline, BLEND),
        "splines": step(baseline, SPLINED),
        "rest of the prior": step(SPLINED, PRIOR if has_history else BLEND),
        "history": step(PRIOR, BLEND) if has_history else "none",
    }


def by_period(data: Data, result: Comparison) -> dict[str, str]:
    scores = result.by_period.loc[BLEND]
    prior = result.fits[BLEND].predict(Renewals.of(data.book).rows).mean
    factors = result.premiums[BLEND] / prior
    span = f"{factors.min():.2f} to {factors.max():.1f}"
    return {
        "overall, best period": f"{scores.min():+.1f}",
        "overall, worst period": f"{scores.max():+.1f}",
        "The history multiplies a renewal premium by": span,
    }


def beside_lightgbm(backtest: Backtest) -> dict[str, str]:
    blend = league.standings(backtest.entries, "LightGBM", backtest.holder).loc[BLEND]
    gap = f"{round(blend['deviance'], 1) + 0:.1f} ({blend['deviance s.e.']:.1f})"
    return {"The blend's deviance, in per cent above LightGBM's": gap}


def var_band(backtest: Backtest) -> dict[str, str]:
    low, high = league.breach_band(len(backtest.holder))
    return {"Rows scored": f"{len(backtest.holder):,}", "Band, %": f"{low:.2f} to {high:.2f}"}


def stand_ins(backtest: Backtest) -> Iterator[str]:
    """They would distort the parts of the lead."""
    for name in (BLEND, SPLINED):
        if stages := backtest.stand_ins(name):
            where = listing(stages, len(stages)).lower()
            yield f"The {backtest.baseline} GLM stands in for the row {name} in {where}."


def markdown(table: pd.DataFrame, corner: str) -> str:
    lines = [f"| {corner} | {' | '.join(table.columns)} |", "|---|" + "--:|" * table.shape[1]]
    return "\n".join(lines + [f"| {name} | {' | '.join(row)} |" for name, row in table.iterrows()])


def report(portfolios: dict[str, Data]) -> None:
    summaries: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for name, data in portfolios.items():
        result, label = compared(data), f"`{name}`"
        backtest = result._backtest
        entries, holder = entries_of(backtest), backtest.holder
        scores = league.standings(entries, result.baseline, holder)
        scores["balance"] = result.scores["balance"]
        table = markdown(page.standings(scores), "Model")
        print(f"## {label}", table, *stand_ins(backtest), sep="\n\n", end="\n\n", flush=True)
        for score in ("overall", "deviance"):
            parts = parts_of_the_lead(entries, result.baseline, holder, score)
            summaries["Where the lead comes from"][f"{label}, {score}"] = parts
        if backtest.is_over_time:
            summaries["From period to period"][label] = by_period(data, result)
        summaries["Beside LightGBM"][label] = beside_lightgbm(backtest)
        summaries["The value at risk"][label] = var_band(backtest)
    for title, rows in summaries.items():
        print(f"## {title}", markdown(pd.DataFrame(rows).T, "Portfolio"), sep="\n\n", end="\n\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cd.ClaimdepWarning)
    report({name: cd.load_dataset(name).rated() for name in sys.argv[1:] or PORTFOLIOS})
