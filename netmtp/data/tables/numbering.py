"""Giving each distinct string of bytes a number, a batch at a time.

pandas can only number all at once, and only Python objects or Arrow's strings.
"""

from functools import reduce

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.packed import as_words, hashed, packed

_BATCH = 2**16
_GLANCE = 256
_FREE = 0
_NO_TEXT = b"\xff" * 8


class Numbering:
    """A hash table of packed UTF-8, or of counts viewed as such. Numbers are in no stated order."""

    def __init__(self) -> None:
        self._cells: Array = np.array([_NO_TEXT], "S8")  # A free slot points to the first.
        self._slots: Array = np.zeros(2, dtype=np.int32)
        self._count = 1

    @property
    def distinct(self) -> Array:
        """The string of each number."""
        return self._cells[1 : self._count]

    def number(self, cells: Array) -> Array:
        """The number of each string. One that is new gets the next."""
        numbers = np.empty(len(cells), dtype=np.int32)
        for start in range(0, len(cells), _BATCH):
            batch = cells[start : start + _BATCH]
            self._make_room(batch)
            words = as_words(np.ascontiguousarray(batch, dtype=self._cells.dtype))
            numbers[start : start + _BATCH] = self._entries_of_runs(words) - 1
        return numbers

    def _entries_of_runs(self, words: Array) -> Array:
        """An edge list is often sorted by one end, of which each run is looked up once."""
        top = words[:_GLANCE]
        if 2 * np.count_nonzero(_differ(top[1:], top[:-1])) > len(top):
            return self._entries(words)
        starts = np.flatnonzero(np.r_[True, _differ(words[1:], words[:-1])])
        return self._entries(words.take(starts, axis=0)).repeat(np.diff(starts, append=len(words)))

    def _entries(self, words: Array) -> Array:
        slots = self._first_slots(words)
        entries: Array = self._slots.take(slots)
        rows = np.flatnonzero(_differ(self._words(entries), words))
        slots = slots.take(rows)
        while len(rows):
            wanted = words.take(rows, axis=0)
            self._fill(slots, wanted)
            entries[rows] = found = self._slots.take(slots)
            left = np.flatnonzero(_differ(self._words(found), wanted))
            rows, slots = rows.take(left), self._next(slots.take(left))
        return entries

    def _fill(self, slots: Array, words: Array) -> None:
        """Give each free slot to one of the strings that ask for it."""
        asking = np.flatnonzero(self._slots.take(slots) == _FREE)
        slots = slots.take(asking)
        self._slots[slots] = asking
        won = np.flatnonzero(self._slots.take(slots) == asking)
        start, self._count = self._count, self._count + len(won)
        self._slots[slots.take(won)] = np.arange(start, self._count)
        as_words(self._cells)[start : self._count] = words.take(asking.take(won), axis=0)

    def _words(self, entries: Array) -> Array:
        return as_words(self._cells).take(entries, axis=0)

    def _first_slots(self, words: Array) -> Array:
        spare = np.uint64(65 - len(self._slots).bit_length())
        slots: Array = (hashed(words) >> spare).view(np.int64)
        return slots

    def _next(self, slots: Array) -> Array:
        return np.asarray((slots + 1) & (len(self._slots) - 1))

    def _make_room(self, batch: Array) -> None:
        """Grow until the batch would fit even if it were all new, with most slots left free."""
        needed, kept = self._count + len(batch), self._cells[: self._count]
        if needed <= len(self._cells) and batch.itemsize <= kept.itemsize:
            return
        size = 2 ** (3 * needed // 2).bit_length()
        self._cells = np.zeros(size, dtype=np.promote_types(kept.dtype, batch.dtype))
        self._cells[: self._count] = kept
        self._slots = np.zeros(4 * size, dtype=np.int32)
        entries, slots = np.arange(1, self._count), self._first_slots(as_words(self.distinct))
        while len(entries):
            free = self._slots.take(slots) == _FREE
            self._slots[slots[free]] = entries[free]
            left = self._slots.take(slots) != entries
            entries, slots = entries[left], self._next(slots[left])


def _differ(words: Array, others: Array) -> Array:
    return np.asarray(reduce(np.logical_or, (words != others).T))


def find_texts(ids: pd.Index, table: pd.Index) -> Array | None:
    """As ``table.get_indexer(ids)``, if all are tidy text and the table's distinct; else None."""
    if (known := packed(table)) is None or (wanted := packed(ids)) is None:
        return None
    numbering = Numbering()
    own = numbering.number(known)
    if len(numbering.distinct) < len(table):
        return None
    numbers = numbering.number(wanted)
    rows = np.full(len(numbering.distinct), -1, dtype=np.intp)
    rows[own] = np.arange(len(table))
    return rows.take(numbers)


def in_order(numbers: Array, count: int) -> Array:
    """Renumber those below `count` in place, by first appearance; return the old for each new."""
    firsts = np.full(count, len(numbers), dtype=np.uint32)  # Two ends for each link fit.
    batches = [(k, numbers[k : k + _BATCH]) for k in range(0, len(numbers), _BATCH)]
    for start, batch in batches:
        np.minimum.at(firsts, batch, np.arange(start, start + len(batch), dtype=np.uint32))
    old = numbers.take(np.sort(firsts[firsts < len(numbers)]))
    new = np.empty(count, dtype=np.int32)
    new[old] = np.arange(len(old))
    for _, batch in batches:
        batch[:] = new.take(batch)
    return old
