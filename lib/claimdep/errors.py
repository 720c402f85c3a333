"""The error and the warning that claimdep addresses to its user, and words for them."""

import difflib
import numbers
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """The data, a formula or an option cannot be used. It is a ValueError, and says why.

    Examples
    --------
    >>> import claimdep as cd
    >>> try:
    ...     cd.MVNB(memory="short")
    ... except cd.InputError as error:
    ...     print(error)
    memory='short' is not known. Choose from: lasting, fading.
    """


class UnseenLevel(InputError):
    """New rows have a level that a regression was not fitted to."""


class UnknownChoice(InputError):
    """A name that is not among the choices, to which a user's own module may add."""


class ClaimdepWarning(UserWarning):
    """Rows were set aside, or a result should not be taken at face value.

    Each kind of warning has a subclass in `claimdep.diagnostics`, so that you can silence one kind
    and keep the others. The attribute `diagnostic` holds the `Diagnostic`.

    Examples
    --------
    >>> import warnings
    >>> import claimdep as cd
    >>> warnings.simplefilter("ignore", cd.diagnostics.SetAsideWarning)
    """

    diagnostic: object = None


def described(error: Exception) -> str:
    """With its type, unless it is one of ours, whose message stands by itself."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def listing(items: Iterable[object], limit: int = 5) -> str:
    """'a, b, c', cut short with 'and 7 more'."""
    items = list(items)
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def suggestion(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_folded = {str(name).casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    return f"Choose from: {listing(by_folded.values(), 20)}." if by_folded else "There are none."


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UnknownChoice(f"{option}={value!r} is not known. Choose from: {', '.join(choices)}.")


def checked_level(level: float) -> float:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise InputError(f"The level must be a number strictly between 0 and 1, not {level!r}.")
    return float(level)
