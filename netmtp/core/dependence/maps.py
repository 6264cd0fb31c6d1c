"""Where a study's units are: on its networks, and at its coordinates."""

from functools import reduce
from operator import add

import numpy as np
from scipy import sparse

from netmtp.core.dependence.fields import Map
from netmtp.core.dependence.pairs import pattern
from netmtp.core.features import Features
from netmtp.data import (
    Sparse,
    content_order,
    divide,
    keep_links,
    scale_rows,
    standardise,
)
from netmtp.data.networks.points import PointNetwork, nearest_links
from netmtp.tuning import TUNING


def maps(features: Features) -> tuple[Map, ...]:
    """The map of the coordinates and that of the networks, as far as the study has them."""
    study, found = features.study, []
    order = content_order(study)
    if study.places is not None:
        each = features.of_units.once(_nearest)
        links = sparse.block_diag([each] * len(features.timeline.ends), "csr")
        found.append(Map.of(sparse.csr_array(links), order, "the coordinates"))
    if given := [each.links for each in features.networks if not isinstance(each, PointNetwork)]:
        shares = (scale_rows(each, divide(1.0, each.sum(axis=1))) for each in given)
        found.append(Map.of(reduce(add, shares), order, "the network"))
    return tuple(found)


def _nearest(units: Features) -> Sparse:
    return nearest_links(np.asarray(units.study.places), content_order(units.study))


def local_share(features: Features) -> float:
    """The share of the exposure's variance that its neighbours' mean does not explain."""
    exposure, likeness = features.exposures[:, 0], [0.0]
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
