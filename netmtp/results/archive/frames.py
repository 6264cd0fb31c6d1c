"""Tables in a zip archive: a description in JSON, and each numeric column as a member of bytes."""

from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np
import pandas as pd

from netmtp.results.archive.values import decode, encode

_RAW_KINDS = "biufcmM"


def write_frame(frame: pd.DataFrame, archive: ZipFile) -> dict[str, Any]:
    """Add a table's numbers to the archive, and describe the rest."""
    return {
        "index": _write_index(frame.index, archive),
        "columns": _write_index(frame.columns, archive),
        "data": [_write_column(column, archive) for _, column in frame.items()],
    }


def read_frame(described: dict[str, Any], archive: ZipFile) -> pd.DataFrame:
    """The table that `write_frame` described."""
    index = _read_index(described["index"], archive)
    columns = [_read_column(column, archive) for column in described["data"]]
    if any(len(column) != len(index) for column in columns):
        raise ValueError("a table's columns differ in length")
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(_read_index(described["columns"], archive), axis=1)


def _write_index(index: pd.Index, archive: ZipFile) -> dict[str, Any]:
    names = encode(list(index.names))
    if isinstance(index, pd.RangeIndex):
        return {"names": names, "range": [index.start, index.stop, index.step]}
    levels = [_write_column(index.get_level_values(k), archive) for k in range(index.nlevels)]
    return {"names": names, "levels": levels, "multi": isinstance(index, pd.MultiIndex)}


def _read_index(described: dict[str, Any], archive: ZipFile) -> pd.Index:
    names = decode(described["names"])
    if "range" in described:
        return pd.RangeIndex(*described["range"], name=names[0])
    levels = [_read_column(level, archive) for level in described["levels"]]
    if described["multi"]:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], dtype=levels[0].dtype, name=names[0], tupleize_cols=False)


def _write_column(column: pd.Series | pd.Index, archive: ZipFile) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in _RAW_KINDS:
        member, little = f"arrays/{len(archive.filelist)}", dtype.newbyteorder("<")
        archive.writestr(ZipInfo(member), column.to_numpy().astype(little, copy=False).tobytes())
        return {"dtype": little.str, "member": member}
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "categories": _write_index(dtype.categories, archive),
            "codes": _write_column(pd.Series(column.array.codes), archive),
            "ordered": bool(dtype.ordered),
        }
    return {"dtype": str(dtype), "values": encode(column.tolist())}


def _read_column(described: dict[str, Any], archive: ZipFile) -> pd.Series:
    if "member" in described:
        dtype = np.dtype(described["dtype"])
        if dtype.kind not in _RAW_KINDS:
            raise ValueError(f"an array cannot be of the type {dtype}")
        numbers = np.frombuffer(archive.read(described["member"]), dtype)
        return pd.Series(numbers.astype(dtype.newbyteorder("=")))
    if "categories" in described:
        codes = _read_column(described["codes"], archive)
        categories = _read_index(described["categories"], archive)
        return pd.Series(pd.Categorical.from_codes(codes, categories, described["ordered"]))
    values = pd.Series(decode(described["values"]), dtype=object)
    try:
        dtype = pd.api.types.pandas_dtype(described["dtype"])
    except (TypeError, ImportError, NotImplementedError):  # Its library is not installed here.
        return values
    # Before pandas 3, "str" is NumPy's type, which would make text of missing values.
    return values if isinstance(dtype, np.dtype) else values.astype(dtype)
