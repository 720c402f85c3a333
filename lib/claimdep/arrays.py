"""The array type, and row operations that every layer needs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None


def row_codes(columns: Iterable[Array]) -> Array:
    """Number the distinct rows of the columns 0, 1, ... in order of first appearance."""
    codes: Any = 0
    bound, columns = 1, list(columns)
    for column in columns:
        column_codes, distinct = _numbered(column)
        if len(columns) == 1 or distinct == len(column):
            return column_codes
        if bound * distinct >= 2**62:
            codes, bound = _numbered(codes)
        codes = codes * distinct + column_codes
        bound *= distinct
    return _numbered(codes)[0]


def _numbered(column: Array) -> tuple[Array, int]:
    """Each value's code, and the number of codes. A sorted column needs no slow hash table."""
    is_numeric = isinstance(column, np.ndarray) and column.dtype.kind in "iuf"
    if is_numeric and len(column) and (column[:-1] <= column[1:]).all():
        codes = np.append(0, np.cumsum(column[:-1] < column[1:]))
        return codes, int(codes[-1]) + 1
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes, len(values)


def first_of_each(codes: Array) -> Array:
    """The position at which each of the codes 0, 1, ... first appears."""
    first = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first


def run_starts(sorted_codes: Array) -> Array:
    """The position at which each run of equal codes begins."""
    return np.flatnonzero(np.diff(sorted_codes, prepend=sorted_codes[:1] - 1))


def equal_groups(group: Array, code: Array) -> Array:
    """Number the groups 0, 1, ... so that those with the same multiset of codes share a number."""
    lengths = np.bincount(group)
    starts, ordered = np.cumsum(lengths) - lengths, code[np.lexsort((code, group))]
    kind = np.zeros(len(lengths), dtype=np.intp)
    for length in np.unique(lengths[lengths > 0]):
        members = np.flatnonzero(lengths == length)
        if len(members) > 1:
            kind[members] = row_codes(ordered[starts[members] + j] for j in range(length))
    return row_codes([lengths, kind])


def ragged(lengths: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each entry's run, and its place in that run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def take_lines(matrix: Array, lines: Array) -> Array:
    """matrix[lines], stored column by column. NumPy is slow over short adjacent lines."""
    return np.take(matrix.T, lines, axis=1).T


def net_sums(group: Array, values: Array) -> Array:
    """Sums by group, in which entries that cancel leave exactly zero."""
    net, gross = np.bincount(group, values), np.bincount(group, np.abs(values))
    return np.where(np.abs(net) < 1e-12 * gross, 0.0, net)
