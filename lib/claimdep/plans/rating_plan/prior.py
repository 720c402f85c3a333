"""The regressions of a rating plan, and the tables that price a newcomer from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from claimdep.arrays import Array
from claimdep.core.model import Fit
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.fitting.rates import frequency_block
from claimdep.models.tweedie.model import Tweedie
from claimdep.models.two_part.frequency import MVNB, Poisson
from claimdep.models.two_part.severity import GammaGLM
from claimdep.plans.credibility import Credibility
from claimdep.plans.model import PricingModel
from claimdep.plans.parts import Choices, Formulas, as_paid, first_sound_fit
from claimdep.plans.rating_plan.large_losses import capped, default_cap, smoothed
from claimdep.plans.rating_plan.rates import Rates
from claimdep.plans.rating_plan.ratios import ratio_regression
from claimdep.portfolio.formulas import summed
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.tariffs import offsets_of
from claimdep.portfolio.terms import Terms
from claimdep.pricing.rating_tables import LogLinear, Tabulation
from claimdep.reading.names import labels, name_rows

TABULATED = {"rates": "frequency", "sizes": "severity", "totals": "mean"}  # parts, and their terms
# How much of each regression belongs to the claim rate, and how much to the capped claim. Without
# counts, a relativity is split evenly between the two.
_SHARES = {"rates": (1, 0), "sizes": (0, 1), "totals": (0.5, 0.5), "excess": (0, 0)}
_WIDEST_GAP = 0.05  # between the logarithms of a table and of its regression


@dataclass(frozen=True)
class Prior:
    """A plan before its experience rule and its balance."""

    params: dict[str, float]
    parts: dict[str, Fit]
    tables: dict[str, Any]
    diagnostics: list[Diagnostic]

    @classmethod
    def of(cls, plan: PricingModel, book: Portfolio, cap: float | None, is_rated: bool) -> Self:
        params, whole, formulas = {}, book, plan.splined(as_paid(book))
        if book.has_totals:
            claims = book.counts if book.has_counts else _rough_claims(plan, book)
            params["cap"] = cap or default_cap(book, claims)
            totals = capped(book, params["cap"], claims)
            book = book.with_outcomes(book.counts if book.has_counts else None, totals)
            params["excess_load"] = whole.totals.sum() / totals.sum()
        parts = _parts(book, formulas, is_rated)
        regressions = {
            name: LogLinear.of(parts[name], part, _wider_covariance(parts[name]))
            for name, part in TABULATED.items()
            if name in parts
        }
        if book.has_totals:
            if book.has_counts:
                parts, regressions["sizes"] = _with_sizes(parts, book, formulas)
            name = "sizes" if book.has_counts else "totals"
            # Counted in expected claims, a class of small claims has as much say as any other.
            sizes = np.exp(_SHARES[name][1] * regressions[name].at(book.policies))
            loaded, terms = smoothed(whole, params["cap"], claims) / sizes, regressions[name].terms
            regressions["excess"] = ratio_regression(
                book, terms, loaded, totals / sizes, formulas.hinges
            )

        rows, exposures = book.policies, book.exposures
        tabulation = Tabulation(list(regressions.values()), rows, exposures, are_charged=True)
        shares = np.array([_SHARES[name] for name in regressions], dtype=float).T
        rates = [Rates.of(table, shares, rows, exposures) for table in tabulation.tables()]
        logs, variance = tabulation.base()
        premium, frequency, _ = relativities_at(rates, rows)
        params["base_frequency"] = float(np.exp(logs[0]))
        if not book.has_counts:
            params["base_frequency"] = _claim_rate(volumes(plan, book) * frequency, book.totals)
        params["base_size"] = float(np.exp(shares.sum(axis=0) @ logs)) / params["base_frequency"]
        tables = {
            "rates": [of_term.saved() for of_term in rates],
            "base": [variance, exposures.sum()],
        }
        exact = sum(regression.at(rows) for regression in regressions.values())
        gaps = np.abs(logs.sum() + np.log(premium) - exact)
        return cls(params, parts, tables, list(_diagnose_gaps(gaps, book)))


def relativities_at(rates: list[Rates], rows: pd.DataFrame) -> Array:
    """The product of each row's relativities: for the premium, the claim rate and the size."""
    return np.prod([np.ones((3, len(rows))), *(own.at(rows) for own in rates)], axis=0)


def volumes(plan: PricingModel, book: Portfolio) -> Array:
    return book.exposures * np.exp(offsets_of(plan.frequency, book.policies))


