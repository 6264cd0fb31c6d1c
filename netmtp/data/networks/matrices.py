"""Checking dense, sparse and labelled matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Array, Sparse
from netmtp.data.networks.edge_columns import named_ends, rows_are_sources
from netmtp.data.networks.links import drop_zeros, link_matrix
from netmtp.data.tables.columns import to_floats
from netmtp.data.tables.frames import notices_of
from netmtp.data.tables.ids import as_ids, is_row_count, locate, plain_ids, require_unique
from netmtp.runtime import InputError, few, require_within


def checked_matrix(
    matrix: Any, ids: Iterable[Any] | None
) -> tuple[Sparse, pd.Index | None, list[str]]:
    """The sparse matrix, the ids and the notices of any square matrix."""
    if not sparse.issparse(matrix):
        matrix = _dense(matrix)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"A network matrix must hold real numbers, not {matrix.dtype}.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"A network matrix must be square; this one is {matrix.shape}. Pass an edge list as "
            "a DataFrame with the columns 'from' and 'to'."
        )
    require_within("units", matrix.shape[0], "The network")
    if isinstance(ids, set | frozenset):
        raise InputError("A set of ids has no order. List them in the order of the matrix's rows.")
    labels = None if ids is None else as_ids(ids)
    if labels is not None:
        require_unique(labels, "The network")
        if len(labels) != matrix.shape[0]:
            raise InputError(f"There are {len(labels)} ids for {matrix.shape[0]} matrix rows.")
    notices: list[str] = []
    if sparse.issparse(matrix):
        entries = matrix.tocoo(copy=False)
        to, source, weights = entries.row, entries.col, entries.data
    else:
        matrix = _without_undefined_rows(matrix, notices)
        to, source = np.nonzero(matrix)
        weights = matrix[to, source]
    names = pd.RangeIndex(matrix.shape[0]) if labels is None else labels
    built = link_matrix(weights.astype(float, copy=False), to, source, names, notices)
    return drop_zeros(built, notices), labels, notices


def _without_undefined_rows(matrix: Array, notices: list[str]) -> Array:
    """Scaling rows to sum to 1 leaves 0/0 all along an island's."""
    totals = matrix.sum(axis=1, dtype=float)
    empty = np.isnan(totals)
    if empty.all() or not (empty.any() and np.isnan(matrix[empty]).all()):
        return matrix
    if not np.allclose(totals[~empty], 1, atol=0.01):
        return matrix
    notices.append(f"{empty.sum()} rows are empty where the rest sum to 1, and are islands.")
    return np.where(empty[:, None], 0, matrix)


def stored_matrix(matrix: Any) -> Sparse:
    """The matrix itself if it is already in the form that `Network` keeps; else a checked copy."""
    if (
        isinstance(matrix, sparse.csr_array)
        and matrix.dtype == float
        and matrix.shape == matrix.shape[:1] * 2
        and matrix.has_canonical_format
        and matrix.data.min(initial=1) > 0
        and matrix.data.max(initial=1) < np.inf
    ):
        return matrix
    return checked_matrix(matrix, None)[0]


def _dense(matrix: Any) -> Array:
    try:
        if np.ma.is_masked(matrix):
            matrix = matrix.astype(float).filled(np.nan)
        values = np.asarray(matrix)
        return values.astype(float) if values.dtype == object else values
    except (TypeError, ValueError) as error:
        raise InputError(f"The network is not a matrix of numbers: {error}") from error


def matrix_layout(frame: pd.DataFrame) -> tuple[pd.Index, Array] | None:
    """A labelled matrix's ids and the position of each one's column; None for another table.

    The ids of the rows are the index or the first column. Rows without ids follow the columns.
    """
    n_rows, n_columns = frame.shape
    if n_rows < 2 or n_columns - n_rows not in (0, 1) or named_ends(frame.columns):
        return None
    first = n_columns - n_rows
    ids = as_ids(frame.iloc[:, 0] if first else frame.index).rename(None)
    header = as_ids(frame.columns[first:])
    unlabelled = not first and is_row_count(ids)
    if unlabelled and n_rows <= 3:
        if is_row_count(header):
            raise InputError(
                "A small square table without names could be a matrix or an edge list. Pass an "
                "array, or call the columns 'from', 'to' and 'weight'."
            )
        return None
    if unlabelled and not is_row_count(header):
        numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
        return (header, np.arange(n_rows)) if numeric else None
    # R puts an X before column names that start with a digit.
    for names in (header, header.astype(str).str.removeprefix("X")):
        if set(plain_ids(names)) == set(plain_ids(ids)):
            require_unique(ids, "The matrix")
            require_unique(names, "The matrix's header")
            places = locate(ids, names)[0]
            return (ids, places + first) if (places >= 0).all() else None
    return None


def labelled_matrix(
    frame: pd.DataFrame, ids: Iterable[Any] | None
) -> tuple[Any, Iterable[Any], list[str]]:
    """A table's weights, ids and notices. Other `ids` reorder its own, or else replace them."""
    notices = notices_of(frame)
    if (layout := matrix_layout(frame)) is None:
        if ids is None:
            raise InputError(
                f"A matrix needs the same ids on its rows ({few(frame.index)}) and its "
                f"columns ({few(frame.columns)}). Pass an array to match it by position."
            )
        return frame, ids, notices
    own, values = layout[0], _values(frame, *layout)
    if lists_sources(frame):
        values = values.T
        notices.append("By the names of its axes, the matrix's rows reach its columns.")
    if ids is None:
        return values, own, notices
    ids = as_ids(ids)
    if not is_row_count(own) and (order := locate(ids, own)[0]).min(initial=0) >= 0:
        values = values[np.ix_(order, order)]
    return values, ids, notices


def lists_sources(frame: pd.DataFrame) -> bool:
    """Whether a labelled matrix says that its rows are the units that reach."""
    rows = frame.columns[0] if frame.shape[1] > len(frame) else frame.index.name
    return rows_are_sources(rows, frame.columns.name)


def _values(frame: pd.DataFrame, ids: pd.Index, places: Array) -> Array:
    """The numbers of a labelled matrix, with its columns in the order of its rows."""
    body = frame.iloc[:, places].set_axis(ids)
    if all(dtype.kind in "biuf" for dtype in body.dtypes):
        return np.asarray(body.to_numpy(float, na_value=np.nan))
    return np.column_stack([to_floats(values, []) for _, values in body.items()])
