"""A sum over the pairs that strong links join."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from netmtp.core import Features
from netmtp.core.dependence.degrees import centred, degree_basis
from netmtp.core.dependence.neighbourhoods import neighbourhoods
from netmtp.core.dependence.pairs import PairSum, pair_sum
from netmtp.data import Array
from netmtp.runtime import require_count
from netmtp.runtime.accounts import Account
from netmtp.tuning import TUNING
from netmtp.variances.attribution import attribute
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.sums import assemble, small_sample_factor

_ROUTINE_DOF = 20.0
"""Pairs within two steps are summed unasked if that leaves this many degrees of freedom."""
_AFFORDABLE_DOF, _MOST_PAIRS_A_UNIT = 6.0, 400
"""A wider sum would be mostly noise, or too slow."""


@attrs.frozen
class NetworkVariance(Variance):
    """Source attribution, then a corrected sum over the pairs that dependence is seen to reach.

    Attributes
    ----------
    reach
        How many steps apart dependent units may be. By default two, and then one more for as long
        as the last step added a significant and material share of the variance.
    """

    account: ClassVar[Account] = Account(
        "network",
        "a variance that sums over units a few links apart",
        wording={"reach": "up to {value} links"},
    )

    reach: int | None = attrs.field(
        default=None,
        validator=attrs.validators.optional(
            lambda _, __, steps: require_count("steps", steps, 1, "reach")
        ),
    )

    def covariance(self, influence: Array, features: Features) -> Covariance:
        n, k = influence.shape
        values = centred(attribute(influence, features), features)
        rings = _rings(values, features, np.inf if self.reach else _affordable(n))
        found, reach = [next(rings)], np.zeros(k, dtype=int)
        # Each estimate goes a step further if the last was seen to matter, or this one is.
        growing, seen = np.ones(k, dtype=bool), np.zeros(k, dtype=bool)
        for steps, ring in zip(range(1, (self.reach or n) + 1), rings, strict=False):
            wanted, seen = seen, _adds(ring, found[-1], values) | bool(self.reach)
            growing &= wanted | seen | (steps <= 2 and n**2 / ring.pairs >= _ROUTINE_DOF)
            reach[growing] = steps
            growing &= seen | (steps < 2)
            found.append(ring)
            if not growing.any():
                break
        sums, pairs, fourths = map(np.array, zip(*map(attrs.astuple, found), strict=True))
        summed = assemble(sums / n**2, pairs, reach, fourths / n**4, n)
        return attrs.evolve(summed, matrix=summed.matrix * small_sample_factor(features))


def _affordable(n: int) -> float:
    return min(n**2 / _AFFORDABLE_DOF, _MOST_PAIRS_A_UNIT * n)


def _rings(values: Array, features: Features, most_pairs: float) -> Iterator[PairSum]:
    """Σ uᵢuⱼ over the pairs within 0, 1, 2, ... steps, made up for what centring removed."""
    (n, k), basis = values.shape, features.once(degree_basis)
    fourths = np.square(np.square(values)).sum(axis=0)
    yield PairSum(values.T @ values * n / (n - basis.shape[1]), n, fourths)
    for steps in range(1, n + 1) if features.networks else ():
        paths = features.once(neighbourhoods).within(steps)
        if (found := pair_sum(np.hstack([values, basis]), paths, most_pairs)) is None:
            return
        # Centring removes tr(G·projection) of the n units' worth of variance.
        left = max(n - np.trace(found.total[k:, k:]), n / TUNING.fewest_dof)
        yield PairSum(found.total[:k, :k] * n / left, found.pairs, found.fourth[:k])


def _adds(outer: PairSum, inner: PairSum, values: Array) -> Array:
    """Whether a further step adds more to each variance than chance would, and enough to matter."""
    added = np.diag(outer.total - inner.total)
    noise = np.square(values).mean(axis=0) * np.sqrt(2 * max(outer.pairs - inner.pairs, 1))
    material = added > TUNING.slight_share * np.diag(inner.total)
    return np.asarray(material & (added > TUNING.evidence * noise))
