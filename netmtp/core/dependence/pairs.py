"""Sums over dependent pairs of units, without ever holding all the pairs."""

from collections.abc import Sequence
from functools import reduce
from operator import add, matmul
from typing import TypeAlias

import attrs
import numpy as np
from scipy import sparse

from netmtp.data import Array, Sparse, with_values

Paths: TypeAlias = Sequence[Sequence[Sparse]]
"""A set of pairs G: (i, j) is in it if any listed product of matrices has an entry there."""

_BLOCK_PAIRS = 4_000_000
"""It bounds the memory."""


@attrs.frozen(eq=False)
class PairSum:
    """Sums over G.

    Attributes
    ----------
    total
        ``values.T @ G @ values``.
    pairs
        The number of ordered pairs in G.
    fourth
        For each column, the sum over units of (its neighbourhood's total)⁴ / (that one's size).
        For separate clusters, that is the sum of their totals' fourth powers.
    """

    total: Array
    pairs: int
    fourth: Array


def pattern(matrix: Sparse, *, with_self: bool = False) -> Sparse:
    """Where a matrix has entries, and optionally its diagonal."""
    found = with_values(sparse.csr_array(matrix), np.ones(matrix.nnz, dtype=bool))
    if with_self:
        found = found + sparse.eye_array(matrix.shape[0], dtype=bool, format="csr")
    return found


def reached(paths: Paths, rows: slice | Array) -> Sparse:
    """Some rows of G."""
    return reduce(add, (reduce(matmul, path[1:], path[0][rows]) for path in paths))


def pair_sum(values: Array, paths: Paths, most_pairs: float = np.inf) -> PairSum | None:
    """The sum over G, a block of rows at a time; None if G has more than `most_pairs` pairs."""
    n = len(values)
    walks = sum(reduce(lambda count, step: step @ count, path[::-1], np.ones(n)) for path in paths)
    blocks = np.cumsum(np.minimum(walks, n)) // min(_BLOCK_PAIRS, max(most_pairs, n))
    starts = np.r_[0, np.flatnonzero(np.diff(blocks)) + 1, n]
    values = np.ascontiguousarray(values)
    total, fourth, pairs = np.zeros((values.shape[1],) * 2), np.zeros(values.shape[1]), 0
    for rows in map(slice, starts, starts[1:]):
        block = reached(paths, rows)
        if (pairs := pairs + block.nnz) > most_pairs:
            return None
        around = block @ values
        total += values[rows].T @ around
        fourth += (1 / np.maximum(np.diff(block.indptr), 1)) @ np.square(np.square(around))
    return PairSum((total + total.T) / 2, pairs, fourth)
