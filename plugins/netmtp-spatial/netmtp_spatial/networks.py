"""Networks from polygons and points.

Distances are between centroids: great-circle kilometres if the map has a coordinate reference
system, and otherwise in its own units.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from netmtp import InputError, Network
from netmtp_spatial.places import Array, Places
from netmtp_spatial.shapes import as_map, numbers, require_positive, some

_MOST_LINKS = 200_000_000


def _network(shapes: Any, to: Array, source: Array, weights: Array, rule: str) -> Network:
    matrix = sparse.csr_array((weights, (to, source)), shape=(len(shapes),) * 2)
    return Network.from_matrix(matrix, shapes.index).with_notices(rule)


def contiguity(shapes: Any, *, rook: bool = False, id: str | None = None) -> Network:
    """Link polygons that touch or overlap.

    Parameters
    ----------
    shapes
        A GeoDataFrame, a GeoSeries, or the path of a map file.
    rook
        Ask for a shared edge, rather than just a shared point.
    id
        The column of unit ids; by default the index. A file needs one.
    """
    import shapely

    shapes = as_map(shapes, id)
    if not (areas := shapes.geom_type.isin(["Polygon", "MultiPolygon"])).all():
        raise InputError(
            f"Contiguity needs polygons, which {some(shapes.index[~areas])} are not. Link points "
            "by the rule 'nearest', 'distance_decay' or 'gravity'."
        )
    if rook not in (True, False):
        raise InputError(f"rook must be true or false, not {rook!r}.")
    polygons = shapely.make_valid(shapes.geometry.to_numpy())
    to, source = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    keep = to != source
    if rook:
        keep &= ~shapely.relate_pattern(polygons[to], polygons[source], "F***0****")
    rule = f"Polygons that share {'an edge' if rook else 'a point'} are neighbours."
    return _network(shapes, to[keep], source[keep], np.ones(keep.sum()), rule)


def nearest(shapes: Any, k: int, *, id: str | None = None) -> Network:
    """Let each unit be reached by the `k` units nearest to it. The network is directed.

    Parameters
    ----------
    shapes, id
        As in `contiguity`.
    k
        The number of neighbours. Ties are broken by id, whatever the order of the rows.
    """
    shapes = as_map(shapes, id)
    if not isinstance(k, int | np.integer) or not 0 < k < len(shapes):
        raise InputError(f"k must be a whole number from 1 to {len(shapes) - 1}, not {k!r}.")
    _require_room(k * len(shapes))
    order = np.argsort([str(label) for label in shapes.index])
    points = Places.from_shapes(shapes.geometry).points[order]
    found = KDTree(points).query(points, k + 1)[1]
    # Among units at one place, a unit need not be its own first match.
    others = found != np.arange(len(points))[:, None]
    source = order[found[others & (others.cumsum(axis=1) <= k)]]
    rule = f"Each unit is reached by its {k} nearest."
    return _network(shapes, np.repeat(order, k), source, np.ones(len(source)), rule)


def distance_decay(
    shapes: Any, radius: float, *, scale: float | None = None, id: str | None = None
) -> Network:
    """Link units within `radius`, with the weight exp(−distance / `scale`).

    Parameters
    ----------
    shapes, id
        As in `contiguity`.
    radius
        The longest link.
    scale
        The distance over which a weight falls by the factor e; by default a third of `radius`.
    """
    shapes = as_map(shapes, id)
    to, source, distance, rule = _pairs(shapes, radius)
    scale = radius / 3 if scale is None else scale
    require_positive("scale", scale)
    rule += f", with the weight exp(-distance / {scale:g})."
    return _network(shapes, to, source, np.exp(-distance / scale), rule)


def gravity(
    shapes: Any, mass: str, radius: float, *, power: float = 2.0, id: str | None = None
) -> Network:
    """Link units within `radius`, with the weight mass × mass / distance ** `power`.

    Parameters
    ----------
    shapes, id
        As in `contiguity`.
    mass
        A column of sizes, such as population.
    radius
        The longest link.
    power
        How fast the weight falls with distance.
    """
    shapes = as_map(shapes, id)
    require_positive("power", power)
    sizes = numbers(shapes, mass)
    if (sizes < 0).any():
        raise InputError(f"Column {mass!r} is negative for {some(shapes.index[sizes < 0])}.")
    to, source, distance, rule = _pairs(shapes, radius)
    if not distance.all():
        raise InputError(
            f"The units {some(shapes.index[np.unique(to[distance == 0])])} share a centre with "
            "another, so their gravity is infinite. Merge them, or use distance_decay."
        )
    rule += f", with the product of their {mass} over distance^{power:g} for the weight."
    return _network(shapes, to, source, sizes[to] * sizes[source] / distance**power, rule)


def _pairs(shapes: Any, radius: float) -> tuple[Array, Array, Array, str]:
    require_positive("radius", radius)
    places, blocks = Places.from_shapes(shapes.geometry), []
    for block in places.within(radius):
        blocks.append(block)
        _require_room(sum(len(to) for to, _, _ in blocks))
    to, source, distance = map(np.concatenate, zip(*blocks, strict=True))
    rule = f"Units within {radius:g} {places.unit} are neighbours"
    if not len(to):
        raise InputError(
            f"No two units are within {radius:g} {places.unit}. Distances are in km if the map "
            "has a coordinate reference system, and otherwise in its own units."
        )
    return to, source, distance, rule


def _require_room(links: int) -> None:
    if links > _MOST_LINKS:
        raise InputError(f"That makes over {_MOST_LINKS:,} links. Use a smaller radius or k.")
