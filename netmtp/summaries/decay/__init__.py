"""The summary that learns how far the exposure reaches."""

from typing import ClassVar

import attrs
import pandas as pd

from netmtp.data import Network, Sparse, divide, scale_rows
from netmtp.data.networks.points import PointNetwork
from netmtp.runtime.accounts import Account
from netmtp.summaries.decay.distances import DistanceKernels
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
