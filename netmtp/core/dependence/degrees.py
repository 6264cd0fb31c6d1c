"""Units that only seem dependent, because their degrees are alike."""

from typing import TypeAlias

import numpy as np

from netmtp.core.features import Features
from netmtp.data import Array, standardise

Rows: TypeAlias = Array | slice
"""Flags of some units, or `EVERY`."""
EVERY = slice(None)

_HUBS = 5
"""The largest degrees count as one, so that no hub is fitted on its own."""
_FEWEST_ISLANDS = 10
"""Fewer would be all but zeroed by a mean of their own."""


def degree_basis(features: Features, rows: Rows = EVERY) -> Array:
    """An orthonormal basis for centring: lines in degree and in total weight.

    Units in different positions have different mean influence, which is no dependence. Centring
    within exact degrees would zero each unit whose degree is unique, so degrees are pooled.
    The basis is for the units in `rows`.
    """
    columns = [np.ones(len(features.exposures[rows]))]
    for network in features.networks:
        degree = network.degree[rows]
        for size in (degree, network.total_weight[rows])[: 1 + network.weighted]:
            columns.append(standardise(np.minimum(size, np.partition(size, -_HUBS)[-_HUBS])))
        if (degree == 0).sum() >= _FEWEST_ISLANDS:
            columns.append(1.0 * (degree == 0))
    for channel in features.passed_on if features.senders is not features else ():
        columns.append(standardise(channel.neighbour_weights().sum(axis=1)[rows]))
    return orthonormal(np.column_stack(columns))


def orthonormal(basis: Array) -> Array:
    """Orthonormal columns that span what these do."""
    values, vectors = np.linalg.eigh(basis.T @ basis)
    keep = values > 1e-9 * values.max()
    return np.asarray(basis @ (vectors[:, keep] / np.sqrt(values[keep])))


def basis_among(features: Features, rows: Rows) -> Array:
    """`degree_basis`, computed once if it is for every unit."""
    return features.once(degree_basis) if rows is EVERY else degree_basis(features, rows)


def centred(values: Array, features: Features, rows: Rows = EVERY) -> Array:
    """Values, for the units in `rows`, less their fit on `degree_basis`."""
    basis = basis_among(features, rows)
    return np.asarray(values - basis @ (basis.T @ values))
