"""Which premiums a fit's data do not determine."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from claimdep.fitting.estimates import Estimates
from claimdep.forecasts.flags import Flags
from claimdep.portfolio.terms import Terms

UNDETERMINED, VAGUE = "not determined by the data", "barely determined by the data"
OUTSIDE = "outside the range of the fitted covariates"
_WIDEST = 2.0  # a standard error of a logarithm, at which the 95% interval spans a factor of 2,500
_LARGEST_LOG = 40.0  # a larger linear predictor is an amount, under an identity link


def flags_of(
    fit: Estimates, terms: Mapping[str, Terms], rows: pd.DataFrame, period: str | None
) -> Flags:
    """A row is undetermined if its linear predictor moves where the likelihood does not.

    If the fit knows no `flat_directions`, any coefficient that has no standard error counts.
    """
    names, covariance, flat_directions = fit.names, fit.covariance, fit.flat_directions
    if flat_directions is None:
        flat_directions = np.eye(len(names))[np.isnan(np.diag(covariance))]
    undetermined, vague, outside = np.zeros((3, len(rows)), dtype=bool)
    for part in terms:
        design = terms[part].design(rows)
        outside |= terms[part].outside(design, period)
        places = [names.index(f"{part}.{column}") for column in design.columns]
        x = design.distinct
        size = abs(np.array(terms[part].means) @ fit.estimates[places])
        unit = size if size > _LARGEST_LOG else 1.0
        moves = np.abs(x @ flat_directions[:, places].T).max(axis=1, initial=0)
        undetermined |= (moves > 1e-2 * unit)[design.pattern]
        variance = np.einsum("ij,ij->i", x @ np.nan_to_num(covariance[np.ix_(places, places)]), x)
        vague |= (variance > (_WIDEST * unit) ** 2)[design.pattern]
    return {UNDETERMINED: undetermined, VAGUE: vague & ~undetermined, OUTSIDE: outside}
