"""Reading Parquet and Arrow files."""

import base64
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from netmtp.data.tables.captions import (
    LABELS,
    MEASURED_IN,
    captions_of,
    with_captions,
    with_field_captions,
)
from netmtp.runtime import require_within
from netmtp.runtime.files import parsing

_ARROW_FILE = b"ARROW1"


def read_parquet(path: Path) -> pd.DataFrame:
    """A Parquet file's table."""
    with parsing("Parquet", extra="parquet"):
        from pyarrow import parquet

        with parquet.ParquetFile(path) as file:
            size = file.metadata.num_rows * file.metadata.num_columns
            require_within("cells", size, "The file")
            table, categories = file.read(), _categories(file.metadata.metadata or {})
        return _frame(table, categories)


def read_arrow(path: Path) -> pd.DataFrame:
    """The table of an Arrow file or stream, which is also what Feather is."""
    with parsing("Arrow", extra="parquet"):
        import pyarrow

        with pyarrow.OSFile(str(path)) as file:
            streamed = file.read(len(_ARROW_FILE)) != _ARROW_FILE
            file.seek(0)
            opened = (pyarrow.ipc.open_stream if streamed else pyarrow.ipc.open_file)(file)
            table = opened.read_all()
        require_within("cells", table.num_rows * table.num_columns, "The file")
        return _frame(table, [])


def _frame(table: Any, categories: list[str]) -> pd.DataFrame:
    """A named pandas index is kept as columns too."""
    table.validate(full=True)
    frame = table.to_pandas()
    frame = frame.astype({name: "category" for name in categories if name in frame})
    with suppress(KeyError, TypeError, ValueError):  # Not every pyarrow restores these.
        frame.attrs = json.loads(table.schema.metadata[b"PANDAS_ATTRS"])
    labels, units = (captions_of(frame, key) for key in (LABELS, MEASURED_IN))
    frame.attrs = {}
    frame = with_field_captions(with_captions(frame, labels, units), table.schema)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    index = frame.index.rename(None) if frame.index.nlevels == 1 else pd.RangeIndex(len(frame))
    return frame.reset_index(named).set_axis(index) if named else frame


def _categories(metadata: dict[bytes, bytes]) -> list[str]:
    """The columns that were written as categories. pyarrow itself restores only those of text."""
    import pyarrow

    if b"ARROW:schema" not in metadata:
        return []
    stored = pyarrow.py_buffer(base64.b64decode(metadata[b"ARROW:schema"]))
    return [f.name for f in pyarrow.ipc.read_schema(stored) if pyarrow.types.is_dictionary(f.type)]
