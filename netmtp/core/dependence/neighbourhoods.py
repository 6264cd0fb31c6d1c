"""The pairs of units that are near enough to be dependent."""

from functools import reduce

import attrs
import numpy as np
from scipy import sparse

from netmtp.core.dependence.pairs import Paths, pattern
from netmtp.core.features import Features
from netmtp.data import Sparse, divide, keep_links, scale_rows

_DIRECT_SHARE = 0.01
_STRONG_SHARE = 0.05
_LARGEST_SOURCE = 100
"""Slighter links, and paths through larger hubs, would add far more noise than dependence."""


def all_links(features: Features) -> Sparse:
    """Every link of every network of a study."""
    empty = sparse.csr_array((features.study.n_units,) * 2, dtype=bool)
    return sum((pattern(network.links) for network in features.networks), empty)


@attrs.frozen(eq=False)
class Neighbourhoods:
    """Nested sets of pairs, from the links that carry a real share of some unit's weight.

    Attributes
    ----------
    direct
        Pairs joined by a link with at least 1% of a unit's weight (5%, if those are too many).
    strong
        Links with at least 5%, less those from hubs, which would join everyone to everyone.
    step
        The strong links in either direction, less those to hubs.
    """

    direct: Sparse
    strong: Sparse
    strong_reversed: Sparse
    step: Sparse

    def within(self, steps: int) -> Paths:
        """The pairs at most `steps` apart. Two steps means that one source reaches both."""
        if steps == 0:
            return [[sparse.eye_array(self.step.shape[0], dtype=bool, format="csr")]]
        shared_source = [[self.strong, self.strong_reversed]] if steps > 1 else []
        return [[self.direct], *shared_source, *([[self.step] * steps] if steps > 2 else [])]


def neighbourhoods(features: Features) -> Neighbourhoods:
    """The neighbourhoods of a study that has a network."""
    n = features.study.n_units
    shares = reduce(
        lambda left, right: left.maximum(right),
        (scale_rows(net.links, divide(1.0, net.links.sum(axis=1))) for net in features.networks),
    )

    def carrying(share: float) -> Sparse:
        return pattern(keep_links(shares, shares.data >= share * (1 - 1e-9)))

    links, strong = carrying(_DIRECT_SHARE), carrying(_STRONG_SHARE)
    direct = links + links.T
    if direct.nnz > n**2 / 20:
        direct = strong + strong.T
    reaches = np.bincount(strong.indices, minlength=n)
    ordinary = reaches <= np.clip(2 * np.sqrt(n), 20, _LARGEST_SOURCE)
    strong = keep_links(strong, ordinary[strong.indices])
    step = keep_links(strong, np.repeat(ordinary, np.diff(strong.indptr)))
    return Neighbourhoods(
        direct=pattern(direct, with_self=True),
        strong=strong,
        strong_reversed=sparse.csr_array(strong.T),
        step=pattern(step + step.T, with_self=True),
    )
