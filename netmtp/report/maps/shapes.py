"""Taking shapes from a file or an object, and finding each unit's among them."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.frames import find_column, fold
from netmtp.data.tables.ids import plain_ids
from netmtp.runtime import InputError, few
from netmtp.runtime.files import existing_file, naming, parsing

_MOST_OUTLINES = 50_000
"""With more shapes than this, most are smaller than a dot; so each is drawn as its middle."""


@attrs.frozen(eq=False)
class Shapes:
    """Shapes in their source's order.

    Attributes
    ----------
    table
        Their columns, indexed by the source's own ids.
    middles
        The middle of each one; NaN if it is empty.
    rings
        The outlines of each one, which turn left around land and right around holes. A point or a
        line has none.
    degrees
        Whether the coordinates are longitude and latitude.
    """

    table: pd.DataFrame
    middles: Array
    rings: Sequence[Sequence[Array]]
    degrees: bool

    @property
    def numbered(self) -> bool:
        """Whether the index looks like row numbers, which may since have been sorted or thinned."""
        index = self.table.index
        numbers = pd.to_numeric(index.astype(str), errors="coerce")
        return index.name is None and bool(((numbers >= 0) & (numbers < 2 * len(index))).all())

    def rows_of(self, ids: pd.Index, id: str | None = None) -> Array:
        """The position of each unit's shape. `id` is the column of ids, if it must be named."""
        wanted = plain_ids(ids)
        own, where = self._ids(ids.name, id)
        known = plain_ids(own)
        if not wanted.is_unique:  # Then '01' and '1' are two units.
            wanted, known = ids.astype(str), own.astype(str)
        if len(twice := own[known.duplicated() & known.isin(wanted)]):
            raise InputError(
                f"The shapes repeat the ids {few(twice.unique())} in {where}. Give each unit one "
                "shape; GeoDataFrame.dissolve joins the parts of a unit."
            )
        once = np.flatnonzero(~known.duplicated())
        found = known[once].get_indexer(wanted)
        if (found < 0).any():
            raise InputError(
                f"The shapes have no units {few(ids[found < 0].astype(str))} "
                f"({(found < 0).sum():,} of {len(ids):,}); {where} holds "
                f"{few(own.astype(str), 3)}. {self._advice(wanted)}"
            )
        return np.asarray(once[found])

    def _ids(self, name: Any, id: str | None) -> tuple[pd.Index, str]:
        table = self.table
        same = [column for column in table.columns if fold(column) == fold(name)]
        if id is None and same and name is not None:
            id = name
        if id is not None and (id in table.columns or id != table.index.name):
            column = table.iloc[:, find_column(table.columns, id, "The table of shapes")]
            return pd.Index(column), f"their column {column.name!r}"
        if self.numbered and name is not None:
            raise InputError(
                f"The shapes have no column {name!r} to match the units by. Name their column of "
                f"ids with shapes_id= (--shapes-id); they have {few(table.columns, 12) or 'none'}."
            )
        return table.index, "their index"

    def _advice(self, wanted: pd.Index) -> str:
        for name, values in self.table.items():
            if wanted.isin(plain_ids(pd.Index(values.astype(str)))).all():
                return f"If the ids are in {name!r}, name it with shapes_id= (--shapes-id)."
        return (
            "Give a shape for every unit, or name the column of ids with shapes_id= (--shapes-id)."
        )


def read_shapes(source: Any) -> Shapes:
    """Shapes from a map file, a GeoDataFrame, GeoJSON, or anything with a `__geo_interface__`."""
    if isinstance(source, Shapes):
        return source
    if isinstance(source, str | os.PathLike):
        file = existing_file(source)
        with naming(file):
            return read_shapes(_opened(file))
    if not (isinstance(source, Mapping) or hasattr(type(source), "__geo_interface__")):
        raise InputError(
            f"A {type(source).__name__} has no shapes. Give a GeoDataFrame, GeoJSON, or the path "
            "of a map file."
        )
    try:
        if isinstance(source, pd.DataFrame | pd.Series):
            return _of_frame(source)
        return _of_collection(getattr(source, "__geo_interface__", source))
    except InputError:
        raise
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The shapes are not a GeoJSON collection of features ({type(error).__name__}: "
            f"{str(error)[:100]}). Check them, or save them again."
        ) from error


