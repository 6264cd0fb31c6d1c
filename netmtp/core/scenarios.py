"""What each unit may see under a policy, and with what chance."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.runtime.threads import side_by_side

MANY_SCENARIOS = 300_000
"""From so many rows, a pass over them is worth sharing among threads."""


@attrs.frozen(eq=False)
class Scenarios:
    """Rows of exposure columns. A fixed policy has one for each unit, and a random one several.

    Attributes
    ----------
    units, shares
        Each row's unit, and its share of that unit's average; None if each unit has one row. A
        unit's shares add up to 1. Those of an odds policy can be negative.
    exposures, drawn
        Where the rows come from whole sets of neighbours' exposures: those sets, and each row's.
    """

    columns: Array
    units: Array | None = None
    shares: Array | None = None
    exposures: Array | None = None
    drawn: Array | None = None

    def of(self, values: Array) -> Array:
        """For each row, its unit's value."""
        return values if self.units is None else np.take(values, self.units, axis=0)

    def distinct(self) -> tuple[Scenarios, Array | slice]:
        """The rows with a unit's repeated draws merged, and which of those each row became."""
        if self.units is None or self.drawn is None or not self.drawn.any():
            return self, slice(None)
        order = np.lexsort([*self.columns.T, self.units])
        units, columns = self.units[order], self.columns[order]
        first = np.r_[True, (np.diff(units) != 0) | np.diff(columns, axis=0).any(axis=1)]
        merged = np.empty(len(order), dtype=int)
        merged[order] = np.cumsum(first) - 1
        return Scenarios(columns[first], units[first], np.bincount(merged, self.shares)), merged

    def mean(self, values: Array) -> Array:
        """For each unit, the average of its rows' values."""
        if self.units is None:
            return values
        if values.ndim > 1:
            return np.column_stack(
                side_by_side(self.mean, [*values.T], len(values) >= MANY_SCENARIOS)
            )
        return np.bincount(self.units, self.shares * values)
