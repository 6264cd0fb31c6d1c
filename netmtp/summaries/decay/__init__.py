"""The summary that learns how far the exposure reaches."""

from typing import ClassVar

import attrs
import pandas as pd

from netmtp.data import Network, Sparse, divide, scale_rows
from netmtp.data.networks.points import PointNetwork
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.summaries.decay.distances import DistanceKernels
from netmtp.summaries.decay.from_sources import SourceKernels
from netmtp.summaries.decay.links import LinkKernels
from netmtp.summaries.learned import Kernels, LearnedSummary


@attrs.frozen
class Decay(LearnedSummary):
    """The neighbours' mean, and beyond it an effect whose reach and shape are learned.

    It works over the links; or, in a study without a network, over the distances between its
    coordinates.
    """

    account: ClassVar[Account] = Account("mean")
    serves_points: ClassVar[bool] = True

    def matrix(self, network: Network, data: pd.DataFrame) -> Sparse:
        return scale_rows(network.links, divide(1.0, network.links.sum(axis=1)))

    def kernels(self, network: Network, data: pd.DataFrame) -> Kernels:
        if isinstance(network, PointNetwork):
            return DistanceKernels.of(network)
        return LinkKernels.of(network.links)

    def kernels_from_sources(self, distances: Sparse, spacing: float | None, unit: str) -> Kernels:
        if spacing is None:
            raise InputError(
                "Links from sources already say how far they reach. Use summary='sum'; or, for "
                "'decay' to learn the reach, leave them out and give both tables' coordinates=."
            )
        return SourceKernels.of(distances, spacing, unit)
