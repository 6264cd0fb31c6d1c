import geopandas
import numpy as np
import pandas as pd
import pytest
from libpysal.graph import Graph
from libpysal.weights import W, lag_spatial
from netmtp_spatial import contiguity, nearest
from shapely import LineString

import netmtp
from netmtp.testing import parametrize_with_checks

NEIGHBOURS = {"b": ["a", "c"], "a": ["c"], "c": [], "d": ["b"]}
WEIGHTS = {"b": [2.0, 3.0], "a": [5.0], "c": [], "d": [7.0]}
VALUES = pd.Series({"a": 1.0, "b": 10.0, "c": 100.0, "d": 1000.0})


@parametrize_with_checks({"network_reader": ["map", "libpysal"]})
def test_conformance(component, check):
    check(component)


def test_a_graph_or_w_gives_its_own_spatial_lag():
    graph = Graph.from_dicts(NEIGHBOURS, WEIGHTS)
    w = W(NEIGHBOURS, WEIGHTS, id_order=list("dbca"), silence_warnings=True)
    assert lag_spatial(w, VALUES[w.id_order].to_numpy()).tolist() == [70, 302, 0, 500]
    for source in (graph, w):
        network = netmtp.read_network(source).align(VALUES.index)
        assert (network.matrix @ VALUES.to_numpy()).tolist() == [500, 302, 0, 70]


def test_every_route_gives_one_answer(georgia, georgia_file, roles, tmp_path):
    expected = netmtp.estimate(georgia, contiguity(georgia), **roles).effect.estimate
    table = pd.DataFrame(georgia.drop(columns="geometry")).sample(frac=1, random_state=0)
    unlabelled, graph = georgia.reset_index(drop=True), Graph.build_contiguity(georgia, rook=False)
    for suffix in ("gpkg", "geojson"):
        unlabelled.to_file(tmp_path / f"map.{suffix}")
    files = georgia_file, tmp_path / "map.gpkg", str(tmp_path / "map.geojson")
    for network in (georgia, georgia.geometry, unlabelled, graph, graph.to_W(), *files):
        result = netmtp.estimate(table, network, id="AreaKey", **roles)
        assert result.effect.estimate == pytest.approx(expected)


def test_a_map_is_matched_by_the_id_column_and_not_by_row_number(georgia, roles):
    numbered = georgia.reset_index(drop=True).assign(code=np.random.default_rng(0).permutation(159))
    result = netmtp.estimate(numbered, numbered, id="code", **roles)
    assert result.units["n_neighbours"].tolist() == contiguity(georgia).degree.tolist()


def test_a_rule_can_be_named(georgia):
    network = netmtp.read_network(georgia, format="map:nearest,k=3")
    assert not (network.matrix != nearest(georgia, 3).matrix).nnz
    for spec in ("map:nearst,k=3", "map:nearest", "map:size=3"):
        with pytest.raises(netmtp.InputError, match="Cannot make"):
            netmtp.read_network(georgia, format=spec)


def test_a_table_of_lines_is_still_an_edge_list():
    edges = geopandas.GeoDataFrame(
        {"from": ["a"], "to": ["b"]}, geometry=[LineString([(0, 0), (1, 1)])]
    )
    assert netmtp.read_network(edges, directed=True).degree.tolist() == [0, 1]


def test_an_unclear_file_is_refused(georgia, georgia_file, tmp_path):
    with pytest.raises(netmtp.InputError, match="id="):
        netmtp.read_network(georgia_file)
    (tmp_path / "cut.shp").write_bytes(georgia_file.read_bytes()[:500])
    with pytest.raises(netmtp.InputError, match=r"Cannot read cut\.shp"):
        netmtp.read_network(tmp_path / "cut.shp", id="AreaKey")
    for layer in ("old", "new"):
        georgia.to_file(tmp_path / "two.gpkg", layer=layer, index=False)
    with pytest.raises(netmtp.InputError, match="layers 'old', 'new'"):
        netmtp.read_network(tmp_path / "two.gpkg", id="AreaKey")
