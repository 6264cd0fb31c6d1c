"""Variances against naive sums, and against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse, stats

import netmtp
from netmtp import InputError
from netmtp.variances import Cluster
from tests.worlds import World, no_links, random_links


@pytest.mark.parametrize("block", [50, 4_000_000])
def test_the_papers_variance_is_the_double_sum_on_a_directed_graph(monkeypatch, block):
    monkeypatch.setattr("netmtp.core.dependence.pairs._BLOCK_PAIRS", block)
    n = 150
    links = random_links(n, np.random.default_rng(0), degree=2, directed=True)
    result = World(n, links=links).prepare(variance="paper").result(0.3)
    sources = [{i, *np.flatnonzero(row)} for i, row in enumerate(links.toarray())]
    degree = np.array([len(each) for each in sources])
    for interval, column in ((result.effect, "influence"), (result.mean, "influence_mean")):
        phi = result.units[column].to_numpy()
        phi = phi - [phi[degree == own].mean() for own in degree]
        total = sum(phi[i] * phi[j] for i in range(n) for j in range(n) if sources[i] & sources[j])
        assert interval.std_error == pytest.approx(np.sqrt(total) / n)
        assert interval.ci_high - interval.estimate == pytest.approx(1.959964 * interval.std_error)


def test_the_papers_variance_warns_only_where_it_degenerates():
    dense = World(200, links=random_links(200, np.random.default_rng(0), degree=14))
    assert "degenerates" in str(dense.prepare(variance="paper").result(0.1))
    healthy = World(1000)
    healthy.data["Y"] += 20 * healthy.links.sum(axis=1)
    assert not healthy.prepare(variance="paper").result(0.2).warnings


@pytest.mark.parametrize("variance", ["independent", "network", "prewhitened"])
def test_without_links_it_is_the_usual_standard_error(variance):
    result = World(300, links=no_links(300)).prepare(variance=variance).result(0.3)
    assert result.effect.std_error == pytest.approx(result.units.influence.sem())
    assert not result.warnings


def test_clusters_match_statsmodels():
    world = World(300, links=no_links(300))
    world.data["town"] = np.arange(300) % 20
    result = world.prepare(variance="cluster:town").result(0.3)
    fit = sm.OLS(result.units.influence.to_numpy(), np.ones(300)).fit(
        cov_type="cluster", cov_kwds={"groups": world.data.town}
    )
    assert result.effect.std_error == pytest.approx(fit.bse[0])
    assert result.effect.dof == pytest.approx(19)


def test_variances_that_ignore_links_say_so():
    world = World(300)
    world.data = world.data.assign(town=np.arange(300) % 20, country=1)
    assert "treats units as independent" in str(world.prepare(variance="independent").result(0.3))
    assert "join different clusters" in str(world.prepare(variance="cluster:town").result(0.3))
    with pytest.raises(InputError, match="at least two clusters"):
        world.prepare(variance="cluster:country").result(0.3)


def test_a_wider_reach_takes_in_dependence_that_the_diagnostic_finds():
    n, rng = 4000, np.random.default_rng(1)
    world = World(n, links=_ring(n))
    world.data["Y"] += np.convolve(rng.normal(size=n + 7), np.ones(8), "valid")
    analysis = world.prepare()
    narrow, wide = (analysis.using(variance=f"network:reach={k}").result(0.2) for k in (1, 8))
    assert any("Use a wider variance" in warning for warning in narrow.warnings)
    assert not wide.warnings
    assert wide.mean.std_error > 1.25 * narrow.mean.std_error


def _ring(n):
    forward = sparse.csr_array((np.ones(n), (np.arange(n), (np.arange(n) + 1) % n)))
    return forward + forward.T


@pytest.mark.parametrize("variance", ["network", "prewhitened"])
def test_one_dominant_cluster_costs_degrees_of_freedom(variance):
    links = np.kron(np.eye(50), np.ones((10, 10)) - np.eye(10))
    analysis, rng = World(500, links=links).prepare(variance=variance), np.random.default_rng(0)
    even = np.repeat(rng.choice([-1.0, 1.0], 50), 10)
    influence = np.column_stack([even, even * np.where(np.arange(500) < 10, 6, 1)])
    dof = analysis.covariance(influence - influence.mean(axis=0)).dof
    assert dof[0] > 35
    # The default takes the groups' sizes for their spreads; the other, for one draw from those.
    satterthwaite = (1 + (variance == "network")) * (49 + 6**2) ** 2 / (49 + 6**4)
    assert stats.t.ppf(0.975, dof[1]) == pytest.approx(stats.t.ppf(0.975, satterthwaite), rel=0.04)
    assert dof[1] < dof[0] / 2


def test_equal_summary_names_are_one_summary():
    world, typed_again = World(120), "".join(["me", "an"])
    once, twice = (
        world.prepare(summary="mean", covariate_summary=name).result(0.2).effect
        for name in ("mean", typed_again)
    )
    assert once == twice


def test_a_variance_is_checked_when_the_fits_are_reused():
    analysis = World(100).prepare()
    analysis.result(0.1)
    with pytest.raises(InputError, match="two clusters"):
        analysis.using(variance=Cluster(np.zeros(100)))


def test_a_subgroup_counts_only_its_own_clusters():
    world, labels = World(200, links=no_links(200)), np.arange(200) // 10
    analysis = world.prepare(targeting="tmle", variance=netmtp.variances.Cluster(labels))
    part = analysis.reweight(analysis.estimate(analysis.identify(0.2)), labels < 3)
    totals = part.influence.reshape(20, 10).sum(axis=1)[:3] / 200
    effect = analysis.infer(part).effect
    assert effect.dof == 2
    assert effect.std_error == pytest.approx(np.sqrt(3 * totals.var(ddof=1)))