def _parts(book: Portfolio, formulas: Formulas, is_rated: bool) -> dict[str, Fit]:
    """The Poisson GLM gives the claim rates, since it reproduces each class's claims. The part
    "counts" adds a policyholder's effect, to start the experience rule from.
    """
    frequency, is_panel = formulas.frequency, len(book.ids) < len(book)
    choices: Choices = {}
    if not book.has_counts:
        credibility = Credibility(frequency=formulas.any_claim, severity=formulas.whole)
        both = [credibility.in_units_of(book), Tweedie(frequency=formulas.whole)]
        choices["totals"] = both if is_rated or book.totals.all() else both[::-1]
    else:
        choices["rates"] = [Poisson(frequency=frequency)]
    if book.has_counts and is_rated:
        memories = ["fading", "lasting"] if is_panel else ["lasting"]
        mixed = [MVNB(frequency=frequency, memory=memory) for memory in memories]
        choices["counts"] = [*mixed, *choices["rates"]]
    return {k: first_sound_fit(models, book, formulas.hinges) for k, models in choices.items()}


def _with_sizes(
    parts: dict[str, Fit], book: Portfolio, formulas: Formulas
) -> tuple[dict[str, Fit], LogLinear]:
    """The gamma GLM of the capped claims, with the severity terms if they can be fitted."""
    failures = []
    for formula in dict.fromkeys([formulas.severity, "1"]):
        try:
            if benefits := _fixed_benefits(book.select(book.counts > 0), formula):
                return parts, benefits
            model = GammaGLM(severity=formula, count_effect=False)
            fit = first_sound_fit([model], book, formulas.hinges)
            return parts | {"sizes": fit}, LogLinear.of(fit, "severity", _wider_covariance(fit))
        except InputError as failure:
            failures.append(failure)
    raise failures[0]


def _fixed_benefits(claiming: Portfolio, formula: str) -> LogLinear | None:
    """If the terms give every claim exactly, there is no spread to fit and nothing to shrink."""
    terms, design = Terms.learn(formula, claiming.policies)
    logs, size = np.log(claiming.totals / claiming.counts), len(terms.columns)
    line = np.linalg.lstsq(design.dense, logs - design.row_offsets)[0]
    directions = np.array([design.directions.get(name, 0) for name in terms.columns])
    is_exact = np.allclose(design @ line, logs, rtol=0, atol=1e-9)
    if not is_exact or len(logs) <= 2 * (size - 1) or (directions * line < -1e-9).any():
        return None
    return LogLinear(replace(terms, averages_new_levels=True), line, np.zeros((size, size)))


def _rough_claims(plan: PricingModel, book: Portfolio) -> Array:
    """Without counts, the expected number of claims, from a quick regression of the totals."""
    _, design = Terms.learn(summed(plan.frequency, plan.severity), book.policies)
    block = frequency_block(design, book.totals, book.exposures)
    relativities = np.exp(block.value(block.start) - design.row_offsets)
    relative = volumes(plan, book) * np.sqrt(relativities)
    return relative * _claim_rate(relative, book.totals)


def _claim_rate(volumes: Array, totals: Array) -> float:
    """The Poisson rate per unit of volume that gives the observed share of claim-free rows."""
    claim_free, unit = (np.sum(totals == 0) + 0.5) / (len(totals) + 1), volumes.mean()

    def excess(log_rate: float) -> float:
        return np.exp(-np.exp(log_rate) * volumes / unit).mean() - claim_free

    return float(np.exp(scipy.optimize.brentq(excess, -50, 50, xtol=1e-13)) / unit)


def _wider_covariance(fit: Fit) -> Array:
    """The sandwich allows for overdispersion, but is far too small for a level with no claims."""
    plain, robust = np.diag(fit.covariance), np.diag(fit.robust_covariance)
    widening = np.sqrt(np.fmax(np.divide(robust, plain, np.ones(len(plain)), where=plain != 0), 1))
    return fit.covariance * np.outer(widening, widening)


def _diagnose_gaps(gaps: Array, book: Portfolio) -> Iterator[Diagnostic]:
    if (is_off := gaps > _WIDEST_GAP).any():
        text = (
            f"The tables differ from the regressions by up to {np.expm1(gaps.max()):.0%}, in "
            f"{name_rows(book.policies, is_off)}. A table cannot follow every term, such as one "
            "that compares two columns. Compute that term as a column of its own."
        )
        yield Diagnostic(Kind.FORMULA, text, rows=labels(book.policies, is_off))
