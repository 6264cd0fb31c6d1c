"""Maps and libpysal's objects, wherever netmtp takes a network."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from netmtp import InputError, Network, NetworkReader
from netmtp_spatial.networks import contiguity, distance_decay, gravity, nearest
from netmtp_spatial.shapes import comes_from, some

_RULES: dict[str, Callable[..., Network]] = {
    rule.__name__: rule for rule in (contiguity, nearest, distance_decay, gravity)
}


class MapReader(NetworkReader):
    """A shapefile, GeoPackage, GeoJSON file or GeoDataFrame; by default, touching polygons link.

    It takes a rule's name and arguments, as in ``format="map:nearest,k=5"``.
    """

    def __init__(self, rule: str = "contiguity", **options: Any) -> None:
        if rule not in _RULES:
            raise InputError(f"The rule must be one of {some(_RULES)}, not {rule!r}.")
        inspect.signature(_RULES[rule]).bind(None, **options)
        self.rule = rule
        self.options = options

    def accepts(self, source: Any) -> bool:
        if isinstance(source, Path):
            return source.suffix.lower() in (".shp", ".gpkg", ".geojson")
        if not (comes_from("geopandas", source) and hasattr(source, "geom_type")):
            return False
        return not source.geom_type.isin(["LineString", "MultiLineString"]).all()  # An edge list.

    def read(
        self, source: Any, /, *, directed: bool | None = None, id: str | None = None
    ) -> Network:
        return _RULES[self.rule](source, **{"id": id, **self.options})


class LibpysalReader(NetworkReader):
    """A libpysal Graph or W, with the weights that its spatial lag would use."""

    def accepts(self, source: Any) -> bool:
        return comes_from("libpysal", source) and hasattr(source, "neighbors")

    def read(self, source: Any, /, *, directed: bool | None = None) -> Network:
        if not self.accepts(source):
            raise InputError(f"A {type(source).__name__} is not a libpysal Graph or W.")
        ids = source.unique_ids if hasattr(source, "unique_ids") else source.id_order
        return Network.from_matrix(source.sparse, ids)
