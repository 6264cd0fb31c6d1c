"""A learned reach, against truths that are worked out here with dense matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import distance_matrix
from scipy.special import expit

import netmtp
from netmtp import InputError, paper, questions, report, simulate
from netmtp.testing import ConformanceError, check_component
from tests.worlds import CHEAP

N = 900
PATH = sparse.diags_array([np.ones(29)] * 2, offsets=[-1, 1])
GRID = sparse.csr_array(sparse.kronsum(PATH, PATH))
MEAN = GRID.toarray() / GRID.sum(axis=1)[:, None]
LAG = np.linalg.inv(np.eye(N) - 0.6 * MEAN)
ONCE = {**CHEAP, "folds": netmtp.Folds(repeats=1)}
ROLES = {"exposure": "A", "outcome": "Y", "covariates": ["L"], "summary": "decay", **ONCE}


def table(reach, seed=0, noise=0.5):
    """Adding δ has an effect of δ times the mean row sum of `reach`."""
    covariate, error, shock = np.random.default_rng(seed).normal(size=(3, N))
    exposure = 0.5 * covariate + error
    outcome = reach @ exposure + covariate + noise * shock
    return pd.DataFrame({"L": covariate, "A": exposure, "Y": outcome})


def holds(effect, truth, error):
    """Whether the truth is within three standard errors, and those are small enough to tell."""
    return abs(effect.estimate - truth) < 3 * effect.std_error < 3 * error


@pytest.fixture(scope="module")
def lagged():
    return netmtp.prepare(table(LAG), GRID, **ROLES)


@pytest.fixture(scope="module")
def plume():
    """Points in a box of a degree, about 111 km across; and an effect that fades over 3 km."""
    lon, lat = np.random.default_rng(1).random((2, N))
    apart = 111.2 * distance_matrix(*[np.column_stack([lon, lat])] * 2)
    fading = np.exp(-apart / 3) - np.eye(N)
    fading /= fading.sum(axis=1, keepdims=True)
    return table(np.eye(N) + fading).assign(lon=lon, lat=lat), fading, apart


def test_a_spatial_lag_is_found_whole_and_the_result_says_how(lagged, tmp_path):
    result = lagged.result(0.2)
    assert holds(result.effect, 0.5, 0.05)
    assert not result.warnings
    assert result.diagnostics["longer_reach_p_value"] < 0.01
    assert "Bayesian averaging" in paper.methods(result).text
    result.save(tmp_path / "r.netmtp")
    again = netmtp.load_result(tmp_path / "r.netmtp")
    assert paper.methods(again).text == paper.methods(result).text


def test_a_fixed_summary_keeps_its_meaning_and_is_told_of_the_rest():
    result = netmtp.estimate(table(LAG), GRID, **ROLES | {"summary": "mean"}, shift=0.2)
    assert result.effect.ci_high < 0.45
    row = result.tables["robustness"].set_index("assumption").loc["a learned reach"]
    assert row["verdict"] == "differs"
    assert row["ci_low"] < 0.5 < row["ci_high"]
    assert any("Compare with summary='decay'" in each for each in result.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_one_step_draws_no_warning_and_is_still_found(seed):
    data = table(np.eye(N) + MEAN, seed)
    for summary in ("mean", "decay"):
        result = netmtp.estimate(data, GRID, **ROLES | {"summary": summary}, shift=0.2)
        assert holds(result.effect, 0.4, 0.03)
        assert not result.warnings


def test_a_directed_weighted_network_is_followed_its_own_way():
    rng = np.random.default_rng(0)
    links = sparse.csr_array(sparse.triu(GRID) * rng.uniform(0.3, 3, N))
    step = links.toarray() / np.maximum(links.sum(axis=1), 1e-12)[:, None]
    reach = np.linalg.inv(np.eye(N) - 0.6 * step)
    result = netmtp.estimate(table(reach), links, **ROLES, shift=0.2)
    assert holds(result.effect, 0.2 * reach.sum(axis=1).mean(), 0.04)


def test_points_alone_are_enough(plume, tmp_path):
    analysis = netmtp.prepare(plume[0], **ROLES, coordinates=["lon", "lat"])
    result, answer = analysis.result(0.2), questions.reach(analysis, 0.2, distances=[4, 8])
    assert holds(result.effect, 0.4, 0.05)
    truths = [0.2 + 0.2 * (plume[1] * (plume[2] <= km)).sum() / N for km in (0, 4, 8, np.inf)]
    found = answer.to_frame()
    assert answer.unit == "km"
    assert ((found["cumulative_low"] < truths) & (truths < found["cumulative_high"])).all()
    report.write_report(result, tmp_path / "r.html", answers=[answer])
    assert "The effect by distance" in (tmp_path / "r.html").read_text("utf-8")


def test_the_order_of_rows_and_the_units_of_measurement_do_not_matter(plume):
    roles = {**ROLES, "coordinates": ["lon", "lat"]}
    data = plume[0].sample(frac=1, random_state=0).assign(A=lambda d: 10 * d.A, Y=lambda d: d.Y / 4)
    first = netmtp.estimate(plume[0], **roles, shift=0.2).effect
    second = netmtp.estimate(data, **roles, shift=2).effect
    assert 4 * second.estimate == pytest.approx(first.estimate, abs=0.3 * first.std_error)
    assert 4 * second.std_error == pytest.approx(first.std_error, rel=0.25)


def test_a_summary_without_a_network_is_never_ignored_in_silence(plume):
    with pytest.raises(InputError, match="needs a network, or the columns"):
        netmtp.estimate(plume[0], **ROLES, shift=0.2)
    with pytest.raises(InputError, match="decai"):
        netmtp.estimate(plume[0], **ROLES | {"summary": "decai"}, shift=0.2)
    roles = {**ROLES, "summary": "mean", "coordinates": ["lon", "lat"]}
    assert "was not used" in " ".join(netmtp.estimate(plume[0], **roles, shift=0.2).warnings)


def test_weights_alone_cannot_serve_it(lagged):
    with pytest.raises(InputError, match="has no outcome model"):
        lagged.using(targeting="ipw").result(0.2)


@pytest.mark.parametrize("targeting", ["tmle", "onestep"])
def test_other_estimators_take_the_far_part_too(lagged, targeting):
    assert holds(lagged.using(targeting=targeting).result(0.2).effect, 0.5, 0.06)


def test_a_binary_outcome():
    data = table(LAG, noise=0)
    chances = expit(data["Y"]), expit(data["Y"] + 0.5)
    data["Y"] = np.random.default_rng(1).random(N) < chances[0]
    result = netmtp.estimate(data, GRID, **ROLES, shift=0.2)
    assert holds(result.effect, np.mean(chances[1] - chances[0]), 0.03)


@pytest.mark.parametrize(
    "chosen",
    [
        {"exposure": "yes/no"},
        {"outcome": "count"},
        {"measured_share": 0.4},
        {"periods": 4, "past": "feedback"},
        {"periods": 4, "past": "confounding trait"},
        pytest.param({"periods": 4, "past": "feedback", "window": 2}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_it_serves_each_kind_of_exposure_outcome_and_time(chosen):
    ingredients = simulate.Ingredients(graph="lattice", contagion=0.5, **chosen)
    study = simulate.RandomStudy.from_ingredients(ingredients, seed=1)
    result = netmtp.estimate(study.data, study.network, shift=study.shift, **study.arguments | ONCE)
    assert holds(result.effect, study.truth(result), 0.5 * study.truth(result))


class TwoOrThree(netmtp.LearnedSummary):
    """A plugin's: the mean at exactly two steps, or at three."""

    def matrix(self, network, data):
        return netmtp.summaries.Mean().matrix(network, data)

    def kernels(self, network, data):
        step = self.matrix(network, data)
        return {"two steps": step @ step, "three steps": step @ step @ step}


