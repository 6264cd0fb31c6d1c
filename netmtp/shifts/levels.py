"""Fixed policies for a discrete exposure."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.data.levels import in_words
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift, Size


@attrs.frozen
class Set(Shift):
    """Give every unit one `level` of a discrete exposure."""

    level: Any = attrs.field()

    @level.validator
    def _require_one(self, _: Any, level: Any) -> None:
        if np.ndim(level) or callable(level):
            raise InputError(f"`set` takes one level, not {level!r}. A rule is a function.")

    @property
    def needs_levels(self) -> bool:
        return True

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.full(len(exposure), self.level)

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        return levels.indicators(np.full(len(exposure), levels.position(self.level)))

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        if not (levels and levels.yes_no):
            return None
        return Size(
            f"chance of exposure to {exposure}", 1.0 * levels.position(self.level), "chance"
        )

    def describe(self, exposure: str) -> str:
        return f"set {exposure} to {in_words(self.level)}"


@attrs.frozen
class Step(Shift):
    """Move an ordered exposure up by some `levels`, or down if negative, as far as they go."""

    levels: int = attrs.field(default=1)

    @levels.validator
    def _require_whole(self, _: Any, levels: Any) -> None:
        if not isinstance(levels, int | np.integer):
            raise InputError(f"A step is a whole number of levels, not {levels!r}.")

    @property
    def needs_levels(self) -> bool:
        return True

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        raise InputError("A step is from one level to another, so it needs a discrete exposure.")

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        if not levels.ordered:
            raise InputError(
                f"The levels of {levels.name!r} ({levels}) have no order to step along. List them "
                f"from low to high, with order={{{levels.name!r}: [...]}} (--order)."
            )
        step = int(np.clip(self.levels, -len(levels), len(levels)))
        return levels.indicators(np.clip(levels.positions(exposure) + step, 0, len(levels) - 1))

    def describe(self, exposure: str) -> str:
        size = abs(self.levels)
        return (
            f"move {exposure} {'down' if self.levels < 0 else 'up'} by {size} "
            f"level{'s' * (size != 1)}, as far as they go"
        )
