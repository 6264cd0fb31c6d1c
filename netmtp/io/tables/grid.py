"""Checking that a block of lines is regular, so that any parser splits it into the same cells."""

import re

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.data.tables.packed import cut

_NEWLINE, _QUOTE = b'\n"'
_SPACE_STARTS = (0xC2, 0xE1, 0xE2, 0xE3)
"""The bytes with which a space outside ASCII can start, in UTF-8."""


class IrregularError(Exception):
    """The file has something that only reading it row by row can judge."""


@attrs.frozen(eq=False)
class Grid:
    """Lines of UTF-8, and where each cell starts and ends within its quotation marks."""

    raw: bytes
    starts: Array
    ends: Array

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def width(self) -> int:
        """The number of cells in a row."""
        return int(self.starts.shape[1])

    def sizes(self, place: int) -> Array:
        """How many bytes each of a column's cells has."""
        return np.asarray(self.ends[:, place] - self.starts[:, place])

    def firsts(self, place: int) -> Array:
        """The first byte of each of a column's cells; anything for an empty one."""
        return self._bytes().take(self.starts[:, place])

    def lasts(self, place: int) -> Array:
        """The last byte of each of a column's cells; anything for an empty one."""
        return self._bytes().take(self.ends[:, place] - 1)

    def spellings(self, place: int, rows: Array) -> Array:
        """Some of a column's cells, as strings of bytes."""
        starts = self.starts[rows, place]
        return cut(self.raw, starts, self.ends[rows, place] - starts)

    def maybe_blank(self, place: int) -> Array:
        """Whether each of a column's cells is empty, or may start with a space."""
        firsts = self.firsts(place)
        blank: Array = (firsts <= ord(" ")) | (self.starts[:, place] == self.ends[:, place])
        for start in _SPACE_STARTS:
            blank |= firsts == start
        return blank

    def line(self, row: int) -> str:
        """A row as it is written."""
        start = self.raw.rfind(b"\n", 0, self.starts[row, 0]) + 1
        return self.raw[start : self.raw.index(b"\n", start)].decode()

    def _bytes(self) -> Array:
        return np.frombuffer(self.raw, np.uint8)


def are_digits(data: Array) -> Array:
    """Whether each byte is a digit."""
    return (data >= ord("0")) & (data <= ord("9"))


def find_grid(text: str, separator: str, width: int) -> Grid:
    """The cells of lines that each have `width` of them. Empty lines are left out."""
    try:
        grid = _split(text.encode(), ord(separator), width)
    except IrregularError:
        grid = _split(re.sub("\n\n+", "\n", text).lstrip("\n").encode(), ord(separator), width)
    if separator == " ":
        _require_single_spaces(grid)
    return grid


def _split(raw: bytes, separator: int, width: int) -> Grid:
    data = np.frombuffer(raw, np.uint8)
    breaks = data == _NEWLINE
    rows = np.count_nonzero(breaks)
    ends = np.flatnonzero(breaks | (data == separator))
    starts, quoted = _starts(ends), None
    if _QUOTE in raw:
        quoted = data.take(starts) == _QUOTE
        if not _are_simply_quoted(data, starts, ends, quoted):
            ends = _outside_quotes(data, ends, separator)
            starts = _starts(ends)
            quoted = data.take(starts) == _QUOTE
    if len(ends) != rows * width or not breaks.take(ends[width - 1 :: width]).all():
        raise IrregularError
    if quoted is not None:
        starts += quoted
        ends -= quoted
    return Grid(raw, starts.reshape(rows, width), ends.reshape(rows, width))


def _starts(ends: Array) -> Array:
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    return starts


def _are_simply_quoted(data: Array, starts: Array, ends: Array, quoted: Array) -> bool:
    """Whether every quotation mark is one of a pair around a cell that holds no separator."""
    closed = (data.take(ends - 1) == _QUOTE) & (ends - starts > 1)
    paired = np.count_nonzero(data == _QUOTE) == 2 * np.count_nonzero(quoted)
    return bool(paired and np.array_equal(quoted, closed))


def _outside_quotes(data: Array, ends: Array, separator: int) -> Array:
    """The ends that are outside quotation marks, which must enclose whole cells or be doubled."""
    quotes = np.flatnonzero(data == _QUOTE)
    beside = data.take(np.r_[quotes[::2] - 1, quotes[1::2] + 1])
    if len(quotes) % 2 or not np.isin(beside, (separator, _NEWLINE, _QUOTE)).all():
        raise IrregularError
    return np.asarray(ends[np.searchsorted(quotes, ends) % 2 == 0])


def _require_single_spaces(grid: Grid) -> None:
    """Between spaces, an empty cell is none, a tab is a space, and a line may be a comment."""
    blank = any(grid.maybe_blank(place).any() for place in range(grid.width))
    if blank or b"\t" in grid.raw or np.isin(grid.firsts(0), list(b"#%")).any():
        raise IrregularError
