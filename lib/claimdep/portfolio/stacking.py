"""One portfolio from the rows of several, regrouped into policyholders."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array, ragged
from claimdep.portfolio.portfolio import Portfolio


@dataclass(frozen=True)
class Layer:
    """Some rows of a book, which may repeat, with the policyholder and period that each gets."""

    book: Portfolio
    rows: Array
    holder: Array
    periods: Array

    @classmethod
    def of(cls, book: Portfolio, first_holder: int = 0) -> Self:
        return cls(book, np.arange(len(book)), first_holder + book.holder, book.periods)

    @property
    def claims(self) -> Array:
        """The places of these rows' claims among the book's."""
        return _members(self.book.counts, self.rows)


def stacked(layers: Sequence[Layer]) -> Portfolio:
    """For evaluating a likelihood. Its `ids` are the layers' numbers of policyholders.

    It has those outcomes that all the layers have.
    """
    books = [layer.book for layer in layers]
    holder = np.concatenate([layer.holder for layer in layers])
    periods = np.concatenate([layer.periods for layer in layers])
    order = np.lexsort((periods, holder))

    def by_row(name: str) -> Array:
        return np.concatenate([getattr(at.book, name)[at.rows] for at in layers])[order]

    stack = copy.copy(books[0])
    stack.holder, ids = pd.factorize(holder[order])
    stack.ids, stack.periods = pd.Index(ids), periods[order]
    stack.policies = pd.concat([at.book.policies.iloc[at.rows] for at in layers]).iloc[order]
    stack.exposures, stack.deductibles = by_row("exposures"), by_row("deductibles")
    stack._counts = by_row("counts") if all(book.has_counts for book in books) else None
    stack._totals = by_row("totals") if all(book.has_totals for book in books) else None
    stack.pieces = stack.claims = stack._sizes = None
    if all(book.has_sizes for book in books):
        counts = np.concatenate([at.book.counts[at.rows] for at in layers])
        claim_order = _members(counts, order)
        stack._sizes = np.concatenate([at.book.sizes[at.claims] for at in layers])[claim_order]
        tables = [at.book.claims.iloc[at.claims] for at in layers if at.book.claims is not None]
        stack.claims = pd.concat(tables).iloc[claim_order]
    return stack


def with_histories(
    new: Portfolio, periods: Array, history: Portfolio, holder: Array
) -> list[Layer]:
    """Row i of `new` as policyholder i, after a copy of the history's policyholder `holder[i]`.

    A newcomer's `holder` is −1.
    """
    each_row, lengths = np.arange(len(new)), np.bincount(history.holder)
    known = np.flatnonzero(holder >= 0)
    past = _members(lengths, holder[known])
    return [
        Layer(new, each_row, each_row, periods),
        Layer(history, past, known.repeat(lengths[holder[known]]), history.periods[past]),
    ]


def _members(sizes: Array, chosen: Array) -> Array:
    """The places of the chosen groups' members, where groups of these sizes lie end to end."""
    group, place = ragged(sizes[chosen])
    return (np.cumsum(sizes) - sizes)[chosen][group] + place
