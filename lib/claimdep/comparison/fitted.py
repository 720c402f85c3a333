"""All the candidates fitted to one portfolio. What goes wrong with one stops no other."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.comparison.candidates import BLEND, FORECASTS_COUNTS, PLAN, Lineup, candidates
from claimdep.comparison.hidden import without_outcomes
from claimdep.core.model import Fit
from claimdep.diagnostics import Diagnostic, Kind, collecting, distinct, report
from claimdep.display.progress import Say
from claimdep.errors import InputError, described
from claimdep.forecasts.forecast import Forecast
from claimdep.models.pair.model import Pair
from claimdep.plans.trended import Trended
from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.flags import UNDETERMINED

_MOST_UNPRICED = 0.25  # of the rows, beyond which the fault is the model's and not the rows'


@dataclass(frozen=True)
class Failure:
    """An error as text, which unlike the error can be pickled and keeps no data alive."""

    reason: str
    traceback: str


class FittedModels:
    """`fits` holds the models that could be fitted, and `kinds` what each one forecasts.

    `stage` names the round, such as "Period 2004". `diagnostics` has those of each model, without
    the portfolio's own, and `failures` the first error of each that could not fit or forecast.
    """

    def __init__(
        self, book: Portfolio, lineup: Lineup, stage: str, say: Say, describing: bool
    ) -> None:
        """Only if `describing` are the models fitted that forecast nothing."""
        self.book, self.lineup, self.stage = book, lineup, stage
        self.fits: dict[str, Fit] = {}
        self.kinds: dict[str, str] = {}
        self.diagnostics: dict[str, tuple[Diagnostic, ...]] = {}
        self.failures: dict[str, Failure] = {}
        for name, candidate in candidates(book, lineup).items():
            if describing or candidate.forecasts != "nothing":
                say(f"{stage}: {name}")
                with self.attempting(name):
                    with collecting():  # the fit keeps what concerns it, and not its rivals by AIC
                        fit = candidate.fit()
                    _check_convergence(fit)
                    report(*fit.diagnostics)
                    self.fits[name], self.kinds[name] = fit, candidate.forecasts

    @contextmanager
    def attempting(self, name: str) -> Iterator[None]:
        """Record under the model's name what the block reports, and why it fails if it does."""
        with collecting() as found:
            try:
                yield
            except Exception as error:
                is_given = name in self.lineup.given
                if not (is_given or isinstance(error, ValueError | ArithmeticError | MemoryError)):
                    raise
                found.append(Diagnostic(Kind.FAILED, f"FAILED. {described(error)}"))
                self.failures.setdefault(name, Failure(described(error), traceback.format_exc()))
        of_model = [
            replace(diagnostic, model=name)
            for diagnostic in found
            if diagnostic.kind != Kind.METHOD and diagnostic not in self.book.diagnostics
        ]
        if of_model:
            self.diagnostics[name] = distinct([*self.diagnostics.get(name, ()), *of_model])

    def unpriced(self, new: Portfolio) -> dict[str, Array]:
        """For each model that forecasts, the rows with a new or an undetermined level."""
        found, rows = {}, without_outcomes(new, self.lineup.hidden).policies
        for name in (name for name, kind in self.kinds.items() if kind != "nothing"):
            with self.attempting(name):
                is_unpriced = np.any(
                    [_unpriced(part, rows) for part in parts_of(self.fits[name])], axis=0
                )
                if is_unpriced.mean() > _MOST_UNPRICED:
                    raise InputError(f"It cannot price {is_unpriced.mean():.0%} of the rows.")
                found[name] = is_unpriced
        return found

    def forecast(self, name: str, rows: Portfolio, with_history: bool) -> Forecast:
        history = self.book if with_history and self.book.roles.policy else None
        forecast = self.fits[name].predict(without_outcomes(rows, self.lineup.hidden), history)
        if forecast._is_count and self.book.has_totals and self.kinds[name] == "outcome":
            raise InputError(FORECASTS_COUNTS)
        if not np.isfinite(forecast.mean).all():
            raise InputError("Some of its premiums are infinite.")
        return forecast

    def prior(self, name: str, rows: Portfolio) -> Forecast | None:
        """The forecast without the history, which a user's function may be unable to give."""
        with collecting(), suppress(Exception):  # nobody is charged these premiums
            return self.forecast(name, rows, with_history=False)
        return None

    def dependence(self) -> pd.DataFrame:
        """A part that several pairs share appears once."""
        without = (BLEND, PLAN, *self.lineup.given)
        ours = [fit for name, fit in self.fits.items() if name not in without]
        parts = [part for fit in ours for part in parts_of(fit)]
        named = {_title(part): part for part in parts}
        tables = [part.dependence().add_prefix(f"{k}: ", axis=0) for k, part in named.items()]
        return pd.concat(tables) if tables else pd.DataFrame()


def parts_of(fit: Fit) -> list[Fit]:
    if isinstance(fit.model, Trended | Pair):
        return [inner for part in fit.parts.values() for inner in parts_of(part)]
    return [fit]


def outcomes_of(book: Portfolio) -> Array:
    return book.totals if book.has_totals else book.counts


def _title(fit: Fit) -> str:
    return f"{fit.title}, fading" if "persistence" in fit.names else fit.title


def _check_convergence(fit: Fit) -> None:
    """A level with no claims spoils only its own rows. Any other failure to converge spoils all."""
    for diagnostic in fit.diagnostics:
        if diagnostic.kind == Kind.NOT_CONVERGED:
            raise InputError(diagnostic.text)


def _unpriced(fit: Fit, rows: pd.DataFrame) -> Array:
    unpriced = fit.unseen(rows)
    if not fit.converged and not unpriced.all():
        unpriced[~unpriced] = fit.flags(rows[~unpriced])[UNDETERMINED]
    return unpriced
