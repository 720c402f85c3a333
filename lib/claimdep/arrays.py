"""The array type, and row operations that every layer needs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None

_SAMPLE = 4_000


def row_codes(columns: Iterable[Array]) -> Array:
    """Number the distinct rows of the columns 0, 1, ... in order of first appearance."""
    codes: Any = 0
    bound, columns = 1, list(columns)
    for column in columns:
        column_codes, distinct, is_in_order = _numbered(column)
        if is_in_order and (len(columns) == 1 or distinct == len(column)):
            return column_codes
        if bound * distinct >= 2**62:
            codes, bound = _in_order(codes)
        codes = codes * distinct + column_codes
        bound *= distinct
    return _in_order(codes, bound)[0]


def _numbered(column: Array) -> tuple[Array, int, bool]:
    """Codes, a bound on them, and whether they are in order. Small whole numbers are their own."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "ib" and len(column):
        least, most = int(column.min()), int(column.max())
        if most - least < len(column) - 1:
            return column.astype(np.intp) - least, most - least + 1, False
    return *_in_order(column), True


def _in_order(column: Array, bound: float = np.inf) -> tuple[Array, int]:
    """A sorted column needs no slow hash table, and nor do codes below a modest bound."""
    is_numeric = isinstance(column, np.ndarray) and column.dtype.kind in "iuf"
    if is_numeric and len(column) and (column[:-1] <= column[1:]).all():
        codes = np.append(0, np.cumsum(column[:-1] < column[1:]))
        return codes, int(codes[-1]) + 1
    if bound <= len(column):
        first = np.full(int(bound), len(column))
        first[column[::-1]] = np.arange(len(column))[::-1]
        order = np.argsort(first)
        rank = np.empty(len(first), dtype=np.intp)
        rank[order] = np.arange(len(first))
        return rank[column], int((first < len(column)).sum())
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes, len(values)


def repeated_rows(columns: list[Array]) -> Array:
    """As `row_codes`, where merging only saves work. None is tried if a sample has no repeat."""
    size = len(columns[0])
    if size > 10 * _SAMPLE:
        sample = np.union1d(np.arange(_SAMPLE), np.arange(0, size, size // _SAMPLE))
        if row_codes(column[sample] for column in columns).max() == len(sample) - 1:
            return np.arange(size)
    return row_codes(columns)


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
    lengths, code = np.bincount(group), code - code.min(initial=0)
    span = int(code.max(initial=0)) + 1
    starts, ordered = np.cumsum(lengths) - lengths, np.sort(group * span + code) % span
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