def test_a_plugin_can_offer_kernels_of_its_own():
    check_component("summary", TwoOrThree())
    data = table(np.eye(N) + 2 * MEAN @ MEAN)
    result = netmtp.estimate(data, GRID, **ROLES | {"summary": TwoOrThree()}, shift=0.2)
    assert holds(result.effect, 0.6, 0.03)
    assert result.tables["kernels"]["kernel"][0] == "two steps"


def test_kernels_that_read_the_outcome_fail_the_conformance_check():
    class Peeking(TwoOrThree):
        def kernels(self, network, data):
            return {"peeking": self.matrix(network, data) * data["Y"].to_numpy() ** 2}

    with pytest.raises(ConformanceError, match="must not depend"):
        check_component("summary", Peeking())


def test_the_effect_by_distance_adds_up_and_holds_the_truth(lagged):
    answer, links = questions.reach(lagged, 0.2), shortest_path(GRID, unweighted=True)
    found = answer.to_frame()
    truths = [0.2 * (LAG * (links <= edge)).sum() / N for edge in found.index]
    assert ((found["cumulative_low"] < truths) & (truths < found["cumulative_high"])).all()
    parts, seen = np.diff(truths, prepend=0), found["seen"]
    assert ((found["simultaneous_low"] < parts) & (parts < found["simultaneous_high"])).equals(seen)
    assert found["estimate"].sum() == pytest.approx(lagged.result(0.2).effect.estimate)
    assert answer.within == found.index[np.argmax(np.array(truths) >= 0.9 * truths[-1])]
    assert answer.within <= answer.horizon < np.inf
    assert report.plot_reach(answer).get_xlabel() == "Distance (links)"


