"""Array types, and the few array operations that every layer needs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtri, stdtr

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = sparse.csr_array

_ROWS = 16_384
"""Rows to copy at once: they stay in the processor's cache."""


def scale_rows(matrix: Sparse, factors: Array) -> Sparse:
    """Multiply each row of a sparse matrix by its own factor."""
    return with_values(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def with_values(matrix: Sparse, values: Array) -> Sparse:
    """Put other values on the same links. The result shares its indices with `matrix`."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def keep_links(matrix: Sparse, keep: Array) -> Sparse:
    """Keep the stored entries for which `keep` is true."""
    kept = with_values(matrix, matrix.data * keep).copy()
    kept.eliminate_zeros()
    return kept


def off_diagonal(matrix: Sparse) -> Sparse:
    """Drop the self-loops."""
    if not matrix.diagonal().any():
        return matrix
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return keep_links(matrix, rows != matrix.indices)


def returning(out: Sparse, back: Sparse) -> Array:
    """The diagonal of ``out @ back``, a run of rows at a time."""
    turned = sparse.csr_array(back.T)
    runs = (slice(k, k + 8 * _ROWS) for k in range(0, out.shape[0], 8 * _ROWS))
    return np.concatenate([out[rows].multiply(turned[rows]).sum(axis=1) for rows in runs])


def divide(top: Array | float, bottom: Array) -> Array:
    """Divide, with 0 wherever the denominator is 0."""
    shape = np.broadcast_shapes(np.shape(top), bottom.shape)
    quotient: Array = np.divide(top, bottom, out=np.zeros(shape), where=bottom != 0)
    return quotient


def centre_and_spread(values: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation.

    A column that varies by rounding error alone gets an infinite spread, so that standardising
    makes it 0 rather than magnifying the error.
    """
    centre = np.einsum("i...->...", values, dtype=float) / len(values)  # Faster than mean and std.
    pieces = (values[k : k + _ROWS] - centre for k in range(0, max(len(values), 1), _ROWS))
    spread = np.sqrt(sum(np.einsum("i...,i...->...", p, p) for p in pieces) / len(values))
    return centre, np.where(spread > 1e-10 * np.abs(centre), spread, np.inf)


def standardise(values: Array) -> Array:
    """Give each column mean 0 and standard deviation 1; constant columns become 0."""
    centre, spread = centre_and_spread(values)
    standardised: Array = values - centre
    standardised /= spread
    return standardised


def solve_normal(gram: Array, moments: Array) -> Array:
    """Solve normal equations, taking the shortest solution when columns are collinear."""
    solution: Array = np.linalg.pinv(gram, rcond=1e-12, hermitian=True) @ moments
    return solution


def normal_deviate(statistic: float, dof: float) -> float:
    """The size of a normal statistic that is as rare as this t statistic."""
    return float(-ndtri(stdtr(dof, -abs(statistic))))


def or_ones(sizes: Array | None, count: int) -> Array:
    """Numbers at risk; or, for an outcome that is no count, a 1 for each row."""
    return np.broadcast_to(1.0, count) if sizes is None else sizes
