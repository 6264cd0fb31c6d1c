"""Policies and their support, for either kind of exposure."""

import attrs
import numpy as np

from netmtp.core.discrete.model import quick_level_model
from netmtp.core.discrete.policy import LevelPolicy
from netmtp.core.discrete.support import (
    LevelSupport,
    largest_supported,
    level_support,
)
from netmtp.core.exposure_model import ExposureModel
from netmtp.core.features import Features
from netmtp.core.policy import InducedPolicy
from netmtp.core.support import (
    Support,
    linear_exposure_model,
    measure_support,
    supported_fraction,
)
from netmtp.data import Array
from netmtp.shifts import Shift


def quick_model(features: Features) -> ExposureModel:
    """The exposure model that needs no learner."""
    if features.study.levels:
        return features.once(quick_level_model)
    return features.once(linear_exposure_model)


def support_of(
    policy: InducedPolicy, model: ExposureModel, counted: Array | None = None
) -> Support | LevelSupport:
    """The support among some of the units; by default, in the study population."""
    features = policy.features
    if isinstance(policy, LevelPolicy):
        among = features.study.members if counted is None else counted
        return level_support(policy.given(model), among)
    if counted is None:
        return measure_support(model, policy.shifted)
    found = measure_support(model, np.where(counted[:, None], policy.shifted, features.exposures))
    counted = counted[features.study.members]
    # The overlap is a geometric mean over units, to which those left alone each gave a 1.
    overlap = found.overlap ** (1 / counted.mean())
    return attrs.evolve(found, outside=found.outside[counted], overlap=overlap)


def largest_like(policy: InducedPolicy, model: ExposureModel | None) -> Shift | None:
    """The largest supported policy of the same kind and direction; None if it has no size."""
    if policy.changes_nothing:
        return None
    if isinstance(policy, LevelPolicy):
        return largest_supported(policy.given(model))
    return policy.shift.scaled(supported_fraction(policy, model))
