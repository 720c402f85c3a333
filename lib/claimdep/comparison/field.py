"""All the candidates fitted to one portfolio. What goes wrong with one stops no other."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.comparison.candidates import BLEND, candidates
from claimdep.errors import ClaimdepWarning, InputError
from claimdep.fitting.fit import Fit
from claimdep.fitting.flags import UNDETERMINED
from claimdep.forecasts.forecast import Forecast
from claimdep.models.two_part.compound import Compound
from claimdep.portfolio.portfolio import Portfolio

AnyFit = Fit | Compound
FAILED = "FAILED."
_MOST_UNPRICED = 0.25  # of the rows, beyond which the fault is the model's and not the rows'


@dataclass(frozen=True)
class Setting:
    """What all the fits of a comparison share. `notes` collects what is said of each."""

    book: Portfolio
    frequency: str
    severity: str
    progress: Callable[[str], object] = lambda step: None
    notes: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    @contextmanager
    def noting(self, name: str, stage: str) -> Iterator[None]:
        failure = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ClaimdepWarning)
            try:
                yield
            except (ValueError, ArithmeticError, MemoryError) as error:
                failure = [f"{FAILED} {error}"]
        said = [str(warning.message) for warning in caught if warning.category is ClaimdepWarning]
        earlier = self.notes.get((name, stage), [])
        messages = [m for m in dict.fromkeys([*earlier, *said]) if m not in self.book.warnings]
        if messages or failure:
            self.notes[name, stage] = [*messages, *failure]

    def failures(self) -> dict[tuple[str, str], str]:
        return {key: said[-1] for key, said in self.notes.items() if said[-1].startswith(FAILED)}


class Field:
    """`fits` holds the models that could be fitted, and `kinds` what each one forecasts."""

    def __init__(self, setting: Setting, book: Portfolio, stage: str, describing: bool) -> None:
        """Only if `describing` are the models fitted that forecast nothing."""
        self.setting, self.book, self.stage = setting, book, stage
        self.fits: dict[str, AnyFit] = {}
        self.kinds: dict[str, str] = {}
        for name, candidate in candidates(book, setting.frequency, setting.severity).items():
            if describing or candidate.forecasts != "nothing":
                setting.progress(f"{stage}: {name}")
                with setting.noting(name, stage):
                    self.fits[name], self.kinds[name] = _sound(candidate.fit()), candidate.forecasts

    def unpriced(self, rows: pd.DataFrame) -> dict[str, Array]:
        """For each model that forecasts, the rows with a new or an undetermined level."""
        found = {}
        for name in (name for name, kind in self.kinds.items() if kind != "nothing"):
            with self.setting.noting(name, self.stage):
                own = np.any([_unpriced(part, rows) for part in parts_of(self.fits[name])], axis=0)
                if own.mean() > _MOST_UNPRICED:
                    raise InputError(f"It cannot price {own.mean():.0%} of the rows.")
                found[name] = own
        return found

    def forecast(self, name: str, rows: Portfolio, with_history: bool = True) -> Forecast:
        book = self.book
        has_past = book.roles.policy and book.periods.max() < rows.periods.min()
        forecast = self.fits[name].predict(rows, book if with_history and has_past else None)
        if not np.isfinite(forecast.mean).all():
            raise InputError("Some of its premiums are infinite.")
        return forecast

    def dependence(self) -> pd.DataFrame:
        """A part that several pairs share appears once."""
        parts = [part for name, fit in self.fits.items() if name != BLEND for part in parts_of(fit)]
        named = {_title(part): part for part in parts}
        tables = [part.dependence().add_prefix(f"{k}: ", axis=0) for k, part in named.items()]
        return pd.concat(tables) if tables else pd.DataFrame()


def parts_of(fit: AnyFit) -> list[Fit]:
    return [fit.frequency, fit.severity] if isinstance(fit, Compound) else [fit]


def outcomes_of(book: Portfolio) -> Array:
    return book.totals if book.has_totals else book.counts


def _title(fit: Fit) -> str:
    return fit.model.title + ", fading" * ("persistence" in fit.names)


def _sound(fit: AnyFit) -> AnyFit:
    """A level with no claims spoils only its own rows. Any other failure to converge spoils all."""
    for part in parts_of(fit):
        for said in part.cautions:
            if said.startswith("Not converged") and "separate the rows" not in said:
                raise InputError(said)
            if said.startswith("Not converged"):
                warnings.warn(said, ClaimdepWarning, stacklevel=1)
    return fit


def _unpriced(fit: Fit, rows: pd.DataFrame) -> Array:
    unpriced = fit.model.unseen(fit, rows)
    if not fit.converged and not unpriced.all():
        unpriced[~unpriced] = fit.model.flags(fit, rows[~unpriced])[UNDETERMINED]
    return unpriced
