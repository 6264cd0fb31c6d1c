"""Fields against dense algebra, and the default variance against known variances."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp.core.dependence.fields import PERSISTENCES, STRENGTHS, Field, Map
from netmtp.simulate import graphs
from tests.worlds import CHEAP, World

NETWORKS = {
    "planar": graphs.planar(300),
    "directed": graphs.nearest(300, 6),
    "groups": graphs.groups(300, 15),
    "with islands": graphs.erdos_renyi(300),
}


def dense_filter(where, strength, persistence):
    step, one = where.step.toarray(), np.eye(len(where.order))
    return one - strength * (1 - persistence) * step @ np.linalg.inv(one - persistence * step)


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize(("walk", "index"), [(0, 70), (0, 230), (3, 100)])
def test_the_series_give_what_dense_matrices_do(name, walk, index):
    where = Map.of(NETWORKS[name].links, np.arange(300), "a test")
    strength, persistence = STRENGTHS[index], PERSISTENCES[walk]
    exact, field = (
        dense_filter(where, strength, persistence),
        Field(where, strength, persistence, 1),
    )
    values = np.random.default_rng(0).normal(size=300)
    assert field.filter(values) == pytest.approx(exact @ values, abs=2e-3)
    assert field.filter(values, backwards=True) == pytest.approx(exact.T @ values, abs=2e-3)
    spread = np.linalg.inv(exact).sum(axis=0)
    assert where.spreads(*np.c_[[strength, persistence]])[0] == pytest.approx(spread, rel=0.02)
    smoothed = where.smoothed(values, strength, persistence)
    assert np.abs(exact @ smoothed - values).mean() < 0.01
    determinant = np.linalg.slogdet(exact)[1]
    assert where.log_determinants[walk, index] == pytest.approx(determinant, rel=0.08)


def errors_of(network, values, **options):
    """The default variance of each column's mean, with its degrees of freedom."""
    world = World(network.n_units, links=network.matrix)
    found = world.prepare(**options).covariance(values - values.mean(axis=0))
    return np.diag(found.matrix), found.dof


@pytest.mark.parametrize("size", [20, 21, 22, 100, 101, 102])
def test_a_groups_shared_error_counts_at_every_size(size):
    rng, count = np.random.default_rng(0), 30
    shared = rng.normal(size=(count, 6))
    values = 0.6 * shared.repeat(size, axis=0) + rng.normal(size=(count * size, 6))
    variances, dof = errors_of(graphs.groups(count * size, size), values)
    by_group = values.reshape(count, size, 6).mean(axis=1).var(axis=0, ddof=1) / count
    assert variances == pytest.approx(by_group, rel=0.25)
    assert np.median(dof) == pytest.approx(count - 1, rel=0.3)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_the_variance_of_an_autoregressions_mean(rho):
    network = graphs.planar(900)
    where = Map.of(network.links, np.arange(900), "a test")
    inverse = np.linalg.inv(dense_filter(where, rho, 0))
    variances, _ = errors_of(network, inverse @ np.random.default_rng(1).normal(size=(900, 30)))
    assert np.median(variances) == pytest.approx(np.square(inverse.mean(axis=0)).sum(), rel=0.3)


def test_coordinates_alone_show_dependence():
    rng = np.random.default_rng(0)
    towns = rng.random((40, 2)).repeat(10, axis=0)
    data = pd.DataFrame(towns, columns=["x", "y"]).assign(A=rng.normal(size=400))
    data["Y"] = rng.normal(size=40).repeat(10) + 0.5 * rng.normal(size=400)
    ask = {"exposure": "A", "outcome": "Y", "shift": 0.1, **CHEAP}
    placed, alone = (netmtp.estimate(data, coordinates=c, **ask) for c in (["x", "y"], ()))
    assert placed.observed.std_error > 2.5 * alone.observed.std_error


@pytest.mark.parametrize("size", [21, 102])
def test_dense_groups_stay_in_one_fold_and_show_their_correlation(size):
    world = World(10 * size, links=graphs.groups(10 * size, size).matrix, curvature=0)
    world.data["Y"] += 3 * np.random.default_rng(0).normal(size=10).repeat(size)
    analysis = world.prepare(learner="ridge")
    assert not np.ptp(analysis.fits[0].split.fold.reshape(10, size), axis=1).any()
    assert analysis.result(0.01).diagnostics["residual_correlation"] > 0.5


@pytest.mark.parametrize("name", ["planar", "directed", "with islands"])
def test_the_walk_among_some_units_is_the_censored_chain(name, monkeypatch):
    monkeypatch.setattr("netmtp.core.dependence.censoring._WALKERS", (5000, 5000))
    where = Map.of(NETWORKS[name].links, np.arange(300), "a test")
    keep, step = np.random.default_rng(0).random(300) < 0.25, where.step.toarray()
    onward = (step + step.T) / np.maximum((step + step.T).sum(axis=1, keepdims=True), 1e-9)
    visits = np.linalg.inv(np.eye((~keep).sum()) - (1 - 1e-9) * onward[~keep][:, ~keep])
    exact = step[keep][:, keep] + step[keep][:, ~keep] @ visits @ onward[~keep][:, keep]
    np.fill_diagonal(exact, 0)
    exact /= np.maximum(exact.sum(axis=1, keepdims=True), 1e-9)
    assert where.among(keep).step.toarray() == pytest.approx(exact, abs=0.06)
    assert where.among(keep.copy()) is where.among(keep)


def test_the_walk_among_some_units_ignores_their_order():
    rng, links = np.random.default_rng(0), NETWORKS["planar"].links
    keep, rows = rng.random(300) < 0.25, rng.permutation(300)
    plain = Map.of(links, np.arange(300), "a test").among(keep)
    mixed = Map.of(links[rows][:, rows], np.argsort(rows), "a test").among(keep[rows])
    assert mixed.step[mixed.order][:, mixed.order].toarray() == pytest.approx(plain.step.toarray())
