"""Which row of a long table is which unit in which period."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.periods.labels import in_words
from netmtp.data.periods.periods import Periods, read_periods, spacing_notices
from netmtp.data.tables.columns import to_floats
from netmtp.data.tables.ids import blank, require_unique
from netmtp.data.tables.numerals import as_text, is_missing
from netmtp.data.tables.value_labels import as_codes, labels_of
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
    exposure: str,
    outcome: str,
    notices: list[str],
) -> tuple[pd.DataFrame, Grid]:
    """The table, indexed by id, less its empty rows; and its grid. `order` may list the periods."""
    if time in (exposure, outcome):
        raise InputError(f"{time!r} is the exposure or the outcome, so is not the time.")
    if (absent := blank(table.index)).any():
        raise InputError(f"The table has no id in rows {few(np.flatnonzero(absent) + 1)}.")
    when, calendar = read_periods(table[time], order, labels_of(table, time))
    (who, ids), periods = _units(table.index), calendar.labels
    _require_one_row(who, when, ids, periods)
    if len(periods) > 1 and _is_given_once(table[exposure], who, when):
        table = _with_baseline(table, exposure, outcome, who, when, notices)
    if len(periods) > 1 and (empty := _empty(table, exposure, outcome, who, when)).any():
        notices.append(
            f"{empty.sum()} rows have no {exposure}, and no new {outcome}. Their units were taken "
            "as out of the study in those periods."
        )
        if not empty.all():
            return read_grid(table[~empty].copy(), time, order, exposure, outcome, notices)
    if len(periods) > 1:
        _require_followed(time, who, when, periods)
        if not (exposed := np.bincount(when, ~_blank(table[exposure]))).all():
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


def _is_given_once(exposure: pd.Series, who: Array, when: Array) -> bool:
    """Whether every unit has an exposure in the first period, and none has one later."""
    given = ~_blank(exposure)
    return bool(np.array_equal(given, when == 0) and given.sum() == who.max() + 1)


def _with_baseline(
    table: pd.DataFrame, exposure: str, outcome: str, who: Array, when: Array, notices: list[str]
) -> pd.DataFrame:
    """The table with each unit's exposure in its later rows too, as far as it is followed."""
    first, last = np.empty(who.max() + 1, dtype=int), np.zeros(who.max() + 1, dtype=int)
    first[who[when == 0]] = np.flatnonzero(when == 0)
    known = ~_blank(table[outcome])
    np.maximum.at(last, who[known], when[known])
    followed = (when <= last[who]) & ~_after_event(table, outcome, who, when)
    notices.append(f"{exposure!r} is in each unit's first row alone, and was taken as fixed.")
    rows = np.where(followed | (when == 0), first[who], -1)
    return table.assign(**{exposure: table[exposure].array.take(rows, allow_fill=True)})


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


def _blank(values: pd.Series) -> Array:
    if values.dtype.kind in "biuf":
        return np.asarray(values.isna())
    return np.asarray(is_missing(as_text(values)))


def _empty(table: pd.DataFrame, exposure: str, outcome: str, who: Array, when: Array) -> Array:
    """The rows that a table keeps for a unit that has left, or has had its event."""
    empty = _blank(table[exposure])
    if not empty.any():
        return empty
    return np.asarray(empty & (_blank(table[outcome]) | _after_event(table, outcome, who, when)))


def _after_event(table: pd.DataFrame, outcome: str, who: Array, when: Array) -> Array:
    """The rows that repeat the 1 of a yes/no outcome that never goes back."""
    first = np.full(who.max() + 1, np.inf)
    try:
        values = to_floats(table[outcome], [])
    except InputError:  # Labels, or something that is refused later.
        values = pd.to_numeric(as_codes(table, table[outcome]), "coerce").to_numpy(float)
    if np.isin(values[~np.isnan(values)], (0, 1)).all():
        np.minimum.at(first, who[values == 1], when[values == 1])
    later = when > first[who]
    return np.asarray(later & (values == 1) & ~(later & (values == 0)).any())


def fill_fixed(table: pd.DataFrame, grid: Grid, names: Sequence[str], notices: list[str]) -> None:
    """Copy a column that is recorded in each unit's first row alone to its other rows."""
    first = grid.source[0]
    for name in names:
        if np.array_equal(np.flatnonzero(~_blank(table[name])), np.sort(first)):
            table[name] = table[name].array.take(first[grid.cells[1]])
            notices.append(f"{name!r} is in each unit's first row alone, and was taken as fixed.")
