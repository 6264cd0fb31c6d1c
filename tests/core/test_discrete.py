"""A discrete policy's weights and scenarios, against brute force."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit, logit
from scipy.stats import binom, norm

import netmtp
from netmtp import shifts
from netmtp.exposures.discrete.counting import counting
from netmtp.simulate import graphs
from tests.worlds import Told, YesNoWorld, random_links

N = 150


def chances_of(name, world):
    """A policy, and its chances given the covariates: for the unit, and for its neighbours."""
    p, first = world.chance, world.data.L1.to_numpy()
    tilted, ones = 3 * p / (1 + 2 * p), np.ones(len(p))
    return {
        "all": ("set:1", ones, ones),
        "chance": ("chance:0.3", 0.3 * ones, 0.3 * ones),
        "column": ("chance:p", p, p),
        "odds": ("odds:3", tilted, tilted),
        "rule": (lambda a, data: a * (data.L1 > 0), p * (first > 0), p * (first > 0)),
        "random rule": (shifts.Chance(lambda a, data: 0.5 + a / 2), 0.5 + p / 2, 0.5 + p / 2),
        "own": ("separate:own='set:0'", 0 * ones, p),
        "apart": ("separate:own='set:1',neighbours='odds:3'", ones, tilted),
    }[name]


def estimates(world, shift, **options):
    options = {"propensity": "p", "learner": Told(world.mean), "targeting": "onestep"} | options
    analysis = world.prepare(**options)
    return analysis.estimate(analysis.identify(shift))


@pytest.mark.parametrize("summary", ["sum", "mean"])
@pytest.mark.parametrize(
    "name", ["all", "chance", "column", "odds", "rule", "random rule", "own", "apart"]
)
def test_weights_for_counts_are_exact(name, summary):
    world = YesNoWorld(N, links=random_links(N, np.random.default_rng(1), directed=True))
    shift, own, others = chances_of(name, world)
    found = estimates(
        world, shift, summary=summary, learner="linear", density_ratio="chances:exact"
    )
    assert found.weight == pytest.approx(world.ratio(own, others))


def test_an_odds_policy_has_its_closed_form():
    world = YesNoWorld(N)
    reach = world.links + sparse.eye_array(N)
    closed = 3.0 ** (reach @ world.exposure) / np.exp(reach @ np.log(1 + 2 * world.chance))
    assert estimates(world, "odds:3").weight == pytest.approx(closed)


def test_a_hub_has_binomial_weights():
    links = sparse.csr_array((np.ones(399), (np.zeros(399), np.arange(1, 400))), (400, 400))
    world = YesNoWorld(400, links=links)
    found = estimates(world, "separate:neighbours='chance:0.5'", propensity=0.45)
    count = world.exposure[1:].sum()
    assert found.weight[0] == pytest.approx(
        binom.pmf(count, 399, 0.5) / binom.pmf(count, 399, 0.45)
    )


def test_a_large_hubs_counts_have_their_chances_far_into_the_tails():
    n, counts = 3000, np.arange(3000)
    links = sparse.csr_array((np.ones(n - 1), (np.zeros(n - 1), np.arange(1, n))), (n, n))
    found = counting(YesNoWorld(n, links=links).prepare().features)
    exposed = np.where(counts <= 1000, 0.1, 0.7)
    exact = np.convolve(binom.pmf(counts[:1001], 1000, 0.1), binom.pmf(counts[:2000], 1999, 0.7))
    table = found.chances(exposed)
    assert table[:n] == pytest.approx(exact, rel=1e-9, abs=1e-140)
    assert (table[n:] == 1).all()


@pytest.mark.parametrize("name", ["all", "chance", "column"])
def test_the_mean_under_a_policy_is_exact_for_counts(name):
    world = YesNoWorld(N)
    shift, own, others = chances_of(name, world)
    assert estimates(world, shift).fitted_shifted == pytest.approx(
        world.under(own, others), abs=1e-5
    )


def test_a_rule_on_the_natural_exposure_keeps_it():
    world = YesNoWorld(N)
    moved = 0.5 + world.exposure / 2
    found = estimates(world, chances_of("random rule", world)[0])
    assert found.fitted_shifted == pytest.approx(world.under(moved, moved), abs=1e-5)


def weighted_world(n, seed=0):
    links = random_links(n, np.random.default_rng(seed))
    links.data = np.random.default_rng(seed).uniform(0.3, 1.5, links.nnz)
    return YesNoWorld(n, seed, links=links)


def test_drawing_a_policy_adds_no_visible_noise():
    world = weighted_world(600)
    found, chances = estimates(world, "chance:0.3"), np.full(600, 0.3)
    assert found.estimand.policy.scenarios.exposures is not None
    error = found.fitted_shifted.mean() - world.under(chances, chances).mean()
    assert abs(error) < 0.05 * found.influence.std() / np.sqrt(600)


@pytest.mark.parametrize("name", ["all", "apart"])
def test_weights_for_weighted_links_are_exact_while_they_are_steady(name):
    world = weighted_world(N)
    shift, own, others = chances_of(name, world)
    assert estimates(world, shift).weight == pytest.approx(world.ratio(own, others))


@pytest.mark.parametrize("ratio", ["chances:general", "classifier"])
def test_the_general_routes_come_near_the_exact_weights(ratio):
    world = YesNoWorld(3000)
    exact = estimates(world, "odds:1.5").weight
    found = estimates(world, "odds:1.5", density_ratio=ratio).weight
    assert np.abs(found - exact).mean() < 0.45 * np.abs(1 - exact).mean()


def test_weights_on_dense_flows_are_near_the_normal_ratio():
    world = YesNoWorld(500, links=graphs.flows(500).links)
    p, q = world.chance, 1.3 * world.chance / (1 + 0.3 * world.chance)
    new, old = (
        norm.pdf(
            world.links @ world.exposure,
            world.links @ c,
            np.sqrt(world.links.power(2) @ (c - c**2)),
        )
        for c in (q, p)
    )
    normal = np.where(world.exposure, q / p, (1 - q) / (1 - p)) * new / old
    assert (
        np.abs(estimates(world, "odds:1.3").weight - normal).mean()
        < 0.35 * np.abs(1 - normal).mean()
    )


def test_weights_for_any_exposed_neighbour_are_exact():
    world = YesNoWorld(2000)
    new, old = (np.exp(world.links @ np.log1p(-c)) for c in (np.full(2000, 0.2), world.chance))
    some = world.links @ world.exposure > 0
    near = np.where(some, (1 - new) / np.where(some, 1 - old, 1), new / old)
    exact = np.where(world.exposure, 0.2 / world.chance, 0.8 / (1 - world.chance)) * near
    found = estimates(world, "chance:0.2", summary="max", learner="linear").weight
    assert found == pytest.approx(exact)


def test_a_summary_of_counts_gives_the_means_that_draws_do():
    world, model = YesNoWorld(400), Told(lambda X: X["A"] + X.iloc[:, 1] * (1 + X["L1"] * X["A"]))
    listed, drawn = (
        estimates(world, "chance:0.7", summary=each, learner=model) for each in ("min", np.min)
    )
    assert listed.estimand.policy.scenarios.exposures is None
    assert listed.fitted_shifted.mean() == pytest.approx(drawn.fitted_shifted.mean(), abs=0.01)


def test_an_odds_policy_corrects_for_an_error_in_the_chances():
    world = YesNoWorld(30_000)
    world.data["p"] = expit(logit(world.chance) + 0.2)
    right, wrong = (2 * p / (1 + p) for p in (world.chance, world.data["p"].to_numpy()))
    line = Told(lambda X: X["A"] + X["A_sum"])
    found = estimates(world, "odds:2", learner=line, folds=2).fitted_shifted.mean()
    truth, naive = ((q + world.links @ q).mean() for q in (right, wrong))
    assert abs(found - truth) < 0.15 * abs(naive - truth)


def two_stage(low, high, n=2000, size=8):
    rng, world = np.random.default_rng(2), YesNoWorld(n, links=graphs.groups(n, size).links)
    world.data["A"] = 1 * (rng.random(n) < rng.choice([low, high], n // size).repeat(size))
    return world


def test_weights_allow_for_a_two_stage_trial():
    world = two_stage(0.25, 0.75)
    found = estimates(world, "chance:0.75", propensity=0.5)
    count = world.data["A"] + world.links @ world.data["A"]
    high, low = (binom.pmf(count, 8, chance) for chance in (0.75, 0.25))
    exact, independent = 2 * high / (high + low), high / binom.pmf(count, 8, 0.5)
    assert np.abs(found.weight - exact).mean() < 0.15 * np.abs(independent - exact).mean()


@pytest.mark.parametrize(("low", "high", "correlated"), [(0.5, 0.5, False), (0.35, 0.65, True)])
def test_correlated_exposures_are_noticed(low, high, correlated):
    result = two_stage(low, high).prepare(propensity=0.5).result("odds:1.2")
    assert result.diagnostics["exposures_correlated"] == correlated


@pytest.mark.parametrize(("degree", "supported"), [(1, True), (12, False)])
def test_exposing_everyone_needs_counterparts(degree, supported):
    analysis = YesNoWorld(
        1500, links=random_links(1500, np.random.default_rng(0), degree)
    ).prepare()
    result = analysis.result("set:1")
    assert result.diagnostics["supported"] == supported == (not result.warnings)
    if not supported:
        offered = result.warnings[0].partition("shift='")[2].partition("'")[0]
        assert analysis.largest_shift("set:1") == analysis.workflow.create("shift", offered)
        assert not analysis.result(offered).warnings
        with pytest.raises(netmtp.InputError, match="Every weight is 0"):
            dense = YesNoWorld(200, links=graphs.groups(200, 40).links)
            dense.prepare(targeting="tmle").result("set:1")


@pytest.mark.slow
def test_whole_groups_support_exposing_everyone_but_not_a_coin():
    analysis = two_stage(0, 1).prepare(propensity=0.5, summary="mean")
    assert analysis.result("set:1").diagnostics["supported"]
    assert "shift='chance:1'" in analysis.result("chance:0.6").warnings[0]
    assert not analysis.result("separate:own='odds:1.2'").diagnostics["supported"]


@pytest.mark.parametrize("covariate", [False, True])
def test_groups_with_random_chances_are_each_others_counterparts(covariate):
    world = two_stage(0.2, 0.8)
    world.data["p"] = np.where(world.data["A"] + world.links @ world.data["A"] > 3.5, 0.8, 0.2)
    analysis = world.prepare(propensity="p", covariates=["L1", *["p"] * covariate])
    assert analysis.result("chance:0.8").diagnostics["supported"] != covariate


def test_units_that_are_never_exposed_have_no_counterpart():
    world = YesNoWorld(1000)
    world.data["A"] *= world.data["L2"]
    analysis = netmtp.prepare(
        world.data,
        exposure="A",
        outcome="Y",
        covariates=["L1", "L2"],
        learner="linear",
        exposure_learner="linear",
    )
    assert not analysis.result("set:1").diagnostics["supported"]
    assert analysis.result("selected:'set:1',where=L2").diagnostics["supported"]
