"""What every copula model owes its size margins: their penalty, their notes and their check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from claimdep.core.model import Fit, Model, maximised
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.fitting.likelihood import Likelihood, Point
from claimdep.fitting.parameters import Regression
from claimdep.margins import misfit
from claimdep.margins.size_margin import SizeMargin
from claimdep.margins.sizes import SIZES
from claimdep.portfolio.portfolio import Portfolio


@dataclass(frozen=True, kw_only=True)
class CopulaModel(Model):
    """A subclass has the option `sizes`, and passes its likelihood through `with_penalty`.

    A margin's penalty steers the estimates, but `llf` and `loglik` leave it out, so that they are
    the log density of the claims under every margin.
    """

    @property
    def _size_margins(self) -> dict[str, SizeMargin]:
        """By the prefix of their shapes' names, which is also that of their option."""
        model: Any = self
        return {"": SIZES[model.sizes]}

    def estimate(self, book: Portfolio) -> Fit:
        return self._estimated(book, checked=False)

    def _checked_estimate(self, book: Portfolio) -> Fit:
        if type(self).estimate is not CopulaModel.estimate:
            return super()._checked_estimate(book)  # a user's subclass estimates in its own way
        return self._estimated(book, checked=True)

    def _estimated(self, book: Portfolio, checked: bool) -> Fit:
        problem = self.problem(book)
        fit = maximised(self, problem)
        misfits = self._misfits(problem.likelihood, fit) if checked else []
        llf = fit.llf + self._penalty(fit)
        return replace(fit, llf=llf, diagnostics=(*fit.diagnostics, *misfits))

    def loglik(self, book: Portfolio, params: Mapping[str, float] | pd.Series) -> float:
        penalised = super().loglik(book, params)
        return penalised + self._penalty(params) if np.isfinite(penalised) else penalised

    def _penalty(self, params: Any) -> float:
        return sum(margin.penalty(params, prefix) for prefix, margin in self._size_margins.items())

    def diagnose(self, params: pd.Series, errors: pd.Series) -> list[Diagnostic]:
        return [
            replace(note, text=f"Of the second amount: {note.text}") if prefix else note
            for prefix, margin in self._size_margins.items()
            for note in margin.diagnose_shapes(*margin.shapes_of(params, prefix))
        ]

    def _misfits(self, likelihood: Likelihood, fit: Fit) -> list[Diagnostic]:
        found = []
        for prefix, p_value in self._misfit_p_values(likelihood, fit).items():
            if p_value < misfit.LEVEL:
                amounts = "second amounts" if prefix else "amounts"
                text = (
                    f"The margin clearly does not fit the {amounts} (p < {misfit.LEVEL}). A copula "
                    "uses its dependence to make up for such a margin, so the dependence may be "
                    f'an artefact. Try {prefix}sizes="spline".'
                )
                found.append(Diagnostic(Kind.MARGIN, text))
        return found

    def _misfit_p_values(self, likelihood: Likelihood, fit: Fit) -> dict[str, float]:
        checked = [key for key, margin in self._size_margins.items() if not margin.is_flexible]
        if not checked:
            return {}
        with np.errstate(all="ignore"):
            working = np.clip(likelihood.working(fit.estimates), likelihood.lower, likelihood.upper)
            point = Point(likelihood, working)
            if not np.isfinite(point.total):
                return {}
            residuals = self._residuals(point, fit)
            return {
                k: misfit.misfit_p_value(point, r) for k, r in residuals.items() if k in checked
            }

    def _residuals(self, point: Point, fit: Fit) -> dict[str, misfit.Residuals]:
        """Of each margin, by its prefix."""
        slopes = point.derivatives
        for block in point.likelihood.blocks:
            if isinstance(block, Regression) and block.key == "severity" and misfit.SCORE in slopes:
                scores = slopes[misfit.SCORE], slopes[misfit.IN_SCORE]
                return {"": misfit.Residuals(block.owner, *scores)}
        return {}  # a subclass has stated another likelihood
