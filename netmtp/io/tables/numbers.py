"""Accepting pandas' numbers for a column only where converting its text would give the same."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import filterfalse

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.named_codes import Codes
from netmtp.data.tables.numerals import MISSING, could_be_lists
from netmtp.io.tables.cells import Parsed
from netmtp.io.tables.grid import Grid, are_digits


def _in_usual_cases(words: Collection[str]) -> frozenset[str]:
    return frozenset(
        case(word) for word in words for case in (str, str.lower, str.upper, str.title)
    )


GAPS = _in_usual_cases(MISSING) | {"NaN"}
"""The spellings of a missing value that pandas is told of."""

_PLAIN = "[-+]?(?:[0-9]+[{0}]?[0-9]*|[{0}][0-9]+)(?:[eE][-+]?[0-9]+)?"
_EITHER = re.compile(_PLAIN.format(".,"))
_THOUSANDS = re.compile("[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CODE = re.compile("0[0-9]+")
_GLANCE = 200
_MOST_DIGITS = 15
_LONGEST = 64
_ZERO, _MINUS, _PLUS = b"0-+"


class Numbers:
    """A column of numbers with the decimal mark `mark`, gathered block by block.

    `proven` says that some of its cells have that mark, where it can mean nothing else. Cells that
    hold one of the `codes` are emptied.
    """

    def __init__(self, mark: str, proven: bool, codes: Sequence[Codes] = ()) -> None:
        self._codes, self._emptied = codes, Counter[str]()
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
        return Parsed(
            self._mark if self._marked else "", tuple(self._gaps), self._signed, self._emptied
        )

    @property
    def gap_words(self) -> frozenset[str]:
        """What pandas is to read as missing. Codes that are numbers are found by their values."""
        words = (word for each in self._codes for word in each.words)
        return GAPS | _in_usual_cases([w for w in words if "," in w or not _EITHER.fullmatch(w)])

    def values(self) -> Array:
        """All the numbers, which are integers only if every block's are."""
        return np.concatenate(self._blocks)

    def add(self, values: Array, grid: Grid, place: int) -> bool:
        """Take the next values, and say whether they can be trusted."""
        if values.dtype not in (np.int64, np.float64):
            return False
        coded = self._coded(values, grid, place)
        values = np.where(coded, np.nan, values) if coded.any() else values
        firsts, gaps = grid.firsts(place), np.isnan(values)
        if not self._are_plain(values, gaps, firsts, grid, place):
            return False
        if not self._note(gaps & ~coded, grid, place):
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

    def _coded(self, values: Array, grid: Grid, place: int) -> Array:
        """Count the cells whose text is a code, and mark them."""
        coded = np.zeros(len(values), dtype=bool)
        if not self._codes:
            return coded
        numbers = np.concatenate([each.numbers for each in self._codes])
        if len(rows := np.flatnonzero(np.isnan(values) | np.isin(values, numbers))):
            which, cells = pd.factorize(grid.spellings(place, rows).astype(object))
            words = [cell.decode().strip() for cell in cells]
            found = np.logical_or.reduce([each.among(words) for each in self._codes])
            counts = np.bincount(which).tolist()
            for k in np.flatnonzero(found):
                self._emptied[words[k]] += counts[k]
            coded[rows] = found[which]
        return coded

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
    sample: pd.DataFrame,
    decimal: str | None,
    spared: Collection[int],
    codes: Mapping[int, Sequence[Codes]],
) -> tuple[str, dict[int, Numbers]]:
    """The likely decimal mark, and the columns that start as plain numbers with it."""
    columns = {
        place: _uncoded([cell for cell in cells if cell not in GAPS], codes.get(place, ()))
        for place, cells in enumerate(sample.iloc[:_GLANCE].to_numpy(object).T.tolist())
        if place not in spared
    }
    commas = any(_fit(cells, ",") and _prove(cells, ",") for cells in columns.values())
    mark = decimal or ("," if commas else ".")
    fitting = {place: cells for place, cells in columns.items() if _fit(cells, mark)}
    return mark, {
        place: Numbers(mark, _prove(cells, mark), codes.get(place, ()))
        for place, cells in fitting.items()
    }


def _uncoded(cells: list[str], codes: Sequence[Codes]) -> list[str]:
    """The cells that are surely no code, and so can show how a column's numbers are written."""
    words = {word.casefold() for each in codes for word in each.words}
    numbers = {number for each in codes for number in each.numbers.tolist()}

    def is_code(cell: str) -> bool:
        number = _EITHER.fullmatch(cell) and float(cell.replace(",", "."))
        return cell.casefold() in words or number in numbers

    return list(filterfalse(is_code, cells)) if codes else cells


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
