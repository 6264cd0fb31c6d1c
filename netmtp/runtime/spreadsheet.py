"""Writing CSV files that are safe to open in a spreadsheet."""

import os

import pandas as pd

from netmtp.runtime.atomic import atomic_write

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(
    frame: pd.DataFrame, path: str | os.PathLike[str], *, index: bool | None = None
) -> None:
    """Write a table as UTF-8 CSV, atomically.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are written
    as they are, in full precision.

    Parameters
    ----------
    frame
        The table.
    path
        The file to write.
    index
        Whether to write the index; by default, unless it is unnamed and counts 0, 1, 2, ...
    """
    if index is None:
        index = any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame)))
    levels = range(frame.index.nlevels if index else 0)
    parts = [pd.Series(frame.index.get_level_values(level)) for level in levels]
    table = pd.concat([*parts, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    names = ["id" if name is None else name for name in frame.index.names] if index else []
    for position in table:
        if not pd.api.types.is_numeric_dtype(table[position]):
            table[position] = table[position].astype(object).map(_inert)
    header = [str(_inert(name)) for name in [*names, *frame.columns]]
    with atomic_write(path) as file:
        # With CRLF line ends, cells that hold either character are quoted.
        table.to_csv(file, index=False, header=header, encoding="utf-8", lineterminator="\r\n")


def _inert(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
