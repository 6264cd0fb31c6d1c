"""`read_table`: one way in for every kind of table file."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from netmtp.data.periods.columns import time_names
from netmtp.data.tables.frames import find_column
from netmtp.data.tables.ids import require_unique
from netmtp.data.tables.keys import id_columns, ids_in
from netmtp.data.tables.named_codes import without_codes
from netmtp.data.tables.value_labels import as_codes
from netmtp.io.tables.arrow import read_arrow, read_parquet
from netmtp.io.tables.bulk import read_bulk
from netmtp.io.tables.cells import Cells
from netmtp.io.tables.conversion import convert
from netmtp.io.tables.delimited import read_delimited
from netmtp.io.tables.grid import IrregularError
from netmtp.io.tables.headers import without_further_headers
from netmtp.io.tables.readstat import READSTAT, read_spss_or_sas
from netmtp.io.tables.stata import read_stata
from netmtp.io.tables.survey import Survey, surveyed
from netmtp.io.tables.workbook import read_workbook
from netmtp.runtime import InputError, few, require_choice, require_within
from netmtp.runtime.files import existing_file, naming

SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".edges", ".edgelist"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm"), "excel"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".arrow", ".arrows", ".feather", ".ipc"), "arrow"),
    ".dta": "stata",
    **dict.fromkeys(READSTAT, "SPSS and SAS"),
}
_OPTIONS = {
    "text": {"encoding", "separator", "header", "skip_rows"},
    "excel": {"sheet", "header", "skip_rows"},
    "stata": {"encoding"},
    "SPSS and SAS": {"encoding", "catalog"},
}
_UNSUPPORTED = {".xls", ".ods", ".rds", ".rdata", ".json", ".pkl", ".shp"}


def read_table(
    path: str | os.PathLike[str],
    *,
    id: str | Sequence[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int | None = None,
    missing: Any = (),
    time: str | Sequence[str] | None = None,
    catalog: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Read a table of units from delimited text, Excel, Parquet, Arrow, Stata, SPSS or SAS.

    Only `id` is usually needed. The other options settle what a file leaves ambiguous.

    Parameters
    ----------
    path
        The file. Its extension gives its format; an unknown one is read as text.
    id
        The column of unit ids, or several to be joined. They keep their spelling, and become the
        index as well.
    encoding, separator
        Those of a text file, such as ``"cp1250"`` and ``";"``.
    decimal
        The decimal mark, ``"."`` or ``","``.
    sheet
        A workbook's sheet, by name or by position from 0.
    skip_rows
        How many lines come before the header.
    missing
        Further codes for a missing value, such as ``["Suppressed", -9]``; or a list for each of
        some columns, by name. Ids are left alone.
    time
        The column or columns of periods, in a panel. Ids may then repeat.
    catalog
        A SAS file's ``.sas7bcat`` of value labels, unless it lies beside the file under the same
        name, or as ``formats.sas7bcat``.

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
        layout: dict[str, Any] = {"encoding": encoding, "separator": separator, "sheet": sheet}
        layout |= {"skip_rows": skip_rows, "catalog": catalog}
        regular = _load_regular(file, notices, decimal, id, missing, layout)
        table = regular or load(file, notices, decimal, **layout)
        frame = table.frame if isinstance(table, Cells) else table
        if frame.empty:
            raise InputError(f"The table has no rows below its header: {few(frame.columns)}.")
        require_within("units", len(frame), "The table")
        places = id_columns(frame.columns, id)
        spared = set(places)
        if isinstance(table, Cells):
            frame = frame if regular else without_further_headers(frame, notices)
            emptied = {place: how.codes for place, how in table.parsed.items()}
            text = without_codes(frame, missing, spared, notices, emptied)
            frame = convert(attrs.evolve(table, frame=text), decimal, places, notices)
            frame.attrs.update(text.attrs)
            # Text is done with, but a number may only now be seen to be a code.
            spared |= {place for place, dtype in enumerate(frame.dtypes) if dtype.kind == "O"}
        frame = without_codes(frame, missing, spared, notices)
        if places:
            for place in places:
                frame.isetitem(place, as_codes(frame, frame.iloc[:, place]))
            frame.index = ids_in(frame, places).rename(None)
        if time is not None:
            for name in time_names(frame.columns, time):
                find_column(frame.columns, name)
        elif places:
            require_unique(frame.index, f"Column {id!r}")
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        notices.append(f"The column names {few(repeated)} are repeated, so cannot be used.")
    frame.attrs["notices"] = tuple(f"{file.name}: {notice}" for notice in notices)
    return frame


def _load_regular(
    path: Path,
    notices: list[str],
    decimal: str | None,
    id: Any,
    missing: Any,
    layout: dict[str, Any],
) -> Cells | None:
    """The cells of regular text with one header row, read in bulk; None for any other file."""
    with suppress(IrregularError, InputError), survey_text(path, decimal, **layout) as survey:
        sample = survey.sample.frame
        if without_further_headers(sample, []) is sample:
            cells = read_bulk(survey, decimal, id_columns(sample.columns, id), missing=missing)
            notices.extend(survey.notices)
            return cells
    return None


def survey_text(
    path: Path, decimal: str | None = None, **options: Any
) -> AbstractContextManager[Survey]:
    """Open delimited text to be read in bulk. It takes the options of `load`."""
    kind, given = _checked(path, options)
    require_choice("decimal", decimal, (".", ",", None))
    if kind != "text" or not path.is_file():  # A pipe can be read only once.
        raise IrregularError
    return surveyed(path, **given)


def load(
    path: Path, notices: list[str], decimal: str | None = None, **options: Any
) -> Cells | pd.DataFrame:
    """A file's cells as text, or its table if the format records types."""
    kind, given = _checked(path, options)
    if kind == "text":
        return read_delimited(path, notices, **given)
    if kind == "excel":
        return read_workbook(path, notices, decimal=decimal, **given)
    if kind in ("parquet", "arrow"):
        return read_parquet(path) if kind == "parquet" else read_arrow(path)
    return (read_stata if kind == "stata" else read_spss_or_sas)(path, notices, **given)


def _checked(path: Path, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The kind of file, and the options that were given for it."""
    suffix = path.suffix.lower()
    if suffix in _UNSUPPORTED:
        raise InputError(f"{suffix} files are not read. Save it as CSV, .xlsx, Parquet or Stata.")
    kind = SUFFIXES.get(suffix, "text")
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := sorted(set(given) - _OPTIONS.get(kind, set())):
        raise InputError(f"The options {few(unknown)} do not apply to {kind} files.")
    require_choice("header", given.get("header", True), (True, False))
    if not isinstance(skipped := given.get("skip_rows", 0), int) or not 0 <= skipped <= 10**9:
        raise InputError(f"skip_rows must be a count of lines up to a billion, not {skipped!r}.")
    return kind, given
