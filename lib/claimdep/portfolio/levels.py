"""A factor's levels: which cells are the same one, at the fit and in a new file."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind, report
from claimdep.errors import InputError, UnseenLevel, listing
from claimdep.reading.names import name_rows
from claimdep.reading.spellings import plain_letters


def tidy(level: Any) -> Any:
    """In its plain letters, and without kinds and runs of spaces."""
    return " ".join(plain_letters(level).split()) if isinstance(level, str) else level


def as_factor(values: pd.Series) -> pd.Categorical:
    """Levels are sorted, unless the column has an order of its own."""
    factor = pd.Categorical(values).remove_unused_categories()
    if isinstance(factor.categories, pd.IntervalIndex):  # pd.cut's bands, as a fit can save them
        factor = factor.rename_categories(str)
    written = factor.categories.tolist()
    merged, tidied = pd.factorize(pd.Index([tidy(level) for level in written], dtype=object))
    if len(tidied) == len(written):
        return factor
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return pd.Categorical(np.asarray(tidied)[merged[factor.codes]])
    return pd.Categorical.from_codes(merged[factor.codes], tidied, ordered=factor.ordered)


def lookalikes(name: str, levels: list[Any]) -> list[Diagnostic]:
    """Levels that may be one level spelt in two ways, or a missing value."""
    by_letters: dict[str, list[str]] = {}
    for level in (level for level in levels if isinstance(level, str)):
        by_letters.setdefault(_letters(level), []).append(level)
    texts = [
        f"Column {name!r} has the levels {' and '.join(map(repr, alike))}, which are fitted apart. "
        "If they are one level, spell them alike."
        for alike in by_letters.values()
        if len(alike) > 1
    ]
    if "NA" in levels:
        texts.append(f"In column {name!r}, NA is taken as a level, and not as a missing value.")
    return [Diagnostic(Kind.DATA, text) for text in texts]


def positions(values: pd.Series, levels: list[Any]) -> Array:
    """Each new cell's level, or −1, even if only one of the two files held them as text."""
    codes, cells = pd.factorize(values)
    candidates = [_candidates(cell, levels) for cell in cells.tolist()]
    for cell, found in zip(cells.tolist(), candidates, strict=True):
        if len(found) > 1:
            raise InputError(
                f"Column {values.name!r} has {cell!r}, which could be the level "
                f"{' or '.join(repr(levels[j]) for j in found)}. Name it in the option text."
            )
    return np.array([found[0] if found else -1 for found in candidates])[codes]


def matched(values: pd.Series, levels: list[Any], lenient: bool = False) -> pd.Categorical:
    """If `lenient`, the first level holds the place of a new one."""
    position = np.maximum(positions(values, levels), 0 if lenient else -1)
    if (unseen := position < 0).any():
        new = listing(map(repr, values[unseen].unique().tolist()))
        raise UnseenLevel(
            f"Column {values.name!r} has the level {new} "
            f"in {name_rows(values, unseen)}, which the fit has not seen. "
            f"It knows {listing(map(repr, levels), 12)}."
        )
    return pd.Categorical.from_codes(position, levels)


def equal_to(values: pd.Series, word: str) -> Array:
    """Which cells are this level, even if a reader has made numbers of them."""

    def is_equal(cell: Any) -> bool:
        is_read = not isinstance(cell, str)
        return _is_tidied_alike(cell, word) or (is_read and _is_the_same_number(cell, word))

    codes, cells = pd.factorize(values.astype(object))
    if alike := [cell for cell in cells if _letters(cell) == _letters(word) and not is_equal(cell)]:
        text = f"Column {values.name!r} has {listing(map(repr, alike))}, which is not {word!r}."
        report(Diagnostic(Kind.FORMULA, text))
    return np.array([is_equal(cell) for cell in cells])[codes]


def _letters(level: Any) -> str:
    return unicodedata.normalize("NFKC", tidy(str(level))).casefold().rstrip(".")


def _candidates(cell: Any, levels: list[Any]) -> list[int]:
    """By the strictest likeness that finds any."""
    for likeness in (_is_written_alike, _is_tidied_alike, _is_the_same_number):
        if found := [j for j, level in enumerate(levels) if likeness(cell, level)]:
            return found
    return []


def _is_written_alike(cell: Any, level: Any) -> bool:
    return bool(cell == level)


def _is_tidied_alike(cell: Any, level: Any) -> bool:
    return bool(tidy(str(cell) if isinstance(cell, pd.Interval) else cell) == tidy(level))


def _is_the_same_number(cell: Any, level: Any) -> bool:
    """Two texts must be whole numbers, as 01 and 1 are. 10.1 and 10.10 are different codes."""
    number = _number(cell)
    is_code = isinstance(cell, str) and isinstance(level, str) and not number.is_integer()
    return not is_code and number == _number(level)


def _number(cell: Any) -> float:
    try:
        if str(cell).endswith("%"):
            return float(cell[:-1]) / 100
        return float({"true": 1, "false": 0}.get(str(cell).lower(), cell))
    except (ValueError, TypeError):
        return np.nan
