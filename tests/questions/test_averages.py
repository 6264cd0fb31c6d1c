import math

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import questions


def test_one_step_groups_and_weights_match_averages_of_unit_scores(analysis, draw):
    analysis = analysis.using(targeting="onestep")
    units = analysis.result(0.25).units
    residual = units["outcome"] - units["fitted"]
    scores = units["weight"] * residual + units["fitted_shifted"] - units["outcome"]
    groups = questions.subgroups(analysis, 0.25, "L3")
    for label, mean in scores.groupby(draw.data["L3"]).mean().items():
        assert groups[label].estimate == pytest.approx(mean)
    sizes = np.exp(draw.data["L1"] / 2)
    answer = questions.weighted(analysis, 0.25, 1e9 * sizes)
    assert answer["weighted"].estimate == pytest.approx(np.average(scores, weights=sizes))
    assert answer["unweighted"].estimate == pytest.approx(scores.mean())
    both = questions.subgroups(analysis, 0.25, "L3", weights=sizes)
    expected = np.average(scores, weights=sizes * draw.data["L3"])
    assert both[1].estimate == pytest.approx(expected)


def test_groups_differ_even_when_the_outcome_model_misses_it(prepare, draw):
    analysis = prepare({"Y": draw.data["Y"] + 3 * draw.data["A"] * draw.data["L3"]})
    gap = questions.subgroups(analysis, 0.25, "L3").difference(1, 0)
    assert gap.ci_low > 0
    assert gap.estimate == pytest.approx(0.75, abs=3 * gap.std_error)


def test_quantiles_make_equal_groups(analysis):
    table = questions.subgroups(analysis, 0.2, "L1", quantiles=4).to_frame()
    assert list(table["n_units"]) == [100] * 4


def test_a_series_is_matched_by_id(analysis, draw):
    by_name = questions.subgroups(analysis, 0.2, "L3").to_frame()
    shuffled = draw.data["L3"].sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(questions.subgroups(analysis, 0.2, shuffled).to_frame(), by_name)


def test_a_series_that_fits_both_by_id_and_by_position_is_refused(prepare, draw):
    analysis = prepare({"id": np.arange(400)[::-1]}, network=None, id="id")
    with pytest.raises(netmtp.InputError, match="matched to the table by id"):
        questions.subgroups(analysis, 0.2, draw.data["L3"].reset_index(drop=True))


def test_small_groups_are_flagged_and_tiny_ones_get_no_interval(analysis):
    answer = questions.subgroups(analysis, 0.2, ["one"] + ["few"] * 20 + ["rest"] * 379)
    assert math.isnan(answer["one"].ci_low)
    assert answer["few"].dof <= 19
    assert any("too few for a reliable" in w and "For few" in w for w in answer.warnings)
    assert not any(w.startswith("For rest") for w in answer.warnings)


def test_a_group_with_few_events_is_flagged(prepare, draw):
    analysis = prepare({"Y": 1 * (draw.data["Y"] > 3)})
    answer = questions.subgroups(analysis, 0.2, "L1", quantiles=3)
    assert any("rarer outcome" in warning for warning in answer.warnings)


def test_groups_that_depend_on_the_exposure_are_flagged(analysis, draw):
    answer = questions.subgroups(analysis, 0.2, draw.data["A"].to_numpy() > 0)
    assert any("predicts A beyond" in warning for warning in answer.warnings)


def test_a_group_can_lack_the_support_that_the_whole_has(prepare, draw):
    chosen = np.arange(400) < 60
    analysis = prepare({"chosen": 1 * chosen}, network=None, covariates=["L1", "L2", "chosen"])
    shift = "selected:1.75,where=chosen"
    assert analysis.result(shift).diagnostics["supported"]
    assert list(questions.subgroups(analysis, shift, "chosen").to_frame()["supported"]) == [1, 0]


@pytest.mark.parametrize(
    ("ask", "given", "message"),
    [
        (questions.subgroups, "L9", "L9"),
        (questions.subgroups, "A", "which the policy changes"),
        (questions.subgroups, "L1", "quantiles=3"),
        (questions.subgroups, [1, 2], "each of the 400"),
        (questions.subgroups, [None] + ["a"] * 399, "no value for"),
        (questions.weighted, "Y", "which the policy changes"),
        (questions.weighted, "L1", "0 or more"),
        (questions.weighted, np.zeros(400), "not all 0"),
        (questions.weighted, ["many"] * 400, "must hold numbers"),
    ],
)
def test_bad_groups_and_weights_are_refused(analysis, ask, given, message):
    with pytest.raises(netmtp.InputError, match=message):
        ask(analysis, 0.2, given)


def test_a_group_within_few_clusters_is_flagged(analysis):
    place = np.arange(400)
    clustered = analysis.using(variance=netmtp.variances.Cluster(place // 16))
    within = questions.subgroups(clustered, 0.2, place < 64)
    across = questions.subgroups(clustered, 0.2, place % 2)
    assert "In effect 4 clusters" in " ".join(within.warnings)
    assert "clusters carry" not in " ".join(across.warnings)
