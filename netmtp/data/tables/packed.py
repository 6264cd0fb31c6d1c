"""Text ids as bytes, in which millions can be checked and matched without Python objects."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from netmtp.data.arrays import Array

LONGEST = 256
"""The most bytes of an id that is packed. Every id takes as many as the longest."""

_NEWLINE, _SPACE, _ZERO = b"\n 0"
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_MASKS = np.array([b"\xff" * size for size in range(9)], "S8").view(np.uint64)


def tidy_lines(ids: pd.Index) -> bytes | None:
    """A line for each id, if all are ASCII text, and none is empty, padded or holds a control."""
    if ids.empty or ids.inferred_type != "string" or not (text := _joined(ids)).isascii():
        return None
    data = np.frombuffer(lines := text.encode(), np.uint8)
    spaces = data <= _SPACE
    if np.count_nonzero(data < _SPACE) != len(ids) or not lines:
        return None
    return None if spaces[0] or (spaces[1:] & spaces[:-1]).any() else lines


def _joined(ids: pd.Index) -> str:
    """Each text with a newline after it; nothing if any is missing."""
    if ids.dtype.name == "str" and ids.dtype.storage == "pyarrow":
        import pyarrow
        from pyarrow import compute

        texts = pyarrow.chunked_array(ids.array.__arrow_array__()).combine_chunks()
        every = pyarrow.LargeListArray.from_arrays([0, len(texts)], texts)
        joined = compute.binary_join(every, pyarrow.scalar("\n", texts.type))[0].as_py()
        return "" if joined is None else f"{joined}\n"
    try:
        return "\n".join(np.asarray(ids, dtype=object).tolist()) + "\n"
    except TypeError:
        return ""


def possible_twins(lines: bytes) -> Array:
    """Which of some distinct tidy ids could be two spellings of one number."""
    rest = lines.translate(None, b"0123456789")
    if len(rest) > rest.count(b"\n"):
        return np.flatnonzero(_extents(rest.translate(None, b"+-.e"))[1] == 0)
    starts, sizes = _extents(lines)
    padded = (np.frombuffer(lines, np.uint8).take(starts) == _ZERO) & (sizes > 1)
    return np.arange(len(starts) if padded.any() and sizes.min() < sizes.max() else 0)


def packed(ids: pd.Index) -> Array | None:
    """Tidy ids as strings of bytes; None for any others."""
    if (lines := tidy_lines(ids)) is None:
        return None
    starts, sizes = _extents(lines)
    return cut(lines, starts, sizes) if sizes.max() <= LONGEST else None


def _extents(lines: bytes) -> tuple[Array, Array]:
    ends = np.flatnonzero(np.frombuffer(lines, np.uint8) == _NEWLINE)
    starts = np.r_[0, ends[:-1] + 1]
    return starts, ends - starts


def cut(raw: bytes, starts: Array, sizes: Array) -> Array:
    """Pieces of some bytes, as strings that fill whole words of eight."""
    width = padded_size(int(sizes.max(initial=1)))
    windows = sliding_window_view(np.frombuffer(raw + bytes(width), np.uint8), width)
    cells: Array = windows.view(f"S{width}")[:, 0][starts]
    for place, word in enumerate(as_words(cells).T):
        word &= _MASKS.take(sizes - 8 * place, mode="clip")
    return cells


def padded_size(size: int) -> int:
    """The bytes of the fewest words that hold so many."""
    return -(-size // 8) * 8


def as_words(cells: Array) -> Array:
    """A view of packed strings, with a row of 64-bit numbers for each."""
    return cells.view(np.uint64).reshape(len(cells), cells.itemsize // 8)


def hashed(words: Array) -> Array:
    """A well-mixed number for each row of words."""
    keys: Array = words[:, 0] * _MIXER
    for word in words.T[1:]:
        keys = (keys ^ (keys >> _HALF) ^ word) * _MIXER
    keys ^= keys >> _HALF
    keys *= _MIXER
    return keys


def are_tidy_and_distinct(ids: pd.Index) -> bool:
    """True only if the ids are tidy text, and none is repeated. Very rarely False even then."""
    if (cells := packed(ids)) is None:
        return False
    keys = np.sort(hashed(as_words(cells)))
    return bool((keys[1:] != keys[:-1]).all())
