"""Which row of a long table is which unit in which period."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.panels.follow_up import FollowUp, is_blank
from netmtp.data.periods.labels import in_words
from netmtp.data.periods.periods import Periods, read_periods, spacing_notices
from netmtp.data.tables.ids import blank, require_unique
from netmtp.data.tables.value_labels import labels_of
from netmtp.runtime import InputError, few, require_within

_EMPTIEST = 20
"""With more cells than this for each row, the times are not periods that the units share."""


@attrs.frozen(eq=False, slots=False)
class Cells:
    """Every unit in every period. `rows` has the table's row for each; -1 where there is none."""

    rows: Array

    @cached_property
    def seen(self) -> Array:
        """Whether each unit has a row in each period."""
        return np.asarray(self.rows >= 0)

    @cached_property
    def entered(self) -> Array:
        """Whether each unit has had a row by each period."""
        return np.asarray(np.maximum.accumulate(self.seen))

    @cached_property
    def source(self) -> Array:
        """The row that stands for each cell: its own, the unit's last before it, or its first."""
        when = np.maximum.accumulate(np.where(self.seen, np.indices(self.rows.shape)[0], -1))
        when = np.where(when < 0, self.seen.argmax(axis=0), when)
        return np.take_along_axis(self.rows, when, axis=0)

    @cached_property
    def cells(self) -> tuple[Array, Array]:
        """Each row's period and unit, by position."""
        when, who = np.nonzero(self.seen)
        order = np.argsort(self.rows[when, who])
        return when[order], who[order]

    def spread(self, values: Array) -> Array:
        """A column as a row for each period, with NaN where a unit has no row."""
        return np.where(self.seen, values[self.source], np.nan)

    def changes(self, values: Array) -> bool:
        """Whether a column of numbers differs between the periods of any unit."""
        return not np.array_equal(values, values[self.source[0]][self.cells[1]], equal_nan=True)


@attrs.frozen(eq=False, slots=False)
class Grid(Cells):
    """A panel's cells, with the names of its units and periods.

    Attributes
    ----------
    ids, calendar
        The units' ids, and the periods.
    """

    ids: pd.Index
    calendar: Periods

    @property
    def time(self) -> str:
        """The time column's name."""
        return self.calendar.name

    @property
    def periods(self) -> pd.Index:
        """The periods' labels, in order."""
        return self.calendar.labels

    def name(self, period: int) -> str:
        """A period in words."""
        return in_words(self.periods[period])


def read_grid(
    table: pd.DataFrame,
    time: str,
    order: Sequence[Any] | None,
    named: Sequence[str],
    notices: list[str],
) -> tuple[pd.DataFrame, Grid]:
    """The table, indexed by id, less its empty rows; and its grid. `order` may list the periods.

    `named` are the exposure, the outcome, and any other events that end a unit's follow-up.
    """
    exposure, outcome, *endings = named
    if time in (exposure, outcome):
        raise InputError(f"{time!r} is the exposure or the outcome, so is not the time.")
    if (absent := blank(table.index)).any():
        raise InputError(f"The table has no id in rows {few(np.flatnonzero(absent) + 1)}.")
    when, calendar = read_periods(table[time], order, labels_of(table, time))
    (who, ids), periods = _units(table.index), calendar.labels
    _require_one_row(who, when, ids, periods)
    follow_up = FollowUp(who, when, exposure, outcome, endings)
    table = follow_up.with_baseline(table, notices) if len(periods) > 1 else table
    if len(periods) > 1 and (empty := follow_up.empty(table)).any():
        notices.append(
            f"{empty.sum()} rows have no {exposure}, and no new {outcome}. Their units were taken "
            "as out of the study in those periods."
        )
        if not empty.all():
            return read_grid(table[~empty].copy(), time, order, named, notices)
    if len(periods) > 1:
        _require_followed(time, who, when, periods)
        if not (exposed := np.bincount(when, ~is_blank(table[exposure]))).all():
            raise InputError(
                f"No unit has {exposure!r} in {time} {in_words(periods[exposed.argmin()])}. Each "
                "outcome belongs on the row of the last exposure before it. One from before any "
                "exposure is a covariate: give it a column of its own."
            )
    require_within("cells", len(periods) * len(ids), "The panel")
    rows = np.full((len(periods), len(ids)), -1)
    rows[when, who] = np.arange(len(table))
    notices.extend([*calendar.notices, *spacing_notices(calendar)])
    return table, Grid(rows, ids, calendar)


def _units(index: pd.Index) -> tuple[Array, pd.Index]:
    """The units as they first appear; or, if they are numbered in a run, by number."""
    who, ids = pd.factorize(index)
    require_unique(ids, "The table, spelling them in two ways,")
    if ids.dtype.kind in "iu" and int(ids.max()) - int(ids.min()) == len(ids) - 1:
        who, ids = pd.factorize(index, sort=True)
    return who, ids.rename(index.name)


def _require_one_row(who: Array, when: Array, ids: pd.Index, periods: pd.Index) -> None:
    cells = pd.Index(who.astype(np.int64) * len(periods) + when)
    if cells.is_unique:
        return
    again = np.flatnonzero(cells.duplicated())
    pairs = (f"{ids[who[row]]} in {in_words(periods[when[row]])}" for row in again)
    rows = np.flatnonzero(cells.isin(cells[again[:3]])) + 1
    raise InputError(
        f"The table repeats a unit and period: {few(pairs, 3)}, in rows {few(rows, 6)}. Keep one "
        "row for each. If it takes several columns to tell units apart, name them all in id=."
    )


def _require_followed(time: str, who: Array, when: Array, periods: pd.Index) -> None:
    units = int(who.max()) + 1
    if units == len(who):
        raise InputError(
            f"No unit has rows in two periods of {time!r}. Name the column of unit ids with id= "
            "(--id). If each period has units of its own, leave out time=, and give the period as "
            "a categorical covariate."
        )
    cells = who.astype(np.int64) * (len(periods) + 1) + when
    if units * len(periods) > _EMPTIEST * len(who) or not np.isin(cells + 1, cells).any():
        raise InputError(
            f"The units do not share the {len(periods):,} periods of {time!r} "
            f"({few(map(in_words, periods), 3)}). Group the times into periods, such as years or "
            "visit numbers."
        )


def fill_fixed(table: pd.DataFrame, grid: Grid, names: Sequence[str], notices: list[str]) -> None:
    """Copy a column that is recorded in each unit's first row alone to its other rows."""
    first = grid.source[0]
    for name in names:
        if np.array_equal(np.flatnonzero(~is_blank(table[name])), np.sort(first)):
            table[name] = table[name].array.take(first[grid.cells[1]])
            notices.append(f"{name!r} is in each unit's first row alone, and was taken as fixed.")
