"""The cap on large losses, and the load that charges for what lies above it."""

from collections.abc import Iterator

import numpy as np

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.portfolio.portfolio import Portfolio
from claimdep.reading.names import labels, name_rows

_ONE_IN, _FEWEST_CAPPED = 200, 3
_LAYER = 0.2  # of the cap, from where a claim counts as large
_DOMINANT = 0.25  # of all losses


def default_cap(book: Portfolio, claims: Array) -> float:
    """The size that one claim in 200 exceeds, and at least the three largest or a tenth of all.

    `claims` has each row's number of claims, or the number that stands in for it. The cap is not
    rounded, because premiums would then depend on the currency.
    """
    is_paid = book.totals > 0
    sizes = book.sizes if book.has_sizes else book.totals[is_paid] / claims[is_paid].clip(1)
    fewest = min(_FEWEST_CAPPED, -(-(len(sizes) - 1) // 10))
    return float(np.sort(sizes)[-1 - max(len(sizes) // _ONE_IN, fewest)])


def capped(book: Portfolio, cap: float, claims: Array) -> Array:
    """Each row's capped loss. Without individual claims, a total is capped at `claims` caps."""
    if book.has_sizes:
        return np.bincount(book.claim_row, np.minimum(book.sizes, cap), len(book))
    return np.clip(book.totals, 0, cap * claims.clip(1))


def smoothed(book: Portfolio, cap: float, claims: Array) -> Array:
    """Each row's capped loss, and its share of all that lies above the cap.

    Which claim happened to be the largest is luck. So the excess is shared among all large claims,
    in proportion to their parts between a fifth of the cap and the cap.
    """
    below = capped(book, cap, claims)
    layer, excess = below - capped(book, _LAYER * cap, claims), book.totals.sum() - below.sum()
    return below + excess * layer / layer.sum() if layer.any() else below


def diagnose_dominance(book: Portfolio, load: float | None) -> Iterator[Diagnostic]:
    """`load` is the excess load under the default cap."""
    amounts = book.sizes if book.has_sizes else book.totals
    if (share := amounts.max() / amounts.sum()) > _DOMINANT:
        row = book.claim_row[amounts.argmax()] if book.has_sizes else amounts.argmax()
        is_largest = np.arange(len(book)) == row
        effect = (
            f", and alone multiplies the premiums by {1 / (1 - share):,.3g}" if share < 1 else ""
        )
        text = (
            f"One loss of {amounts.max():,.0f}, in {name_rows(book.policies, is_largest)}, is "
            f"{share:.0%} of all losses{effect}. Check that amount, and limit it if it is "
            "reinsured or unlikely to recur."
        )
        yield Diagnostic(Kind.DATA, text, rows=labels(book.policies, is_largest))
    elif load is not None and load > 2:
        text = (
            f"The few losses above the cap multiply the premiums by {load:,.3g}, so the level of "
            "the rates is very uncertain."
        )
        yield Diagnostic(Kind.DATA, text)
