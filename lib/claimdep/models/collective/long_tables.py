"""Shorter sums over a table of counts, whose edges crowd together where the counts are large.

Each function takes the table's rows, counts and edges with some weights for its lines, and gives
fewer rows, edges and weights, over which a smooth function of the edge has nearly the same sums.
"""

import numpy as np

from claimdep.arrays import Array, run_starts

Weights = tuple[Array, ...]

_WIDTH = 0.1  # of a bin, in standard deviations, which leaves a relative error of about 1e-6


def in_blocks(row: Array, n: Array, edges: Array, weights: Weights) -> tuple[Array, Array, Weights]:
    """Merge the counts from 81 up into blocks of about √n / 3, each at its middle count's edge."""
    block = np.where(n < 81, n, 27 + 6 * np.sqrt(n)).astype(int)
    starts = run_starts(row * 2**20 + block)
    middle = starts + (np.diff(starts, append=len(n)) - 1) / 2
    middle_edges = (edges[np.floor(middle).astype(int)] + edges[np.ceil(middle).astype(int)]) / 2
    return row[starts], middle_edges, tuple(np.add.reduceat(1.0 * w, starts) for w in weights)


def in_pairs(
    row: Array, n: Array, edges: Array, weights: Weights, sd: float
) -> tuple[Array, Array, Weights]:
    """For a function that varies no faster than a normal distribution function with this `sd`.

    The edges within a narrow bin give way to Gauss's two points, their mean ± their spread.
    """
    bins = np.floor(edges / (_WIDTH * sd))
    is_first = (n <= 1) | ~np.isfinite(edges) | (bins != np.roll(bins, 1))  # 0 stays by itself
    group = np.cumsum(is_first) - 1
    is_merged = (np.bincount(group) > 2)[group]
    if not is_merged.any():
        return row, edges, weights
    group = np.cumsum(is_first[is_merged]) - 1
    sizes, merged_rows = np.bincount(group), row[is_merged & is_first]
    middle = np.bincount(group, edges[is_merged]) / sizes
    gaps = edges[is_merged] - middle[group]
    spread = np.sqrt(np.bincount(group, gaps**2) / sizes)
    upper_share = (1 + gaps / np.where(spread > 0, spread, 1)[group]) / 2

    def shared_out(w: Array) -> Array:
        pair = (np.bincount(group, w[is_merged] * s) for s in (1 - upper_share, upper_share))
        return np.concatenate([w[~is_merged], *pair])

    return (
        np.concatenate([row[~is_merged], merged_rows, merged_rows]),
        np.concatenate([edges[~is_merged], middle - spread, middle + spread]),
        tuple(map(shared_out, weights)),
    )
