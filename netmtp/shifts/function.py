"""A shift from any function."""

import inspect
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.columns import in_table_order
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift


@attrs.frozen
class Function(Shift):
    """Any function ``f(exposure, data)`` or ``f(exposure)`` that returns the new exposures."""

    function: Callable[..., Any] = attrs.field(validator=attrs.validators.is_callable())

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        try:
            table = [data.copy(deep=False)] if self._takes_table else []
            moved = self.function(exposure, *table)
        except (TypeError, ValueError, KeyError, AttributeError) as error:
            raise InputError(
                f"The shift's function failed ({type(error).__name__}: {error}). It is given every "
                "unit's exposure in one array, and the table if it takes a second argument; so "
                "write numpy.where(a < 3, a + 1, a) rather than `if`."
            ) from error
        return np.asarray(in_table_order(moved, data), dtype=float)

    @property
    def _takes_table(self) -> bool:
        try:
            inspect.signature(self.function).bind(None)
        except TypeError:
            return True
        except ValueError:
            pass  # Compiled functions, such as numpy's, may have no signature.
        return False

    def describe(self, exposure: str) -> str:
        name = getattr(self.function, "__name__", "")
        return f"apply {name if name.isidentifier() else 'a function'} to {exposure}"
