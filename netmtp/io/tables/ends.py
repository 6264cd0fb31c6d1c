"""Numbering an edge list's ends as they are read, so that only the distinct ids become text."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.numbering import Numbering, in_order
from netmtp.io.tables.blocks import unpacked
from netmtp.io.tables.grid import Grid, are_digits

_NO_SPACE = bytes([0, *range(ord("!"), ord("~"))])
_MOST_DIGITS = 18
_LEAST = np.r_[1, 0, 10 ** np.arange(1, _MOST_DIGITS, dtype=np.int64)]
"""The least whole number that takes so many digits."""


class NotDigitsError(Exception):
    """An id cannot be spelt again from its number."""


class Ends:
    """The two columns of an edge list's ids, at `places`, gathered block by block."""

    def __init__(self, places: Sequence[int]) -> None:
        self.places = places
        self._batches = {place: list[Array]() for place in places}
        self._numbering = Numbering()

    def add(self, cells: Array, grid: Grid, place: int) -> None:
        """Take the next packed strings of one column."""
        self._batches[place].append(self._numbering.number(cells))

    def finish(self) -> tuple[Array, pd.Index]:
        """A row of places among the ids for each end, and the ids: the sources come first."""
        numbers, distinct = np.concatenate([*self._taken()]), self._numbering.distinct
        ids = unpacked(distinct.take(in_order(numbers, len(distinct))))
        if distinct.tobytes().translate(None, _NO_SPACE):
            merged, ids = ids.str.strip().factorize()
            numbers = merged.astype(np.int32)[numbers]
        return numbers.reshape(2, -1), ids

    def _taken(self) -> Iterator[Array]:
        for place in self.places:
            yield from self._batches.pop(place)


class DigitEnds(Ends):
    """Ids that are parsed as integers: all padded with zeros to one `size`, or none if it is 0."""

    def __init__(self, places: Sequence[int], size: int) -> None:
        super().__init__(places)
        self._size = size

    def add(self, cells: Array, grid: Grid, place: int) -> None:
        if cells.dtype != np.int64 or not self._keep_spelling(cells, grid, place):
            raise NotDigitsError
        self._batches[place].append(cells.astype(np.int32) if cells.max() < 2**31 else cells)

    def finish(self) -> tuple[Array, pd.Index]:
        values = np.concatenate([*self._taken()])
        least, most = int(values.min()), int(values.max())
        if most - least < min(len(values), 2**31):
            values -= least
            numbers = values.astype(np.int32, copy=False)
            distinct = in_order(numbers, most - least + 1).astype(np.int64) + least
        else:
            numbers = self._numbering.number(values.astype(np.int64, copy=False).view("S8"))
            found = self._numbering.distinct.view(np.int64)
            distinct = found.take(in_order(numbers, len(found)))
        return numbers.reshape(2, -1), unpacked(self._spelt(distinct, self._size or len(str(most))))

    def _keep_spelling(self, values: Array, grid: Grid, place: int) -> bool:
        sizes = grid.sizes(place)
        if not self._size:  # A sign, a space or a leading zero would take the place of a digit.
            return bool(sizes.max() <= _MOST_DIGITS and (values >= _LEAST.take(sizes)).all())
        digits = are_digits(grid.firsts(place)) & are_digits(grid.lasts(place))
        return bool(digits.all() and (sizes == self._size).all())

    def _spelt(self, values: Array, size: int) -> Array:
        """Each value's digits. Where they are not padded, NULs stand before them."""
        digits = np.empty((len(values), size), dtype=np.uint8)
        for place in reversed(range(size)):
            rest = values // 10
            digit = (values - 10 * rest).astype(np.uint8) + ord("0")
            digits[:, place] = digit if self._size or place == size - 1 else digit * (values > 0)
            values = rest
        return digits.view(f"S{size}")[:, 0]


def expected_ends(sample: pd.DataFrame, places: Sequence[int]) -> Ends:
    """The quickest way to gather ids like these."""
    cells = sample.iloc[:, list(places)].to_numpy(object).ravel().tolist()
    if not all(cell.isdigit() and len(cell) <= _MOST_DIGITS for cell in cells):
        return Ends(places)
    padded = (len(cell) for cell in cells if cell.startswith("0") and len(cell) > 1)
    return DigitEnds(places, next(padded, 0))
