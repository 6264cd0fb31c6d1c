"""Signs that a long table does not say what it seems to."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Grid
from netmtp.data.panels.panel import Panel
from netmtp.data.periods.doubts import is_whole_cycle
from netmtp.data.periods.periods import remedy
from netmtp.data.tables.ordinals import is_alphabetical
from netmtp.runtime import few
from netmtp.runtime.ranks import serious

_STRAY = 0.1
"""A period with this share of the rows of those on either side is likely a slip."""
_FEWEST = 10


def panel_warnings(
    panel: Panel, outcome: str, covariates: Mapping[str, Mapping[str, Array]]
) -> Iterator[str]:
    """Each says what to do."""
    yield from panel.grid.calendar.warnings
    yield from _stray(panel.grid)
    yield from _misordered(panel.grid)
    if panel.given["survival"] is None and not panel.survival:
        yield from _other_survival(panel, outcome)
    for name, columns in covariates.items() if panel.unit_effects else ():
        if name in columns and _is_lag(panel.grid.spread(columns[name]), panel.outcomes):
            yield (
                serious(
                    "A lagged outcome with unit effects",
                    f"The covariate {name!r} is the last period's {outcome}, which biases a "
                    "comparison of units with themselves. Leave out either it or unit_effects.",
                )
            )


def _stray(grid: Grid) -> Iterator[str]:
    counts = grid.seen.sum(axis=1)
    beside = np.minimum(np.r_[counts[1], counts[:-1]], np.r_[counts[1:], counts[-2]])
    if stray := np.flatnonzero(counts < _STRAY * beside).tolist():
        yield (
            serious(
                "A stray period",
                f"Only {counts[stray[0]]} units have a row for {grid.time} = "
                f"{few(map(grid.name, stray))}, so all the others count as absent then. If that "
                "period is a slip or a code, mend or remove its rows.",
            )
        )


def _misordered(grid: Grid) -> Iterator[str]:
    """Every unit's rows come in another order, and the periods leap, or may start at any month."""
    calendar, whole = grid.calendar, grid.rows[:, grid.seen.all(axis=0)]
    cycle = any(map(is_whole_cycle, calendar.readings))
    settled = calendar.stated or calendar.warnings or (calendar.even and not cycle)
    if settled or whole.shape[1] < _FEWEST:
        return
    listed = np.argsort(whole, axis=0)
    steps, words = np.sign(np.diff(listed[:, 0])), [calendar.words[k] for k in listed[:, 0]]
    if not np.ptp(listed, axis=1).any() and np.ptp(steps) and not is_alphabetical(words):
        yield serious(
            "Periods out of order",
            f"The periods were put in the order {few(calendar.words, 8)}, but the table lists them "
            f"as {few(words, 8)}. {remedy(grid.time)}",
        )


def _other_survival(panel: Panel, outcome: str) -> Iterator[str]:
    values = np.unique(panel.outcomes[~np.isnan(panel.outcomes)])
    for event in values if len(values) == 2 else ():
        had = np.maximum.accumulate(panel.outcomes == event)
        returns = had & (panel.outcomes != event) & ~np.isnan(panel.outcomes)
        if had[:-1].any(axis=0).sum() >= _FEWEST and not returns.any():
            yield (
                serious(
                    "A survival outcome, read as another kind",
                    f"Once {outcome!r} is {event:g}, it never goes back, as with a survival "
                    "outcome. It was not read as one, for that needs 0 until the event and then 1. "
                    f"Pass event={event:g} (--event); or, if it is none, survival=False.",
                )
            )


def _is_lag(values: Array, outcomes: Array) -> bool:
    pairs = pd.DataFrame({"now": values[1:].ravel(), "before": outcomes[:-1].ravel()}).dropna()
    return len(pairs) >= _FEWEST and bool(np.allclose(pairs["now"], pairs["before"]))
