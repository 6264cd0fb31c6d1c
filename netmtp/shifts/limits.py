"""Standards: policies that bring every exposure that is beyond a limit to that limit."""

from numbers import Real
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.runtime import InputError
from netmtp.shifts.affine import PerUnit, in_words, per_unit
from netmtp.shifts.base import Shift, Size


@attrs.frozen
class _Limit(Shift):
    _side: ClassVar[int]
    """1 if exposures above the limit are moved, and -1 if those below it are."""

    limit: PerUnit
    share: float = attrs.field(default=1.0, kw_only=True)

    @share.validator
    def _require_share(self, _: Any, share: Any) -> None:
        if not (isinstance(share, Real) and 0 <= float(share) <= 1):
            raise InputError(f"The share of the way to a limit is from 0 to 1, not {share!r}.")

    def _limits(self, exposure: Array, data: pd.DataFrame) -> tuple[Array, Array]:
        """Each unit's limit, or its exposure if that is within it; and whether it is beyond."""
        limits = per_unit(self.limit, data)
        beyond = self._side * (exposure - limits) > 0
        return np.where(beyond, limits, exposure), beyond

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        nearest = self._limits(exposure, data)[0]
        return np.asarray(nearest + (1 - self.share) * (exposure - nearest))

    def derivative(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.asarray(1 - self.share * self._limits(exposure, data)[1])

    @property
    def excess_removed(self) -> float | None:
        return self.share

    def scaled(self, fraction: float) -> Shift | None:
        return attrs.evolve(self, share=min(float(f"{self.share * fraction:.3g}"), 1.0))

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        if not isinstance(self.limit, int | float):
            return None
        words = f"{'upper' if self._side > 0 else 'lower'} limit on {exposure}"
        return Size(words, float(self.limit), "limit", lambda new: attrs.evolve(self, limit=new))

    def describe(self, exposure: str) -> str:
        way, side = ("down", "above") if self._side > 0 else ("up", "below")
        part = f"{100 * self.share:g}% of the way " * (self.share < 1)
        return f"bring {exposure} {part}{way} to {in_words(self.limit)} wherever it is {side} that"


@attrs.frozen
class Cap(_Limit):
    """Bring every exposure above `limit` down to it; or a `share` of the way there."""

    _side: ClassVar[int] = 1


@attrs.frozen
class Floor(_Limit):
    """Bring every exposure below `limit` up to it; or a `share` of the way there."""

    _side: ClassVar[int] = -1
