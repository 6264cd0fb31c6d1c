"""Taking a map from a file or a GeoDataFrame, and checking it."""

import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netmtp import InputError


def some(labels: Iterable[object]) -> str:
    """The first few labels, for a message."""
    listed = [repr(str(label)[:60]) for label in labels]
    return ", ".join(listed[:5] + ["..."] * (len(listed) > 5))


def comes_from(package: str, source: object) -> bool:
    """Whether an object's class is from a package, without importing that package."""
    return any(base.__module__.partition(".")[0] == package for base in type(source).__mro__)


def require_positive(name: str, value: object) -> None:
    """Refuse anything but a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a number above 0, not {value!r}.")


def column(table: pd.DataFrame, name: str) -> pd.Series:
    """One column, which must exist."""
    if list(table.columns).count(name) != 1:
        raise InputError(f"One column must be named {name!r}. There are {some(table.columns)}.")
    return table[name]


def numbers(table: pd.DataFrame, name: str) -> Any:
    """One column, which must hold finite numbers."""
    values = pd.to_numeric(column(table, name), errors="coerce").to_numpy(float, na_value=np.nan)
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"Column {name!r} needs a number for {some(table.index[~finite])}.")
    return values


def as_map(source: Any, id: str | None = None) -> Any:
    """A GeoDataFrame, indexed by id, in which every unit has one shape."""
    import geopandas
    import shapely

    if isinstance(source, str | os.PathLike):
        source = _read(Path(source), id)
    elif isinstance(source, geopandas.GeoSeries):
        source = geopandas.GeoDataFrame(geometry=source)
    if not isinstance(source, geopandas.GeoDataFrame) or source.active_geometry_name is None:
        raise InputError(
            f"This {type(source).__name__} has no shapes. Give a GeoDataFrame or a map file."
        )
    if id is not None and (id in source.columns or id != source.index.name):
        source = source.set_axis(pd.Index(column(source, id)))
    if not len(source):
        raise InputError("The map has no rows. Give it one for each unit.")
    if len(unclear := source.index[source.index.duplicated() | source.index.isna()]):
        raise InputError(
            f"The map's ids {some(unclear.unique())} are missing or repeated. Give each unit one "
            "row; GeoDataFrame.dissolve joins the parts of a unit."
        )
    if not (drawn := np.isfinite(shapely.bounds(source.geometry.array)).all(axis=1)).all():
        raise InputError(f"The units {some(source.index[~drawn])} have no shape. Give each one.")
    return source


def _read(path: Path, id: str | None) -> Any:
    import geopandas

    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r}.")
    try:
        layers = geopandas.list_layers(path)["name"]
        shapes = geopandas.read_file(path, layer=0)
    except Exception as error:  # Each of GDAL's drivers fails in its own way.
        raise InputError(f"Cannot read {path.name} as a map: {error}") from error
    if len(layers) > 1:
        raise InputError(
            f"{path.name} has the layers {some(layers)}. Read one with geopandas.read_file."
        )
    if id is None:
        raise InputError(
            f"Name the column of {path.name} that holds the units' ids, with id=. Its columns are "
            f"{some(shapes.columns)}."
        )
    return shapes
