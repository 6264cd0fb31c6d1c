"""Leaving a step alone, and telling what several steps' checks found."""

from collections.abc import Sequence

from netmtp.core import Check, Estimand, Features, Identification
from netmtp.core.assumptions import gravity
from netmtp.exposures import exposure_of
from netmtp.runtime.ranks import reworded
from netmtp.shifts.base import Unchanged


def unmoved(step: Features) -> Estimand:
    """The estimand of a step that the policy leaves alone."""
    return Estimand(exposure_of(step.study).policy(step, Unchanged()), Identification(()))


def left_alone(features: Features) -> Estimand:
    """The estimand of leaving every period alone."""
    earlier = tuple(map(unmoved, features.earlier))
    return Estimand(unmoved(features).policy, Identification(()), earlier)


def merged(steps: Sequence[tuple[Features, Sequence[Check]]]) -> list[Check]:
    """Each check once: that of the latest step in which it is worst, saying which that is."""
    found: dict[str, Check] = {}
    for features, checks in steps:
        for check in checks:
            if check.name not in found or gravity(check) < gravity(found[check.name]):
                doubted = check.status == "doubt" and len(steps) > 1
                detail = dated(features, check.detail) if doubted else check.detail
                found[check.name] = Check(check.name, check.status, detail)
    return list(found.values())


def dated(features: Features, message: str) -> str:
    """A step's message, with its period."""
    return reworded(f"For {features.timeline.when}: {message}", message)
