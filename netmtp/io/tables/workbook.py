"""Reading a sheet of an Excel workbook into cells."""

import re
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from netmtp.io.tables.cells import Cells, find_table
from netmtp.runtime import InputError, few, require_choice, require_within
from netmtp.runtime.files import parsing, require_small_archive

_UNSAVED = object()


def read_workbook(
    path: Path,
    notices: list[str],
    *,
    sheet: str | int | None = None,
    header: bool = True,
    skip_rows: int | None = None,
    decimal: str | None = None,
) -> Cells:
    """The cells of one sheet, with the saved value of each formula."""
    with parsing("an Excel workbook", extra="excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it skips.
        require_small_archive(path)
        rows, formulas = _load(path, sheet, values=False)
        if formulas:
            rows, _ = _load(path, sheet, values=True)
        saved = {name: rows[row][1][place] for row, place, name in formulas}
        # XlsxWriter saves 0 for each formula, and asks whoever opens the file to calculate it.
        stand_ins = saved and all(value == 0 for value in saved.values()) and _awaits_sums(path)
    body = islice(rows, skip_rows or 0, None)
    if unsaved := [name for name, value in saved.items() if stand_ins or value is _UNSAVED]:
        raise InputError(
            f"The formulas in {few(unsaved)} have no saved values. Open the workbook in a "
            "spreadsheet program and save it again."
        )
    commas = {k for _, cells in rows for k, v in enumerate(cells) if _has_decimal_comma(v)}
    text = (
        (line, [_text(value, decimal, k in commas) for k, value in enumerate(cells)])
        for line, cells in body
    )
    return Cells(
        find_table(text, notices, header=header, titles=skip_rows is None, ragged=True), None
    )


def _load(
    path: Path, sheet: str | int | None, *, values: bool
) -> tuple[list[tuple[int, list[Any]]], list[tuple[int, int, str]]]:
    """The numbered rows, and the row, column and name of each formula."""
    import openpyxl

    rows, formulas, size = [], [], 0
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=values)) as book,
    ):
        for row, cells in enumerate(_choose(book.worksheets, sheet).iter_rows()):
            size += len(cells) + 1
            require_within("cells", size, "The sheet")
            formulas += [(row, k, c.coordinate) for k, c in enumerate(cells) if c.data_type == "f"]
            rows.append((row + 1, [_value(cell) for cell in cells]))
    return rows, formulas


def _value(cell: Any) -> Any:
    """A formula whose saved value is empty text has a text type; one never computed has not."""
    return _UNSAVED if cell.value is None and cell.data_type == "n" else cell.value


def _awaits_sums(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)


def _has_decimal_comma(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\s*[-+]?[0-9.]+,[0-9]+\s*", value))


def _text(value: Any, decimal: str | None, beside_commas: bool) -> str:
    """A cell as text. A number is written so that its point can't be taken to mark thousands."""
    if not isinstance(value, float):
        return "" if value is None or value is _UNSAVED else str(value)
    unclear = beside_commas and re.search(r"\.[0-9]{3}$", str(value))
    return f"{value}{'0' if unclear else ''}".replace(".", "," if decimal == "," else ".")


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table.
    named = {sheet.title: sheet for sheet in sheets}
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    if wanted is not None:
        require_choice("sheet", wanted, named)
        return named[wanted]
    used = [
        sheet
        for sheet in sheets
        if sheet.sheet_state == "visible"
        and any(value is not None for row in sheet.iter_rows(values_only=True) for value in row)
    ]
    if len(used) > 1:
        raise InputError(
            f"The workbook has the sheets {few(sheet.title for sheet in used)}. Choose one with "
            "sheet=."
        )
    return (used or sheets)[0]
