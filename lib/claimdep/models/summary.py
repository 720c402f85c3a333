"""A fit's summary."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from claimdep.errors import counted
from claimdep.markup import TextTable

if TYPE_CHECKING:
    from claimdep.models.fit import Fit


class Summary(TextTable):
    """Estimates, errors and intervals, with the specification and every warning below them."""

    def __init__(self, fit: "Fit", table: pd.DataFrame, robust: bool) -> None:
        header = ["", "estimate", "robust s.e." if robust else "s.e.", "2.5%", "97.5%"]
        rows = [[str(name), *map(_number, values)] for name, values in table.iterrows()]
        notes = [
            "; ".join(f"{name} = {value}" for name, value in fit.model.options.items()),
            f"{counted(fit.nobs, 'policy-period')} of {counted(fit.npolicies, 'policyholder')}"
            + ", simulated" * fit.simulated,
        ]
        if np.isfinite(fit.llf):
            notes.append(
                f"Log-likelihood {fit.llf:,.3f}; AIC {fit.aic:,.3f}; BIC {fit.bic:,.3f}; "
                + ("converged" if fit.converged else "NOT CONVERGED")
            )
        notes += [f"Note: {warning}" for warning in fit.warnings]
        super().__init__(header, rows, fit.model.title, [note for note in notes if note])


def _number(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"
