"""From sums over pairs to a covariance, with the corrections that small samples need."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from netmtp.core import Features
from netmtp.data import Array, divide
from netmtp.tuning import TUNING
from netmtp.variances.base import Covariance


def small_sample_factor(features: Features, count: int | None = None) -> float:
    """An allowance for the fitted models' second-order error, which neighbours share."""
    return 1 + TUNING.small_sample / (count or features.study.n_units) if features.networks else 1


def assemble(sums: Array, pairs: Array, reach: Array, fourths: Array, n: int) -> Covariance:
    """Give each estimate the largest of its sums, and degrees of freedom by Satterthwaite."""
    index = np.arange(len(reach))
    variances = np.where(np.arange(len(sums))[:, None] <= reach, sums[:, index, index], 0)
    level = variances.argmax(axis=0)
    variance = variances[level, index]
    # A variance is unsure if it sums many pairs, or rests on few units or few neighbourhoods.
    share = pairs[level] / n**2
    by_unit = divide(np.maximum(fourths[0] - variances[0] ** 2 / n, 0), 2 * variance**2) + share
    by_neighbourhood = divide(fourths[level, index], 2 * variance**2) - share / 2
    dof = np.clip(1 / np.maximum(by_unit, by_neighbourhood), TUNING.fewest_dof, n - 1)
    shared = np.minimum.outer(level, level)
    spreads = np.sqrt(np.maximum(sums[:, index, index], 0))
    correlation = divide(
        sums[shared, index[:, None], index],
        spreads[shared, index[:, None]] * spreads[shared, index],
    )
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0))
    root *= divide(np.sqrt(variance), np.linalg.norm(root, axis=1))[:, None]
    return Covariance(root @ root.T, dof, reach)


def widest(found: Sequence[Covariance]) -> Covariance:
    """For each estimate, the variance and degrees of freedom that give the widest 95% interval.

    The correlations are those of the matrices' sum.
    """
    if len(found) == 1:
        return found[0]
    variances = np.array([np.diag(each.matrix) for each in found])
    dofs = np.array([np.broadcast_to(each.dof, variances.shape[1]) for each in found])
    best = (variances * stdtrit(dofs, 0.975) ** 2).argmax(axis=0), np.arange(variances.shape[1])
    scale = np.sqrt(divide(variances[best], variances.sum(axis=0)))
    return Covariance(sum(each.matrix for each in found) * np.outer(scale, scale), dofs[best])
