"""What is checked, refused and warned about."""

import re

import networkx as nx
import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin

import netmtp
from netmtp import InputError, simulate
from netmtp.shifts import Additive, Multiplicative, Selected
from tests.worlds import CHEAP, ROLES, World, no_links

REMEDY = re.compile(r"(^|\. )(Use|Check|Compare|Treat|Prefer|Shift|Mend|If|Unless|Do not)\b")


class NeverFitted(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        pytest.fail("A model was fitted before the refusal.")

    def predict(self, X):
        raise NotImplementedError


def said(result):
    """The warnings as one text, having checked that each says what to do."""
    assert all(REMEDY.search(warning) for warning in result.warnings), result.warnings
    return " ".join(result.warnings)


def test_the_report_separates_the_checked_from_the_assumed():
    report = str(World(300).prepare().identify(0.2).identification)
    checked, assumed = report.split("Assumed, because no data can check it")
    for name in ("Summary positivity", "Piecewise invertibility", "Summary coarea", "degree"):
        assert f"{name} [passed]" in checked
    assert "No unmeasured confounding" in assumed
    assert "A correct network" in assumed


@pytest.mark.parametrize(
    ("options", "shift", "message"),
    [
        ({"targeting": "tmle"}, lambda a: np.minimum(a + 1, 4), "bounded:"),
        ({}, lambda a: np.full(len(a), 2.0), "piles 300 units"),
        ({}, "multiplicative:0", "piles 300 units"),
        ({}, lambda a: a[:5], "one exposure for each"),
        ({}, np.log, "no finite exposure"),
        ({}, Selected(1, lambda table: table.Y > 5), "depends on the outcome"),
        ({}, lambda a: a + np.random.default_rng().random(len(a)), "each time it is called"),
        ({"density_ratio": "location_scale"}, "bounded:1,upper=3", "density_ratio='auto'"),
        ({"density_ratio": "location_scale", "summary": "max"}, 0.2, "density_ratio='auto'"),
        (
            {"density_ratio": "location_scale"},
            Multiplicative(lambda table: 1 + table.L2),
            "density_ratio='auto'",
        ),
        ({"covariates": ["L1", "L3"]}, 0.2, "'L3'"),
        ({"lerner": "linear"}, 0.2, "Did you mean 'learner'"),
    ],
)
def test_what_is_not_valid_is_refused_before_fitting(options, shift, message):
    with pytest.raises(InputError, match=message):
        World(300).prepare(learner=NeverFitted(), **options).result(shift)


def test_a_missing_value_and_an_unmatched_id_are_named():
    data = World(300).data
    with pytest.raises(InputError, match="'300'"):
        netmtp.estimate(data, nx.path_graph(301), shift=0.2, **ROLES)
    with pytest.raises(InputError, match=r"'L1'.*missing.*'7'"):
        netmtp.estimate(data.assign(L1=data.L1.mask(data.index == 7)), None, shift=0.2, **ROLES)


EXPOSURES = {
    "normal": lambda a: a,
    "skewed": np.exp,
    "counts": lambda a: np.round(np.abs(2 * a)),
    "one wild value": lambda a: np.r_[1e5, a[1:]],
    "a few far above": lambda a: a + 1000 * (np.arange(len(a)) < 12),
}


@pytest.mark.parametrize("exposure", EXPOSURES)
@pytest.mark.parametrize("network", [True, False])
@pytest.mark.parametrize("ratio", ["auto", "classifier", "riesz", lambda s: np.ones(len(s))])
@pytest.mark.slow
def test_a_far_shift_always_warns(exposure, network, ratio):
    world = World(400, links=None if network else no_links(400))
    world.data["A"] = EXPOSURES[exposure](world.exposure)
    analysis = world.prepare(density_ratio=ratio)
    for shift in (300, -30, 10**7, "multiplicative:50", Selected(10**6, [20, 21, 22])):
        assert "support" in " ".join(analysis.identify(shift).identification.warnings), shift
    assert "support" in said(analysis.result(300))


def test_a_far_shift_of_a_few_units_is_seen_behind_a_small_shift_of_the_rest():
    amounts = np.where(np.arange(1000) < 10, 40, 0.05)
    result = World(1000, links=no_links(1000)).prepare().result(Additive(amounts))
    assert "support" in said(result)


def test_support_is_judged_given_the_covariates():
    world = World(1000, links=no_links(1000))
    world.data["A"] = np.sin(3 * world.data.L1) + 0.02 * (world.exposure - world.location)
    analysis = world.prepare(exposure_learner="boost")
    assert "support" in said(analysis.result("bounded:0.3,upper=1"))


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_the_largest_shift_on_offer_is_supported_and_a_larger_one_is_not(kind):
    analysis = World(1000).prepare()
    assert "the largest that the data support is about" in said(analysis.result(f"{kind}:9"))
    largest = analysis.largest_shift(f"{kind}:9")
    assert analysis.result(largest).diagnostics["supported"]
    assert not analysis.result(largest.scaled(1.3)).diagnostics["supported"]


def test_a_count_is_shifted_by_whole_numbers():
    analysis = World(600, counts=True).prepare()
    assert "Shift by whole numbers" in said(analysis.result(0.5))
    assert not analysis.result(1).warnings
    with pytest.raises(InputError, match="count"):
        analysis.using(density_ratio="location_scale").result(1)


def test_a_point_mass_may_be_added_to_but_not_moved():
    world = World(1000, links=no_links(1000))
    world.data["A"] = np.maximum(world.exposure - 1.5, 0)
    analysis = world.prepare()
    assert "A = 0 exactly" in said(analysis.result(0.05))
    assert not analysis.identify("multiplicative:1.1").identification.warnings
    assert not analysis.identify(lambda a: np.maximum(a - 0.1, 0)).identification.warnings


@pytest.mark.parametrize(
    ("summary", "expected"),
    [("count:above=2", "zero coarea"), ("count", "no spillover"), ("sum:min_weight=9", "trimming")],
)
def test_summaries_without_coarea(summary, expected):
    assert expected in said(World(300).prepare(summary=summary).result(0.2))


def test_a_degree_beside_a_sum_is_only_a_covariate():
    assert not World(300).prepare(summary=["sum", "count"]).identify(0.2).identification.warnings


@pytest.mark.parametrize("summary", ["sum", "mean", "max"])
@pytest.mark.parametrize("graph", [nx.star_graph(149), nx.complete_graph(150)], ids=["star", "all"])
def test_a_star_and_a_complete_graph_give_an_answer_and_a_warning(graph, summary):
    world = World(150, links=nx.to_scipy_sparse_array(graph))
    result = world.prepare(summary=summary).result(0.2)
    assert np.isfinite(result.to_frame()).all(axis=None)
    assert result.effect.ci_low < result.effect.ci_high
    assert "largest degree is 149" in said(result)


@pytest.mark.parametrize(("size", "status"), [(20, "passed"), (40, "assumed"), (50, "doubt")])
def test_dense_groups_draw_a_warning_only_if_they_are_few(size, status):
    world = World(400, links=simulate.graphs.groups(400, size).matrix)
    checks = world.prepare(summary="mean").identify(0.05).identification.checks
    assert [check.status for check in checks if check.name == "Maximum degree"] == [status]


@pytest.mark.parametrize(("spokes", "warns"), [(110, False), (130, True)])
def test_a_hub_draws_a_warning(spokes, warns):
    graph = nx.watts_strogatz_graph(2000, 4, 0)
    graph.add_edges_from((0, 10 + 3 * k) for k in range(spokes))
    analysis = World(2000, links=nx.to_scipy_sparse_array(graph)).prepare(summary="mean")
    assert bool(analysis.identify(0.05).identification.warnings) == warns


def test_trimming_weak_links_answers_the_degree_warning():
    links = World(200).links.toarray() + 1e-4 * (1 - np.eye(200))
    links += np.roll(np.eye(200), 1, axis=1)
    world = World(200, links=links)
    assert "Very little can be learned" in said(world.prepare(summary="mean").result(0.2))
    trimmed = world.prepare(summary="mean:min_share=0.05")
    assert not trimmed.identify(0.2).identification.warnings


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"density_ratio": lambda seen: np.ones(len(seen))}, "do not balance"),
        ({"density_ratio": lambda seen: np.exp(3 * seen.L1)}, "A few units carry"),
        ({"targeting": "ipw"}, "treats the weights as known"),
        ({"learner": netmtp.learners.Formula("I(L2 * L1 * A) - 1")}, "worse than a constant"),
    ],
)
def test_faulty_nuisances_are_noticed(options, expected):
    assert expected in said(World(500).prepare(**options).result(0.3))


def test_every_result_has_its_diagnostics():
    result = World(500).prepare().result(0.3)
    weight, found = result.units.weight, result.diagnostics
    assert found["effective_sample_size"] == pytest.approx(weight.sum() ** 2 / (weight**2).sum())
    assert found["largest_weight"] == weight.max()
    assert 0 < found["share_outside_support"] < 0.05
    assert found["outcome_r2"] > 0.8 > found["exposure_r2"] > 0.1
    assert abs(found["residual_correlation"]) < 0.1
    balance = result.tables["balance"].set_index("column")
    assert abs(balance.after["A"]) < 0.2 * abs(balance.before["A"])


@pytest.mark.slow
def test_healthy_data_seldom_get_a_warning():
    warned = []
    for name in ("erdos_renyi", "watts_strogatz", "linear", "skewed", "binary"):
        for seed in range(6):
            design = simulate.design(name, 500, seed)
            result = netmtp.Workflow(**CHEAP).run(design.draw(seed).study, design.shift)
            warned += result.warnings[:1]
    assert len(warned) <= 2, warned
