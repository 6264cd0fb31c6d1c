"""Identification: whether a policy undoes every adoption."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import attrs

from netmtp.core import Check, Estimand, Features, Identification, InducedPolicy
from netmtp.core.policy import Through
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift
from netmtp.stages.adoption.clean_rows import comparison_checks, with_clean_rows
from netmtp.stages.adoption.detecting import level_before, trap_warning
from netmtp.stages.identification import identify
from netmtp.stages.study_checks import study_checks
from netmtp.timelines.adoption import Adoption


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Undoing(Estimand):
    """The mean had nobody adopted, or with only some of what adoption does taken away.

    Attributes
    ----------
    adoption
        Who adopted when, and who is compared with whom.
    undone
        False for the policy that leaves the same rows alone.
    by_regression
        Gives the same policy as any other is estimated, to set beside those.
    """

    adoption: Adoption
    undone: bool = True
    by_regression: Callable[[], Estimand]

    @property
    def changes_nothing(self) -> bool:
        return not self.undone


def identify_any(
    features: Features, shift: Shift, through: Through, periods: int | None, imputes: bool
) -> Estimand:
    """An `Undoing`, if that is the policy and the estimator `imputes`; or else the usual one."""
    timeline, before = features.layout, features.once(level_before)

    def by_regression() -> Estimand:
        found = identify(features, shift, through, periods)
        if found.changes_nothing or not (trap := features.once(trap_warning)):
            return found
        checks = (*found.identification.checks, Check("Clean comparisons", "doubt", trap))
        return attrs.evolve(found, identification=Identification(checks))

    if timeline is None or before is None:
        return by_regression()
    plain = timeline.window == 1 and periods in (None, 1) and not timeline.panel.earlier_outcomes
    policy = _undoing(features, shift, through, before) if imputes and plain else None
    if policy is None:
        return by_regression()
    own = features.once(with_clean_rows)
    adoption = own.timeline.adjustment
    assert isinstance(adoption, Adoption)
    checks = (*comparison_checks(adoption, policy.through), *own.once(study_checks))
    return Undoing(
        attrs.evolve(policy, features=own),
        Identification(checks),
        adoption=adoption,
        by_regression=by_regression,
    )


def comparable(estimands: Sequence[Estimand]) -> list[Estimand]:
    """Several policies' estimands, all about the same rows and by the same method."""
    undoing = [each for each in estimands if isinstance(each, Undoing)]
    if not undoing:
        return list(estimands)
    if all(each in undoing or each.changes_nothing for each in estimands):
        first = undoing[0]
        return [
            each
            if each in undoing
            else attrs.evolve(
                first, policy=attrs.evolve(each.policy, features=first.features), undone=False
            )
            for each in estimands
        ]
    return [each.by_regression() if isinstance(each, Undoing) else each for each in estimands]


def _undoing(
    features: Features, shift: Shift, through: Through, before: float
) -> InducedPolicy | None:
    """The policy, if it surely gives every row the exposure from before adoption."""
    own, others = shift.sides
    if own is None or others is None:
        return _undoing(features, own or others or shift, "own" if own else "neighbours", before)
    with suppress(InputError):  # The usual identification says what is wrong.
        kind = exposure_of(features.study)
        policy = kind.setting_all(features, kind.own_shift(shift), before)
        return attrs.evolve(policy, through=through) if policy and not shift.is_split else None
    return None
