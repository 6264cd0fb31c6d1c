"""Source attribution: moving each neighbour's part of an influence value to that neighbour."""

import numpy as np

from netmtp.core import Features
from netmtp.core.dependence.degrees import EVERY, Rows, basis_among
from netmtp.data import Array, centre_and_spread, solve_normal, standardise

_RIDGE = 1e-3
"""For each unit. It steadies the slopes of summaries that hardly vary."""


def attribute(influence: Array, features: Features) -> Array:
    """u = φ − (W·Z)b + (column sums of W)(Z·b), which has φ's total and far less dependence.

    Z is the centred exposure and covariates, and b the slopes of φ on W·Z with Z and degree held
    fixed.
    """
    even, uneven = attributed_parts(influence, features)
    return np.asarray(even + uneven)


def attributed_parts(
    influence: Array, features: Features, rows: Rows = EVERY
) -> tuple[Array, Array]:
    """u as if every unit reached others equally, and what unequal reach adds to that.

    `influence` is that of the units in `rows`, and only they count as sources.
    """
    study, n = features.study, len(influence)
    own = [values for levels in study.covariate_values.values() for values in levels.values()]
    sources = standardise(np.column_stack([features.exposures[:, : features.n_own], *own])[rows])
    channels = features.all_channels
    if not channels:
        return influence, np.zeros(influence.shape)
    matrices = [channel.neighbour_weights() for channel in channels]
    if rows is not EVERY:
        matrices = [matrix[rows][:, rows] for matrix in matrices]
    received = np.hstack([matrix @ sources for matrix in matrices])
    totals = [matrix.sum(axis=0)[:, None] for matrix in matrices]
    basis = basis_among(features, rows)
    slopes = _slopes(influence, received, np.hstack([basis * np.sqrt(n), sources]))
    even, uneven = influence - received @ slopes, np.zeros(influence.shape)
    for total, own_slopes in zip(totals, np.split(slopes, len(totals)), strict=True):
        given = sources @ own_slopes
        even += total.mean() * given
        uneven += (total - total.mean()) * given
    return even, uneven


def _slopes(influence: Array, received: Array, held: Array) -> Array:
    spread, gram = centre_and_spread(received)[1], held.T @ held
    free = held @ solve_normal(gram, held.T @ received)
    np.subtract(received, free, out=free)
    free /= spread
    # What is left of the summaries is orthogonal to what is held, so φ needs no such step.
    ridge = _RIDGE * len(free) * np.eye(free.shape[1])
    return np.asarray(
        solve_normal(free.T @ free + ridge, free.T @ (influence - influence.mean(axis=0)))
        / spread[:, None]
    )
