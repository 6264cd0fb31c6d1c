"""A sum over the pairs that strong links join."""

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.core.dependence.degrees import degree_basis
from netmtp.core.dependence.neighbourhoods import neighbourhoods
from netmtp.core.dependence.pairs import pair_sum
from netmtp.data import Array
from netmtp.runtime import require_count
from netmtp.variances.attribution import attribute
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.sums import FEWEST_DOF, assemble, small_sample_factor

_ROUTINE_DOF = 20.0
"""Pairs within two steps are summed unasked if that leaves this many degrees of freedom."""
_AFFORDABLE_DOF = 6.0
_MOST_PAIRS_A_UNIT = 400
_EVIDENCE = 2.0
_MATERIAL = 0.1


@attrs.frozen
class NetworkVariance(Variance):
    """Source attribution, then a corrected sum over the pairs that dependence is seen to reach.

    Attributes
    ----------
    reach
        How many steps apart dependent units may be. By default two, and then one more for as long
        as the last step added a significant and material share of the variance.
    """

    reach: int | None = attrs.field(
        default=None,
        validator=attrs.validators.optional(
            lambda _, __, steps: require_count("steps", steps, 1, "reach")
        ),
    )

    def covariance(self, influence: Array, features: Features) -> Covariance:
        n, k = influence.shape
        basis = features.once(degree_basis)
        values = attribute(influence, features)
        values = values - basis @ (basis.T @ values)
        own = values.T @ values
        sums, pairs = [own * n / (n - basis.shape[1])], [n]
        reach, growing = np.zeros(k, dtype=int), np.ones(k, dtype=bool)
        wanted = np.full(k, self.reach is not None)
        fourths = [np.square(np.square(values)).sum(axis=0)]
        while features.networks and growing.any() and len(sums) <= (self.reach or n):
            steps = len(sums)
            most = np.inf if self.reach else min(n**2 / _AFFORDABLE_DOF, _MOST_PAIRS_A_UNIT * n)
            paths = features.once(neighbourhoods).within(steps)
            found = pair_sum(np.hstack([values, basis]), paths, most)
            if found is None:
                break
            # Centring removes tr(G·projection) of the n units' worth of variance.
            left = max(n - np.trace(found.total[k:, k:]), n / FEWEST_DOF)
            sums.append(found.total[:k, :k] * n / left)
            pairs.append(found.pairs)
            fourths.append(found.fourth[:k])
            added = np.diag(sums[-1] - sums[-2])
            noise = np.diag(own) / n * np.sqrt(2 * max(pairs[-1] - pairs[-2], 1))
            seen = (added > _EVIDENCE * noise) & (added > _MATERIAL * np.diag(sums[-2]))
            routine = steps <= 2 and n**2 / found.pairs >= _ROUTINE_DOF
            growing &= wanted | seen | routine
            reach[growing] = steps
            wanted = seen | (self.reach is not None)
            growing &= wanted | (steps < 2)
        summed = assemble(
            np.array(sums) / n**2, np.array(pairs), reach, np.array(fourths) / n**4, n
        )
        return attrs.evolve(summed, matrix=summed.matrix * small_sample_factor(features))
