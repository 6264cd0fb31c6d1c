"""Handing a block of regular lines to pandas' parser."""

import csv
import io
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.packed import LONGEST, padded_size
from netmtp.io.tables.grid import Grid, IrregularError

_ROUNDS_EXACTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_OPTIONS = {
    "engine": "c",
    "header": None,
    "keep_default_na": False,
    "skip_blank_lines": False,
    "low_memory": False,
} | ({} if _ROUNDS_EXACTLY else {"float_precision": "round_trip"})


def parse_block(
    grid: Grid,
    separator: str,
    texts: Collection[int],
    numbers: Mapping[int, Collection[str]],
    ids: Collection[int] = (),
    mark: str = ".",
) -> dict[int, Any]:
    """Some columns: `texts` without padding, `numbers` as pandas sees them, and `ids` packed.

    `numbers` has each such column's words for a missing value.
    """
    # A word at the top keeps a column as text, and does so much faster than naming its type.
    top = separator.join("x" if k in texts else "0" for k in range(grid.width)) + "\n"
    kinds = {place: _id_type(grid, place) for place in ids}
    block = _read(
        top.encode() + grid.raw,
        sep=separator,
        usecols=[*texts, *numbers, *ids],
        dtype=kinds or None,
        decimal=mark,
        na_filter=bool(numbers),
        na_values=dict(numbers),
    )
    if len(block) != len(grid) + 1:
        raise IrregularError
    columns = {place: block[place].to_numpy()[1:] for place in numbers}
    columns |= {place: np.asarray(block[place], dtype=kind)[1:] for place, kind in kinds.items()}
    return columns | {place: _stripped(block[place].iloc[1:], grid, place) for place in texts}


def unpacked(cells: Array) -> pd.Index:
    """Packed strings as text."""
    lines = np.full((len(cells), cells.itemsize + 1), ord("\n"), dtype=np.uint8)
    lines[:, :-1] = cells.view(np.uint8).reshape(len(cells), -1)
    raw = lines.tobytes().translate(None, b"\0")
    if b"\t" in raw or pd.Index([], dtype=str).dtype == object:
        return pd.Index(raw.decode().split("\n")[:-1], dtype=str)
    column = _read(b"x\n" + raw, sep="\t", quoting=csv.QUOTE_NONE, na_filter=False)[0]
    return pd.Index(column.array[1:], dtype=str)


def _read(raw: bytes, **options: Any) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(raw), **_OPTIONS, **options)
    except (ValueError, OverflowError) as error:
        raise IrregularError from error


def _id_type(grid: Grid, place: int) -> str:
    if (size := int(grid.sizes(place).max(initial=1))) > LONGEST:
        raise IrregularError
    return f"S{padded_size(size)}"


def _stripped(text: pd.Series, grid: Grid, place: int) -> pd.Series:
    edges = np.stack([grid.firsts(place), grid.lasts(place)])
    padded = ((edges <= ord(" ")) | (edges > ord("~"))) & (grid.sizes(place) > 0)
    return text.str.strip() if padded.any() else text
