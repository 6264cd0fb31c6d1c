"""The separate groups that a network falls into, if it does."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netmtp.core.dependence.fields import Map
from netmtp.core.dependence.maps import maps
from netmtp.core.features import Features
from netmtp.data import Array
from netmtp.tuning import TUNING


def pieces(features: Features) -> Array | None:
    """Each unit's piece of the network, from 0; None if they are few, or one holds most units."""
    if not features.networks:
        return None
    where, members = features.once(maps)[-1], features.study.members
    for find in (_cliques, _components):
        if (found := find(where)) is not None:
            sizes = np.bincount(found, members & where.linked)
            if (sizes > 1).sum() >= TUNING.fewest_groups and 2 * sizes.max() <= sizes.sum():
                return found
    return None


def _components(where: Map) -> Array:
    return np.asarray(csgraph.connected_components(where.step, connection="weak")[1])


def _cliques(where: Map) -> Array | None:
    """Groups in which nearly all are linked, with few links between them; by label propagation."""
    step, n = where.step, len(where.order)
    labels = np.empty(n, dtype=np.int32)
    labels[np.random.default_rng(0).permutation(where.order)] = np.arange(n)
    least = np.minimum.reduceat(labels[step.indices], step.indptr[:-1][where.linked])
    labels[where.linked] = np.minimum(labels[where.linked], least)
    # Both ends of a bridge may have the wrong label, until their neighbours outvote it.
    if _crossing(where, labels) > 3 * TUNING.slight_share:
        return None
    votes = step @ sparse.csr_array((np.ones(n), labels, np.arange(n + 1)), (n, n))
    starts, weights = votes.indptr[:-1][where.linked], votes.data.round(9)  # Ties stay ties.
    most = np.repeat(np.maximum.reduceat(weights, starts), np.diff(votes.indptr)[where.linked])
    labels[where.linked] = np.minimum.reduceat(np.where(weights == most, votes.indices, n), starts)
    if _crossing(where, labels) > TUNING.slight_share:
        return None
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _crossing(where: Map, labels: Array) -> float:
    step = where.step
    apart = np.repeat(labels, np.diff(step.indptr)) != labels[step.indices]
    return float(step.data @ apart / step.data.sum())
