"""An outcome that is a running total, as counts of cases are often published."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Cells, Grid
from netmtp.runtime import InputError, few
from netmtp.runtime.ranks import serious

_FEWEST_RISES = 30
_CORRECTIONS = 0.02
"""Published totals are sometimes corrected downwards: up to this many falls for each rise."""
_SHORTEST_RUN = 4
"""Periods between restarts, as the quarters of a year."""
_HEAD_START = 3
"""A total starts within this many periods' worth of 0. A height or a population does not."""


def _restarts(values: Array) -> Array:
    """For each period but the first, whether totals began again, as those of a year to date do."""
    steps = np.diff(values, axis=0)
    before = np.where(np.isnan(steps), 0, values[:-1]).sum(axis=1)
    halved = np.nansum(steps, axis=1) < -before / 2
    return np.asarray(halved & ((steps < 0).sum(axis=1) > (steps > 0).sum(axis=1)))


def per_period(table: pd.DataFrame, name: str, totals: Array, grid: Cells) -> tuple[Array, str]:
    """Each row's rise since the period before, NaN where that is not known; and that in words."""
    if not isinstance(grid, Grid):
        raise InputError("running_totals needs several periods. Name their column with time=.")
    values = grid.spread(totals)
    afresh = np.r_[False, _restarts(values)]
    rises = np.where(afresh[:, None], values, np.diff(values, axis=0, prepend=np.nan))[grid.cells]
    if (falls := rises < 0).any():
        rows = few(f"{unit} in {period}" for unit, period in table.index[falls])
        raise InputError(
            f"The running total {name!r} falls in {falls.sum()} rows: {rows}. Mend those totals, "
            "or leave them blank."
        )
    said = (
        f"{name} was a running total, so each period's outcome was its rise since the period "
        "before, and a unit's first period had none."
    )
    if afresh.any():
        when = few(grid.name(int(k)) for k in np.flatnonzero(afresh))
        said += f" The totals began again from 0 in {when}."
    return rises, said


def total_signs(name: str, values: Array, counts: bool) -> Iterator[str]:
    """A warning if an outcome, with a row for each period, hardly ever falls."""
    known, steps = values[~np.isnan(values)], np.diff(values, axis=0)
    afresh = _restarts(values)
    if 0 < afresh.sum() <= len(steps) / _SHORTEST_RUN:
        others = steps[~afresh]
        usual = np.nansum(others) / max(np.isfinite(others).sum(), 1)
        steps = others if np.nanmean(values[1:][afresh]) <= _HEAD_START * usual else steps
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    if rises < _FEWEST_RISES or known.min() < 0 or len(np.unique(known)) < 4:
        return
    first = values[~np.isnan(values).all(axis=1)][0]
    from_zero = np.nanmean(first) <= _HEAD_START * np.nanmean(steps)
    if falls <= _CORRECTIONS * rises and (counts or from_zero):
        yield serious(
            "Running totals",
            f"{name!r} rises from one period to the next {rises:,} times, and "
            f"{f'falls only {falls:,}' if falls else 'never falls'}"
            f"{' between restarts' * (len(steps) < len(afresh))}, as a running total does. It "
            "was analysed as each period's own outcome. If it is cumulative, pass "
            "running_totals=True (--running-totals); if not, running_totals=False.",
        )
