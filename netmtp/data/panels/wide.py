"""From a row for each unit to a row for each unit and period."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.tables.frames import as_frame, find_column, listed, notices_of
from netmtp.runtime import InputError, few, suggest

_NUMBER = re.compile(r"[_. ]?[0-9]+$")


def to_long(
    data: Any,
    changing: Sequence[str] | Mapping[str, Sequence[str | None]],
    *,
    final: str | Sequence[str] = (),
    time: str = "time",
) -> pd.DataFrame:
    """A wide table as a long one, for ``time=``. Every other column is kept, as a fixed one.

    Parameters
    ----------
    data
        A row for each unit. Its index is repeated, so it may serve as the id.
    changing
        The stems of the columns that have a period's number at the end: ``"A"`` for ``A_1``,
        ``A.2`` or ``A3``. Or, for each new column, the old ones in order, with None for a gap.
    final
        Columns that were measured once, after the last period, as a final outcome is.
    time
        The name of the new column of periods.

    Examples
    --------
    >>> wide = pd.DataFrame({"id": ["a"], "A_1": [3], "A_2": [5], "Y": [1]})
    >>> to_long(wide, ["A"], final="Y").to_dict("list")
    {'id': ['a', 'a'], 'time': [1, 2], 'A': [3, 5], 'Y': [nan, 1.0]}
    """
    table = as_frame(data)
    if isinstance(changing, Mapping):
        if len({len(listed(old)) for old in changing.values()}) > 1:
            raise InputError("Each changing column needs as many periods. Write None for a gap.")
        found = {
            new: {k: _named(table, name) for k, name in enumerate(listed(old), 1) if name}
            for new, old in changing.items()
        }
    else:
        found = {stem: _numbered(table, stem) for stem in listed(changing)}
    periods = sorted({period for columns in found.values() for period in columns})
    if not periods:
        raise InputError("Name the columns that change, as in to_long(table, ['L', 'A']).")
    for name in (_named(table, each) for each in listed(final)):
        if name in found:
            raise InputError(f"{name!r} cannot be both changing and final.")
        found[name] = {periods[-1]: name}
    fixed = table.drop(columns=[name for columns in found.values() for name in columns.values()])
    if taken := [name for name in (time, *found) if name in fixed] + [time] * (time in found):
        raise InputError(f"The long table would have two columns called {few(taken)}. Rename one.")
    parts = [
        fixed.assign(
            **{time: period},
            **{new: table[old[period]] for new, old in found.items() if period in old},
        )
        for period in periods
    ]
    order = np.arange(len(periods) * len(table)).reshape(len(periods), -1).T.ravel()
    long = pd.concat(parts).iloc[order][[*fixed.columns, time, *found]]
    long.attrs = dict(table.attrs)
    stems = pd.Series([_NUMBER.sub("", name) for name in map(str, fixed) if _NUMBER.search(name)])
    if left := list(stems[stems.duplicated()].unique()):
        notice = (
            f"The numbered columns of {few(left)} were kept as fixed ones. If they are periods, "
            "name them as changing, for a later value must not be a covariate of an earlier row."
        )
        long.attrs["notices"] = (*notices_of(table), notice)
    return long


def _named(table: pd.DataFrame, name: str) -> Any:
    return table.columns[find_column(table.columns, name)]


def _numbered(table: pd.DataFrame, stem: str) -> dict[int, Any]:
    """A stem's columns by their numbers."""
    pattern, found = re.compile(re.escape(stem) + r"[_. ]?([0-9]+)"), dict[int, Any]()
    for name in table.columns:
        number = pattern.fullmatch(str(name))
        if number and (other := found.setdefault(int(number[1]), name)) != name:
            raise InputError(f"The columns {other!r} and {name!r} are of the same period.")
    if not found:
        stems = {_NUMBER.sub("", str(name)) for name in table.columns}
        raise InputError(f"No column is {stem!r} and a number. {suggest(stem, sorted(stems))}")
    return found
