"""Summaries against hand calculation."""

import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, Network, Over, summaries
from tests.worlds import World, random_links

# Unit 0 is reached by 1 and 2, unit 1 by 0 and itself, unit 2 by all the rest, and unit 3 by none.
NETWORK = Network.from_matrix([[0, 1, 3, 0], [2, 4, 0, 0], [1, 1, 0, 8], [0, 0, 0, 0]])
VALUES = np.array([1.0, -2.0, 5.0, 3.0])
TABLE = pd.DataFrame({"people": [1, 2, 0, 3]})


@pytest.mark.parametrize(
    ("summary", "expected"),
    [
        ("sum", [13, -6, 23, 0]),
        ("mean", [13 / 4, -1, 2.3, 0]),
        ("sum:include_self=false", [13, 2, 23, 0]),
        ("sum:include_self=no", [13, 2, 23, 0]),
        ("sum:include_self=true", [14, -6, 28, 3]),
        ("mean:include_self=true", [14 / 5, -1, 28 / 11, 3]),
        ("sum:weighted=false", [3, -1, 2, 0]),
        ("sum:min_weight=2", [15, -8, 24, 0]),
        ("mean:min_share=0.2", [13 / 4, -1, 3, 0]),
        ("sum:by=people", [-4, -14, 69, 0]),
        ("mean:by=people", [-2, -1.4, 69 / 27, 0]),
        ("count", [2, 1, 3, 0]),
        ("count:above=0", [1, 1, 2, 0]),
        ("max", [5, 1, 3, 0]),
        ("min", [-2, 1, -2, 0]),
        ("top:2", [[5, -2], [1, 0], [3, 1], [0, 0]]),
        (np.median, [1.5, 1, 1, 0]),
    ],
)
def test_each_summary_by_hand(summary, expected):
    made = netmtp.Workflow().create("summary", summary)
    np.testing.assert_allclose(made.apply(VALUES, NETWORK, TABLE), expected)


def test_the_outcome_model_sees_the_documented_columns():
    world = World(150)
    seen = world.prepare().identify(0.2).observed
    assert list(seen) == ["A", "A_sum", "L1", "L2", "L1_sum", "L2_sum", "n_neighbours"]
    np.testing.assert_allclose(seen.L1_sum, world.links @ world.data.L1)
    weighted = World(150, links=2 * world.links).prepare().identify(0.2).observed
    np.testing.assert_allclose(weighted.total_weight, 2 * seen.n_neighbours)


def test_the_shift_comes_before_the_summary_and_leaves_covariates_alone():
    world = World(150)
    estimand = world.prepare().identify("bounded:0.5,upper=3")
    moved = np.where(world.exposure + 0.5 <= 3, world.exposure + 0.5, world.exposure)
    np.testing.assert_allclose(estimand.shifted.A_sum, world.links @ moved)
    pd.testing.assert_frame_equal(estimand.shifted.iloc[:, 2:], estimand.observed.iloc[:, 2:])


def test_each_summary_may_have_its_own_network():
    world = World(2000, curvature=0)
    other = random_links(2000, np.random.default_rng(1), directed=True)
    world.data["Y"] += other @ world.exposure
    both = ["sum", Over("sum", other, name="other")]
    result = world.prepare(summary=both).result(0.2)
    truth = world.effect(world.exposure + 0.2) + 0.2 * other.sum() / 2000
    assert result.settings["exposure_columns"] == ["A", "A_sum", "A_other"]
    assert result.effect.estimate == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("summary", ["sum:min_share=5", "top:0", "sum:0.05", "sum:by=L1"])
def test_impossible_settings_are_refused(summary):
    with pytest.raises(InputError):
        World(150).prepare(summary=summary).identify(0.2)


def test_a_summary_that_is_not_finite_is_named():
    with pytest.raises(InputError, match="'function' is not finite"):
        World(150).prepare(summary=summaries.Function(lambda values: np.nan)).identify(0.2)
