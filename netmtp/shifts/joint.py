"""A policy for several exposures, with a part for each."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.data.tables.frames import fold
from netmtp.runtime import InputError, few, suggest
from netmtp.shifts.base import Shift, Size, Unchanged
from netmtp.shifts.random import Partly


def _by_name(given: Any) -> dict[str, Any]:
    if not (isinstance(given, Mapping) and given):
        raise InputError("Give a policy for each exposure that is to change, as in {'pm25': -1}.")
    return {str(name): shift for name, shift in given.items()}


@attrs.frozen
class Joint(Shift):
    """Apply each of the `shifts` to the exposure that it is named for. The others stay as they are.

    Attributes
    ----------
    fraction
        How much of a whole policy this is, on a curve.
    """

    parts: ClassVar[dict[str, str]] = {"shifts": "shift"}

    shifts: Mapping[str, Shift] = attrs.field(converter=_by_name)
    fraction: float = attrs.field(default=1.0, kw_only=True, repr=False)

    def for_each(self, exposures: Sequence[str]) -> list[Shift]:
        places = {fold(name): name for name in exposures} | {name: name for name in exposures}
        found: dict[str, Shift] = {}
        for name, shift in self.shifts.items():
            if (known := places.get(name, places.get(fold(name)))) is None:
                raise InputError(
                    f"The policy changes {name!r}, which is not listed in exposure= "
                    f"({few(exposures, 20)}). {suggest(name, exposures)}"
                )
            if found.setdefault(known, shift) is not shift:
                raise InputError(f"There are two policies for {known!r}. Give it one.")
        return [found.get(name, Unchanged()) for name in exposures]

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        raise InputError("Policies by exposure cannot be a part of another. Put them outermost.")

    @property
    def needs_levels(self) -> bool:
        return any(shift.needs_levels for shift in self.shifts.values())

    @property
    def excess_removed(self) -> float | None:
        shares = [shift.excess_removed for shift in self.shifts.values()]
        return None if None in shares else min(share or 0.0 for share in shares)

    def scaled(self, fraction: float) -> Shift | None:
        smaller = {name: _scaled(shift, fraction) for name, shift in self.shifts.items()}
        if None in smaller.values():
            return None
        return Joint(smaller, fraction=self.fraction * fraction)

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        return Size("share of the whole policy", self.fraction)

    def describe(self, exposure: str) -> str:
        return ", and ".join(shift.describe(name) for name, shift in self.shifts.items())


def _scaled(shift: Shift, fraction: float) -> Shift | None:
    """A policy for levels that has no size is applied to a random share of the units."""
    smaller = shift.scaled(fraction)
    return Partly(shift, min(fraction, 1)) if smaller is None and shift.needs_levels else smaller


def joint(shifts: Any = None, /, **by_name: Any) -> Joint:
    """A policy for each of several exposures, as in pm25=-1,no2='cap:20'."""
    return Joint(by_name if shifts is None else {**_by_name(shifts), **by_name})
