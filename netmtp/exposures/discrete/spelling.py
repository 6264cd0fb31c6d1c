"""Whether a rule for a discrete exposure reads its levels as they are meant."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Check
from netmtp.data import Array, Levels
from netmtp.data.comparing import holds_levels
from netmtp.exposures.discrete.policy import LevelPolicy
from netmtp.runtime import InputError
from netmtp.runtime.ranks import caution
from netmtp.shifts.base import Shift


def _applied(policy: LevelPolicy, levels: Levels, spelt: Sequence[Any]) -> Array:
    """What the policy does when it is given the levels as they are `spelt`."""
    study, labels = policy.features.study, np.array([*spelt, np.nan], dtype=object)
    exposure, data = labels[study.exposure_values.astype(int)], study.data.copy(deep=False)
    for name in [name for name, values in data.items() if holds_levels(values)]:
        positions = [getattr(each, "position", -1) for each in data[name]]
        data[name] = pd.Series(labels[positions], data.index, object)
    data[levels.name] = pd.Series(exposure, data.index, object)
    return np.array([rule.transitions(exposure.copy(), data, levels) for rule in _rules(policy)])


def _rules(policy: LevelPolicy) -> list[Shift]:
    return [side for side in policy.sides if side is not None and not policy.tilts]


def require_known_spelling(policy: LevelPolicy) -> None:
    """Refuse a rule that misses the levels because it spells them in another way.

    A level equals all its spellings. But a set or a dictionary finds only its own, and so does a
    new Series, which makes plain text of it. Such a rule is known by never using the levels' own
    words, which it would show if they were padded; and yet looking them up, or heeding their codes.
    """
    levels = policy.levels
    if not isinstance(levels.labels[0], str) or not _rules(policy):
        return
    levels.looked_up.clear()
    usual, missed = _applied(policy, levels, _labels(levels)), False
    looked_up, codes = (
        bool(levels.looked_up),
        {k: w for w, k in levels.aliases.items() if w.isdigit()},
    )
    with suppress(InputError, TypeError):
        plain = _applied(policy, levels, levels.words)
        if np.array_equal(plain, _applied(policy, levels, [f"{w} " for w in levels.words])):
            missed = looked_up or (
                np.array_equal(plain, usual)
                and len(codes) == len(levels)
                and not np.array_equal(
                    plain, _applied(policy, levels, [int(codes[k]) for k in sorted(codes)])
                )
            )
    if missed:
        raise InputError(
            f"The shift looks up the levels of {levels.name!r}, as in a set or a new Series, but "
            f"not by their own words, which are {levels}. Use those, or compare with ==."
        )


def _labels(levels: Levels) -> list[Any]:
    return list(levels.values(np.arange(len(levels))))


def order_checks(policy: LevelPolicy) -> list[Check]:
    """A doubt if the policy relies on an order that may be only the alphabet's."""
    levels = policy.levels
    if not levels.alphabetical:
        return []
    unordered = attrs.evolve(levels, ordered=False)
    try:
        _applied(policy, unordered, _labels(unordered))
    except InputError:
        detail = caution(
            "Levels in alphabetical order",
            f"The policy relies on the order of the levels of {levels.name!r}, which is that of "
            f"the alphabet: {levels}. Check it, and state it with order= (--order).",
        )
        return [Check("The order of the levels", "doubt", detail)]
    return []
