"""Noticing rows that are not units: totals of other rows, and one unit in several periods."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import spaced
from netmtp.data.tables.ids import could_be_labels, is_row_count
from netmtp.data.tables.numerals import as_text, matches
from netmtp.runtime import few
from netmtp.runtime.ranks import serious

_TOTAL_ID = r"(?i:(.*[ ,:-] *)?(grand |sub)?totals?:?|total .*|statewide|nationwide|all \w+s)"
_TIME = re.compile(
    r"(^|[^a-z])(year|yr|period|wave|time|date|month|quarter|week|round|t)($|[^a-z])"
)
_MOST_COLUMNS = 30
_MOST_PERIODS = 500
_ROUNDING = 1e-5
_UNLIKELY = 1e-3


def total_warnings(table: pd.DataFrame, used: Mapping[str, Array], unlinked: Array) -> list[str]:
    """A warning if some rows sum up others. Such a row is `unlinked`: in no link of a network."""
    if not unlinked.any():
        return []
    for found, evidence in _totals(table, used, unlinked):
        if found.any():
            return [
                serious(
                    "Totals among the units",
                    f"{found.sum()} rows look like totals of other rows, and not like units: "
                    f"{few(table.index[found])}. {evidence}. They were analysed as units, which "
                    "distorts the answer. Remove them.",
                )
            ]
    return []


def _totals(
    table: pd.DataFrame, used: Mapping[str, Array], unlinked: Array
) -> Iterator[tuple[Array, str]]:
    columns = {name: np.nan_to_num(used[name]) for name in list(used)[:_MOST_COLUMNS]}
    groupings = [np.zeros(len(table), dtype=int)]
    if not is_row_count(table.index):
        yield from _by_ids(table.index, unlinked, groupings)
    for _, values in list(table.items())[:_MOST_COLUMNS]:
        if could_be_labels(values) and values.iloc[:1000].duplicated().any():
            groupings.append(pd.factorize(values)[0] + 1)
    for groups in groupings:
        for name, values in columns.items():
            yield _sums(values, groups, unlinked), f"Their {name!r} is the sum of the others'"


def _by_ids(
    index: pd.Index, unlinked: Array, groupings: list[Array]
) -> Iterator[tuple[Array, str]]:
    """The rows whose ids mark them as totals. Groups that the ids show join the `groupings`."""
    ids = as_text(index.to_series())
    if index.dtype.kind not in "iuf":
        yield matches(ids, _TOTAL_ID) & unlinked, "Their ids say so"
    for digits in (3, 2):
        heads = ids.str.endswith("0" * digits).to_numpy(bool)
        if not (heads.any() and unlinked[heads].all()):
            continue
        groups = pd.factorize(ids.str[:-digits])[0]
        groupings.append(groups)
        heads = heads & (np.bincount(groups)[groups] > 1)
        # In a plain count, some ids end in zeros too, and every group is as large as it can be.
        gappy = np.bincount(groups).max() < 10**digits / 2
        chance = unlinked[~heads].mean() ** heads.sum() if (~heads).any() else 1
        if heads.sum() > 1 and (chance < _UNLIKELY or (gappy and heads.sum() > groups.max() >= 3)):
            yield heads, "Their ids end in zeros, as a state's does among its counties"


def _sums(values: Array, groups: Array, unlinked: Array) -> Array:
    """The rows that hold the sum of the rest of their group, if chance cannot explain them."""
    totals = np.bincount(groups, values)[groups]
    found = unlinked & (values != 0) & (np.abs(totals - 2 * values) <= _ROUNDING * np.abs(values))
    if not found.any():
        return np.asarray(found)
    parts = np.bincount(groups, values != 0)
    found &= (parts[groups] > 3) & ((values % 1 != 0) | (np.abs(values) >= 100))
    return np.asarray(found & (len(np.unique(groups[found])) > 0.7 * (parts > 3).sum()))


def period_warnings(table: pd.DataFrame) -> list[str]:
    """A warning if two columns say that the table has a row for each unit and period."""
    for period, times in table.items():
        if not (names_time(period) or _are_years(times)) or not (
            could_be_labels(times) or _are_dates(times)
        ):
            continue
        when, periods = pd.factorize(times)
        if not 2 <= len(periods) <= _MOST_PERIODS:
            continue
        for unit, values in list(table.items())[:_MOST_COLUMNS]:
            if not could_be_labels(values):
                continue
            who, units = pd.factorize(values)
            filled = 10 <= len(units) < len(table) / 1.4 and len(units) * len(periods) < 2 * len(
                who
            )
            if filled and pd.Index(who * (len(periods) + 1) + when).is_unique:
                return [
                    serious(
                        "Periods read as units",
                        f"The table seems to have a row for each {unit!r} and {period!r}. Each row "
                        "was analysed as a unit of its own, so the interval is too narrow unless "
                        f"the variance clusters by {unit!r}. Pass id={unit!r} and time={period!r}.",
                    )
                ]
    return []


def names_time(name: object) -> bool:
    """Whether a column's name says that it holds periods."""
    return bool(_TIME.search(spaced(name)))


def _are_years(values: pd.Series) -> bool:
    return bool(values.dtype.kind in "iuf" and values.iloc[:1000].between(1800, 2100).all())


def _are_dates(values: pd.Series) -> bool:
    return values.dtype.kind == "M" or pd.api.types.infer_dtype(values) in ("period", "date")
