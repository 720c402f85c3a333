"""Every finding on one portfolio: its estimates, placebos and forecasts."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import claimdep as cd
from claimdep.arrays import Array
from claimdep.comparison.margins import best_margins
from claimdep.comparison.placebo.recipes import steps_for
from claimdep.diagnostics import unreported
from claimdep.papers.evidence.findings import (
    FINDINGS,
    INDEPENDENT_CLAIMS,
    INDEPENDENT_TOTALS,
    NEEDS,
    Finding,
    Options,
)
from claimdep.papers.evidence.forecasting import SCORES, Split, percent_saved, total_gain
from claimdep.papers.evidence.verdicts import UNTESTABLE, Evidence, verdict
from claimdep.portfolio.datasets import Data
from claimdep.pricing.flags import UNDETERMINED

ALPHA, COPIES, LARGEST = 0.05, 3, 4
FLEXIBLE = {"counts": "negative-binomial", "sizes": "spline"}


def examine(data: Data, seed: int) -> pd.DataFrame:
    """A row for each finding, with its verdict and all its numbers."""
    data = data.rated()
    terms = {"frequency": data.frequency, "severity": data.severity}
    with unreported():
        return pd.DataFrame(cells(_determined(data), terms, seed, in_full=True))


def _determined(data: Data) -> cd.Portfolio:
    """Without the rows of a rare level that never claims, or always does. No fit would converge."""
    book = data.book
    if not NEEDS["zeros"][0](book):
        return book
    fit = cd.LogitNormal(frequency=data.frequency, shared="none").estimate(book)
    return book.select(~fit.flags(book.policies)[UNDETERMINED])


def cells(book: cd.Portfolio, terms: Options, seed: int, in_full: bool) -> Iterator[dict[str, Any]]:
    """Unless `in_full`, only what decides the verdict is computed."""

    @cache
    def bench(of_positive_amounts: bool) -> _Bench:
        return _Bench(book.select(book.totals > 0) if of_positive_amounts else book, terms, seed)

    for finding in FINDINGS:
        cell = {"paper": finding.paper, "finding": finding.claim, "estimand": finding.estimand}
        if reason := finding.why_untestable(book):
            yield cell | {"verdict": UNTESTABLE, "reason": reason}
            continue
        try:
            yield cell | _Test(finding, bench(finding.is_of_positive_amounts)).results(in_full)
        except cd.InputError as error:
            yield cell | {"verdict": UNTESTABLE, "reason": f"A model cannot be fitted. {error}"}


class _Bench:
    """One portfolio, with the fits and the scores that several findings share."""

    def __init__(self, book: cd.Portfolio, terms: Options, seed: int) -> None:
        self.book, self.terms, self.seed, self.split = book, terms, seed, Split.of(book)
        self.training = self.split.training
        self.fit = cache(lambda model: model.estimate(book))
        self.trained = cache(lambda model: model.estimate(self.training))
        self.margins = cache(lambda independent: best_margins(independent, self.training))
        self.without_largest = cache(lambda model: model.estimate(book.select(~self.is_largest)))
        self.placebos, self.scores = cache(self._placebos), cache(self._scores)

    @cached_property
    def is_largest(self) -> Array:
        """The rows of those with most claims, or with the largest losses if there is no count."""
        book = self.book
        sizes = book.by_policy(book.counts if book.has_counts else book.totals)
        return np.isin(book.holder, np.argsort(-sizes, kind="stable")[:LARGEST])

    def _placebos(self, model: cd.Model, copies: int) -> list[cd.Fit]:
        """The fits of `cd.placebo`, without their balance, which would take most of the time."""
        steps, fits = steps_for(model, self.book), []
        for rng in np.random.default_rng(self.seed).spawn(copies):
            copy = self.book
            for step in steps:
                copy = step.apply(copy, rng)
            fits.append(model.estimate(copy))
        return fits

    def _scores(self, model: cd.Model, score: str, with_history: bool) -> pd.Series:
        """Each policyholder's sum over the later periods.

        A row with a level that the training periods lack is left out.
        """
        fit = self.trained(model)
        if score != "log" and isinstance(model, cd.GammaGLM | cd.GammaGLMM | cd.MVGB2):
            fit = cd.Compound(self.trained(cd.MVNB(frequency=self.terms["frequency"])), fit)
        rows = pd.concat(
            pd.Series(
                SCORES[score](fit, new, history if with_history else None), new.ids[new.holder]
            )
            for new, history in self.split.later(~fit.unseen(self.book.policies))
        )
        return rows.groupby(level=0).sum().mask(rows.isna().groupby(level=0).any())


@dataclass(frozen=True)
class _Test:
    """One finding on one portfolio."""

    finding: Finding
    bench: _Bench

    def results(self, in_full: bool) -> dict[str, Any]:
        evidence = self._of_parameter(in_full) if self.finding.measure else self._of_forecasts()
        decided = dict(zip(("verdict", "reason"), verdict(self.finding, evidence), strict=True))
        found = decided | asdict(evidence) | {"rival": self._rival_name}
        return found | self._context() if in_full else found

    def _model(self, margins: Options) -> cd.Model:
        return self.finding.model(self.bench.book, self.bench.terms, margins)

    @cached_property
    def _chosen_margins(self) -> Options:
        finding, bench = self.finding, self.bench
        if not finding.margins:
            return {}
        independent = INDEPENDENT_TOTALS if finding.is_of_positive_amounts else INDEPENDENT_CLAIMS
        return bench.margins(independent(bench.book, bench.terms, FLEXIBLE))

    @cached_property
    def _rivals(self) -> dict[str, cd.Model]:
        given = self.bench.book, self.bench.terms, self._chosen_margins
        return {name: recipe(*given) for name, recipe in self.finding.rivals.items()}

    def _gain(
        self, score: str, other: cd.Model | None, among: Any = slice(None)
    ) -> tuple[float, float]:
        """Over another model, or over the same one with no history, and its standard error.

        It is a sum for the log score, and a percentage for any other.
        """
        model = self._model(self._chosen_margins)
        if score == "log" and isinstance(other, cd.Tweedie):  # which is of other outcomes
            return np.nan, np.nan
        own = self.bench.scores(model, score, True)
        theirs = self.bench.scores(other or model, score, other is not None)
        own, theirs = (sums.loc[among] for sums in own.align(theirs, join="inner"))
        return total_gain(own - theirs) if score == "log" else percent_saved(own, theirs)

    @cached_property
    def _rival_name(self) -> str:
        """Of two rivals, the one that forecasts better."""
        return min(self._rivals, key=lambda name: self._gain("log", self._rivals[name])[0])

    @property
    def _rival(self) -> cd.Model:
        return self._rivals[self._rival_name]

    @cached_property
    def _critical(self) -> float:
        return stats.t.isf(ALPHA / self.finding.tests / 2, len(self.bench.book.ids) - 1)

    @property
    def _shared_evidence(self) -> dict[str, float]:
        gain, gain_se = self._gain("log", self._rival)
        return {"gain": gain, "gain_se": gain_se, "critical": self._critical}

    def _measured(self, fit: cd.Fit) -> float:
        assert self.finding.measure is not None
        return float(self.finding.measure(fit)(fit.params))

    def _placebo(self, model: cd.Model, copies: int = COPIES) -> float:
        return float(np.median([self._measured(fit) for fit in self.bench.placebos(model, copies)]))

    def _of_parameter(self, in_full: bool) -> Evidence:
        model = self._model(FLEXIBLE)
        fit = self.bench.fit(model)
        lower, upper = self._interval(fit)
        # A placebo can only take away an effect that the interval shows.
        needs_placebo = in_full or lower > self.finding.null or upper < self.finding.null
        return Evidence(
            estimate=self._measured(fit),
            lower=lower,
            upper=upper,
            placebo=self._placebo(model) if needs_placebo else np.nan,
            without_largest=self._measured(self.bench.without_largest(model)),
            **self._shared_evidence,
        )

    def _interval(self, fit: cd.Fit) -> tuple[float, float]:
        """Wald's, with clustered errors. That fails near an edge, so there it is the profile
        interval of the parameter behind the estimand, widened by the ratio of the clustered error
        to the model's own.
        """
        assert self.finding.measure is not None
        measure, null = self.finding.measure(fit), self.finding.null
        estimate, error = fit.derive(measure, robust=True).iloc[0][["estimate", "se"]]
        reach = self._critical * error
        if (name := self.finding.at_edge) is None or estimate - reach > null:
            return estimate - reach, estimate + reach
        widening = np.fmax(1, error / fit.derive(measure).iloc[0]["se"])
        alpha = 2 * special.ndtr(-self._critical * widening)
        ends = fit.conf_int(alpha, method="profile", names=name).iloc[0]
        if ends.isna().any():
            return np.nan, np.nan
        lower, upper = sorted(
            measure(fit.params.mask(fit.params.index == name, end)) for end in ends
        )
        return (null if lower < null + 1e-6 else lower), upper

    def _of_forecasts(self) -> Evidence:
        book, score, recipe = self.bench.book, self.finding.score, self.finding.independent
        largest = book.ids[book.holder[self.bench.is_largest]]
        estimate, error = self._gain(score, self._rival)
        trimmed, _ = self._gain(score, self._rival, lambda sums: ~sums.index.isin(largest))
        independent = recipe(book, self.bench.terms, self._chosen_margins) if recipe else None
        added, added_error = self._gain(score, independent)
        return Evidence(
            estimate=estimate,
            lower=estimate - self._critical * error,
            upper=estimate + self._critical * error,
            from_dependence=added,
            from_dependence_se=added_error,
            without_largest=trimmed,
            **self._shared_evidence,
        )

    def _context(self) -> dict[str, Any]:
        """The numbers that decide nothing: those under the paper's own margins, and the money."""
        found: dict[str, Any] = {"margins": ", ".join(self._chosen_margins.values())}
        if self.finding.measure and self.finding.margins:
            theirs = self._model(self.finding.margins)
            found["paper_margins"] = self._measured(self.bench.fit(theirs))
            found["paper_margins_placebo"] = self._placebo(theirs, copies=1)
        found["premium"], found["premium_se"] = self._gain("premium", self._rival)
        found["var"], found["var_se"] = self._gain("VaR", self._rival)
        return found
