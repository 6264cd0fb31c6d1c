import numpy as np
import pandas as pd
import pytest
from netmtp_boost import BoostedRiesz, LightGBM, XGBoost
from scipy.stats import norm

import netmtp
from netmtp.testing import Example, parametrize_with_checks

RATIOS = ["boosted_riesz", "boosted_riesz:smooth_start=false"]
POLICIES = {"additive:0.25": {"add": 0.25}, "multiplicative:1.1": {"multiply": 1.1}}


@parametrize_with_checks(
    {"learner": ["lightgbm", "xgboost", "boosted_library"], "density_ratio": RATIOS}
)
def test_conformance(component, check):
    check(component)


@pytest.mark.parametrize("learner", [LightGBM, XGBoost])
def test_trees_learn_steps_whatever_the_names_and_units(learner):
    rng = np.random.default_rng(0)
    columns = pd.DataFrame(rng.normal(size=(2000, 2)), columns=["region[north]", "a, <b>"])
    truth = 2.0 * (columns > 0).all(axis=1).to_numpy()
    target = truth + rng.normal(size=2000) / 2
    for scale, offset in ((1, 0), (1e-9, 0), (1, 1e9)):
        model = learner().fit(columns * scale + offset, target * scale + offset)
        predicted = (model.predict(columns * scale + offset) - offset) / scale
        assert np.abs(predicted - truth).mean() < 0.12


@pytest.mark.parametrize("learner", [LightGBM, XGBoost])
def test_options_reach_the_library(learner):
    columns = np.arange(200.0)[:, None]
    stump = learner(options={"n_estimators": 1, "max_depth": 1}).fit(columns, columns[:, 0])
    assert len(set(stump.predict(columns))) == 2


@pytest.mark.parametrize("engine", ["lightgbm", "xgboost"])
def test_the_library_picks_the_glm_when_it_is_right_and_trees_when_not(engine):
    example = Example.draw(600)
    stepped = Example(example.data.eval("Y = Y + 8 * (L2 > 0) * (L1 > 0)"), example.network)
    picks = []
    for each in (example, stepped):
        result = each.analysis.using(learner=f"boosted_library:{engine}", folds=3).result(0.25)
        table = result.learners.query("model == 'outcome'").set_index("candidate")
        assert len(table) == 6
        assert table["risk"].notna().all()
        picks.append(table["weight"].idxmax())
    assert picks[0] == "GLM"
    assert picks[1].startswith(engine)


@pytest.mark.parametrize("shift", POLICIES)
@pytest.mark.parametrize(("name", "bound"), list(zip(RATIOS, (0.25, 0.4), strict=True)))
def test_weights_approach_the_closed_form(name, bound, shift):
    errors = []
    for n_units in (500, 10_000):
        analysis = Example.draw(n_units, seed=1).analysis.using(density_ratio=name)
        estimand = analysis.identify(shift)
        truth = Example.true_ratio(estimand.observed, **POLICIES[shift])
        weights = analysis.estimate(estimand).weight
        errors.append(np.abs(weights - truth).mean() / np.abs(1 - truth).mean())
    assert errors[1] < min(bound, errors[0])


def test_trees_find_what_the_smooth_start_misses():
    rng = np.random.default_rng(0)
    observed = rng.normal(size=(8000, 1)) / 2 + rng.choice([-1, 1], (8000, 1))
    points = np.linspace(-1.5, 1.5, 50)[:, None]
    before, after = (norm.pdf(x, [-1, 1], 0.5).sum(axis=1) for x in (points, points - 0.2))
    boosted, smooth = (
        np.abs(ratio.fit(observed, observed + 0.2, 0)(points) - after / before).mean()
        for ratio in (BoostedRiesz(), netmtp.ratios.Residual())
    )
    assert boosted < smooth / 2


@pytest.mark.parametrize("spec", ["boosted_riesz:trees=0", "boosted_riesz:learning_rate=-1"])
def test_bad_settings_are_refused(spec):
    with pytest.raises(netmtp.InputError, match="Cannot make"):
        netmtp.Registry().create("density_ratio", spec)


@pytest.mark.parametrize("name", ["lightgbm", "xgboost"])
def test_too_many_trees_are_refused(name):
    with pytest.raises(netmtp.InputError, match="from 1 to 100,000"):
        Example.draw().analysis.using(learner=f"{name}:trees=100001").result(0.1)


def test_two_workers_give_the_same_result():
    analysis = Example.draw().analysis.using(
        learner="super:[lightgbm,xgboost]", density_ratio="boosted_riesz", folds=3
    )
    there = analysis.using(n_jobs=2).results([0.1, 0.2])
    assert [r.effect for r in there] == [r.effect for r in analysis.results([0.1, 0.2])]
    assert there[0].components.set_index("role").loc["learner", "uses"].startswith("netmtp-boost")
