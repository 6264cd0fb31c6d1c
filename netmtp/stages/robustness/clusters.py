"""Whether the groups of some column share errors that the interval leaves out."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from netmtp.core import Estimates
from netmtp.core.dependence.groups import groupings
from netmtp.data import Array

_CHANCE = 0.003
"""That of a false alarm, over all the columns."""


class Clustering(NamedTuple):
    """The effect's variance by a column's groups; and whether it exceeds the result's own."""

    column: str
    variance: float
    dof: float
    exceeds: bool


def widest_clustering(estimates: Estimates, variance: float) -> Clustering | None:
    """The column whose groups give most evidence that the effect's `variance` is too small."""
    features = estimates.estimand.features
    if not (columns := features.of_units.once(groupings)):
        return None
    # That the effect differs between kinds of unit is no dependence, so the test leaves it out.
    change = estimates.fitted_shifted - estimates.fitted
    own = estimates.importance * (change - np.mean(estimates.importance * change))
    errors = features.by_unit(estimates.influence - own * (not estimates.conditional))
    excess = {}
    for name, groups in columns.items():
        shared, dof = _by_cluster(errors, groups)
        excess[name] = shared / variance * dof / chdtri(dof, _CHANCE / len(columns))
    name = max(excess, key=excess.__getitem__)
    whole = _by_cluster(features.by_unit(estimates.influence), columns[name])
    return Clustering(name, *whole, exceeds=bool(excess[name] > 1))


def _by_cluster(influence: Array, groups: Array) -> tuple[float, float]:
    """The variance of a mean, and its degrees of freedom, which are fewer if a few groups lead."""
    totals, sizes = np.bincount(groups, influence), np.bincount(groups, influence**2)
    count = max(sizes.sum() ** 2 / (sizes @ sizes or 1), 2)
    return float(totals @ totals / len(groups) ** 2 * count / (count - 1)), float(count - 1)
