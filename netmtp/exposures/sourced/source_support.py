"""Whether the data support a policy for sources: among those, and in what the units receive."""

from collections.abc import Iterator

import attrs
import numpy as np

from netmtp.core import Estimates, ExposureModel
from netmtp.data import Array
from netmtp.exposures.base import Support
from netmtp.exposures.discrete.support import LevelSupport
from netmtp.exposures.measured.support import measure_support
from netmtp.exposures.several import own_exposure
from netmtp.exposures.sourced.source_policy import SourcePolicy
from netmtp.runtime.ranks import serious
from netmtp.tuning import TUNING

_FAR = 3.0
"""Standard deviations from what a unit could expect."""
_SLACK = 0.05
"""Of a column's range. Few units have all of their sources at one level."""


@attrs.frozen(eq=False)
class _Both:
    outside: Array
    overlap: float
    holds: bool


def source_support(policy: SourcePolicy, model: ExposureModel, counted: Array) -> Support:
    """That of the `counted` units' columns, for which the sources' own must hold too.

    If no unit has more than one source, theirs is all there is to it.
    """
    features, (own,) = policy.features, policy.parts
    kind = own_exposure(own.features.study)
    theirs, units = kind.support(own, model.of_senders), _of_levels(policy, model, counted)
    if not kind.indicators:
        shifted = np.where(counted[:, None], policy.shifted, features.exposures)
        units = measure_support(model, shifted).among(counted[features.study.members])
    adds_up = np.diff(features.passed_on[0].neighbour_weights().indptr).max() > 1
    holds = theirs.holds and (units.holds or not adds_up)
    return _Both(units.outside, min(units.overlap, theirs.overlap), bool(holds))


def beyond_the_range(columns: Array, seen: Array) -> Array:
    """Whether each value lies clearly outside those that were `seen` in its column."""
    slack = _SLACK * np.ptp(seen, axis=0)
    return np.asarray((columns < seen.min(axis=0) - slack) | (columns > seen.max(axis=0) + slack))


def _of_levels(policy: SourcePolicy, model: ExposureModel, counted: Array) -> Support:
    """Levels jump, so what counts is where a unit ends. With one source, that is the source's."""
    at, seen = policy.scenarios, policy.features.exposures
    beyond = beyond_the_range(at.columns, seen)
    outside = (beyond | (np.abs(model.residuals_at(at)) > _FAR)).any(axis=1)
    outside &= (at.columns != at.of(seen)).any(axis=1)
    several = np.diff(policy.features.passed_on[0].neighbour_weights().indptr) > 1
    return LevelSupport((at.mean(1.0 * outside) * several)[counted], 1.0)


def beyond_the_kernel(estimates: Estimates) -> Iterator[str]:
    """A warning if the kernel that was learned is wider than the near summary's support allows."""
    if (part := estimates.predictions[0].far) is None or not part.weights.any():
        return
    model, policy = estimates.exposure_model.of_senders, estimates.policy
    surprises = model.features.exposures - model.centre
    both = part.candidates.columns(np.hstack([surprises, surprises + policy.sent]))
    best = both.reshape(len(both), len(part.weights), 2, -1)[:, part.weights.argmax()]
    seen, moved = best[policy.features.study.members].swapaxes(0, 1)
    outside = (np.abs(moved) > np.maximum(_FAR * seen.std(axis=0), np.abs(seen))).any(axis=1).mean()
    if outside > TUNING.slight_share:
        yield serious(
            "Beyond the support",
            f"Over the reach that was learned, the policy takes {outside:.0%} of the units beyond "
            "what the sources' differences ever added up to (positivity). The estimate is an "
            "extrapolation that leans on the kernels' shapes. Use a milder policy.",
        )
