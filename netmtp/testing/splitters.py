"""Checks of splitters."""

from typing import Any

from netmtp.data import Array, unit_labels
from netmtp.folds.splitters import divisions
from netmtp.runtime import InputError
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import ConformanceError, require


def _divide(splitter: Any, example: Example) -> tuple[Array, Array]:
    """Each unit's fold, and each fold's training units. Groups are given only if they must be."""
    study = example.analysis.study
    refusals = []
    for groups in (None, unit_labels(study, "group", "groups")):
        try:
            return divisions(splitter, study, groups, 0)[0]
        except InputError as error:
            refusals.append(str(error))
    raise ConformanceError(" With groups: ".join(dict.fromkeys(refusals)))


def needs_groups(splitter: Any) -> bool:
    """Whether it cannot divide the units without them."""
    try:
        divisions(splitter, Example.draw().analysis.study, None, 0)
    except Exception:  # Any other fault shows again when it is given them.
        return True
    return False


def holds_out_each_unit_once(splitter: Any) -> None:
    """Each unit is in one test set, and not among that set's training units."""
    _divide(splitter, Example.draw())


def leaves_enough_to_learn_from(splitter: Any) -> None:
    """Every fold's models get a fair share of the units."""
    share = _divide(splitter, Example.draw())[1].mean(axis=1).min()
    require(share >= 0.2, f"Each fold must train on a fifth of the units or more, not {share:.0%}.")


_COMMON = Common(lambda splitter, example: _divide(splitter, example)[0])
CHECKS = [
    _COMMON.is_repeatable,
    _COMMON.survives_pickling,
    holds_out_each_unit_once,
    leaves_enough_to_learn_from,
]
