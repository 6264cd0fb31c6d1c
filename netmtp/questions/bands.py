"""Confidence bands: the chance of error that each point of a curve may take."""

import numpy as np
from scipy.special import ndtr

from netmtp.data import Array

_DRAWS = 100_000
"""They fix the quantile to under 1%."""


def point_errors(covariance: Array, level: float) -> dict[str, float]:
    """Each point's two-sided chance of error, for a Bonferroni and for a simultaneous band.

    The simultaneous one is the normal tail beyond the `level` quantile of max |Z|, for Z with the
    estimates' correlation. Each point then takes its own t quantile at that tail. Points without
    variance, such as a zero shift, cannot err and are not counted.
    """
    varies = np.diag(covariance) > 0
    count, error = int(varies.sum()), 1 - level
    if count < 2:
        return {"bonferroni": error, "simultaneous": error}
    spread = np.sqrt(np.diag(covariance)[varies])
    values, vectors = np.linalg.eigh(covariance[np.ix_(varies, varies)] / np.outer(spread, spread))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    root /= np.linalg.norm(root, axis=0)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, count)) @ root
    tail = 2 * ndtr(-np.quantile(np.abs(draws).max(axis=1), level))
    independent = 1 - level ** (1 / count)  # Šidák's inequality: no correlation needs less.
    return {"bonferroni": error / count, "simultaneous": float(np.clip(tail, independent, error))}
