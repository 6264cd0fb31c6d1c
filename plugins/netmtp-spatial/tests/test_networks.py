import geopandas
import numpy as np
import pytest
from libpysal.graph import Graph
from netmtp_spatial import contiguity, distance_decay, gravity, nearest, places
from scipy.spatial.distance import cdist
from shapely import MultiPolygon, Point, box

from netmtp import InputError


def points(*coordinates, crs=None, **columns):
    return geopandas.GeoDataFrame(columns, geometry=[Point(c) for c in coordinates], crs=crs)


def dense(network):
    return network.matrix.toarray()


@pytest.mark.parametrize("rook", [False, True])
def test_contiguity_matches_libpysal(georgia, rook):
    expected = Graph.build_contiguity(georgia, rook=rook).sparse.toarray()
    assert (dense(contiguity(georgia, rook=rook)) == expected).all()


def test_corners_overlaps_unshared_vertices_and_islands():
    corner, part_of_edge, overlap = box(2, 2, 3, 3), box(2, 0.5, 3, 1), box(-1, -1, 0.1, 0.1)
    shapes = geopandas.GeoSeries([box(0, 0, 2, 2), corner, part_of_edge, overlap, box(8, 8, 9, 9)])
    assert contiguity(shapes).degree.tolist() == [3, 1, 1, 1, 0]
    assert contiguity(shapes, rook=True).degree.tolist() == [2, 0, 1, 1, 0]


def test_nearest_matches_libpysal_in_direction(georgia):
    flat = georgia.set_crs(None, allow_override=True)
    network = nearest(flat, 4)
    assert network.directed
    assert (dense(network) == Graph.build_knn(flat.centroid, 4).sparse.toarray()).all()


def test_ties_and_shared_places_do_not_depend_on_row_order():
    grid = points(*[(x, y) for x in range(4) for y in range(4)], *[(0, 0)] * 5)
    network = nearest(grid, 2)
    shuffled = nearest(grid.sample(frac=1, random_state=0), 2).align(grid.index)
    assert (network.degree == 2).all()
    assert (dense(network) == dense(shuffled)).all()


def test_weights_match_their_formulas_when_made_in_blocks(monkeypatch):
    monkeypatch.setattr(places, "_PAIRS_AT_ONCE", 7)
    rng = np.random.default_rng(0)
    where, mass = rng.random((40, 2)), rng.uniform(1, 5, 40)
    shapes, distance = points(*where, mass=mass), cdist(where, where) + 9 * np.eye(40)
    near = distance <= 0.3
    assert dense(distance_decay(shapes, 0.3)) == pytest.approx(near * np.exp(-distance / 0.1))
    expected = near * np.outer(mass, mass) / distance**1.5
    assert dense(gravity(shapes, "mass", 0.3, power=1.5)) == pytest.approx(expected)


@pytest.mark.parametrize("crs", [4326, 3857, 27700])
def test_distances_are_kilometres_in_any_projection(crs):
    london_and_paris = points((-0.1278, 51.5074), (2.3522, 48.8566), crs=4326, mass=[1, 1])
    network = gravity(london_and_paris.to_crs(crs), "mass", 400, power=1)
    assert 1 / dense(network)[0, 1] == pytest.approx(343.6, abs=0.3)


def test_the_date_line_is_no_barrier():
    cut = MultiPolygon([box(179, 0, 180, 1), box(-180, 0, -179, 1)])
    shapes = geopandas.GeoSeries([cut, Point(179, 1), Point(-179, 1), Point(0, 0)], crs=4326)
    assert distance_decay(shapes, 300).degree.tolist() == [2, 2, 2, 0]


LINE = points((0, 0), (1, 0), (1, 0), mass=[1, 2, 3], debt=[1, -1, 1], code=["a", "b", "a"])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: contiguity(LINE), "needs polygons"),
        (lambda: contiguity(LINE[["mass"]]), "has no shapes"),
        (lambda: contiguity("absent.shp"), "no file"),
        (lambda: nearest(LINE, 3), "from 1 to 2"),
        (lambda: nearest(LINE, 1, id="code"), "'a' are missing or repeated"),
        (lambda: nearest(LINE, 1, id="kode"), "'kode'"),
        (lambda: nearest(LINE.set_geometry([Point(0, 0), None, Point()]), 1), "'1', '2' have no"),
        (lambda: nearest(points((5e5, 4e6), (6e5, 4e6), crs=4326), 1), "not longitudes"),
        (lambda: distance_decay(LINE, -1), "radius must be"),
        (lambda: distance_decay(LINE[:2], 0.5), "No two units"),
        (lambda: gravity(LINE, "mass", 2), "share a centre"),
        (lambda: gravity(LINE, "debt", 2), "negative for '1'"),
        (lambda: gravity(LINE, "code", 2), "needs a number"),
    ],
)
def test_bad_input_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()