def test_the_effect_by_distance_refits_a_fixed_summary_and_refuses_nonsense(lagged):
    fixed = netmtp.prepare(table(LAG), GRID, **ROLES | {"summary": "mean"})
    assert questions.reach(fixed, 0.2).to_frame().equals(questions.reach(lagged, 0.2).to_frame())
    for distances in ([0], [1.5], "far", []):
        with pytest.raises(InputError, match="distances must be whole numbers of links"):
            questions.reach(lagged, 0.2, distances=distances)
    with pytest.raises(InputError, match="Distance needs a network"):
        questions.reach(netmtp.prepare(table(LAG), **ROLES | {"summary": "sum"}), 0.2)


def test_candidate_networks_may_each_learn_their_reach(lagged):
    others = {"none": None, "random": simulate.graphs.erdos_renyi(N, seed=2)}
    answer = questions.networks(lagged, 0.2, others)
    assert answer.favoured == "as analysed"
    assert answer["any of them"].ci_low < 0.5 < answer["any of them"].ci_high


def test_a_confounder_can_move_a_learned_reach_further(lagged):
    fixed = netmtp.prepare(table(LAG), GRID, **ROLES | {"summary": "mean"})
    widths = [
        np.ptp(questions.sensitivity(each, 0.2, [0.1]).to_frame().filter(like="bound").to_numpy())
        for each in (fixed, lagged)
    ]
    assert widths[1] > 1.3 * widths[0]


@pytest.mark.parametrize("summary", ["sum", "mean"])
def test_unrecorded_links_are_allowed_for(summary):
    kept = sparse.triu(GRID).toarray() * (np.random.default_rng(0).random((N, N)) > 0.3)
    reach = np.eye(N) + (MEAN if summary == "mean" else GRID.toarray() / 4)
    recorded = sparse.csr_array(kept + kept.T)
    analysis = netmtp.prepare(table(reach, noise=0.2), recorded, **ROLES | {"summary": summary})
    answer, truth = questions.missing_links(analysis, 0.2, 0.3), 0.2 * reach.sum() / N
    assert answer["as recorded"].ci_high < truth
    assert holds(answer["30% missing"], truth, 0.03)


def test_a_panels_links_go_missing_in_every_period():
    chosen = simulate.Ingredients(graph="lattice", periods=4, past="feedback")
    study = simulate.RandomStudy.from_ingredients(chosen, seed=1)
    answers = [
        questions.missing_links(
            netmtp.prepare(study.data, network, **study.arguments | ONCE), 0.25, 0.3, draws=2
        )
        for network in (study.network, dict.fromkeys(study.data["period"], study.network))
    ]
    assert answers[0]["30% missing"].estimate > answers[0]["as recorded"].estimate
    assert answers[1]["30% missing"].estimate == pytest.approx(answers[0]["30% missing"].estimate)


def test_unrecorded_links_need_a_share_and_a_network(lagged):
    for share in (0, 1, -0.1, "some", [], np.nan):
        with pytest.raises(InputError, match="share must be above 0"):
            questions.missing_links(lagged, 0.2, share)
    with pytest.raises(InputError, match="no links to have missed"):
        questions.missing_links(netmtp.prepare(table(LAG), **ROLES | {"summary": "sum"}), 0.2, 0.2)
