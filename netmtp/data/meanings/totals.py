"""An outcome that is a running total, as counts of cases are often published."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Grid
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import serious

_FEWEST_RISES = 30
_CORRECTIONS = 0.02
"""Published totals are sometimes corrected downwards: up to this many falls for each rise."""
_HEAD_START = 3
"""A total starts within this many periods' worth of 0. A height or a population does not."""


def per_period(table: pd.DataFrame, name: str, totals: Array, grid: Grid | None) -> Array:
    """Each row's rise since the period before; NaN where that period's total is not known."""
    if grid is None:
        raise InputError("running_totals needs several periods. Name their column with time=.")
    rises = np.diff(grid.spread(totals), axis=0, prepend=np.nan)[grid.cells]
    if (falls := rises < 0).any():
        rows = few(f"{unit} in {period}" for unit, period in table.index[falls])
        raise InputError(
            f"The running total {name!r} falls in {falls.sum()} rows: {rows}. Mend those totals, "
            "or leave them blank."
        )
    return np.asarray(rises)


def total_signs(name: str, values: Array, counts: bool) -> Iterator[str]:
    """A warning if an outcome, with a row for each period, hardly ever falls."""
    known, steps = values[~np.isnan(values)], np.diff(values, axis=0)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if known.min() < 0 or len(np.unique(known)) < 4 or rises < _FEWEST_RISES:
        return
    first = values[~np.isnan(values).all(axis=1)][0]
    from_zero = np.nanmean(first) <= _HEAD_START * np.nanmean(steps)
    if falls <= _CORRECTIONS * rises and (counts or from_zero):
        yield serious(
            "Running totals",
            f"{name!r} rises from one period to the next {rises:,} times, and "
            f"{f'falls only {falls:,}' if falls else 'never falls'}, as a running total does. It "
            "was analysed as each period's own outcome. If it is cumulative, pass "
            "running_totals=True (--running-totals); if not, running_totals=False.",
        )
