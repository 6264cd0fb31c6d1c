"""Where units are, and how far apart."""

from collections.abc import Iterator
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from netmtp import InputError

Array: TypeAlias = NDArray[Any]

_EARTH_RADIUS = 6371.0088
_PAIRS_AT_ONCE = 2_000_000


@attrs.frozen(eq=False)
class Places:
    """A point for each unit: on a plane, or on the globe, where distances are kilometres."""

    points: Array
    on_globe: bool = False

    @classmethod
    def from_degrees(cls, longitude: Array, latitude: Array) -> Self:
        """Points in space, whose straight distances rank as the great-circle ones do."""
        if not ((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)).all():
            raise InputError(
                "The coordinates are not longitudes and latitudes. Check their order, and the "
                "map's coordinate reference system."
            )
        east, north = np.radians(longitude), np.radians(latitude)
        axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        return cls(_EARTH_RADIUS * np.column_stack(axes), on_globe=True)

    @classmethod
    def from_shapes(cls, shapes: Any) -> Self:
        """The centroids of a GeoSeries; on the globe if it has a coordinate reference system."""
        import geopandas
        import shapely

        crs, geometry = shapes.crs, shapes.to_numpy()
        centres = shapely.centroid(geometry)
        if crs is None or crs.geodetic_crs is None:
            return cls(shapely.get_coordinates(centres))
        if crs.is_geographic:  # A shape cut by the date line has its centroid across the world.
            west, _, east, _ = shapely.bounds(geometry).T
            centres[east - west > 180] = shapely.point_on_surface(geometry[east - west > 180])
        degrees = geopandas.GeoSeries(centres, crs=crs).to_crs(4326)
        return cls.from_degrees(degrees.x.to_numpy(), degrees.y.to_numpy())

    @property
    def unit(self) -> str:
        """The unit of distance, in words."""
        return "km" if self.on_globe else "map units"

    def distance(self, first: Array, second: Array) -> Array:
        """The distances between pairs of units, given by position."""
        return self._along(np.linalg.norm(self.points[first] - self.points[second], axis=1))

    def _along(self, straight: Array) -> Array:
        if not self.on_globe:
            return straight
        return np.asarray(
            2 * _EARTH_RADIUS * np.arcsin(np.minimum(straight / _EARTH_RADIUS / 2, 1))
        )

    def within(self, radius: float) -> Iterator[tuple[Array, Array, Array]]:
        """Each ordered pair of different units within a distance, with that distance; in blocks."""
        if self.on_globe:
            radius = 2 * _EARTH_RADIUS * np.sin(min(radius / _EARTH_RADIUS, np.pi) / 2)
        radius *= 1 + 1e-9  # On a grid, rounding must not decide which pairs are in.
        tree = KDTree(self.points)
        block = np.cumsum(tree.query_ball_point(self.points, radius, return_length=True))
        starts = np.flatnonzero(np.diff(block // _PAIRS_AT_ONCE)) + 1
        for rows in np.split(np.arange(len(self.points)), starts):
            found = KDTree(self.points[rows]).sparse_distance_matrix(
                tree, radius, output_type="ndarray"
            )
            found = found[rows[found["i"]] != found["j"]]
            yield rows[found["i"]], found["j"], self._along(found["v"])
