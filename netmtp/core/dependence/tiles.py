"""A sparse matrix laid out for products with vectors too long for the processor's cache."""

from __future__ import annotations

from itertools import pairwise

import attrs
import numpy as np
from scipy import sparse

from netmtp.data import Array, Sparse
from netmtp.runtime.threads import side_by_side

_ROWS, _BANDS = 2**17, 4
"""The rows of a run. The bands are fixed, so that sums are made in one order on any machine."""


@attrs.frozen(eq=False)
class Tiled:
    """Bands of rows, for the cores to share, with each run of rows stored in column order.

    A product then writes within one run and reads straight through.
    """

    bands: tuple[sparse.coo_array, ...]
    turned: bool = False

    @property
    def T(self) -> Tiled:
        """The transpose."""
        return Tiled(self.bands, not self.turned)

    def __matmul__(self, vector: Array) -> Array:
        if not self.turned:
            return np.concatenate(side_by_side(lambda band: band @ vector, self.bands, True))
        parts = np.split(vector, np.cumsum([band.shape[0] for band in self.bands[:-1]]))
        pairs = list(zip(self.bands, parts, strict=True))
        return np.asarray(sum(side_by_side(lambda pair: pair[0].T @ pair[1], pairs, True)))


def tiled(matrix: Sparse) -> Tiled | Sparse:
    """The matrix itself, unless it is large and joins units that are far apart in the table."""
    n = matrix.shape[0]
    if n <= _ROWS:
        return matrix
    sample = np.arange(0, matrix.nnz, matrix.nnz // _ROWS + 1)
    apart = np.searchsorted(matrix.indptr, sample, "right") - matrix.indices[sample]
    if np.count_nonzero(np.abs(apart) > _ROWS // 4) <= 0.1 * len(apart):
        return matrix
    ends = np.linspace(0, n, _BANDS + 1).astype(int)
    return Tiled(tuple(_band(matrix[start:end]) for start, end in pairwise(ends)))


def _band(matrix: Sparse) -> sparse.coo_array:
    band, ends = matrix.tocoo(), np.r_[matrix.indptr[:-1:_ROWS], matrix.nnz]
    for run in map(slice, ends, ends[1:]):
        order = np.argsort(band.col[run].astype(np.int64) * matrix.shape[0] + band.row[run])
        for each in (band.row, band.col, band.data):
            each[run] = each[run][order]
    return sparse.coo_array((band.data, (band.row, band.col)), matrix.shape)
