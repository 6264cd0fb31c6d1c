"""Making a study's own copy of its table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.tables.columns import in_table_order
from netmtp.data.tables.frames import listed
from netmtp.data.tables.ids import as_ids, require_unique
from netmtp.data.tables.keys import id_columns, ids_in
from netmtp.runtime import InputError, require_within


def indexed(data: pd.DataFrame, id: Any, time: Any) -> tuple[pd.DataFrame, list[int]]:
    """A copy of the table with checked ids for its index, and the positions of their columns."""
    require_within("units", len(data), "The table")
    if not len(data):
        raise InputError("The table has no rows. Give it one for each unit.")
    wanted = [*listed(time), *(listed(id) if data.index.nlevels > 1 else ())]
    if inside := [name for name in wanted if name in data.index.names and name not in data.columns]:
        data = data.reset_index(inside)
    table = data.copy()
    table.columns = [str(name) for name in data.columns]
    in_index = id == data.index.name and id not in data.columns
    places = [] if in_index else id_columns(table.columns, id)
    table.index = ids_in(table, places) if places else as_ids(data.index)
    if time is None:
        require_unique(table.index, "The table")
    return table, places


def in_table(table: pd.DataFrame, name: str, given: Any) -> Any:
    """An argument, with any values for each unit moved into the table, to follow their rows."""
    if isinstance(given, Mapping | pd.DataFrame):
        return {key: in_table(table, f"{name} {key}", value) for key, value in given.items()}
    if not np.ndim(given):
        return given
    table[name] = np.asarray(in_table_order(given, table))
    return name
