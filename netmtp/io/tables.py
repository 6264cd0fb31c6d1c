"""`read_table`: one way in for every kind of table file."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from netmtp.data.errors import InputError, few, require_choice
from netmtp.data.ids import as_ids, require_unique
from netmtp.data.limits import require_within
from netmtp.data.tables import find_column
from netmtp.io.cells import Cells
from netmtp.io.conversion import convert
from netmtp.io.delimited import read_delimited
from netmtp.io.files import existing_file, naming
from netmtp.io.typed import read_parquet, read_stata
from netmtp.io.workbook import read_workbook

SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".edges", ".edgelist"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm"), "excel"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".dta": "stata",
}
_OPTIONS = {
    "text": {"encoding", "separator", "header", "skip_rows"},
    "excel": {"sheet", "header", "skip_rows"},
}
_UNSUPPORTED = {".xls", ".ods", ".sav", ".rds", ".rdata", ".sas7bdat", ".json", ".pkl", ".shp"}


def read_table(
    path: str | os.PathLike[str],
    *,
    id: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int | None = None,
) -> pd.DataFrame:
    """Read a table of units from delimited text, an Excel workbook, Parquet or Stata.

    Only `id` is usually needed. The other options settle what a file leaves ambiguous.

    Parameters
    ----------
    path
        The file. Its extension gives its format; an unknown one is read as text.
    id
        The column of unit ids. They keep their spelling, and become the index as well.
    encoding, separator
        Those of a text file, such as ``"cp1250"`` and ``";"``.
    decimal
        The decimal mark, ``"."`` or ``","``.
    sheet
        A workbook's sheet, by name or by position from 0.
    skip_rows
        How many lines come before the header.

    Returns
    -------
    pandas.DataFrame
        The table. ``attrs["notices"]`` says what was decided, and a `Study` carries that on.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous.
    """
    file = existing_file(path)
    notices: list[str] = []
    with naming(file):
        table = load(
            file, notices, encoding=encoding, separator=separator, sheet=sheet, skip_rows=skip_rows
        )
        frame = table.frame if isinstance(table, Cells) else table
        if frame.empty:
            raise InputError(f"The table has no rows below its header: {few(frame.columns)}.")
        require_within("units", len(frame), "The table")
        places = [] if id is None else [find_column(frame.columns, id)]
        if isinstance(table, Cells):
            frame = convert(table, decimal, places, notices)
        for place in places:
            frame.index = as_ids(frame.iloc[:, place]).rename(None)
            require_unique(frame.index, f"Column {id!r}")
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        notices.append(f"The column names {few(repeated)} are repeated, so cannot be used.")
    frame.attrs["notices"] = tuple(f"{file.name}: {notice}" for notice in notices)
    return frame


def load(path: Path, notices: list[str], **options: Any) -> Cells | pd.DataFrame:
    """A file's cells as text, or its table if the format records types."""
    suffix = path.suffix.lower()
    if suffix in _UNSUPPORTED:
        raise InputError(f"{suffix} files are not read. Save it as CSV, .xlsx, Parquet or Stata.")
    kind = SUFFIXES.get(suffix, "text")
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := sorted(set(given) - _OPTIONS.get(kind, set())):
        raise InputError(f"The options {few(unknown)} do not apply to {kind} files.")
    require_choice("header", given.get("header", True), (True, False))
    if not isinstance(skipped := given.get("skip_rows", 0), int) or skipped < 0:
        raise InputError(f"skip_rows must be a count of lines, not {skipped!r}.")
    if kind == "text":
        return read_delimited(path, notices, **given)
    if kind == "excel":
        return read_workbook(path, notices, **given)
    return read_parquet(path) if kind == "parquet" else read_stata(path)
