"""The network of a study that has only coordinates."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from netmtp.data.arrays import Array, Sparse, off_diagonal
from netmtp.data.networks.network import Network
from netmtp.tuning import TUNING


def nearest_links(places: Array, order: Array) -> Sparse:
    """Links both ways to each unit's nearest others. A tiny scatter, in `order`, decides ties."""
    n, k = len(places), min(TUNING.nearest, len(places) - 1)
    scatter = np.empty(places.shape)
    scatter[order] = np.random.default_rng(0).normal(size=places.shape)
    points = places - places.mean(axis=0)
    points += 1e-9 * np.ptp(points) * scatter
    sources = KDTree(points).query(points, k + 1)[1].ravel()
    links = sparse.csr_array((np.ones(len(sources)), sources, np.arange(n + 1) * (k + 1)), (n, n))
    return off_diagonal(sparse.csr_array(links + links.T))


@attrs.frozen(eq=False, slots=False, repr=False)
class PointNetwork(Network):
    """Each unit linked with its nearest others, and where the units are.

    Attributes
    ----------
    places
        A point for each unit. In a panel the network repeats them, once for each period.
    unit
        That of their distances: "km", or nothing if it is the coordinates' own.
    present
        Whether each of the network's units reaches others. One that has left a panel may not.
    """

    places: Array = attrs.field(kw_only=True)
    unit: str = attrs.field(kw_only=True)
    present: Array = attrs.field(kw_only=True)

    @classmethod
    def of(cls, places: Array, unit: str, ids: pd.Index, order: Array) -> PointNetwork:
        """From the points of some units, with an `order` that does not depend on the table's."""
        links, present = nearest_links(places, order).sign(), np.ones(len(places), dtype=bool)
        return cls(links, ids, places=places, unit=unit, present=present)

    def repeated(self, matrix: Sparse, ids: Any, present: Array | None) -> PointNetwork:
        """The same points in each of several periods, whose links are `matrix`."""
        present = np.ones(matrix.shape[0], dtype=bool) if present is None else present
        return attrs.evolve(self, matrix=matrix, ids=ids, present=present)
