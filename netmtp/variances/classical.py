"""Textbook variances: the paper's, independent units, and clusters."""

from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.core import Features
from netmtp.core.dependence.neighbourhoods import all_links
from netmtp.core.dependence.pairs import pair_sum, pattern
from netmtp.data import Array, unit_labels
from netmtp.runtime import InputError
from netmtp.runtime.accounts import Account
from netmtp.runtime.ranks import serious
from netmtp.runtime.references import NETWORK_POLICIES
from netmtp.variances.base import Covariance, Variance


@attrs.frozen
class Paper(Variance):
    """Section 3.5 of the paper as written. It fails on small and on dense networks."""

    account: ClassVar[Account] = Account(
        "two-step", "a variance that sums over units up to two links apart", [NETWORK_POLICIES]
    )

    def covariance(self, influence: Array, features: Features) -> Covariance:
        n, links = len(influence), features.once(all_links)
        degree = np.diff(links.indptr)
        centred = influence - pd.DataFrame(influence).groupby(degree).transform("mean").to_numpy()
        reaches = pattern(links, with_self=True)
        found = pair_sum(centred, [[reaches, sparse.csr_array(reaches.T)]])
        assert found is not None
        dense, alone = found.pairs / n**2, np.mean(np.bincount(degree)[degree] == 1)
        collapsed = (np.diag(found.total) < 0.25 * (centred**2).sum(axis=0)).any()
        warnings: tuple[str, ...] = ()
        if collapsed or dense > 0.1 or alone > 0.1:
            warnings = (
                serious(
                    "The variance degenerates",
                    f"The paper's variance degenerates here, and is likely too small: {dense:.0%} "
                    f"of pairs count as dependent, and {alone:.0%} of units have a degree of their "
                    "own. Use the default variance.",
                ),
            )
        return Covariance(found.total / n**2, reach=2, warnings=warnings)


@attrs.frozen
class Independent(Variance):
    """The variance of a mean of independent units. It ignores the network."""

    account: ClassVar[Account] = Account(
        "independent", "a variance that treats the units as independent"
    )

    def covariance(self, influence: Array, features: Features) -> Covariance:
        n = len(influence)
        warning = serious(
            "Dependence is ignored",
            "This variance treats units as independent, but units that share neighbours are not. "
            "Use the default variance.",
        )
        matrix = influence.T @ influence / (n * (n - 1))
        return Covariance(matrix, n - 1, 0, (warning,) if features.channels else ())


@attrs.frozen
class Cluster(Variance):
    """Any dependence within clusters, and none between. `by` is a column's name, or labels."""

    account: ClassVar[Account] = Account(
        "clustered", "a cluster-robust variance", wording={"by": "by {value}"}
    )

    by: Any

    def check(self, features: Features) -> None:
        if self.clusters(features).max() < 1:
            raise InputError("A cluster variance needs at least two clusters.")

    def clusters(self, features: Features) -> Array:
        return unit_labels(features.study, self.by, "The clusters")

    def covariance(self, influence: Array, features: Features) -> Covariance:
        labels = self.clusters(features)
        totals = pd.DataFrame(influence).groupby(labels).sum().to_numpy()
        # Only the units with any influence count, so that a subgroup has its own clusters.
        counted = (influence != 0) | ~influence.any(axis=0)
        sizes = pd.DataFrame(counted).groupby(labels).sum().to_numpy()
        clusters = sizes.sum(axis=0) ** 2 / (sizes**2).sum(axis=0)  # Fewer, if they are unequal.
        totals = totals * np.sqrt(clusters / np.where(clusters > 1, clusters - 1, np.nan))
        rows, columns = features.once(all_links).nonzero()
        crossing = np.mean(labels[rows] != labels[columns]) if len(rows) else 0.0
        warning = serious(
            "Links between clusters",
            f"{crossing:.0%} of links join different clusters, whose dependence this variance "
            "ignores. Use larger clusters, or the default variance.",
        )
        return Covariance(
            totals.T @ totals / len(labels) ** 2,
            np.maximum(clusters - 1, 1.0),
            warnings=(warning,) if crossing > 0.3 else (),
        )
