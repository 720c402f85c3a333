"""The rows to be forecast, tied to what is known of their policyholders' past."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.errors import InputError
from claimdep.portfolio import columns
from claimdep.portfolio.columns import column
from claimdep.portfolio.portfolio import Portfolio, Roles
from claimdep.reading.names import find, name_rows


@dataclass(frozen=True)
class Outlook:
    """New rows in the caller's order. `history` holds only their own policyholders."""

    rows: pd.DataFrame
    exposures: Array
    roles: Roles
    history: Portfolio | None
    given_counts: Array | None = None

    @classmethod
    def of(cls, new: pd.DataFrame | Portfolio, history: Portfolio | None, roles: Roles) -> Self:
        rows = new.policies if isinstance(new, Portfolio) else new
        if not isinstance(rows, pd.DataFrame) or not len(rows):
            raise InputError("Give the rows to forecast as a DataFrame or a Portfolio.")
        if not isinstance(history, Portfolio | None):
            raise InputError("The history must be a Portfolio.")
        for book in (new, history):
            if isinstance(book, Portfolio) and bool(book.roles.exposure) != bool(roles.exposure):
                raise InputError("The fit and its new data must both have an exposure, or neither.")
        if isinstance(new, Portfolio):
            exposures, roles = new.exposures, new.roles
        elif roles.exposure is None:
            exposures = np.ones(len(rows))
        else:
            exposures = columns.positive_numbers(column(rows, roles.exposure, "new rows"))
        counts = new.counts if isinstance(new, Portfolio) and new.has_counts else None
        outlook = cls(rows, exposures, roles, None, counts)
        if history is None:
            return outlook

        holder = outlook.holder_in(history)
        latest = history.periods[np.cumsum(np.bincount(history.holder)) - 1]
        overlap = (holder >= 0) & (latest[holder] >= outlook.periods)
        if overlap.any():
            raise InputError(
                f"The history reaches the period to be forecast in {name_rows(rows, overlap)} of "
                "the new rows. Portfolio.split separates a history from its hold-out period."
            )
        relevant = np.isin(history.holder, holder)
        return replace(outlook, history=history.select(relevant)) if relevant.any() else outlook

    @property
    def periods(self) -> Array:
        return columns.periods(column(self.rows, self.roles.period, "new rows"))

    @property
    def counts(self) -> Array | None:
        """The new rows' own numbers of claims, if they have any."""
        if self.given_counts is None and find(self.rows, self.roles.count):
            return columns.whole_numbers(column(self.rows, str(self.roles.count), "new rows"), 0)
        return self.given_counts

    def holder_in(self, book: Portfolio) -> Array:
        """Each new row's policyholder in the book, or −1."""
        return columns.match_ids(book.ids, column(self.rows, self.roles.policy, "new rows"))

    def carry(self, book: Portfolio, by_policy: Array, newcomer: Array | float) -> Array:
        """Each new row's value out of one per policyholder of the book."""
        holder = self.holder_in(book)
        known = (holder >= 0).reshape(-1, *[1] * (by_policy.ndim - 1))
        return np.where(known, by_policy[holder], newcomer)
