"""A shift from any function."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.rule_table import for_rules
from netmtp.data.tables.columns import in_table_order
from netmtp.runtime import InputError
from netmtp.shifts.base import Shift


def takes_one(function: Callable[..., Any]) -> bool:
    """Whether a function can be called with a single argument."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:
        pass  # Compiled functions, such as numpy's, may have no signature.
    return True


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """A user's rule, with the usual mistakes explained."""
    try:
        return function(*arguments)
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(
            f"The shift's function failed ({type(error).__name__}: {error}). It is given every "
            "unit's exposure in one array, and the table if it takes a second argument; so "
            "write numpy.where(a < 3, a + 1, a) rather than `if`."
        ) from error


@attrs.frozen
class Function(Shift):
    """Any function ``f(exposure, data)`` or ``f(exposure)`` that returns the new exposures."""

    function: Callable[..., Any] = attrs.field(validator=attrs.validators.is_callable())

    def apply(self, exposure: Array, data: pd.DataFrame) -> Array:
        table = [] if takes_one(self.function) else [for_rules(data)]
        moved = np.asarray(in_table_order(call(self.function, exposure, *table), data))
        with suppress(TypeError, ValueError):  # Levels may be words.
            return moved if moved.dtype == bool else moved.astype(float)
        return moved

    def describe(self, exposure: str) -> str:
        name = getattr(self.function, "__name__", "")
        return f"apply {name if name.isidentifier() else 'a function'} to {exposure}"
