"""Source attribution: moving each neighbour's part of an influence value to that neighbour."""

import numpy as np

from netmtp.data.arrays import Array, centre_and_spread, solve_normal, standardise
from netmtp.dependence.degrees import degree_basis
from netmtp.estimand.features import Features


def attribute(influence: Array, features: Features) -> Array:
    """u = φ − (W·Z)b + (column sums of W)(Z·b), which has φ's total and far less dependence.

    Z is the centred exposure and covariates, and b the slopes of φ on W·Z with Z and degree held
    fixed. A light ridge steadies the slopes of summaries that hardly vary.
    """
    study, n = features.study, len(influence)
    own = [values for levels in study.covariate_values.values() for values in levels.values()]
    sources = standardise(np.column_stack([study.exposure_values, *own]))
    channels = dict.fromkeys(features.channels + features.covariate_channels)
    if not channels:
        return influence
    matrices = [channel.neighbour_weights() for channel in channels]
    received = np.hstack([matrix @ sources for matrix in matrices])
    sent = np.hstack([matrix.sum(axis=0)[:, None] * sources for matrix in matrices])
    held = np.hstack([features.once(degree_basis) * np.sqrt(n), sources])
    spread = centre_and_spread(received)[1]
    free = received / spread
    free -= held @ solve_normal(held.T @ held, held.T @ free)
    target = influence - held @ solve_normal(held.T @ held, held.T @ influence)
    slopes = solve_normal(free.T @ free + 1e-3 * np.eye(free.shape[1]) * n, free.T @ target)
    return np.asarray(influence + (sent - received) @ (slopes / spread[:, None]))
