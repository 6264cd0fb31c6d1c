"""The convex weights with which a stack mixes its candidates."""

import numpy as np
from scipy.optimize import minimize, nnls

from netmtp.data import Array


def simplex_least_squares(errors: Array) -> Array:
    """The convex weights that minimise ``|errors @ weights|²``."""
    gram = errors.T @ errors
    values, vectors = np.linalg.eigh(gram / (np.diag(gram).min() or 1.0))
    root = np.sqrt(np.maximum(values, 0) + 1e-10)[:, None] * vectors.T
    # The loss is homogeneous, so a soft pull on the total finds the right direction.
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.r_[np.zeros(len(root)), 1.0])[0]
    return np.asarray(weights / weights.sum())


def simplex_log_loss(chances: Array) -> Array:
    """The convex weights that maximise ``sum(log(chances @ weights))``."""

    def loss(weights: Array) -> tuple[float, Array]:
        mixed = np.maximum(chances @ weights, 1e-300)
        return -np.log(mixed).mean() + weights.sum(), 1 - (1 / mixed) @ chances / len(mixed)

    # Adding the total to the loss makes the optimum sum to 1 without a constraint.
    size = chances.shape[1]
    found = minimize(
        loss,
        np.full(size, 1 / size),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * size,
        options={"ftol": 1e-14, "gtol": 1e-9},
    )
    return np.asarray(found.x / found.x.sum())
