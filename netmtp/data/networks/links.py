"""Building a network's matrix from its links, with nothing counted twice."""

import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Array, Sparse
from netmtp.runtime import InputError, few, require_within


def assemble(weights: Array, to: Array, source: Array, n_units: int) -> Sparse:
    """A matrix with 32-bit indices, which every size within the limits allows."""
    ends = to.astype(np.int32, copy=False), source.astype(np.int32, copy=False)
    return sparse.csr_array((weights, ends), shape=(n_units, n_units))


def link_matrix(
    weights: Array, to: Array, source: Array, labels: pd.Index, notices: list[str]
) -> Sparse:
    """The matrix of checked links. A repeated link counts once; zeros are still stored."""
    require_within("units", len(labels), "The network")
    require_within("links", len(weights), "The network")
    bad = ~np.isfinite(weights) | (weights < 0)
    if bad.any():
        raise InputError(
            f"{bad.sum()} link weights are negative, missing or infinite: "
            f"{_name(source[bad], to[bad], labels)}. Mend or remove those links."
        )
    matrix = assemble(weights, to, source, len(labels))
    if matrix.nnz == len(weights):
        return matrix
    crowded = np.bincount(to, minlength=len(labels)) > np.diff(matrix.indptr)
    suspects = np.flatnonzero(crowded[to])  # Only the rows with a repeat are sorted.
    keys = to[suspects].astype(np.int64) * len(labels) + source[suspects]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    originals = suspects[first][group]
    clash = suspects[weights[suspects] != weights[originals]]
    if clash.size:
        raise InputError(
            f"The links {_name(source[clash], to[clash], labels)} are listed again with another "
            "weight. List each link once, adding up its weights if that is what they mean."
        )
    notices.append(f"{len(weights) - matrix.nnz} repeated links were counted once.")
    keep = np.ones(len(weights), dtype=bool)
    keep[suspects] = suspects == originals
    return assemble(weights[keep], to[keep], source[keep], len(labels))


def drop_zeros(matrix: Sparse, notices: list[str]) -> Sparse:
    """Remove, in place, the entries of weight 0."""
    if zeros := int((matrix.data == 0).sum()):
        notices.append(f"{zeros} entries have weight 0, and are not links.")
        matrix.eliminate_zeros()
    return matrix


def count_returned(matrix: Sparse) -> tuple[int, int]:
    """How many entries between two units have their reverse stored too, and out of how many."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    pairs = np.minimum(rows, matrix.indices, dtype=np.int64)
    pairs <<= 32
    listed = np.count_nonzero(rows != matrix.indices)
    pairs |= np.maximum(rows, matrix.indices, out=rows)
    pairs.sort()
    returned = 2 * np.count_nonzero(pairs[1:] == pairs[:-1])
    return int(returned), int(listed)


def both_ways(matrix: Sparse, labels: pd.Index) -> Sparse:
    """Give each link its reverse. A pair with two different weights is refused."""
    reverse = sparse.csr_array(matrix.T)
    larger = matrix.maximum(reverse)
    gap = (larger - matrix.minimum(reverse)).multiply(matrix.sign().multiply(reverse.sign()))
    to, source = (gap > 1e-12 * larger).nonzero()
    if len(to):
        raise InputError(
            f"The links {_name(source, to, labels)} have another weight in the other direction, "
            "so the network is not undirected. Use directed=True, or give each pair one weight."
        )
    return sparse.csr_array(larger)


def _name(source: Array, to: Array, labels: pd.Index) -> str:
    return few(f"{labels[u]} -> {labels[v]}" for u, v in zip(source, to, strict=True))
