"""The cap on large losses."""

import numpy as np

from claimdep.arrays import Array
from claimdep.portfolio.portfolio import Portfolio

_SHARE_CAPPED = 0.005


def default_cap(book: Portfolio, claims: Array) -> float:
    """The size that one claim in 200 exceeds, rounded up to two digits.

    `claims` has each row's number of claims, or the number that stands in for it.
    """
    is_paid = book.totals > 0
    sizes = book.sizes if book.has_sizes else book.totals[is_paid] / claims[is_paid].clip(1)
    size = np.quantile(sizes, 1 - _SHARE_CAPPED, method="higher")
    unit = 10.0 ** (np.floor(np.log10(size)) - 1)
    return float(f"{np.ceil(size / unit * (1 - 1e-12)) * unit:.2g}")


def capped(book: Portfolio, cap: float, claims: Array) -> Array:
    """Each row's capped loss. Without individual claims, a total is capped at `claims` caps."""
    if book.has_sizes:
        return np.bincount(book.claim_row, np.minimum(book.sizes, cap), len(book))
    return np.clip(book.totals, 0, cap * claims.clip(1))
