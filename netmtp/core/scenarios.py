"""What each unit may see under a policy, and with what chance."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.data import Array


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
        return values if self.units is None else values[self.units]

    def mean(self, values: Array) -> Array:
        """For each unit, the average of its rows' values."""
        if self.units is None:
            return values
        if values.ndim > 1:
            return np.column_stack([self.mean(column) for column in values.T])
        return np.bincount(self.units, self.shares * values)
