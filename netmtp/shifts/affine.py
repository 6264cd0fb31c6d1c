"""Shifts that add to the exposure or multiply it."""

from collections.abc import Callable
from numbers import Real
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Levels
from netmtp.data.tables.columns import in_table_order, numbers
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift, Size

PerUnit: TypeAlias = float | str | Callable[[pd.DataFrame], Any]
"""A number, a column's name, or a function of the table."""


def per_unit(value: PerUnit, data: pd.DataFrame) -> Array:
    """The value for each unit."""
    if isinstance(value, str):
        return numbers(data, value)
    values = np.asarray(in_table_order(value(data) if callable(value) else value, data), float)
    if values.shape not in ((), (len(data),)):
        raise InputError(f"A shift needs one value for each unit, but got shape {values.shape}.")
    if np.isnan(values).any():
        raise InputError("A shift's size or limit is missing (NaN). Give one for every unit.")
    return np.broadcast_to(values, len(data))


def in_words(value: PerUnit) -> str:
    """The value, for a sentence."""
    if isinstance(value, str):
        return value
    return "a value for each unit" if callable(value) or np.ndim(value) else f"{value:g}"


@attrs.frozen
class Additive(Shift):
    """Add `amount` to the exposure; or `amount` times the column `by`."""

    amount: PerUnit
    by: str | None = attrs.field(default=None)

    @by.validator
    def _require_column(self, _: Any, by: Any) -> None:
        if not isinstance(by, str | None):
            raise InputError(f"`by` must name a column, not {by!r}. Write decimals with a point.")

    def _amounts(self, data: pd.DataFrame) -> Array:
        amounts: Array = per_unit(self.amount, data) * per_unit(self.by or 1.0, data)
        return amounts

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.asarray(exposure + self._amounts(data))

    def transitions(self, exposure: Array, data: pd.DataFrame, levels: Levels) -> Array:
        if not self._amounts(data).any():  # Adding 0 leaves words alone too.
            return levels.indicators(levels.positions(exposure))
        return super().transitions(exposure, data, levels)

    def inverse(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.asarray(exposure - self._amounts(data))

    def derivative(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.ones(len(exposure))

    def scaled(self, fraction: float) -> Shift | None:
        if isinstance(self.amount, Real):
            return attrs.evolve(self, amount=float(f"{float(self.amount) * fraction:.3g}") + 0.0)
        return None

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        if not isinstance(self.amount, int | float):
            return None
        what = f"multiple of {self.by}" if self.by else "amount"
        return Size(f"{what} added to {exposure}", self.amount + 0.0, "amount")

    def describe(self, exposure: str) -> str:
        return f"add {in_words(self.amount)}{f' × {self.by}' if self.by else ''} to {exposure}"


@attrs.frozen
class Multiplicative(Shift):
    """Multiply the exposure by `factor`."""

    factor: PerUnit

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.asarray(exposure * per_unit(self.factor, data))

    def inverse(self, exposure: Array, data: pd.DataFrame) -> Array:
        return np.asarray(exposure / per_unit(self.factor, data))

    def derivative(self, exposure: Array, data: pd.DataFrame) -> Array:
        return per_unit(self.factor, data)

    def scaled(self, fraction: float) -> Shift | None:
        if isinstance(self.factor, Real):
            return Multiplicative(1 + float(f"{(float(self.factor) - 1) * fraction:.3g}"))
        return None

    def measured_size(self, exposure: str, levels: Levels | None) -> Size | None:
        if not isinstance(self.factor, int | float):
            return None
        return Size(f"factor that multiplies {exposure}", float(self.factor))

    def describe(self, exposure: str) -> str:
        return f"multiply {exposure} by {in_words(self.factor)}"
