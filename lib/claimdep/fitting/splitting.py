"""A large likelihood as a sequence of parts, which stay in the cache and run on all cores."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from claimdep.arrays import Array
from claimdep.fitting.likelihood import Derivatives, Evaluation
from claimdep.limits import cores

PART_ROWS = 12_000
_KEPT_PARTS = 32  # of more than these, the nodes are not kept until the derivatives are asked for


def part_of_unit(owner: Array) -> Array:
    """Number the parts 0, 1, ... so that each holds whole units, and about `PART_ROWS` rows."""
    return np.unique((np.cumsum(np.bincount(owner)) - 1) // PART_ROWS, return_inverse=True)[1]


def spans(part: Array, parts: int) -> list[slice]:
    """Each part's place among rows that are sorted by part."""
    ends = np.cumsum(np.bincount(part, minlength=parts)).tolist()
    return [slice(start, end) for start, end in itertools.pairwise([0, *ends])]


@dataclass(frozen=True)
class Part:
    """The log-likelihood of consecutive units, and their rows in each regression.

    `loglik` takes a quadrature rule if it needs one, and then the values.
    """

    loglik: Callable[..., Evaluation]
    rows: Mapping[str, slice]


def joined(parts: Sequence[Part]) -> Callable[..., Evaluation]:
    """The parts do not depend on the number of cores, so neither does the result."""
    if len(parts) == 1:
        return parts[0].loglik

    def in_threads(function: Callable, items: Sequence) -> list:
        with ThreadPoolExecutor(cores()) as pool:
            return list(pool.map(np.errstate(all="ignore")(function), items))

    def loglik(*arguments: Any) -> Evaluation:
        *rule, values = arguments

        def evaluate(part: Part) -> Evaluation:
            own = {**values, **{key: values[key][rows] for key, rows in part.rows.items()}}
            value, differentiate = part.loglik(*rule, own)
            return (
                (value, differentiate)
                if len(parts) <= _KEPT_PARTS
                else (value, differentiate().copy)
            )

        results = in_threads(evaluate, parts)

        def derivatives() -> Derivatives:
            pieces = in_threads(lambda result: result[1](), results)
            return {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}

        return np.concatenate([value for value, _ in results]), derivatives

    return loglik
