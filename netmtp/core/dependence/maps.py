"""Where a study's units are: on its networks, and at its coordinates."""

from functools import reduce
from operator import add

import numpy as np
from scipy import sparse

from netmtp.core.dependence.fields import Map
from netmtp.core.dependence.pairs import pattern
from netmtp.core.features import Features
from netmtp.core.joint_features import parts_of
from netmtp.data import (
    Array,
    Sparse,
    content_order,
    divide,
    keep_links,
    scale_rows,
    standardise,
)
from netmtp.data.networks.points import PointNetwork, nearest_links
from netmtp.tuning import TUNING

SHARED_SOURCES = "the units that share sources"


def maps(features: Features) -> tuple[Map, ...]:
    """The maps of the coordinates, the networks and the sources, as far as the study has them."""
    study, found = features.study, []
    order = content_order(study)
    if study.places is not None:
        each = features.of_units.once(_nearest)
        links = sparse.block_diag([each] * len(features.timeline.ends), "csr")
        found.append(Map.of(sparse.csr_array(links), order, "the coordinates"))
    if given := [each.links for each in features.networks if not isinstance(each, PointNetwork)]:
        shares = (scale_rows(each, divide(1.0, each.sum(axis=1))) for each in given)
        found.append(Map.of(reduce(add, shares), order, "the network"))
    if features.senders is not features:
        found.append(_of_shared_sources(features, order))
    return tuple(found)


def _of_shared_sources(features: Features, order: Array) -> Map:
    """A step to one of a unit's sources, and back to another unit that it reaches."""
    links, n = features.passed_on[0].neighbour_weights(), len(order)
    size = sum(links.shape)
    starts = np.pad(links.indptr, (0, links.shape[1]), "edge")
    stacked = sparse.csr_array((links.data, links.indices + n, starts), (size, size))
    both = np.r_[order, n + content_order(features.senders.study)]
    return Map.of(stacked, both, SHARED_SOURCES).among(np.arange(size) < n)


def _nearest(units: Features) -> Sparse:
    return nearest_links(np.asarray(units.study.places), content_order(units.study))


def local_share(features: Features) -> float:
    """The share of the exposure's variance that its neighbours' mean does not explain.

    Of several exposures, it is the least.
    """
    return min(_local_share(features, part.exposures[:, 0]) for part in parts_of(features))


def _local_share(features: Features, exposure: Array) -> float:
    likeness = [0.0]
    for where in features.once(maps):
        own, near = (standardise(v[where.linked]) for v in (exposure, where.step @ exposure))
        likeness.append(float(np.mean(own * near)))
    return max(1 - max(likeness) ** 2, 0)


def close_pairs(features: Features) -> Sparse | None:
    """Each unit, and those joined to it by a link that is not slight; None without a map."""
    strong = []
    for step in (each.step for each in features.once(maps)):
        strongest = np.repeat(step.max(axis=1).toarray().ravel(), np.diff(step.indptr))
        least = TUNING.slight_share * strongest * (1 - 1e-9)  # Less a margin for rounding.
        strong.append(keep_links(step, step.data >= least))
    if not strong:
        return None
    links = reduce(add, strong)
    return pattern(links + links.T, with_self=True)
