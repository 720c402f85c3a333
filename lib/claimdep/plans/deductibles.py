"""Premiums that are higher than they would be with a lower deductible.

Large risks choose large deductibles, so a regression can find that a deductible raises the losses.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.portfolio.bands import numbers_in
from claimdep.portfolio.columns import column
from claimdep.portfolio.portfolio import Portfolio
from claimdep.reading.names import find

DEARER = "higher than with a lower deductible"
_MOST_CHOICES = 21

Choice = dict[str, float]  # a deductible, in each column that states it


def choices(book: Portfolio, covariates: Iterable[str]) -> list[Choice]:
    """The fitted deductibles, ascending. There are none if no covariate states the deductible.

    A covariate states it if it is that column, or a straight line in it or in its logarithm.
    """
    name = find(book.policies, book.roles.deductible)
    deductibles = book.deductibles
    if name is None or not np.ptp(deductibles):
        return []
    with np.errstate(divide="ignore"):
        scales = [deductibles, np.log1p(deductibles), np.log(deductibles)]
    scales = [scale for scale in scales if np.isfinite(scale).all() and len(np.unique(scale)) > 2]

    def is_derived(values: pd.Series) -> bool:
        is_number = values.dtype.kind in "iuf" and values.nunique() > 1
        return is_number and any(np.corrcoef(values, own)[0, 1] ** 2 > 0.9999 for own in scales)

    stating = [
        own
        for own in covariates
        if find(book.policies, own) == name or is_derived(column(book.policies, own))
    ]
    values, rows = np.unique(deductibles, return_index=True)
    if len(values) > _MOST_CHOICES:
        usual = np.quantile(deductibles, np.linspace(0, 1, _MOST_CHOICES), method="lower")
        rows = rows[np.isin(values, usual)]
    stated = {own: numbers_in(book.policies, own)[rows].tolist() for own in stating}
    return pd.DataFrame(stated).to_dict("records")


def dearer(
    rates_of: Callable[[pd.DataFrame], Array], rows: pd.DataFrame, fitted: Sequence[Choice]
) -> Array:
    """The rows that would pay less with one of the fitted deductibles below their own."""
    name = next(iter(fitted[0]))
    own, rates = numbers_in(rows, name), rates_of(rows)
    sign = np.sign(fitted[-1][name] - fitted[0][name])
    found = np.zeros(len(rows), dtype=bool)
    for choice in fitted:
        if (is_higher := sign * (own - choice[name]) > 0).any():
            changed = {find(rows, key) or key: value for key, value in choice.items()}
            lower = rates_of(rows[is_higher].assign(**changed))
            found[is_higher] |= rates[is_higher] > lower * (1 + 1e-6)
    return found
