"""A sparse matrix laid out for products with vectors too long for the processor's cache."""

from typing import Any

import numpy as np
from scipy import sparse

from netmtp.data import Sparse

_ROWS = 2**17


def tiled(matrix: Sparse) -> Any:
    """The same matrix, with each run of rows stored in the order of its columns.

    A product then writes within one run and reads straight through. Where links join units that
    are far apart in the table, that is about three times as fast.
    """
    if matrix.shape[0] <= _ROWS:
        return matrix
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    if np.mean(np.abs(rows - matrix.indices) > _ROWS // 4) < 0.1:
        return matrix
    columns, values = matrix.indices.copy(), matrix.data.copy()
    ends = np.r_[matrix.indptr[:-1:_ROWS], matrix.nnz]
    for run in map(slice, ends, ends[1:]):
        order = np.argsort(columns[run].astype(np.int64) * matrix.shape[0] + rows[run])
        for each in (rows, columns, values):
            each[run] = each[run][order]
    return sparse.coo_array((values, (rows, columns)), matrix.shape)
