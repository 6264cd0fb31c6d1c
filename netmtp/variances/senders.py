"""Whatever the variance is over the units, the sources' own is the least that it can be."""

from collections.abc import Iterator

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.data import Array
from netmtp.variances.base import Covariance
from netmtp.variances.clustering import clustered
from netmtp.variances.prewhitened import Prewhitened
from netmtp.variances.sums import small_sample_factor


def over_senders(influence: Array, sources: Features, groups: Array) -> Iterator[Covariance]:
    """By the sources' places and overlaps; and by their `groups`, if they have any."""
    found = Prewhitened().covariance(influence, sources)
    # The values are corrected for their leverage already.
    yield attrs.evolve(found, matrix=found.matrix / small_sample_factor(sources))
    if len(np.unique(groups)) < len(groups):
        yield clustered(influence, sources, groups)
