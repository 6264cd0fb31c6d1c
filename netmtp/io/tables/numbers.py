"""Accepting pandas' numbers for a column only where converting its text would give the same."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.numerals import MISSING, could_be_lists
from netmtp.io.tables.cells import Parsed
from netmtp.io.tables.grid import Grid, are_digits

GAPS = frozenset({"NaN", *MISSING, *map(str.upper, MISSING), *map(str.title, MISSING)})
"""The spellings of a missing value that pandas is told of."""

_PLAIN = "[-+]?(?:[0-9]+[{0}]?[0-9]*|[{0}][0-9]+)(?:[eE][-+]?[0-9]+)?"
_THOUSANDS = re.compile("[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CODE = re.compile("0[0-9]+")
_GLANCE = 200
_MOST_DIGITS = 15
_LONGEST = 64
_ZERO, _MINUS, _PLUS = b"0-+"


class Numbers:
    """A column of numbers with the decimal mark `mark`, gathered block by block.

    `proven` says that some of its cells have that mark, where it can mean nothing else.
    """

    def __init__(self, mark: str, proven: bool) -> None:
        self._mark, self._proven, self._marked = mark, proven, proven
        self._signed = False
        self._gaps: dict[str, None] = {}
        self._blocks: list[Array] = []

    @property
    def is_settled(self) -> bool:
        """Whether the column has no mark, or one that cannot be for thousands or lists."""
        return self._proven or not self._marked

    @property
    def parsed(self) -> Parsed:
        """How the numbers were written."""
        return Parsed(self._mark if self._marked else "", tuple(self._gaps), self._signed)

    def values(self) -> Array:
        """All the numbers, which are integers only if every block's are."""
        return np.concatenate(self._blocks)

    def add(self, values: Array, grid: Grid, place: int) -> bool:
        """Take the next values, and say whether they can be trusted."""
        if values.dtype not in (np.int64, np.float64):
            return False
        firsts, gaps = grid.firsts(place), np.isnan(values)
        if not self._are_plain(values, gaps, firsts, grid, place):
            return False
        if not self._note(gaps, grid, place):
            return False
        if not self._proven and _has_code(firsts, grid, place):
            return False
        if not self._proven and values.dtype.kind == "f":
            self._look_for_mark(grid.spellings(place, np.flatnonzero(~gaps)))
        if (signed_zeros := (firsts == _MINUS) & (values == 0)).any():
            if values.dtype.kind != "f":
                return False
            values = np.where(signed_zeros, -0.0, values)  # pandas may have read them as integers.
        self._signed |= bool(((firsts == _MINUS) | (firsts == _PLUS)).any())
        self._blocks.append(values)
        return True

    def _are_plain(self, values: Array, gaps: Array, firsts: Array, grid: Grid, place: int) -> bool:
        """Whether no number is padded, is a word, or has more digits than a float keeps."""
        lasts, mark = grid.lasts(place), ord(self._mark)
        starts = are_digits(firsts) | (firsts == _MINUS) | (firsts == _PLUS) | (firsts == mark)
        if not (gaps | (starts & (are_digits(lasts) | (lasts == mark)))).all():
            return False
        if grid.sizes(place).max() > (_LONGEST if values.dtype.kind == "f" else _MOST_DIGITS):
            return False
        return not (np.abs(values) >= 2**53).any()

    def _note(self, gaps: Array, grid: Grid, place: int) -> bool:
        """Keep the words that stand in the gaps, and say whether all mean a missing value."""
        if not gaps.any():
            return True
        cells = grid.spellings(place, np.flatnonzero(gaps))
        while len(cells):
            if (word := cells[0].decode()) not in GAPS:
                return False
            self._gaps |= {word: None} if word else {}
            cells = cells[cells != cells[0]]
        return True

    def _look_for_mark(self, cells: Array) -> None:
        if (mark := self._mark.encode()) in cells.tobytes():
            marked = cells[np.strings.find(cells, mark) >= 0][:_GLANCE]
            self._marked, self._proven = True, _prove(list(map(bytes.decode, marked)), self._mark)


def expected_numbers(
    sample: pd.DataFrame, decimal: str | None, spared: Collection[int]
) -> tuple[str, dict[int, Numbers]]:
    """The likely decimal mark, and the columns that start as plain numbers with it."""
    columns = {
        place: [cell for cell in cells if cell not in GAPS]
        for place, cells in enumerate(sample.iloc[:_GLANCE].to_numpy(object).T.tolist())
        if place not in spared
    }
    commas = any(_fit(cells, ",") and _prove(cells, ",") for cells in columns.values())
    mark = decimal or ("," if commas else ".")
    fitting = {place: cells for place, cells in columns.items() if _fit(cells, mark)}
    return mark, {place: Numbers(mark, _prove(cells, mark)) for place, cells in fitting.items()}


def _fit(cells: list[str], mark: str) -> bool:
    plain = re.compile(_PLAIN.format(mark))
    return all(map(plain.fullmatch, cells)) and not any(map(_CODE.fullmatch, cells))


def _prove(numbers: list[str], mark: str) -> bool:
    """Whether some of the numbers have the mark where it is neither for thousands nor for lists."""
    marked = [cell for cell in numbers if mark in cell]
    if all(map(_THOUSANDS.fullmatch, marked)):
        return False
    return mark == "." or not could_be_lists(pd.Series(marked, dtype=str))


def _has_code(firsts: Array, grid: Grid, place: int) -> bool:
    """Whether some cell is digits with a leading zero."""
    rows = np.flatnonzero((firsts == _ZERO) & (grid.sizes(place) > 1))
    return bool(len(rows) and np.strings.isdigit(grid.spellings(place, rows)).any())
