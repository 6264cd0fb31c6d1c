"""One policy for a unit's own exposure, and another for its neighbours'."""

from collections.abc import Sequence
from typing import ClassVar

import attrs
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift, Size


@attrs.frozen(kw_only=True)
class Separate(Shift):
    """What each unit would see if its `own` exposure and its `neighbours`' had separate policies.

    The one that is left out stays as it was.
    """

    parts: ClassVar[dict[str, str]] = {"own": "shift", "neighbours": "shift"}

    own: Shift | None = None
    neighbours: Shift | None = None

    def __attrs_post_init__(self) -> None:
        if self.own is None and self.neighbours is None:
            raise InputError("Give a policy for `own`, for `neighbours`, or for both.")

    @property
    def sides(self) -> tuple[Shift | None, Shift | None]:
        return self.own, self.neighbours

    def for_each(self, exposures: Sequence[str]) -> list[Shift]:
        own, others = (
            side.for_each(exposures) if side else [None] * len(exposures) for side in self.sides
        )
        return [Separate(own=a, neighbours=b) for a, b in zip(own, others, strict=True)]

    def with_side(self, shift: Shift) -> Shift:
        return attrs.evolve(self, **{"own" if self.neighbours is None else "neighbours": shift})

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        raise InputError("Separate policies cannot be a part of another. Put them outermost.")

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        side = self.neighbours or self.own
        return side.measured_size(exposure, levels) if side else None

    def describe(self, exposure: str) -> str:
        own, others = (part and part.describe(exposure) for part in (self.own, self.neighbours))
        if own and others:
            return f"{own} in each unit itself, and among its neighbours {others}"
        if own:
            return f"{own}, holding the neighbours' exposures as they were"
        return f"{others}, for each unit's neighbours alone"
