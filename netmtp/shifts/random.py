"""Random policies for a discrete exposure. They state chances, and draw nothing themselves."""

from abc import abstractmethod
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.data import levels as labels
from netmtp.data.levels import EXPOSED
from netmtp.data.roles.chances import level_chances
from netmtp.data.rule_table import for_rules
from netmtp.runtime import InputError
from netmtp.shifts.affine import PerUnit, in_words, per_unit
from netmtp.shifts.base import Shift, Size
from netmtp.shifts.function import call, takes_one


class _Random(Shift):
    @property
    def needs_levels(self) -> bool:
        return True

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        raise InputError(
            f"The policy to {self.describe('the exposure')} is random, so it has no one value for "
            "a unit. Use it with a discrete exposure, and not inside a bounded shift."
        )


class RandomShift(_Random):
    """A policy that draws each unit's level, independently. Only `chances` is required."""

    @abstractmethod
    def chances(self, exposure: Array, data: pd.DataFrame) -> Any:
        """The chance of being exposed; or a dictionary of each level's, by label.

        A chance is a number, a column's name or a number for each unit. It may depend on the
        unit's own `exposure`, which comes as its labels, and on its own row of `data`.
        """

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        return level_chances(self.chances(exposure, data), levels, data, "the policy's chance")


def _require_chance(_: Any, __: Any, given: Any) -> None:
    for each in given.values() if isinstance(given, Mapping) else [given]:
        if each is None or (isinstance(each, Real) and not 0 <= float(each) <= 1):
            raise InputError(f"A chance must be from 0 to 1, not {each!r}. Write 30% as 0.3.")


@attrs.frozen
class Chance(RandomShift):
    """Expose each unit independently, with a `chance`.

    That is a number, a column, a dictionary of those by level, or a function that gives one:
    ``f(data)``, or ``f(exposure, data)``.
    """

    chance: Any = attrs.field(validator=_require_chance)

    def chances(self, exposure: Array, data: pd.DataFrame) -> Any:
        if not callable(self.chance):
            return self.chance
        table = for_rules(data)
        given = [table] if takes_one(self.chance) else [exposure, table]
        try:
            return call(self.chance, *given)
        except InputError as error:
            if len(given) > 1:
                raise
            raise InputError(
                f"{error} A chance's function of one argument gets the table."
            ) from error

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        if not isinstance(self.chance, int | float):
            return None
        return Size(f"chance of exposure to {exposure}", float(self.chance), "chance")

    def describe(self, exposure: str) -> str:
        if isinstance(self.chance, Mapping):
            parts = (f"{labels.in_words(k)} ({in_words(v)})" for k, v in self.chance.items())
            return f"draw each unit's {exposure} at random, with the chances {', '.join(parts)}"
        size = in_words(self.chance).replace("a value for each unit", "of its own")
        return f"expose each unit to {exposure} at random, with chance {size}"


def chance(chance: Any = None, /, level: Any = EXPOSED, **by_level: Any) -> Chance:
    """Expose each unit independently with a chance; or each level's, as in low=0.2,high=0.8."""
    if by_level:
        if chance is not None or level is not EXPOSED:
            raise InputError("Give one chance, or a chance for each level, but not both.")
        return Chance(by_level)
    return Chance(chance if level is EXPOSED else {level: chance})


def _level_text(level: Any) -> str:
    return "..." if level is EXPOSED else repr(level)


@attrs.frozen
class Odds(_Random):
    """Multiply each unit's own odds of exposure, or of one `level`, by `factor`."""

    multiplies_odds: ClassVar[bool] = True

    factor: PerUnit
    level: Any = attrs.field(default=EXPOSED, kw_only=True, repr=_level_text)

    def tilts(self, data: pd.DataFrame, levels: Levels) -> Array:
        factors, tilts = per_unit(self.factor, data), np.ones((len(data), len(levels)))
        if (wrong := ~((factors > 0) & np.isfinite(factors))).any():
            raise InputError(
                f"Odds are multiplied by a number above 0, not {factors[wrong][0]:g}. To halve "
                "them write 'odds:0.5', and to expose nobody, 'set:0'."
            )
        tilts[:, levels.position(self.level)] = factors
        return tilts

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        raise InputError(
            "An odds policy cannot be a part of another. To change some units' odds only, give it "
            "a column of factors that is 1 for the others."
        )

    def scaled(self, fraction: float) -> Shift | None:
        if isinstance(self.factor, Real) and float(self.factor) > 0:
            return attrs.evolve(self, factor=float(f"{float(self.factor) ** fraction:.3g}"))
        return None

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        if not isinstance(self.factor, int | float):
            return None
        words = f"factor that multiplies the odds of {exposure}"
        return Size(words, float(self.factor), resized=lambda to: attrs.evolve(self, factor=to))

    def describe(self, exposure: str) -> str:
        level = "" if self.level is EXPOSED else f" = {labels.in_words(self.level)}"
        return f"multiply each unit's odds of {exposure}{level} by {in_words(self.factor)}"


@attrs.frozen
class Partly(_Random):
    """Apply `shift` to each unit with some `chance`, and otherwise leave it as it is."""

    parts: ClassVar[dict[str, str]] = {"shift": "shift"}

    shift: Shift
    chance: float = attrs.field(converter=float, validator=_require_chance)

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        kept = levels.indicators(levels.positions(exposure))
        moved = self.shift.transitions(exposure, data, levels)
        return np.asarray(kept + self.chance * (moved - kept))

    def scaled(self, fraction: float) -> Shift:
        return attrs.evolve(self, chance=min(float(f"{self.chance * fraction:.3g}"), 1))

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        words = "share of units that the policy reaches"
        return Size(words, self.chance, "share", lambda to: attrs.evolve(self, chance=to))

    def describe(self, exposure: str) -> str:
        return f"{self.shift.describe(exposure)} in a random {100 * self.chance:.3g}% of units"
