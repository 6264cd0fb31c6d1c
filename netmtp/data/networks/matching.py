"""Deciding whether a network's ids and a table's are ids of the same units."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.ids import (
    as_ids,
    could_be_ids,
    is_row_count,
    is_unnamed_number,
    locate,
    plain_ids,
)
from netmtp.runtime import InputError, few

_LEAST_OVERLAP = 0.25  # The share of the smaller side that must match before any id is dropped.
SAME_UNITS = 0.9
"""Two lists are of the same units if this share of the shorter is in the other."""


def match_rows(ids: pd.Index, table: pd.Index, drop_unknown: bool) -> tuple[Array, list[str]]:
    """The table row of each of a network's ids (-1 for one to drop), and notices."""
    rows, notices = locate(ids, table)
    unknown, matched = ids[rows < 0], int((rows >= 0).sum())
    if matched and len(unknown) == 1:
        _refuse_other_start(plain_ids(unknown)[0], rows, table)
    if matched and is_row_count(table) and not (rows == 0).any():
        notices.append(
            "The table has no ids, so the network's were taken as row numbers counted from 0, "
            "although 0 is not among them. If they count from 1, give the table an id column."
        )
    if len(unknown) and matched < _LEAST_OVERLAP * min(len(ids), len(table)):
        raise InputError(
            f"Only {matched} of the table's {len(table)} ids are in the network. The table has "
            f"{few(table)} and the network {few(unknown)}. Name the right id column."
        )
    if len(unknown) and not drop_unknown:
        raise InputError(
            f"{len(unknown)} ids are in the network but not in the table: {few(unknown)}. Add "
            "their rows, or drop their links with drop_unknown=True (--drop-unknown)."
        )
    return rows, notices


def _refuse_other_start(unknown: str, rows: Array, table: pd.Index) -> None:
    """Refuse ids counted from 0 against ids counted from 1: all but one match the wrong unit."""
    n = len(table)
    if unknown not in ("0", str(n)):
        return
    start = int(unknown == "0")
    counted = plain_ids(table).get_indexer(pd.RangeIndex(start, start + n).astype(str))
    if (counted >= 0).all() and counted[-start] not in rows:
        raise InputError(
            f"The network has the id {unknown}, as if counted from {1 - start}, but the table's "
            f"{'rows' if is_row_count(table) else 'ids'} run from {start} to {start + n - 1}. "
            "Name the right id column with id= (--id), or count from the same number in both."
        )


def require_no_id_column(ids: pd.Index, table: pd.DataFrame, roles: Collection[str]) -> None:
    """Refuse to match by row number when an unused column holds the network's ids.

    The rows' numbers outlast sorting and filtering, so any unnamed whole numbers may be such.
    """
    if ids.empty or not is_unnamed_number(table.index):
        return
    unused = ((name, values) for name, values in table.items() if name not in roles)
    candidates = {name: as_ids(values) for name, values in unused if could_be_ids(values)}
    if not is_row_count(table.index) and any(map(table.index.equals, candidates.values())):
        return
    for name, candidate in candidates.items():
        rows = rows_of(ids, candidate)
        if are_same_units(rows, table) and not np.array_equal(rows, locate(ids, table.index)[0]):
            raise InputError(
                f"The network's ids ({few(ids, 3)}) are in the table's column {name!r}, but no "
                f"id column was named. Pass id={name!r} (--id). To match by the index instead, "
                "leave that column out."
            )


def rows_of(labels: pd.Index, ids: pd.Index) -> Array:
    """Where each label is among the ids; -1 if it is absent, or they cannot be matched."""
    try:
        return locate(labels, ids)[0]
    except InputError:
        return np.full(len(labels), -1)


def are_same_units(rows: Array, table: pd.DataFrame) -> bool:
    """Whether the rows that were found are most of those that could be."""
    return bool((rows >= 0).sum() > SAME_UNITS * min(len(rows), len(table)))
