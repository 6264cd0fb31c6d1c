"""The kernels of `decay`, against dense matrices that are written out here."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import distance_matrix

import netmtp
from netmtp.data.networks.points import PointNetwork
from netmtp.summaries import Decay
from tests.worlds import random_links

N = 150


def as_matrices(network):
    kernels = Decay().kernels(network, pd.DataFrame())
    return dict(zip(kernels.names, kernels.apply(np.eye(network.n_units)), strict=True))


def rows_to_one(weights):
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)


@pytest.mark.parametrize("directed", [False, True])
def test_kernels_over_links_are_the_walks_and_rings_that_they_name(directed):
    rng = np.random.default_rng(0)
    weights = random_links(N, rng, directed=directed).toarray() * rng.uniform(0.5, 2, N)
    found = as_matrices(netmtp.Network.from_matrix(sparse.csr_array(weights)))
    step, links = rows_to_one(weights), shortest_path(weights, unweighted=True)
    expected = {
        "fading by 0.44 a link": step @ np.linalg.inv(np.eye(N) - 0.44 * step),
        "level for 3 steps": step + step @ step + step @ step @ step,
        "the mean at 2 links": rows_to_one(1.0 * (links == 2)),
        "the mean within 3 links": rows_to_one(1.0 * ((links > 0) & (links <= 3))),
        "the mean that falls 3-fold a link": rows_to_one(3**-links * ((links > 0) & (links <= 6))),
        "the neighbours' sum": weights / weights.sum(axis=1).mean(),
    }
    for name, matrix in expected.items():
        assert found[name] == pytest.approx(matrix, abs=1e-3), name


def test_points_that_nearly_coincide_do_not_shrink_the_discs():
    rng = np.random.default_rng(0)
    points = np.repeat(rng.random((100, 2)), 4, axis=0) + 1e-6 * rng.random((400, 2))
    network = PointNetwork.of(points, "km", pd.RangeIndex(400), np.arange(400))
    assert Decay().kernels(network, pd.DataFrame()).discs[-1].sums(np.ones(400)).mean() > 60


def test_a_disc_holds_the_units_within_its_radius_but_for_a_thin_edge():
    points = np.random.default_rng(0).random((400, 2))
    network = PointNetwork.of(points, "km", pd.RangeIndex(400), np.arange(400))
    kernels, apart = Decay().kernels(network, pd.DataFrame()), distance_matrix(points, points)
    assert len(kernels.radii) > 5
    for radius, disc in zip(kernels.radii, kernels.discs, strict=True):
        held = disc.sums(np.eye(400))
        assert (held[(apart > 0) & (apart < 0.7 * radius)] == 1).all()
        assert not held[(apart == 0) | (apart > 1.3 * radius)].any()
        assert held.sum() == pytest.approx((apart <= radius).sum() - 400, rel=0.05)
