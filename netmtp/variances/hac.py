"""The network HAC variance (Kojevnikov, Marmer and Song, 2021; Leung, 2022)."""

from typing import ClassVar

import attrs
import numpy as np
from scipy.sparse import csgraph

from netmtp.core import Features
from netmtp.core.dependence.distances import path_lengths, sample_of_units, undirected_links
from netmtp.core.dependence.pairs import pair_sum, pattern
from netmtp.data import Array
from netmtp.runtime import require_count
from netmtp.runtime.accounts import Account
from netmtp.runtime.ranks import serious
from netmtp.runtime.references import Reference
from netmtp.tuning import TUNING
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.sums import assemble

_SOURCE = Reference(
    "leung2022",
    "Leung, M. P.",
    2022,
    "Causal inference under approximate neighborhood interference",
    "Econometrica",
    "90",
    "267–293",
    "10.3982/ECTA17841",
)

_MEASURED_PATHS = 4_000_000


@attrs.frozen
class HAC(Variance):
    """The sum over all pairs within a path distance, on the links taken as undirected.

    Attributes
    ----------
    bandwidth
        That distance. By default Leung's rule, and at least the 2 steps that a shared source spans.
    corrected
        Make up for what centring removes, never go below the variance of independent units, and
        use Satterthwaite's degrees of freedom. False gives the published formula.
    """

    account: ClassVar[Account] = Account(
        "network HAC",
        "the network HAC variance",
        [_SOURCE],
        wording={
            "bandwidth": "a bandwidth of {value}",
            "corrected=False": "without small-sample corrections",
        },
    )

    bandwidth: int | None = attrs.field(
        default=None,
        validator=attrs.validators.optional(
            lambda _, __, steps: require_count("steps", steps, 0, "bandwidth")
        ),
    )
    corrected: bool = attrs.field(default=True, converter=attrs.converters.to_bool)

    def covariance(self, influence: Array, features: Features) -> Covariance:
        n, k = influence.shape
        steps = features.once(_bandwidth) if self.bandwidth is None else self.bandwidth
        step = pattern(features.once(undirected_links), with_self=True)
        found = pair_sum(influence, [[step] * min(steps, n)]) if steps else None
        own = influence.T @ influence, n, np.square(np.square(influence)).sum(axis=0)
        totals, pairs, fourths = map(
            np.array, zip(own, attrs.astuple(found) if found else own, strict=True)
        )
        warnings: tuple[str, ...] = ()
        if pairs[1] > n**2 / TUNING.fewest_dof:
            warnings = (
                serious(
                    "Too wide a bandwidth",
                    f"A bandwidth of {steps} joins {pairs[1] / n**2:.0%} of all pairs, so the HAC "
                    "variance is likely too small. Use a smaller one, or the default variance.",
                ),
            )
        if not self.corrected:
            return Covariance(totals[1] / n**2, reach=steps, warnings=warnings)
        left = np.maximum(n - pairs / n, n / TUNING.fewest_dof)[:, None, None]
        summed = assemble(totals / (n * left), pairs, np.ones(k, dtype=int), fourths / n**4, n)
        return attrs.evolve(summed, reach=steps, warnings=warnings)


def _bandwidth(features: Features) -> int:
    """Half the mean path length if neighbourhoods grow exponentially, or else its cube root."""
    n, links = features.study.n_units, features.once(undirected_links)
    if not links.nnz:
        return 0
    component = csgraph.connected_components(links)[1]
    order = sample_of_units(features, n)
    giant = component == component[order[np.bincount(component)[component[order]].argmax()]]
    rows = order[giant[order]][: max(_MEASURED_PATHS // n, 4)]
    length = path_lengths(features, rows)[:, giant].sum() / (len(rows) * (giant.sum() - 1))
    exponential = length * np.log(links.nnz / n) < 2 * np.log(n) and links.nnz > n
    return max(round(length / 2 if exponential else length ** (1 / 3)), 2)
