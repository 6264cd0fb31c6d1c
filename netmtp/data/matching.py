"""Deciding whether a network's ids and a table's are ids of the same units."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.errors import InputError, few
from netmtp.data.ids import as_ids, locate, plain_ids

_LEAST_OVERLAP = 0.25  # The share of the smaller side that must match before any id is dropped.


def match_rows(ids: pd.Index, table: pd.Index, drop_unknown: bool) -> tuple[Array, list[str]]:
    """The table row of each of a network's ids (-1 for one to drop), and notices."""
    rows, notices = locate(ids, table)
    unknown, matched = ids[rows < 0], int((rows >= 0).sum())
    if matched and is_row_count(table) and not (rows == 0).any():
        if list(plain_ids(unknown[:2])) == [str(len(table))]:
            raise InputError(
                f"The network's ids run up to {len(table)}, as if counted from 1, but the table "
                "has no ids and its rows are counted from 0. Name its id column with id= (--id), "
                "or add one that counts from 1."
            )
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


def is_row_count(index: pd.Index) -> bool:
    """Whether an index is only pandas' own count of the rows."""
    return (
        index.name is None and index.dtype.kind == "i" and index.equals(pd.RangeIndex(len(index)))
    )


def require_no_id_column(ids: pd.Index, table: pd.DataFrame, roles: Collection[str]) -> None:
    """Refuse to match by row number when an unused column holds the network's ids."""
    if ids.empty or not is_row_count(table.index):
        return
    for name, values in table.items():
        if name in roles or not _could_be_ids(values):
            continue
        candidate = as_ids(values)
        try:
            rows, _ = locate(ids, candidate)
        except InputError:
            continue
        if (rows >= 0).mean() > 0.9 and not np.array_equal(rows, locate(ids, table.index)[0]):
            raise InputError(
                f"The network's ids ({few(ids, 3)}) are in the table's column {name!r}, but no "
                f"id column was named. Pass id={name!r} (--id). To match by row number instead, "
                "leave that column out."
            )


def _could_be_ids(values: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(values)
    whole = kind == "floating" and (values.iloc[:20] % 1 == 0).all()
    return bool((whole or kind in ("integer", "string", "categorical")) and values.is_unique)
