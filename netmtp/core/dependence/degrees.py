"""Units that only seem dependent, because their degrees are alike."""

import numpy as np

from netmtp.core.features import Features
from netmtp.data import Array, standardise

_UNITS_A_PIECE, _MOST_PIECES = 100, 4
"""The line in degree bends more as there are more units to fit it."""
_HUBS = 5
"""The largest degrees count as one, so that no hub is fitted on its own."""
_FEWEST_ISLANDS = 10
"""Fewer would be all but zeroed by a mean of their own."""


def degree_basis(features: Features) -> Array:
    """An orthonormal basis for centring: smooth functions of degree and of total weight.

    Units in different positions have different mean influence, which is no dependence. Centring
    within exact degrees would zero each unit whose degree is unique, so degrees are pooled.
    """
    n = features.study.n_units
    columns = [np.ones(n)]
    for network in features.networks:
        for size in (network.degree, network.total_weight)[: 1 + network.weighted]:
            levels = np.linspace(0, 1, int(np.clip(n // _UNITS_A_PIECE, 1, _MOST_PIECES)) + 1)[1:-1]
            size = np.minimum(size, np.partition(size, -_HUBS)[-_HUBS])
            knots = np.unique(np.quantile(size, levels))
            columns += [standardise(c) for c in (size, *(np.maximum(size - k, 0) for k in knots))]
        if (network.degree == 0).sum() >= _FEWEST_ISLANDS:
            columns.append(1.0 * (network.degree == 0))
    basis = np.column_stack(columns)
    values, vectors = np.linalg.eigh(basis.T @ basis)
    keep = values > 1e-9 * values.max()
    return np.asarray(basis @ (vectors[:, keep] / np.sqrt(values[keep])))


def centred(values: Array, features: Features) -> Array:
    """Values less their fit on `degree_basis`."""
    basis = features.once(degree_basis)
    return np.asarray(values - basis @ (basis.T @ values))
