"""The rows that can make a search run away, because no ordinary margin describes them."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from claimdep.arrays import Array
from claimdep.core.problem import Problem
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.fitting.rates import frequency_block
from claimdep.reading.names import labels, name_rows

_FAR = 8.0  # standard deviations


def extreme_rows(problem: Problem) -> Array:
    """Those with a count or an amount far above what the other rows suggest."""
    return np.any([np.zeros(len(problem.book), dtype=bool), *_extremes(problem)], axis=0)


def _extremes(problem: Problem) -> Iterator[Array]:
    book = problem.book
    if book.has_counts and book.counts.any() and "frequency" in problem.terms:
        with suppress(ValueError):
            design = problem.terms["frequency"].design(book.policies)
            rate = frequency_block(design, book.counts, book.exposures)
            expected = book.exposures * np.exp(rate.value(rate.start))
            deviances = 2 * special.kl_div(book.counts, expected)
            yield (book.counts > expected) & (deviances > _FAR**2)
    if book.has_totals and (is_paid := book.totals > 0).any():
        claims = book.counts.clip(1) if book.has_counts else 1
        logs = np.log(np.where(is_paid, book.totals / claims, np.nan))
        gaps = np.abs(logs - np.nanmedian(logs))
        yield gaps > _FAR * 1.48 * np.nanmedian(gaps)


def diverged(problem: Problem) -> Diagnostic:
    text = "Not converged. The search diverged and was stopped, so the fit gives no premiums."
    rows, policies = extreme_rows(problem), problem.book.policies
    if rows.any():
        text += (
            f" The model cannot describe the extreme claims in {name_rows(policies, rows)}. Give "
            "large risks an exposure or a term, or choose a wider margin, such as "
            "counts=negative-binomial in place of the Poisson. Under a t copula, leave df to be "
            "estimated."
        )
    return Diagnostic(Kind.NOT_CONVERGED, text, rows=labels(policies, rows))