def _opened(file: Path) -> Any:
    if file.suffix.lower() in (".geojson", ".json"):
        with parsing("GeoJSON"):
            return json.loads(file.read_bytes())
    try:
        import geopandas
    except ImportError as error:
        raise InputError(
            "Opening this kind of map needs: pip install geopandas. GeoJSON needs nothing."
        ) from error
    with parsing("a map"):
        if len(layers := geopandas.list_layers(file)["name"]) > 1:
            raise InputError(f"It has the layers {few(layers)}. Save one of them on its own.")
        return geopandas.read_file(file)


def _of_frame(frame: Any) -> Shapes:
    geometry = frame.geometry
    table = pd.DataFrame(frame).drop(columns=geometry.name or 0)
    degrees = bool(geometry.crs and geometry.crs.is_geographic)
    if len(frame) > _MOST_OUTLINES:
        bounds = geometry.bounds.to_numpy().reshape(-1, 2, 2)
        middles = bounds.mean(axis=1)
        if (across := np.flatnonzero(np.ptp(bounds[:, :, 0], axis=1) > 180)).size and degrees:
            middles[across] = _outlines([g.__geo_interface__ for g in geometry.iloc[across]])[0]
        return Shapes(table, middles, (), degrees)
    return Shapes(
        table, *_outlines([getattr(g, "__geo_interface__", None) for g in geometry]), degrees
    )


def _of_collection(collection: Mapping[str, Any]) -> Shapes:
    features = collection["features"]
    ids = pd.Index([feature.get("id", k) for k, feature in enumerate(features)], dtype=object)
    table = pd.DataFrame([feature.get("properties") or {} for feature in features], index=ids)
    middles, rings = _outlines([feature["geometry"] for feature in features])
    # The standard is degrees, but a file of projected shapes does not always say that it is one.
    degrees = not (np.abs(middles) > (360, 90)).any()
    return Shapes(table, middles, rings if len(rings) <= _MOST_OUTLINES else (), degrees)


def _outlines(geometries: Sequence[Any]) -> tuple[Array, list[list[Array]]]:
    if not geometries:
        raise InputError("There are no shapes. Give one for each unit.")
    middles, rings = np.full((len(geometries), 2), np.nan), []
    for row, geometry in enumerate(geometries):
        parts = list(_parts(geometry))
        rings.append([points for points, closed in parts if closed])
        if parts:  # The largest part's, for the parts may lie on both sides of the date line.
            points = max((points for points, _ in parts), key=len)
            middles[row] = (points.min(axis=0) + points.max(axis=0)) / 2
    return middles, rings


def _parts(geometry: Mapping[str, Any] | None) -> Iterator[tuple[Array, bool]]:
    """A geometry's runs of points, and whether each is an outline."""
    if not geometry:
        return
    kind = geometry["type"]
    if kind == "GeometryCollection":
        for inner in geometry["geometries"]:
            yield from _parts(inner)
        return
    for part in geometry["coordinates"] if kind.startswith("Multi") else [geometry["coordinates"]]:
        closed = kind.endswith("Polygon")
        for place, run in enumerate(part if closed else [part]):
            if not len(run):
                continue
            points = np.atleast_2d(np.asarray(run, dtype=float))[:, [0, 1]]
            if not np.isfinite(points).all():
                raise ValueError("a coordinate is not a finite number")
            x, y = (points - points[0]).T
            turns_left = x[:-1] @ y[1:] >= x[1:] @ y[:-1]
            yield points if turns_left == (place == 0) else points[::-1], closed
