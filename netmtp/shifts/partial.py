"""Policies that apply another shift to some units and leave the rest alone."""

from abc import abstractmethod
from numbers import Real
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.data.roles.population import read_members
from netmtp.data.tables.columns import column, in_table_order
from netmtp.runtime import InputError, few
from netmtp.shifts.affine import Additive, PerUnit, in_words, per_unit
from netmtp.shifts.base import Shift, Size


def _number_adds(shift: Any) -> Any:
    return Additive(float(shift)) if isinstance(shift, Real) else shift


@attrs.frozen
class _Partial(Shift):
    parts: ClassVar[dict[str, str]] = {"shift": "shift"}

    shift: Shift = attrs.field(converter=_number_adds)

    @abstractmethod
    def _moves(self, exposure: Array, data: pd.DataFrame) -> Array:
        """Whether each unit is shifted."""

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        moves = self._moves(exposure, data)
        return np.where(moves, self.shift.apply(exposure.copy(), data), exposure)

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        if not self.shift.needs_levels:
            return super().transitions(exposure, data, levels)
        moved = self.shift.transitions(exposure.copy(), data, levels)
        try:
            moves = self._moves(exposure, data)[:, None]
        except TypeError as error:
            raise InputError(f"The levels {levels} have no range. Write a function.") from error
        return np.where(moves, moved, levels.indicators(levels.positions(exposure)))

    def derivative(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.where(self._moves(exposure, data), self.shift.derivative(exposure, data), 1.0)

    def inverse(self, exposure: Array, data: pd.DataFrame) -> Array | None:
        origins = self.shift.inverse(exposure, data)
        if origins is None:
            return None
        moved = [np.where(self._moves(row, data), row, np.nan) for row in np.atleast_2d(origins)]
        return np.array([*moved, np.where(self._moves(exposure, data), np.nan, exposure)])

    def scaled(self, fraction: float) -> Shift | None:
        smaller = self.shift.scaled(fraction)
        return None if smaller is None else attrs.evolve(self, shift=smaller)

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        size = self.shift.measured_size(exposure, levels)
        if size is None or size.kind == "limit":  # Scaling it leaves the limit as it is.
            return None
        return size if size.kind == "amount" else Size(size.words, size.value)


@attrs.frozen
class _Ranged(_Partial):
    lower: PerUnit = attrs.field(default=float("-inf"), kw_only=True)
    upper: PerUnit = attrs.field(default=float("inf"), kw_only=True)

    def _within(self, values: Array, data: pd.DataFrame) -> Array:
        lower, upper = per_unit(self.lower, data), per_unit(self.upper, data)
        if (lower > upper).any():
            raise InputError(f"The shift's lower limit is above its upper one: {self._range}.")
        return np.asarray((lower <= values) & (values <= upper))

    @property
    def _range(self) -> str:
        return f"[{in_words(self.lower)}, {in_words(self.upper)}]"


@attrs.frozen
class Piecewise(_Ranged):
    """Apply `shift` where the natural exposure is between `lower` and `upper`."""

    def _moves(self, exposure: Array, data: pd.DataFrame) -> Array:
        return self._within(exposure, data)

    def describe(self, exposure: str) -> str:
        return f"{self.shift.describe(exposure)} where it is in {self._range}"


@attrs.frozen
class Bounded(_Ranged):
    """Apply `shift` unless the result would be below `lower` or above `upper`."""

    def _moves(self, exposure: Array, data: pd.DataFrame) -> Array:
        return self._within(self.shift.apply(exposure.copy(), data), data)

    def describe(self, exposure: str) -> str:
        return f"{self.shift.describe(exposure)} unless it would leave {self._range}"


@attrs.frozen
class Selected(_Partial):
    """Apply `shift` to chosen units: `where` is a 0/1 column, a condition, a function, or ids.

    An array or Series of true and false, one for each unit, will do too.
    """

    where: Any = attrs.field()

    @where.validator
    def _require_units(self, _: Any, where: Any) -> None:
        if not (isinstance(where, str) or callable(where) or pd.api.types.is_list_like(where)):
            raise InputError(f"`where` must be a column, a function or a list, not {where!r}.")

    def _moves(self, exposure: Array, data: pd.DataFrame) -> Array:
        if isinstance(self.where, str) and self.where not in data and set("<>=") & set(self.where):
            return read_members(self.where, data, {})
        if isinstance(self.where, str):
            chosen = column(data, self.where)
        elif callable(self.where):
            chosen = self.where(data)
        elif len(self.where) == len(data) and set(self.where) <= {0, 1}:
            chosen = self.where
        else:
            return self._listed(data)
        chosen = in_table_order(chosen, data)
        if np.shape(chosen) != (len(data),) or not set(pd.Series(chosen).unique()) <= {0, 1}:
            raise InputError("A shift's `where` must be true or false (1 or 0) for each unit.")
        return np.asarray(chosen, dtype=bool)

    def _listed(self, data: pd.DataFrame) -> Array:
        ids = pd.Index(list(self.where)).astype(str)
        if len(ids) > 2 and set(ids) <= {"0", "1"}:
            raise InputError(f"A shift's `where` has {len(ids)} values for {len(data)} units.")
        unknown = ids.difference(data.index.astype(str))
        if len(unknown):
            raise InputError(f"The shift chooses ids that are not in the table: {few(unknown)}.")
        return np.asarray(data.index.astype(str).isin(ids))

    def describe(self, exposure: str) -> str:
        who = f"where {self.where} is true" if isinstance(self.where, str) else "in chosen units"
        return f"{self.shift.describe(exposure)} {who}"
