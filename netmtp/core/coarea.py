"""Jacobians of the summaries, and the coarea weights w."""

import numpy as np
from scipy import sparse

from netmtp.core.features import Channel, Features
from netmtp.core.policy import InducedPolicy
from netmtp.data import Array, Sparse, divide, off_diagonal, with_values
from netmtp.runtime import InputError


def jacobians(features: Features, exposure: Array) -> list[Sparse]:
    """For each exposure column, the matrix of its derivatives by every unit's exposure."""
    found = [sparse.eye_array(len(exposure), format="csr")]
    for channel in features.channels:
        linear = channel.matrix is not None
        found += [channel.matrix] if linear else _differences(channel, features, exposure)
    return found


def _differences(channel: Channel, features: Features, exposure: Array) -> list[Sparse]:
    """Central differences, nudging together the units that reach no unit in common."""
    pattern = sparse.csr_array(channel.network.links + sparse.eye_array(len(exposure)))
    rows = np.repeat(np.arange(len(exposure)), np.diff(pattern.indptr))
    colours = _colour(pattern)
    step = 1e-7 * exposure.std()
    slopes = np.zeros((pattern.nnz, channel.apply(exposure, features.study).shape[1]))
    for colour in range(colours.max() + 1):
        nudge = step * (colours == colour)
        up, down = (channel.apply(exposure + sign * nudge, features.study) for sign in (1, -1))
        entries = colours[pattern.indices] == colour
        slopes[entries] = (up - down)[rows[entries]] / (2 * step)
    return [with_values(pattern, column.copy()) for column in slopes.T]


def _colour(pattern: Sparse) -> Array:
    """Colour the columns so that no row holds a colour twice."""
    by_column = pattern.tocsc()
    colours = np.zeros(pattern.shape[1], dtype=int)
    in_row = [0] * pattern.shape[0]  # A bit for each colour that the row holds.
    for column in range(len(colours)):
        rows = by_column.indices[by_column.indptr[column] : by_column.indptr[column + 1]]
        taken = 0
        for row in rows:
            taken |= in_row[row]
        lowest_free = ~taken & (taken + 1)
        colours[column] = lowest_free.bit_length() - 1
        for row in rows:
            in_row[row] |= lowest_free
    return colours


def gram(rows: list[Sparse], variances: Array) -> Array:
    """J diag(variances) Jᵀ for each unit, with shape (unit, column, column)."""
    products = np.empty((len(variances), len(rows), len(rows)))
    for j, left in enumerate(rows):
        products[:, j, j] = with_values(left, left.data**2) @ variances
        for k, right in enumerate(rows[:j]):
            products[:, j, k] = products[:, k, j] = left.multiply(right) @ variances
    return products


def whitening(covariance: Array) -> Array:
    """Each unit's inverse Cholesky factor, with a zero row for each column that adds nothing.

    Such a column has zero coarea: an island's summary, or one that earlier columns determine.
    """
    transform = np.zeros_like(covariance)
    for j in range(covariance.shape[-1]):
        loadings = np.einsum("ikl,il->ik", transform[:, :j], covariance[:, :, j])
        left = covariance[:, j, j] - (loadings**2).sum(axis=1)
        left[left <= 1e-9 * covariance[:, j, j]] = 0
        row = -np.einsum("ik,ikl->il", loadings, transform[:, :j])
        row[:, j] = 1
        transform[:, j] = row * divide(1.0, np.sqrt(left))[:, None]
    return transform


def coarea_weights(policy: InducedPolicy) -> Array:
    """w: the coarea of s∘d⁻¹ over that of s, at the observed exposures."""
    features = policy.features
    natural = features.study.exposure_values
    origins = policy.undo(natural)
    if origins is None or (np.isfinite(origins).sum(axis=0) != 1).any():
        raise InputError(
            "Coarea weights need a shift with one inverse at every exposure. Define the shift's "
            "`inverse`; or use a ratio that needs no w, such as density_ratio='auto'."
        )
    origin = np.nanmax(origins, axis=0)
    stretch = sparse.diags_array(1 / policy.rule.derivative(origin, features.study.data))
    before = jacobians(features, natural)
    moved = before if features.linear or policy.through == "own" else jacobians(features, origin)
    after = []
    for matrix in moved:
        own, others = sparse.diags_array(matrix.diagonal()), off_diagonal(matrix)
        own = own if policy.through == "neighbours" else own @ stretch
        after.append(
            sparse.csr_array(own + (others if policy.through == "own" else others @ stretch))
        )
    ones = np.ones(len(natural))
    # A whitening's diagonal holds the reciprocal of each column's share of the coarea.
    old, new = (np.einsum("ijj->ij", whitening(gram(rows, ones))) for rows in (before, after))
    return np.asarray(np.where(old > 0, divide(old, new), 1.0).prod(axis=1))
