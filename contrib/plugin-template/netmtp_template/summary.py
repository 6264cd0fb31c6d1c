"""A summary. For a weighted sum, subclass `netmtp.LinearSummary` and give its matrix instead."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import netmtp


class Spread(netmtp.Summary):
    """The standard deviation of the neighbours' values; 0 for an island."""

    def apply(
        self, values: NDArray[np.float64], network: netmtp.Network, data: pd.DataFrame
    ) -> NDArray[np.float64]:
        unit, neighbour = network.links.nonzero()
        spread = pd.Series(values[neighbour]).groupby(unit).std(ddof=0)
        return np.asarray(spread.reindex(range(network.n_units), fill_value=0.0))
