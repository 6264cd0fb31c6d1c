"""HAC, SCPC and Moran's I against other packages' figures for the same made-up values."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, Interval
from tests.worlds import CHEAP

N = 300
GRAPHS = {
    "lattice": nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 100)),
    "tree": nx.balanced_tree(2, 8).subgraph(range(N)),
    "circulant": nx.circulant_graph(N, [1, 17, 64]),
}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(11)
    x, y = rng.random((N, 2)).T
    columns = {"Y": np.sin(4 * x) + rng.normal(size=N), "A": rng.normal(size=N)}
    return pd.DataFrame(columns | {"x": x, "y": y, "lon": 30 * x - 100, "lat": 30 + 25 * y})


def mean_of(table, network=None, **options):
    """The interval for the plain mean of Y."""
    analysis = netmtp.prepare(table, network, exposure="A", outcome="Y", **CHEAP, **options)
    found = analysis.covariance((table[["Y"]] - table["Y"].mean()).to_numpy())
    dof = np.ravel(found.dof)[0]
    return Interval.from_variance(table["Y"].mean(), found.matrix.item(), dof, 0.95), found


@pytest.mark.parametrize(
    ("name", "bandwidth", "variance", "at_two_steps"),
    [
        ("lattice", 3, 1.6754713203961353, 1.8591425547781126),
        ("tree", 5, 1.1329298532507168, 1.1425813834156695),
        ("circulant", 2, 0.5321342314237331, 0.5321342314237331),
    ],
)
def test_hac_matches_networkinference_0_0_4(table, name, bandwidth, variance, at_two_steps):
    _, found = mean_of(table, GRAPHS[name], variance="hac:corrected=false")
    assert (found.reach, N * found.matrix.item()) == (bandwidth, pytest.approx(variance))
    _, found = mean_of(table, GRAPHS[name], variance="hac:2,corrected=false")
    assert N * found.matrix.item() == pytest.approx(at_two_steps)


def test_corrected_hac_on_separate_groups_is_the_cluster_variance(table):
    labels = np.arange(N) // 15
    table = table.assign(Y=table["Y"] + np.sin(labels**2), group=labels)
    links = (labels[:, None] == labels) - np.eye(N)
    hac, cluster = (mean_of(table, links, variance=name)[0] for name in ("hac", "cluster:group"))
    assert hac.std_error == pytest.approx(cluster.std_error)
    assert 10 < hac.dof <= 20


def test_corrected_hac_is_never_below_the_independent_variance(table):
    interval, _ = mean_of(table, GRAPHS["circulant"], variance="hac")
    assert interval.std_error == pytest.approx(table["Y"].sem())


def test_hac_warns_when_it_joins_most_pairs(table):
    narrow, wide = (mean_of(table, GRAPHS["circulant"], variance=f"hac:{b}")[1] for b in (3, 5))
    assert not narrow.warnings
    assert "of all pairs" in wide.warnings[0]


@pytest.mark.parametrize(
    ("coordinates", "correlation", "error", "high"),
    [
        (["x", "y"], 0.03, 0.214049, 1.013009),
        (["x", "y"], 0.1, 0.292079, 1.464549),
        (["lat", "lon"], 0.03, 0.212734, 1.008329),
    ],
)
@pytest.mark.slow
def test_scpc_matches_scpc_python_0_1_2(table, coordinates, correlation, error, high):
    interval, _ = mean_of(table, coordinates=coordinates, variance=f"scpc:{correlation}")
    assert interval.std_error == pytest.approx(error, rel=1e-3)
    assert interval.ci_high == pytest.approx(high, rel=1e-3)


@pytest.mark.slow
def test_scpc_from_a_sample_of_units_is_near_the_exact_one(table, monkeypatch):
    monkeypatch.setattr("netmtp.variances.scpc._EXACT_UNITS", 220)
    interval, _ = mean_of(table, coordinates=["x", "y"], variance="scpc")
    assert interval.ci_high - interval.estimate == pytest.approx(1.013009 - 0.454172, rel=0.15)


def test_scpc_needs_distinct_places(table):
    with pytest.raises(InputError, match="Give coordinates"):
        mean_of(table, variance="scpc")
    with pytest.raises(InputError, match="in the same place"):
        mean_of(table.assign(x=table["x"].round(1)), coordinates=["x"], variance="scpc")


def test_morans_i_matches_esda_2_9(table):
    table = table.assign(Y=table["Y"] + 0.15 * np.roll(table["Y"], 1))
    options = CHEAP | {"learner": "constant", "folds": 1}
    result = netmtp.estimate(
        table, GRAPHS["lattice"], exposure="A", outcome="Y", shift=0.1, **options
    )
    assert result.diagnostics["moran_i"] == pytest.approx(0.08198091823241012)
    assert result.diagnostics["moran_p_value"] == pytest.approx(0.05734792417676475)
