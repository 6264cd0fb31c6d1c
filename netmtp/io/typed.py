"""Reading Parquet and Stata files, whose columns already have types."""

import warnings
from pathlib import Path

import pandas as pd

from netmtp.data.limits import require_within
from netmtp.io.files import parsing


def read_parquet(path: Path) -> pd.DataFrame:
    """A Parquet file's table. A named pandas index is kept as a column too."""
    with parsing("Parquet", extra="parquet"):
        from pyarrow import parquet

        with parquet.ParquetFile(path) as file:
            size = file.metadata.num_rows * file.metadata.num_columns
            require_within("cells", size, "The file")
            table = file.read()
        table.validate(full=True)
        frame = table.to_pandas()
    frame.attrs = {}
    if frame.index.name is None or frame.index.name in frame.columns:
        return frame
    return frame.reset_index().set_axis(frame.index.rename(None))


def read_stata(path: Path) -> pd.DataFrame:
    """A Stata file's table. A variable whose values all have labels becomes categorical."""
    with parsing("Stata"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pd.read_stata(path)
    require_within("cells", frame.size, "The file")
    for name in frame.select_dtypes("category"):
        # Labels on some values only mark codes, such as 99 for "refused", among real numbers.
        if not all(isinstance(level, str) for level in frame[name].cat.categories):
            frame[name] = frame[name].astype(object)
    return frame
