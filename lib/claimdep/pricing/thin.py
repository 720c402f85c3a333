"""The classes of a fitted portfolio that have almost no exposure, or no claim."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.forecasts.flags import Flags, merged
from claimdep.portfolio.design import Design
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.tariffs import offsets_of
from claimdep.portfolio.terms import Terms
from claimdep.reading.names import name_rows

THIN, NO_CLAIMS = "rests on almost no exposure", "a level with no claim yet"
_FEWEST_CLAIMS = 0.5  # that the exposure behind a premium should bring, at the portfolio's rate


class ThinClasses:
    """What a fit keeps in order to flag the rows of these classes. It holds no records.

    The exposure behind a row x is 1 / x′(X′WX)⁻¹x, where W has the fitted rows' exposures. Under a
    single factor that is the exposure of the row's level. The same formula serves for interactions
    and numbers.
    """

    def __init__(self, terms: Mapping[str, Terms], book: Portfolio | None, tariff: str = "1"):
        """Nothing is computed until a flag is wanted or the fit is saved."""
        self._terms, self._book, self._tariff = dict(terms), book, tariff

    @classmethod
    def restored(cls, terms: Mapping[str, Terms], saved: dict[str, Any]) -> Self:
        thin = cls(terms, None)
        thin.saved = saved
        return thin

    @cached_property
    def saved(self) -> dict[str, Any]:
        """By the name of each formula that has any such class."""
        if (book := self._book) is None or not (book.has_counts or book.has_totals):
            return {}
        has_claim = (book.totals if book.has_totals else book.counts) > 0
        if not has_claim.any():
            return {}
        volumes = book.exposures * np.exp(offsets_of(self._tariff, book.policies))
        least = _FEWEST_CLAIMS * np.median(volumes) / has_claim.mean()
        found, formulas = {}, set()
        for part, terms in self._terms.items():
            if terms.formula not in formulas and len(terms.columns) > 1:
                formulas.add(terms.formula)
                found[part] = _classes(terms, book.policies, volumes / least, has_claim)
        return {part: classes for part, classes in found.items() if classes}

    def flags(self, rows: pd.DataFrame) -> Flags:
        return merged(self._flags_of(part, rows) for part in self.saved)

    def _flags_of(self, part: str, rows: pd.DataFrame) -> Flags:
        terms, saved, flags = self._terms[part], self.saved[part], {}
        if "directions" in saved:
            design = terms.design(rows)
            squares = np.square(design.distinct @ np.transpose(saved["directions"]))
            flags[THIN] = (squares.sum(axis=1) > 1 + 1e-6)[design.pattern]
        if "levels with claims" in saved:
            flags[NO_CLAIMS] = replace(terms, levels=saved["levels with claims"]).unseen(rows)
        return flags

    def refuse_levels_without_loss(self, rows: pd.DataFrame) -> None:
        """A regression of the sizes has not seen them, although the fitted portfolio had them."""
        for part, saved in self.saved.items():
            terms = self._terms[part]
            in_book = replace(terms, levels=saved.get("all levels", terms.levels))
            if (has_no_loss := terms.unseen(rows) & ~in_book.unseen(rows)).any():
                raise InputError(
                    f"A level of the terms {terms.formula!r} had no loss in the fitted portfolio, "
                    f"so this model cannot price it, in {name_rows(rows, has_no_loss)}. Merge it "
                    "with another level, or use the blend or the rating plan."
                ) from None


def _classes(terms: Terms, rows: pd.DataFrame, weights: Array, has_claim: Array) -> dict[str, Any]:
    classes: dict[str, Any] = {}
    known = ~terms.unseen(rows)
    if len(directions := _thin_directions(terms.design(rows[known]), weights[known])):
        classes["directions"] = directions.tolist()
    if (levels := terms.with_levels_of(rows[has_claim]).levels) != terms.levels:
        classes["levels with claims"] = levels
    if not known.all():
        classes["all levels"] = Terms.learn(terms.formula, rows)[0].levels
    return classes


def _thin_directions(design: Design, weights: Array) -> Array:
    """A matrix D for which |Dx|² = x′(X′WX)⁻¹x in each fitted row where that exceeds 1.

    In other rows |Dx|² is no larger. D has a line for each thin class, so it is usually empty.
    """
    x, weights = design.distinct, design.sums(weights)
    if weights.min() >= 1:
        return np.zeros((0, x.shape[1]))
    # Centred and scaled columns keep their digits, whatever the covariates' units.
    standard = np.eye(x.shape[1])
    standard[0, 1:] = -np.average(x[:, 1:], axis=0, weights=weights)
    x = x @ standard
    sizes = np.sqrt(weights @ x**2)
    scales = 1 / np.where(sizes > 0, sizes, np.inf)
    x = x * scales
    eigenvalues, vectors = np.linalg.eigh(x.T @ (weights[:, None] * x))
    is_determined = eigenvalues > 1e-12
    whitening = vectors[:, is_determined] / np.sqrt(eigenvalues[is_determined])
    white = x @ whitening
    thin = white[np.square(white).sum(axis=1) > 1]
    if not len(thin):
        return np.zeros((0, x.shape[1]))
    return ((standard * scales) @ whitening @ linalg.orth(thin.T @ thin, rcond=1e-4)).T
