"""What the blend and the rating plan share: their terms, their trend and their checks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.core.model import Fit, Model
from claimdep.core.problem import Problem, diagnose_terms
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, counted
from claimdep.fitting.parameters import Regression
from claimdep.forecasts.flags import Flags, merged
from claimdep.plans.deductibles import DEARER, Choice, choices, dearer
from claimdep.plans.parts import Formulas, as_paid
from claimdep.plans.splines import with_splines
from claimdep.portfolio.formulas import parse, summed, written
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.terms import Terms
from claimdep.pricing.flags import OUTSIDE
from claimdep.pricing.thin import NO_CLAIMS
from claimdep.pricing.trend import Drifts
from claimdep.reading.names import labels, name_rows

NEW_LEVEL = "a new level, priced as the average one"


@dataclass(frozen=True, kw_only=True)
class PricingModel(Model):
    """A premium that is put together from other fits, which are its `parts`."""

    frequency: str = "1"
    severity: str = "1"
    trend: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.trend, bool):
            raise InputError(f"trend must be true or false, not {self.trend!r}.")

    @property
    def _parts_only_forecast(self) -> bool:
        return True

    def leading_parts(self, fit: Fit) -> list[str]:
        """The parts whose flags a premium inherits."""
        raise NotImplementedError

    def newcomer_rates(self, fit: Fit, rows: pd.DataFrame) -> Array:
        """The rows' premiums for one unit of exposure and no history, up to a common factor."""
        raise NotImplementedError

    def deductible_table(self, book: Portfolio) -> dict[str, list[Choice]]:
        """For a fit's tables, if a term reads the deductible that the portfolio names."""
        found = choices(book, parse(self._whole_formula(book)).columns)
        return {"deductibles": found} if found else {}

    def dearer_rows(self, fit: Fit, rows: pd.DataFrame) -> Array:
        """Those that a lower deductible would make cheaper."""
        if "deductibles" not in fit.tables:
            return np.zeros(len(rows), dtype=bool)
        return dearer(partial(self.newcomer_rates, fit), rows, fit.tables["deductibles"])

    def has_offsets(self, has_amounts: bool) -> bool:
        return bool(parse(self.frequency).offsets or (has_amounts and parse(self.severity).offsets))

    def checked(self, book: Portfolio) -> tuple[dict[str, Terms], list[Diagnostic]]:
        """The terms that the flags need, and what is amiss in the formulas or the data."""
        paid = as_paid(book)
        if not paid.counts.any():
            raise InputError("No policy-period has a claim, so there is nothing to price from.")
        terms = self.checked_terms(book)
        levels = {"all": terms, "claiming": terms.with_levels_of(paid.policies[paid.counts > 0])}
        levels["numbers"] = _numbers_in(terms, book)
        found = [
            *self._diagnose_directions(book),
            *diagnose_terms(book, self.formulas.values(), [terms]),
            *self._diagnose_outcomes(book, paid),
        ]
        return levels, [*book.diagnostics, *found]

    def diagnose_trend(self, drifts: Drifts, book: Portfolio) -> list[Diagnostic]:
        if self.trend and not np.ptp(book.periods):
            return [Diagnostic(Kind.DRIFT, "One period shows no trend, so none is projected.")]
        return [] if self.trend else drifts.diagnostics()

    def parts_without_terms(self, parts: Mapping[str, Fit]) -> Iterator[Diagnostic]:
        for name, fit in parts.items():
            has_none = "severity" in fit.terms and fit.terms["severity"].formula == "1"
            if has_none and self.severity not in ("", "1"):
                text = f"The part {name} could not be fitted with the severity terms, and has none."
                yield Diagnostic(Kind.FAILED, text)

    def report_new_levels(self, fit: Fit, rows: pd.DataFrame) -> None:
        if (is_new := fit.terms["all"].unseen(rows)).any():
            text = (
                "A level that the fit has not seen is priced as the average one, in "
                f"{name_rows(rows, is_new)}. If it is a new period, use trend=True instead."
            )
            report(Diagnostic(Kind.EXTRAPOLATION, text, rows=labels(rows, is_new)))

    def report_new_levels_in_history(self, fit: Fit, history: Portfolio | None) -> None:
        """A misspelt level changes the claims that were expected, and so the renewal premium."""
        if history is not None and (is_new := fit.terms["all"].unseen(history.policies)).any():
            text = (
                "A level that the fit has not seen is taken as the average one, in "
                f"{name_rows(history.policies, is_new)} of the history."
            )
            report(Diagnostic(Kind.EXTRAPOLATION, text))

    def _unseen_rows(self, fit: Fit, rows: pd.DataFrame) -> Array:
        return np.zeros(len(rows), dtype=bool)

    def _volume_terms(self, book: Portfolio) -> str:
        is_amounts_alone = book.has_totals and not book.has_counts
        return summed(self.frequency, self.severity) if is_amounts_alone else self.frequency

    def drifts(self, book: Portfolio) -> Drifts:
        book = self._on_tariff(book)
        return Drifts.of(as_paid(book) if book.has_counts else book, self.frequency, self.severity)

    def checked_terms(self, book: Portfolio) -> Terms:
        """A mistake in a formula is the user's to hear of, and no reason to drop a member."""
        formulas = self.formulas if book.has_totals else {"frequency": self.frequency}
        for part, formula in formulas.items():
            Regression(part, Terms.learn(formula, book.policies)[1])
        return Terms.learn(self._whole_formula(book), book.policies)[0]

    def _whole_formula(self, book: Portfolio) -> str:
        return summed(self.frequency, self.severity) if book.has_totals else self.frequency

    def _diagnose_directions(self, book: Portfolio) -> Iterator[Diagnostic]:
        """A premium has a direction in a column only if every term that reads it has."""
        formulas = [self.frequency, self.severity] if book.has_totals else [self.frequency]
        directions: dict[str, set[int]] = {}
        for factor in (own for formula in formulas for own in parse(formula).factors.values()):
            for name in factor.columns.values() if "offset" not in factor.calls else ():
                directions.setdefault(name, set()).add(factor.direction)
        for name in (name for name, own in directions.items() if 0 in own and any(own)):
            text = (
                f"Column {name!r} has a direction in one term and none in another, so the premium "
                "may go either way. Give it the direction in both formulas."
            )
            yield Diagnostic(Kind.FORMULA, text)

    def _diagnose_outcomes(self, book: Portfolio, paid: Portfolio) -> Iterator[Diagnostic]:
        if not book.has_totals:
            if self.severity.strip() not in ("", "1"):
                yield Diagnostic(
                    Kind.FORMULA,
                    "With no amounts the counts are forecast, so the severity terms play no part.",
                )
            return
        averages = paid.totals[paid.counts > 0] / paid.counts[paid.counts > 0]
        if len(averages) > 1 and np.allclose(averages, averages[0]):
            yield Diagnostic(
                Kind.DATA,
                f"Every claim is {averages[0]:,.10g}, so the amounts add nothing to the counts. "
                "You can leave out the amount, and multiply the forecast of the counts by that.",
            )
        if book.has_counts and (changed := book.counts != paid.counts).any():
            yield Diagnostic(
                Kind.DATA,
                f"In {counted(changed.sum(), 'policy-period')} the count and the amount disagree "
                "on whether there was a claim, and the amount decides: "
                f"{name_rows(book.policies, changed)}.",
                rows=labels(book.policies, changed),
            )

    def splined(self, paid: Portfolio) -> Formulas:
        splined = partial(with_splines, rows=paid.policies, period=paid.roles.period)
        frequency, hinges = splined(self.frequency)
        if not paid.has_totals:
            return Formulas(frequency, "1", frequency, frequency, tuple(hinges))
        severity, of_sizes = splined(self.severity, among=paid.counts > 0)
        whole, of_both = splined(summed(self.frequency, self.severity))
        of_sizes_alone = set(parse(whole).offsets) - set(parse(self.frequency).offsets)
        any_claim = " - ".join([whole, *sorted(of_sizes_alone)])
        return Formulas(frequency, severity, whole, any_claim, (*hinges, *of_sizes, *of_both))

    def _premium_flags(self, fit: Fit, rows: pd.DataFrame) -> Flags:
        is_new, has_none = (fit.terms[seen].unseen(rows) for seen in ("all", "claiming"))
        of_parts = [fit.parts[part].flags(rows) for part in self.leading_parts(fit)]
        flags = merged([{NEW_LEVEL: is_new, NO_CLAIMS: has_none & ~is_new}, *of_parts])
        # The range is that of the user's own terms, and not of the splines' pieces.
        flags[OUTSIDE] = np.zeros(len(rows), dtype=bool)
        for key in fit.terms.keys() & {"all", "numbers"}:
            terms = replace(fit.terms[key], averages_new_levels=True)
            flags[OUTSIDE] |= terms.outside(terms.design(rows), fit.roles.period)
        return flags | {DEARER: self.dearer_rows(fit, rows)}

    def dependence(self, fit: Fit, rows: pd.DataFrame | None) -> Callable[[pd.Series], Any]:
        example = next(iter(fit.parts))
        raise InputError(f"This model's dependence is in its parts, as in fit.parts[{example!r}].")

    def problem(self, book: Portfolio) -> Problem:
        raise InputError(f"A {self.title.lower()} has no likelihood of its own.")

    def given(self, book: Portfolio, params: Any) -> Fit:
        raise InputError(
            f"A {self.title.lower()} must be fitted: it has no parameters that could be given."
        )


def _numbers_in(terms: Terms, book: Portfolio) -> Terms:
    """The numeric columns as they are, since a logarithm or a band hides how far out a row lies."""
    factors = terms.factor_columns(book.policies)
    names = [
        f"I({written(name)})"
        for factor in parse(terms.formula).factors.values()
        for name in factor.columns.values()
        if "offset" not in factor.calls and name not in factors
    ]
    return Terms.learn(" + ".join(["1", *dict.fromkeys(names)]), book.policies)[0]
