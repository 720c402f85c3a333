"""What a forecast inherits from its fit, beside the distribution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from claimdep.arrays import Array

Flags = dict[str, Array]  # for each reason to distrust a premium, the rows to which it applies

_MOST_RATED = 50
TOLERANCE = 0.1  # of the balance
DOMINANT = 0.25  # a share of the total, from which one outcome makes the balance a matter of luck
IMBALANCE = "The fit is out of balance"
ADVICE = " Try another model, or rescale the premiums: forecast.balanced, or predict --balanced."


@dataclass(frozen=True)
class Caveats:
    warnings: tuple[str, ...] = ()
    balance: float = np.nan
    flags: Callable[[], Flags] = dict


def imbalance(
    title: str, balance: float, outcomes: Callable[[], Array] | None = None
) -> tuple[str, ...]:
    """A warning if the fitted total is far from the observed one."""
    if not abs(balance - 1) > TOLERANCE:
        return ()
    opening = f"{IMBALANCE} ({title}): its fitted total is"
    if np.isinf(balance):
        return (f"{opening} infinite.",)
    size = f"{balance:.0%} of" if balance < 2 else f"{balance:,.1f} times"
    if outcomes and balance < 1 and (share := outcomes().max() / outcomes().sum()) >= DOMINANT:
        return (
            f"{opening} {size} the observed one, of which one policy-period is {share:.0%}. "
            "Do not rescale. Cap the large claims, and load for them separately.",
        )
    return (f"{opening} {size} the observed one.{ADVICE}",)


def outsized(mean: Array, prior: Array) -> Flags:
    return {
        f"over {_MOST_RATED} times what it would be with no history": mean > _MOST_RATED * prior
    }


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
