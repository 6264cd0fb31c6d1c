"""The terms that a discrete exposure's weights add to the balancing regression."""

from collections.abc import Iterator

import numpy as np

from netmtp.data import Array, centre_and_spread
from netmtp.exposures.base import Both, TermPair
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.exposures.discrete.ratios import LevelRatio
from netmtp.exposures.discrete.support import weight_bounds
from netmtp.numerics.penalised import RATIO, Prior
from netmtp.tuning import TUNING


def ratio_terms(policy: LevelPolicy, both: Both, whole: list[Array]) -> Iterator[TermPair]:
    """A unit's own q/p; that times the first-order term of the neighbours' part; and all of H."""
    ratio, features = LevelRatio(policy), policy.features
    known = features.study.observed
    cap, bound = weight_bounds(known.sum())
    own = _own_ratios(policy, both, known)
    yield _standard(own, known), RATIO
    if ratio.neighbours_matter:
        rest, move = slice(features.n_own, None), ratio.displacement[0].clip(-4, 4)
        near = [
            mine * (ratio.residuals(at).clip(-8, 8) * at.of(move))[:, rest].sum(axis=1)[:, None]
            for mine, at in zip(own, both, strict=True)
        ]
        yield _standard(near, known), Prior(TUNING.neighbours_prior)
        # The less of the policy that has counterparts, the less H can protect, and counts.
        inside = both[1].mean(1.0 * (whole[1] <= bound))[known].mean().clip(0, 1)
        capped = _standard([np.minimum(h, cap)[:, None] for h in whole], known)
        capped = [inside**4 * each for each in capped]
        # A fixed policy's H is a spike on the units that match it, which no smooth term follows.
        spread = TUNING.neighbours_prior if policy.fixes_neighbours else TUNING.whole_ratio_prior
        yield capped, Prior(spread)


def own_terms(policy: LevelPolicy, both: Both, known: Array) -> Iterator[TermPair]:
    """The first of those alone."""
    yield _standard(_own_ratios(policy, both, known), known), RATIO


def _own_ratios(policy: LevelPolicy, both: Both, known: Array) -> list[Array]:
    cap = np.log(weight_bounds(known.sum())[0])
    return [np.exp(np.minimum(LevelRatio(policy).own(at), cap))[:, None] for at in both]


def _standard(values: list[Array], known: Array) -> list[Array]:
    """Standardised, and held in their observed range: beyond it, a weight is no guide to m."""
    seen = values[0][known]
    values, (centre, spread) = (
        [v.clip(seen.min(), seen.max()) for v in values],
        centre_and_spread(seen),
    )
    return [(each - centre) / np.where(spread > 1e-9, spread, np.inf) for each in values]
