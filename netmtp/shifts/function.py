"""A shift from any function."""

import inspect
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.shifts.base import Shift


@attrs.frozen
class Function(Shift):
    """Any function ``f(exposure, data)`` or ``f(exposure)`` that returns the new exposures."""

    function: Callable[..., Any] = attrs.field(validator=attrs.validators.is_callable())

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        try:
            inspect.signature(self.function).bind(exposure)
        except TypeError:
            return np.asarray(self.function(exposure, data), dtype=float)
        except ValueError:
            pass  # Compiled functions, such as numpy's, may have no signature.
        return np.asarray(self.function(exposure), dtype=float)

    def describe(self, exposure: str) -> str:
        name = getattr(self.function, "__name__", "")
        return f"apply {name if name.isidentifier() else 'a function'} to {exposure}"
