"""Fitting the candidates, and what they say of the hold-out period and of the next one."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.comparison import league
from claimdep.comparison.candidates import candidates
from claimdep.errors import ClaimdepWarning, InputError
from claimdep.fitting.fit import Fit
from claimdep.forecasts.forecast import Forecast, PointForecast
from claimdep.models.two_part.compound import Compound
from claimdep.portfolio.columns import column
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio


def outcomes_of(book: Portfolio) -> Array:
    return book.totals if book.has_totals else book.counts


class Contest:
    """Each model is fitted twice: without the hold-out period to be scored, and to all periods for
    next period's premiums. What goes wrong with one model goes into `notes`, and stops no other.
    """

    def __init__(self, data: Data, progress: Callable[[str], object] = lambda name: None) -> None:
        self.data, self._progress = data, progress
        self.history, self.holdout = data.split()
        self.notes: dict[str, list[str]] = {}
        self.entries: dict[str, league.Entry] = {}
        self.claim_chances: dict[str, Array] = {}
        self.forecasts: dict[str, Forecast] = {}
        self.fits: dict[str, Fit | Compound] = {}
        outcomes = outcomes_of(self.holdout)
        for name, candidate in candidates(data, self.history).items():
            if candidate.forecasts == "nothing":
                continue
            with self._noting(name, "Hold-out"):
                forecast = self._checked(name, candidate.fit()).predict(
                    self.holdout, _matchable(self.history)
                )
                if candidate.forecasts == "outcome":
                    if not np.isfinite(forecast.mean).all():
                        raise InputError("Some of its premiums are infinite.")
                    self.entries[name] = league.Entry.of(forecast, outcomes, self.holdout.exposures)
                    self.forecasts[name] = forecast
                if not isinstance(forecast, PointForecast) and not outcomes.all():
                    self.claim_chances[name] = 1 - forecast.cdf(0).to_numpy()
        if not self.entries:
            reasons = "\n".join(f"  {name}: {notes[-1]}" for name, notes in self.notes.items())
            raise InputError(f"No model could be scored on the hold-out period.\n{reasons}")
        self.premiums = self._next_period()

    def _next_period(self) -> pd.DataFrame:
        """For the policies of the last period, at the same covariates and exposure."""
        book = self.data.book
        renewed, keys = book.renewed(), filter(None, [book.roles.policy, book.roles.period])
        table = pd.DataFrame({name: column(renewed.policies, name) for name in keys})
        if book.roles.policy is None:
            table.insert(0, table.index.name or "row", table.index)
        for name, candidate in candidates(self.data, book).items():
            with self._noting(name, "All periods"):
                self.fits[name] = self._checked(name, candidate.fit())
                if candidate.forecasts == "outcome":
                    table[name] = self.fits[name].predict(renewed, _matchable(book)).mean.to_numpy()
        return table

    def _checked(self, name: str, fit: Fit | Compound) -> Fit | Compound:
        for part in parts_of(fit):
            for note in part.warnings:
                if note not in self.data.book.warnings:
                    warnings.warn(note, ClaimdepWarning, stacklevel=1)
        return fit

    @contextmanager
    def _noting(self, name: str, stage: str) -> Iterator[None]:
        self._progress(f"{stage}: {name}")
        failure = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ClaimdepWarning)
            try:
                yield
            except (ValueError, ArithmeticError, MemoryError) as error:
                failure = [f"FAILED. {error}"]
        said = [str(warning.message) for warning in caught if warning.category is ClaimdepWarning]
        if messages := list(dict.fromkeys([*said, *failure])):
            self.notes[f"{name} ({stage.lower()})"] = messages

    def league(self) -> pd.DataFrame:
        return league.table(self.entries, outcomes_of(self.holdout).sum()).sort_values("CRPS")

    def dependence(self) -> pd.DataFrame:
        """From the fits to all periods. A part that several pairs share appears once."""
        parts = {part.model.title: part for fit in self.fits.values() for part in parts_of(fit)}
        tables = [
            part.dependence().add_prefix(f"{title}: ", axis=0) for title, part in parts.items()
        ]
        return pd.concat(tables) if tables else pd.DataFrame()

    def claim_scores(self) -> pd.DataFrame:
        """Brier scores of having any claim, and each one's difference from the first model's."""
        squares = pd.DataFrame(self.claim_chances).sub(outcomes_of(self.holdout) > 0, axis=0) ** 2
        gaps = squares.sub(squares.iloc[:, 0], axis=0)
        columns = {
            "Brier": squares.mean(),
            f"less {squares.columns[0]}": gaps.mean(),
            "s.e.": gaps.sem(),
        }
        return pd.DataFrame(columns).sort_values("Brier")


def parts_of(fit: Fit | Compound) -> list[Fit]:
    return [fit.frequency, fit.severity] if isinstance(fit, Compound) else [fit]


def _matchable(history: Portfolio) -> Portfolio | None:
    return history if history.roles.policy else None
