"""What claimdep has to tell its user about data, a fit or a forecast, and the warning for it.

Each kind of diagnostic has a warning class of its own, so that it can be filtered::

    warnings.simplefilter("ignore", cd.diagnostics.BoundaryWarning)
"""

import inspect
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import wraps
from typing import ParamSpec, Self, TypeVar

import numpy as np

from claimdep.errors import ClaimdepWarning

__all__ = [
    "AccuracyWarning",
    "BalanceWarning",
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataWarning",
    "Diagnostic",
    "DriftWarning",
    "EstimateWarning",
    "ExtrapolationWarning",
    "FailureWarning",
    "FormulaWarning",
    "HistoryWarning",
    "InfiniteWarning",
    "Kind",
    "MarginWarning",
    "OutdatedWarning",
    "SeparationWarning",
    "SetAsideWarning",
]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class SetAsideWarning(ClaimdepWarning):
    """Some rows were left out."""


class DataWarning(ClaimdepWarning):
    """The data may not mean what they were taken to mean."""


class FormulaWarning(ClaimdepWarning):
    """A term may not do what its writer intended."""


class ConvergenceWarning(ClaimdepWarning):
    """The fit did not reach a maximum of the likelihood."""


class SeparationWarning(ConvergenceWarning):
    """A coefficient has no finite estimate, as when a level has no claims."""


class BoundaryWarning(ClaimdepWarning):
    """An estimate lies on the edge of its range."""


class EstimateWarning(ClaimdepWarning):
    """The estimates need care in their interpretation."""


class MarginWarning(ClaimdepWarning):
    """A copula's margin does not fit the claims, so its dependence may be an artefact."""


class BalanceWarning(ClaimdepWarning):
    """The premiums do not add up to the losses."""


class DriftWarning(ClaimdepWarning):
    """Claims grow or fall over time, and the premiums do not follow them."""


class HistoryWarning(ClaimdepWarning):
    """The history could not be used as it was given."""


class ExtrapolationWarning(ClaimdepWarning):
    """New rows lie outside what the fit has seen."""


class InfiniteWarning(ClaimdepWarning):
    """A mean or a variance does not exist."""


class AccuracyWarning(ClaimdepWarning):
    """A result is less accurate than usual."""


class FailureWarning(ClaimdepWarning):
    """One model of several could not be fitted."""


class OutdatedWarning(ClaimdepWarning):
    """A saved fit should be fitted again."""


class Kind(StrEnum):
    """What a diagnostic is about. Each kind equals its text, such as ``"set-aside"``."""

    SET_ASIDE = "set-aside"
    DATA = "data"
    FORMULA = "formula"
    NOT_CONVERGED = "not-converged"
    SEPARATION = "separation"
    BOUNDARY = "boundary"
    ESTIMATE = "estimate"
    MARGIN = "margin"
    IMBALANCE = "imbalance"
    DRIFT = "drift"
    HISTORY = "history"
    EXTRAPOLATION = "extrapolation"
    INFINITE = "infinite"
    ACCURACY = "accuracy"
    FAILED = "failed"
    OUTDATED = "outdated"
    METHOD = "method"  # how the parameters were obtained, which is never a warning
    OTHER = "other"


_CATEGORIES: dict[Kind, type[ClaimdepWarning]] = {
    Kind.SET_ASIDE: SetAsideWarning,
    Kind.DATA: DataWarning,
    Kind.FORMULA: FormulaWarning,
    Kind.NOT_CONVERGED: ConvergenceWarning,
    Kind.SEPARATION: SeparationWarning,
    Kind.BOUNDARY: BoundaryWarning,
    Kind.ESTIMATE: EstimateWarning,
    Kind.MARGIN: MarginWarning,
    Kind.IMBALANCE: BalanceWarning,
    Kind.DRIFT: DriftWarning,
    Kind.HISTORY: HistoryWarning,
    Kind.EXTRAPOLATION: ExtrapolationWarning,
    Kind.INFINITE: InfiniteWarning,
    Kind.ACCURACY: AccuracyWarning,
    Kind.FAILED: FailureWarning,
    Kind.OUTDATED: OutdatedWarning,
}


@dataclass(frozen=True)
class Diagnostic:
    """One finding about a portfolio, a fit, a forecast or a comparison. It never changes.

    Parameters
    ----------
    kind : Kind or str
        What the finding is about, such as ``"imbalance"``. Programs should decide on this,
        because the wording of a message may change.
    text : str
        The finding in words.
    model : str, optional
        The model that it concerns. A finding about the data alone has none.
    rows : tuple, optional
        The index labels of the rows that it concerns. A saved fit does not keep them, because it
        holds no records of the portfolio.

    Examples
    --------
    >>> Diagnostic("data", "Two ids differ only in case.", model="Poisson GLM").message
    'Two ids differ only in case. (Model: Poisson GLM)'
    """

    kind: Kind
    text: str
    model: str | None = None
    rows: tuple[Hashable, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", Kind(self.kind))
        object.__setattr__(self, "rows", tuple(self.rows))

    def __str__(self) -> str:
        return self.message

    @property
    def message(self) -> str:
        """The text, followed by the name of the model."""
        return self.text if self.model is None else f"{self.text} (Model: {self.model})"

    @property
    def category(self) -> type[ClaimdepWarning]:
        """The class of its warning, which `warnings.simplefilter` takes."""
        return _CATEGORIES.get(self.kind, ClaimdepWarning)

    def about(self, model: str | None) -> Self:
        """The same finding with this model's name, unless it names a model already."""
        return replace(self, model=self.model or model)


def distinct(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(dict.fromkeys(diagnostics))


def messages(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    return tuple(diagnostic.message for diagnostic in diagnostics)


# Public calls use one another, and a user's model may use any of them. Only the outermost call
# should warn. A context variable belongs to one thread, unlike Python's warning filters.
_collected: ContextVar[list[Diagnostic] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[Diagnostic]]:
    """Give the caller what is reported inside the block, in place of warning the user."""
    found: list[Diagnostic] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


@contextmanager
def unreported() -> Iterator[None]:
    """For a side calculation, whose diagnostics the user already has or does not need."""
    with collecting(), np.errstate(all="ignore"):
        yield


def report(*diagnostics: Diagnostic) -> None:
    """Hand the diagnostics to the enclosing call, or warn the user if there is none."""
    if (found := _collected.get()) is not None:
        found.extend(diagnostics)
        return
    for diagnostic in distinct(diagnostics):
        warning = diagnostic.category(diagnostic.message)
        warning.diagnostic = diagnostic
        warnings.warn(warning, stacklevel=level_of_user())


def warns_once(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a public call warn when it ends, once for each distinct diagnostic."""

    @wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            with collecting() as found:
                return function(*arguments, **options)
        finally:
            report(*found)

    return call


def level_of_user() -> int:
    """For the caller's `warnings.warn`: the stack level of the line that entered claimdep."""
    frame, level, outermost = inspect.currentframe(), 0, 0
    while frame is not None:
        if str(frame.f_globals.get("__name__")).partition(".")[0] == "claimdep":
            outermost = level
        if "importlib._bootstrap" not in frame.f_code.co_filename:  # `warn` skips these too
            level += 1
        frame = frame.f_back
    return outermost + 1
