"""Order statistics of the neighbours' values. They ignore link weights, and are 0 for islands."""

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Network
from netmtp.runtime import require_count
from netmtp.runtime.accounts import Account
from netmtp.summaries.base import Summary


def _extreme(reduce: np.ufunc, values: Array, network: Network) -> Array:
    links, linked = network.links, network.degree > 0
    extreme = np.zeros(network.n_units)
    extreme[linked] = reduce.reduceat(values[links.indices], links.indptr[:-1][linked])
    return extreme


@attrs.frozen
class Max(Summary):
    """The largest value among the neighbours."""

    account: ClassVar[Account] = Account("maximum")

    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        return _extreme(np.maximum, values, network)

    def of_count(self, exposed: Array, degree: Array) -> Array:
        return exposed > 0


@attrs.frozen
class Min(Summary):
    """The smallest value among the neighbours."""

    account: ClassVar[Account] = Account("minimum")

    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        return _extreme(np.minimum, values, network)

    def of_count(self, exposed: Array, degree: Array) -> Array:
        return np.asarray((exposed > 0) & (exposed == degree))


@attrs.frozen
class Top(Summary):
    """The k largest values among the neighbours, as k columns; 0 where there are fewer."""

    account: ClassVar[Account] = Account("largest values")

    k: int = 2

    def __attrs_post_init__(self) -> None:
        require_count("top", self.k, name="k")

    def apply(self, values: Array, network: Network, data: pd.DataFrame) -> Array:
        links, degree = network.links, network.degree
        reaching = values[links.indices]
        ranked = reaching[np.lexsort([-reaching, np.repeat(np.arange(len(degree)), degree)])]
        top = np.zeros((len(degree), self.k))
        for rank in range(self.k):
            top[degree > rank, rank] = ranked[links.indptr[:-1][degree > rank] + rank]
        return top
