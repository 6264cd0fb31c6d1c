"""Small generalised linear fits, which are made hundreds of times in an analysis.

scikit-learn takes no penalty for each column and no offset, and its checks cost more than these.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from netmtp.data import Array

_LARGEST_LOG = 30
_NEAR, _NEAR_IF_MANY, _MANY = 1e-7, 1.0, 10_000
"""The last step is the first to gain less. With many rows the likelihood is nearly quadratic, so
one more step is enough from far off."""
_MOST_DISPERSION = 100.0


def logistic_fit(
    design: Array,
    y: Array,
    penalty: Array | float,
    start: Array | None = None,
    offset: Array | float = 0.0,
) -> Array:
    """Ridge-penalised logistic coefficients."""

    def loss(score: Array) -> float:
        score = score + offset
        softplus = np.maximum(score, 0) + np.log1p(np.exp(-np.abs(score)))
        return float(softplus.sum() - y @ score)

    def moments(score: Array) -> tuple[Array, Array]:
        chance = expit(score + offset)
        return y - chance, chance * (1 - chance)

    return _newton(design, loss, moments, penalty, start)


def poisson_fit(design: Array, events: Array, expected: Array, penalty: Array | float) -> Array:
    """Ridge-penalised coefficients of the log of events over those `expected`."""

    def loss(score: Array) -> float:
        return float(expected @ np.exp(np.minimum(score, _LARGEST_LOG)) - events @ score)

    def moments(score: Array) -> tuple[Array, Array]:
        mean = expected * np.exp(np.minimum(score, _LARGEST_LOG))
        return events - mean, mean

    return _newton(design, loss, moments, penalty, None)


def _newton(
    design: Array,
    loss: Callable[[Array], float],
    moments: Callable[[Array], tuple[Array, Array]],
    penalty: Array | float,
    start: Array | None,
) -> Array:
    """Newton's method with step halving. `moments` gives the residuals and their variances."""
    design = np.asfortranarray(design)
    ridge = np.broadcast_to(penalty, design.shape[1])
    coefficients = np.zeros(design.shape[1]) if start is None else start
    score, near = design @ coefficients, _NEAR if len(design) < _MANY else _NEAR_IF_MANY
    current = loss(score) + ridge @ coefficients**2 / 2
    for _ in range(50):
        residuals, variances = moments(score)
        gradient = design.T @ residuals - ridge * coefficients
        weighted = design * np.sqrt(variances)[:, None]
        step = np.linalg.solve(weighted.T @ weighted + np.diag(ridge), gradient)
        if step @ gradient < near:
            return np.asarray(coefficients + step)
        for size in 0.5 ** np.arange(30):
            trial = coefficients + size * step
            score = design @ trial
            if (lower := loss(score) + ridge @ trial**2 / 2) <= current:
                break
        coefficients, current = trial, lower
    return coefficients


def dispersion(events: Array, mean: Array) -> float:
    """The α for which counts have the variance mean + α·mean², as a negative binomial's is."""

    def excess(alpha: float) -> float:
        variance = mean + alpha * mean**2
        # Each unit counts by what it can tell: one with a tiny mean tells nothing.
        return float((((events - mean) ** 2 - variance) * (mean / variance) ** 2).sum())

    if excess(0) <= 0:
        return 0.0
    if excess(_MOST_DISPERSION) >= 0:
        return _MOST_DISPERSION
    return float(brentq(excess, 0, _MOST_DISPERSION, xtol=1e-12))
