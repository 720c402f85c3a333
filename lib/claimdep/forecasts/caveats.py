"""What a forecast inherits from its fit, beside the distribution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array

Flags = dict[str, Array]  # for each reason to distrust a premium, the rows to which it applies

TOLERANCE = 0.1  # of the balance
IMBALANCE = "The fit is out of balance"


@dataclass(frozen=True)
class Caveats:
    warnings: tuple[str, ...] = ()
    balance: float = np.nan
    flags: Callable[[], Flags] = dict


def imbalance(balance: float) -> tuple[str, ...]:
    """A warning if the fitted total is far from the observed one."""
    if not abs(balance - 1) > TOLERANCE:
        return ()
    if np.isinf(balance):
        return (f"{IMBALANCE}: its fitted total is infinite.",)
    size = f"{balance:.0%} of" if balance < 2 else f"{balance:,.1f} times"
    return (
        f"{IMBALANCE}: its fitted total is {size} the observed one, so its premiums are likely too "
        f"{'low' if balance < 1 else 'high'}. Try another model, or rescale them with "
        "forecast.balanced or predict --balanced.",
    )


def merged(several: Iterable[Flags]) -> Flags:
    flags: Flags = {}
    for own in several:
        flags |= {reason: rows | flags.get(reason, False) for reason, rows in own.items()}
    return flags


def in_words(flags: Flags, rows: int) -> Array:
    words = np.full(rows, "", dtype=object)
    for reason, chosen in flags.items():
        words[chosen] = np.where(words[chosen] == "", reason, words[chosen] + f"; {reason}")
    return words
