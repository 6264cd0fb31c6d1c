"""Reading the chances of an exposure's levels: those of an experiment, or of a policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.levels import Levels
from netmtp.data.tables.columns import in_table_order, numbers
from netmtp.runtime import InputError, few

_ROUNDING = 0.011
"""Three chances written as 0.33 may miss 1 by this much."""


def level_chances(given: Any, levels: Levels, data: pd.DataFrame, what: str) -> Array:
    """A row of chances for each unit, with a column for each level.

    `given` is the chance of being exposed, or a chance for each level by its label. A chance is a
    number, a column's name, or a value for each unit. A single level left out takes the rest.
    """
    if not isinstance(given, Mapping | pd.DataFrame):
        if not levels.yes_no:
            even = dict.fromkeys(levels.words[1:], round(1 / len(levels) - 0.005, 2))
            raise InputError(
                f"{levels.name!r} has the levels {levels}, and none of them is known to mean "
                f"exposed, so {what} must be given by level, as in {even}."
            )
        given = {levels.labels[1]: given}
    chances = np.full((len(data), len(levels)), np.nan)
    for level, chance in given.items():
        chances[:, levels.position(level)] = _chance(chance, data, what)
    unsaid, rest = np.isnan(chances[0]), 1 - np.nansum(chances, axis=1)
    chances[:, unsaid] = np.maximum(rest, 0)[:, None] if unsaid.sum() == 1 else 0
    totals = chances.sum(axis=1)
    if (wrong := np.abs(totals - 1) > _ROUNDING).any():
        raise InputError(
            f"Over the levels {levels}, {what} must add up to 1, not {totals[wrong][0]:.3g}. Give "
            "a chance for each level, or for all but one."
        )
    return np.asarray(chances / totals[:, None])


def _chance(given: Any, data: pd.DataFrame, what: str) -> Array:
    named = f" (the column {given!r})" if isinstance(given, str) else ""
    try:
        values = numbers(data, given) if named else np.asarray(in_table_order(given, data), float)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        values = np.empty(0)
    if values.shape not in ((), (len(data),)):
        raise InputError(
            f"Give {what} as a number, a column's name, or a number for each unit. "
            "A function that gives it takes (data), or (exposure, data)."
        )
    if (wrong := ~((values >= 0) & (values <= 1))).any():
        who = f" for {few(data.index[wrong], 3)}" if values.ndim else ""
        raise InputError(
            f"A chance must be from 0 to 1, but {what}{named} is {values[wrong][0]:g}{who}. "
            "Write 30% as 0.3."
        )
    return np.broadcast_to(values, len(data))


def known_chances(
    given: Any, positions: Array, levels: Levels | None, data: pd.DataFrame, exposure: str
) -> Array:
    """An experiment's chances, which must allow what happened."""
    if levels is None:
        raise InputError(
            f"propensity= is the chance of a level, but {exposure!r} is a measurement, with "
            "too many values to be an experiment's arms. Leave propensity= out."
        )
    chances = level_chances(given, levels, data, "the propensity")
    if (never := chances[np.arange(len(data)), positions.astype(int)] == 0).any():
        raise InputError(
            f"By the propensity, {never.sum()} units ({few(data.index[never], 3)}) had no chance "
            f"of the {exposure!r} that they have. It must be each unit's chance of being exposed, "
            "whether it was or not."
        )
    if np.isin(chances, (0, 1)).all():
        raise InputError(
            "The propensity is 0 or 1 for every unit, so nothing was left to chance. Give the "
            "chance before the draw; in a cluster trial, that of a cluster being exposed."
        )
    return chances
