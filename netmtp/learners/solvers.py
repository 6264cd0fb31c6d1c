"""Small convex fits that are made hundreds of times in an analysis."""

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.special import expit

from netmtp.data import Array


def logistic_fit(
    design: Array, y: Array, penalty: Array | float, start: Array | None = None
) -> Array:
    """Ridge-penalised logistic coefficients, by Newton's method with step halving.

    scikit-learn takes no penalty for each column, and its checks cost more than these fits.
    """
    ridge = np.broadcast_to(penalty, design.shape[1])

    def loss(coefficients: Array, score: Array) -> float:
        softplus = np.maximum(score, 0) + np.log1p(np.exp(-np.abs(score)))
        return float(softplus.sum() - y @ score + ridge @ coefficients**2 / 2)

    coefficients = np.zeros(design.shape[1]) if start is None else start
    score = design @ coefficients
    current = loss(coefficients, score)
    for _ in range(50):
        chance = expit(score)
        gradient = design.T @ (y - chance) - ridge * coefficients
        weighted = design * np.sqrt(chance * (1 - chance))[:, None]
        step = np.linalg.solve(weighted.T @ weighted + np.diag(ridge), gradient)
        if step @ gradient < 1e-7:
            return np.asarray(coefficients + step)
        for size in 0.5 ** np.arange(30):
            trial = coefficients + size * step
            score = design @ trial
            if (lower := loss(trial, score)) <= current:
                break
        coefficients, current = trial, lower
    return coefficients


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
