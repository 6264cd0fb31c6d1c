"""The default variance where units come in groups, or share sources."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netmtp
from netmtp.core.dependence.groups import assignments, groupings
from netmtp.core.dependence.pieces import pieces
from netmtp.simulate import graphs
from tests.worlds import CHEAP

ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L"], **CHEAP}
VILLAGE = np.repeat(np.arange(16), 20)


def trial(by_village, **columns):
    rng = np.random.default_rng(0)
    exposure, (covariate, noise) = np.asarray(by_village, float)[VILLAGE], rng.normal(size=(2, 320))
    outcome = exposure + covariate + rng.normal(size=16)[VILLAGE] + noise
    return pd.DataFrame({"L": covariate, "A": exposure, "Y": outcome, **columns})


def found(table, **options):
    features = netmtp.prepare(table, None, **ROLES | options).features.of_units
    return [each.column for each in assignments(features)]


def noise_on(links, **options):
    values = np.random.default_rng(0).normal(size=(links.shape[0], 3))
    table = pd.DataFrame(values, columns=["L", "A", "Y"])
    return netmtp.prepare(table, links, **ROLES, summary="mean", **options)


def cliques(sizes):
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, 1.0 * (group[:, None] == group) - np.eye(len(group))


def test_a_cluster_trial_gets_the_two_sample_variance_of_its_clusters_means():
    table = trial(np.arange(16) % 2, village=VILLAGE)
    analysis = netmtp.prepare(table, None, **ROLES, propensity=0.5)
    errors = table.Y - table.groupby("A").Y.transform("mean")
    covariance = analysis.covariance((2 * (2 * table.A - 1) * errors).to_numpy()[:, None])
    means = table.groupby("village")[["A", "Y"]].mean()
    assert covariance.matrix.item() == pytest.approx(means.groupby("A").Y.var().sum() / 8)
    assert 7 < covariance.dof.item() <= 14
    assert pd.Series(analysis.fits[0].split.fold).groupby(VILLAGE).nunique().max() == 1


def test_the_clusters_are_told_and_can_be_turned_off():
    table = trial(np.arange(16) % 2, village=VILLAGE)
    analysis = netmtp.prepare(table, None, **ROLES, propensity=0.5)
    result = analysis.result("set:1")
    assert "16 groups of 'village'" in " ".join(result.notices)
    methods = " ".join(str(netmtp.paper.methods(result)).split())
    assert "16 groups of 'village' that shared an exposure (after Bell" in methods
    plain = analysis.using(variance="prewhitened:find_clusters=false").result("set:1")
    assert plain.effect.std_error == pytest.approx(plain.units.influence.sem())
    assert "village" not in " ".join(plain.notices)


@pytest.mark.parametrize(
    ("exposure", "groups"), [(np.arange(16) == 5, VILLAGE), (np.arange(16) // 4 % 2, VILLAGE // 4)]
)
def test_one_treated_group_or_too_few_get_a_warning(exposure, groups):
    result = netmtp.estimate(trial(exposure, site=groups), None, **ROLES, shift="set:0")
    assert "Too few clusters" in [warning.heading for warning in result.warnings]


def test_descriptions_of_the_exposure_are_not_clusters():
    rng, treated = np.random.default_rng(1), VILLAGE % 2
    dose = treated * rng.integers(1, 12, 320)
    words, blank = np.array(["control", "treated"])[treated], np.where(treated, dose, np.nan)
    table = trial(np.arange(16) % 2, copy=treated, words=words, dose=dose, blank=blank)
    assert found(table.assign(row=range(320), share=VILLAGE / 7, lists=[[1]] * 320)) == []
    amount = rng.permutation(2 ** np.arange(16))
    table = trial(amount, rank=np.log2(amount)[VILLAGE], text=[f"{a} mg" for a in amount[VILLAGE]])
    assert found(table) == []
    assert found(table.assign(region=VILLAGE)) == ["region"]


def test_the_coarsest_grouping_comes_first():
    table = trial(np.arange(16) % 2, home=np.arange(320) // 4, village=VILLAGE, zone=VILLAGE // 2)
    assert found(table) == ["village", "home"]
    features = netmtp.prepare(table, None, **ROLES | {"covariates": ["L", "home"]}).features
    assert list(groupings(features)) == ["village", "zone"]


def test_a_panel_is_clustered_by_state_and_not_by_cohort():
    rng, state = np.random.default_rng(0), np.tile(np.arange(120) // 4, 10)
    year = np.repeat(np.arange(2001, 2011), 120)
    cohort = rng.permutation(np.resize([0, 1998, 1999, *range(2002, 2011)], 30))[state]
    table = pd.DataFrame(rng.normal(size=(1200, 2)), columns=["L", "Y"]).assign(
        A=1 * ((cohort > 0) & (year >= cohort)), county=np.arange(1200) % 120, year=year
    )
    table = table.assign(state=state, cohort=cohort, ever=cohort > 0).iloc[7:]
    assert found(table, id="county", time="year") == ["state"]


def test_groups_are_found_despite_bridges_and_not_on_a_map():
    group, links = cliques(np.arange(5, 25))
    ends = np.random.default_rng(0).integers(len(group), size=(2, 30))
    links[*ends] = links[*ends[::-1]] = 1
    np.fill_diagonal(links, 0)
    labels = pieces(noise_on(links).features)
    assert np.array_equal(labels[:, None] == labels, group[:, None] == group)
    for network in (graphs.planar(300), graphs.erdos_renyi(300), graphs.flows(300)):
        assert pieces(noise_on(network.matrix).features) is None


def mean_variance(analysis, draws):
    return np.diag(analysis.covariance(draws - draws.mean(axis=0)).matrix).mean()


def test_unequal_groups_that_share_errors_get_their_known_variance():
    sizes, rng = np.r_[[60] * 6, [4] * 50], np.random.default_rng(0)
    group, links = cliques(sizes)
    draws = rng.normal(size=(len(sizes), 100))[group] + rng.normal(size=(len(group), 100))
    truth = (sizes @ sizes + len(group)) / len(group) ** 2
    assert mean_variance(noise_on(links), draws) == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("among", [None, np.arange(660) < 600])
def test_units_that_share_sources_get_their_known_variance(among):
    rng = np.random.default_rng(0)
    sources = 600 + rng.random((600, 60)).argsort()[:, :2].ravel()
    links = sparse.csr_array((np.ones(1200), (np.arange(1200) // 2, sources)), (660, 660))
    draws = links @ rng.normal(size=(660, 40))
    draws[:600] += rng.normal(size=(600, 40))
    draws[:600] -= draws[:600].mean(axis=0)
    truth = (np.square(links.sum(axis=0)).sum() + 600) / 660**2
    assert mean_variance(noise_on(links, among=among), draws) == pytest.approx(truth, rel=0.3)


def test_unequal_clusters_do_not_belie_their_propensity():
    table = trial(np.arange(16) % 2, village=VILLAGE)
    table = table[(table.A == 1) | (np.arange(320) % 3 == 0)]
    result = netmtp.estimate(table, None, **ROLES, propensity=0.5, shift="set:1")
    assert "The propensity does not fit" not in [warning.heading for warning in result.warnings]
