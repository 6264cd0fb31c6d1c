"""Laying out a table as text."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from netmtp.runtime import printable

if TYPE_CHECKING:
    import pandas as pd


def table_text(frame: pd.DataFrame) -> str:
    """A table in aligned columns, text to the left and numbers to the right. Nothing is cut off."""
    from rich.cells import cell_len

    frame = frame.reset_index() if any(frame.index.names) else frame
    columns = []
    for name, values in frame.items():
        cells = [_cell(name), *map(_cell, values.tolist())]
        width = max(map(cell_len, cells))
        padded = [(cell, " " * (width - cell_len(cell))) for cell in cells]
        step = -1 if values.dtype.kind in "iuf" else 1
        columns.append(["".join(pair[::step]) for pair in padded])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0:.{6 if 1e3 <= abs(value) < 1e6 else 4}g}"
    return printable(str(value)).replace("\n", r"\n").replace("\t", r"\t")
