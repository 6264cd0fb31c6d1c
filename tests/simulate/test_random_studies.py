"""Random studies: their truths against closed forms, and their tables against regressions."""

import attrs
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp.simulate import Ingredients, RandomStudy, random_study

QUICK = dict.fromkeys(("learner", "exposure_learner", "missing_learner"), "linear")
QUICK |= {"folds": netmtp.Folds(2, repeats=1), "n_jobs": 1}


def made(units=150, **ingredients):
    return RandomStudy.from_ingredients(Ingredients(units=units, **ingredients), seed=1)


def around(study, values):
    return study.network.links @ np.asarray(values) / np.maximum(study.network.degree, 1)


def wide(study, column):
    return study.data.pivot(index="id", columns="period", values=column)


@pytest.mark.parametrize(
    "graph", ["planar", "lattice", "small world", "scale free", "nearest", "groups"]
)
def test_a_linear_effect_is_the_shift_times_the_slopes(graph):
    study = made(graph=graph, islands=0.1, exposure_zero=100, shared_errors=0.5)
    linked = study.network.degree > 0
    assert 15 <= (~linked).sum() < 30
    np.testing.assert_allclose(study.effects, 0.2 * (0.6 + 0.4 * linked))


def test_a_bend_and_a_modifier_act_on_a_units_own_exposure():
    study = made(graph="none", bend=0.6, modifier=0.4, exposure_zero=100)
    exposure, slope = study.data["A"] - 100, 0.6 + 0.4 * np.tanh(study.data["L2"])
    curve = np.tanh(exposure + 0.2) - np.tanh(exposure)
    np.testing.assert_allclose(study.effects, 0.2 * slope + 0.6 * curve)


def test_a_chance_policy_exposes_a_share_of_the_unexposed():
    study = made(exposure="yes/no")
    rise = 0.15 * (1 - study.data["A"])
    np.testing.assert_allclose(study.effects, 1.2 * rise + 0.8 * around(study, rise), atol=1e-12)


def test_a_counts_effect_multiplies_its_rate():
    study = made(2000, outcome="count")
    share = study.effects.sum() / study.data["Y"].sum()
    assert share == pytest.approx(np.expm1(0.15 * 0.2), rel=0.02)


@pytest.mark.parametrize(("window", "multiple"), [(1, 1), (2, 1 + 0.3 + 0.7 + 0.5)])
def test_a_window_adds_the_routes_from_the_earlier_exposure(window, multiple):
    routes = {"persistence": 0.3, "lagged_effect": 0.7, "lingering": 0.5}
    study = made(periods=4, window=window, mid_course=True, **routes)
    assert list(study.effects.index.unique("period")) == list(range(window, 5))
    np.testing.assert_allclose(study.effects, 0.2 * multiple)


def test_feedback_carries_an_earlier_exposure_through_the_neighbours():
    study = made(periods=2, window=2, past="feedback")
    first = wide(study, "Y")[1]
    rise = 0.2 + 0.5 * (np.tanh((first + 0.2) / 2) - np.tanh(first / 2))
    np.testing.assert_allclose(study.effects, 0.6 * rise + 0.4 * around(study, rise))


def test_the_table_follows_the_equations_that_give_the_truth():
    study = made(3000, periods=2, lagged_effect=1.0, lingering=0.5, heavy_tails=True)
    a, y, first, second = (wide(study, name) for name in ("A", "Y", "L1", "L2"))
    terms = [a[2], around(study, a[2]), a[1], around(study, a[1]), y[1], first[2]]
    design = np.column_stack([*terms, around(study, second[2]), np.ones(3000)])
    slopes = np.linalg.lstsq(design, y[2], rcond=None)[0]
    np.testing.assert_allclose(slopes[:-1], [0.6, 0.4, 0.6, 0.4, 0.5, 0.8, 0.6], atol=0.12)


@pytest.mark.parametrize("graph", ["planar", "groups", "none"])
def test_a_clustered_exposure_is_constant_within_clusters(graph):
    table = made(graph=graph, clustered=True, periods=3, past="feedback").data
    assert (table.groupby(["cluster", "period"])["A"].nunique() == 1).all()
    assert 15 < table["cluster"].nunique() < 50


def test_dropout_only_removes_rows():
    whole, part = (made(periods=4, past="feedback", dropout=share) for share in (0, 0.1))
    assert 0.6 < (part.data["period"] == 4).sum() / 150 < 0.85
    assert len(part.data.merge(whole.data)) == len(part.data)
    pd.testing.assert_series_equal(whole.effects, part.effects)


@pytest.mark.parametrize("over_time", [{}, {"periods": 4, "window": 2, "dropout": 0.1}])
def test_the_truth_is_about_the_rows_of_the_result(over_time):
    study = made(measured_share=0.5, modifier=0.4, **over_time)
    result = netmtp.estimate(
        study.data, study.network, shift=study.shift, **study.arguments, **QUICK
    )
    members = study.data[study.data["measured"] == 1]
    if over_time:  # A unit counts in the windows at whose start it is present.
        ends = members.assign(period=members["period"] + 1)
        ends = ends[ends["period"].isin(result.units.index.unique("period"))]
        rows = pd.MultiIndex.from_frame(ends[["id", "period"]])
    else:
        rows = members["id"]
    assert study.truth(result) == pytest.approx(study.effects.loc[rows].mean())
    with pytest.raises(netmtp.InputError, match="not about the study's units"):
        made(periods=1 if over_time else 3).truth(result)


def test_a_seed_decides_the_study_and_every_ingredient_varies():
    studies = [random_study(seed, units=40) for seed in range(60)]
    drawn = pd.DataFrame(attrs.asdict(study.ingredients) for study in studies)
    assert (drawn.drop(columns=["units", "contagion", "second_step"]).nunique() > 1).all()
    assert all(np.isfinite(study.effects).all() for study in studies)
    assert all(study.effects.mean() > 0 for study in studies if not study.ingredients.cap)
    again = RandomStudy.from_ingredients(studies[7].ingredients, 7)
    pd.testing.assert_frame_equal(again.data, studies[7].data)


def test_the_other_ingredients_make_way_for_fixed_ones():
    for seed in range(10):
        chosen = random_study(seed, window=2, persistence=0.4, units=40).ingredients
        assert chosen.periods > 1
        assert chosen.past == "feedback"


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"windwo": 2}, "Did you mean 'window'"),
        ({"graph": "latice"}, "Did you mean 'lattice'"),
        ({"periods": 2.5}, "periods must be a whole number"),
        ({"lingering": 1}, "from 0 to 0.95"),
        ({"periods": 1, "dropout": 0.1}, "needs two periods"),
        ({"window": 2, "past": "separate traits"}, "Use window=1"),
        ({"window": 9}, "cannot be longer"),
        ({"seed": -1}, "A seed must be"),
    ],
)
def test_ingredients_that_cannot_be_used_are_refused(fixed, message):
    with pytest.raises(netmtp.InputError, match=message):
        random_study(**{"seed": 0} | fixed)
