"""Checks of shifts."""

import numpy as np

from netmtp.data import Array
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.shifts import Shift
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require, require_close


def _exposure(example: Example) -> Array:
    """Positive, so that a policy may take logarithms or roots."""
    return np.asarray(np.exp(example.data["A"].to_numpy() / 2))


def _policy(shift: Shift, example: Example) -> LevelPolicy:
    policy = example.yes_no.identify(shift).policy
    assert isinstance(policy, LevelPolicy)
    return policy


def _use(shift: Shift, example: Example) -> Array:
    if shift.needs_levels:
        return np.hstack(_policy(shift, example).marginal[:2])
    return np.asarray(shift.apply(_exposure(example), example.analysis.study.data))


def uses_own_exposure_only(shift: Shift) -> None:
    """A unit's new exposure does not depend on other units' exposures."""
    example = Example.draw()
    if shift.needs_levels:
        _policy(shift, example)  # Identification refuses a rule that does.
        return
    exposure = _exposure(example)
    changed = np.random.default_rng(1).random(len(exposure)) < 0.5
    after = np.asarray(shift.apply(exposure + changed, example.data))
    rule = "A unit's new exposure must not depend on other units' exposures, as through their mean."
    require_close(after[~changed], _use(shift, example)[~changed], rule)


def inverse_undoes_apply(shift: Shift) -> None:
    """`inverse`, if there is one, gives every origin, once, and nothing else."""
    if shift.needs_levels:
        return
    example = Example.draw()
    exposure, moved = _exposure(example), _use(shift, example)
    if (origins := shift.inverse(moved.copy(), example.data)) is None:
        return
    origins = np.atleast_2d(origins)
    found = np.isclose(origins, exposure).sum(axis=0)
    require(found == 1, "Exactly one piece of `inverse` must give back each unit's exposure.")
    for origin in origins:
        again = shift.apply(np.where(np.isfinite(origin), origin, exposure), example.data)
        require_close(again, moved, "`inverse` must give NaN where a piece has no answer.", 1e-6)


def derivative_matches_apply(shift: Shift) -> None:
    """`derivative` agrees with finite differences."""
    if shift.needs_levels:
        return
    example = Example.draw()
    slope = shift.derivative(_exposure(example), example.data)
    numerical = Shift.derivative(shift, _exposure(example), example.data)
    rule = "`derivative` must be the slope of `apply`."
    require_close(slope, numerical, rule, 1e-3 * max(np.abs(numerical).max(), 1))


CHECKS = [
    *Common(_use).checks,
    uses_own_exposure_only,
    inverse_undoes_apply,
    derivative_matches_apply,
]
