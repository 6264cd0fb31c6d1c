"""Cross-fitting, users' learners, and seeds."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import netmtp
from netmtp import Folds, InputError
from netmtp.learners import Formula, SuperLearner
from tests.worlds import World


class Witness(RegressorMixin, BaseEstimator):
    """Fails if it is asked about a value of `column` that it was trained on."""

    def __init__(self, column="L1"):
        self.column = column

    def fit(self, X, y):
        self.seen_, self.model_ = set(X[self.column]), LinearRegression().fit(X, y)
        return self

    def predict(self, X):
        if self.seen_ & set(X[self.column]):
            raise RuntimeError("trained on this unit")
        return self.model_.predict(X)


class RatioWitness(netmtp.DensityRatio):
    """Gives the weight 2 to either copy of a unit that it was trained on, and 1 to any other."""

    def columns(self, problem):
        return problem.raw_columns

    def fit(self, observed, shifted, seed):
        np.testing.assert_array_equal(observed[:, 2], shifted[:, 2])
        return lambda columns: 1.0 + np.isin(columns[:, 2], observed[:, 2])


class Broken(RegressorMixin, BaseEstimator):
    def __init__(self, how="raises"):
        self.how = how

    def fit(self, X, y):
        if self.how == "raises":
            raise RuntimeError("out of order")
        self.largest_ = X.A.max() + 1
        return self

    def predict(self, X):
        return np.where((self.how == "nan") | (self.largest_ < X.A), np.nan, 2 * X.A + X.L1)


def binary_world(n=400, offset=-4):
    world = World(n, curvature=0)
    chance = 1 / (1 + np.exp(-offset - world.mean(world.exposure) / 2))
    world.data["Y"] = np.random.default_rng(1).random(n) < chance
    return world


@pytest.mark.parametrize("folds", [2, 5, Folds(3, repeats=2), np.arange(200) % 4])
def test_no_unit_is_predicted_by_a_model_trained_on_it(folds):
    world = World(200)
    world.data.loc[:29, "Y"] = np.nan
    models = dict.fromkeys(("learner", "exposure_learner", "missing_learner"), Witness())
    analysis = world.prepare(folds=folds, density_ratio=RatioWitness(), **models)
    for split in analysis.estimate(analysis.identify(0.3)).predictions:
        assert (split.ratio == 1).all()


def test_the_witnesses_notice_when_there_is_no_cross_fitting():
    with pytest.raises(InputError, match="trained on this unit"):
        World(200).prepare(folds=1, learner=Witness()).result(0.3)
    result = World(200).prepare(folds=1, density_ratio=RatioWitness()).result(0.3)
    assert (result.units.weight == 2).all()


def test_a_nested_super_learner_hides_a_unit_from_the_weights_too():
    def first_prediction(outcome):
        world = World(200)
        world.data.loc[0, "Y"] = outcome
        learner = SuperLearner(["linear", "constant"], nested=True)
        return world.prepare(learner=learner).fits[0].outcome.predictions[0]

    assert first_prediction(0) == first_prediction(500)


def test_groups_share_a_fold():
    world = World(200)
    world.data["L1"] = world.data.L1.round(1)
    analysis = world.prepare(learner=Witness(), folds=Folds(4, groups="L1"))
    folds = pd.Series(analysis.fits[0].split.fold)
    assert folds.nunique() == 4
    assert (folds.groupby(world.data.L1).nunique() == 1).all()


@pytest.mark.slow
def test_repeated_cross_fitting_depends_less_on_the_seed():
    def spread(repeats):
        analyses = (World(120).prepare(folds=Folds(2, repeats=repeats), seed=s) for s in range(7))
        return np.std([each.estimate(each.identify(0.3)).effect for each in analyses])

    assert spread(6) < 0.7 * spread(1)


@pytest.mark.parametrize("learner", ["linear", LogisticRegression(), "boost", "forest:trees=10"])
@pytest.mark.parametrize("targeting", ["tmle", "onestep"])
def test_a_binary_outcome_gets_probabilities_and_stays_in_bounds(learner, targeting):
    result = binary_world(offset=1.5).prepare(learner=learner, targeting=targeting).result(0.3)
    assert result.units.fitted.between(0, 1, inclusive="neither").all()
    assert result.units.fitted.nunique() > 10
    assert 0.8 < result.mean.ci_low < result.mean.ci_high <= 1


def test_a_classifier_that_cannot_give_the_mean_is_refused():
    with pytest.raises(InputError, match="Use a regressor"):
        World(200).prepare(learner=LogisticRegression()).result(0.3)
    with pytest.raises(InputError, match="gives no probabilities"):
        binary_world().prepare(learner=LinearSVC()).result(0.3)


def test_a_pipeline_and_a_formula_pick_columns_by_name():
    picked = make_column_transformer((StandardScaler(), ["A", "A_sum", "L1"]))
    pipeline, formula = (
        World(200).prepare(learner=learner).result(0.3).units.fitted_shifted
        for learner in (make_pipeline(picked, LinearRegression()), Formula("Y ~ A + A_sum + L1"))
    )
    np.testing.assert_allclose(pipeline, formula)


@pytest.mark.parametrize("how", ["raises", "nan", "nan when shifted"])
def test_the_library_carries_on_without_a_learner_that_fails(how):
    world = World(200)
    world.data["Y"] = 2 * world.data.A + world.data.L1 + world.data.Y / 100
    library = SuperLearner({"faulty": Broken(how), "constant": "constant"})
    result = world.prepare(learner=library).result(2)
    assert result.effect == world.prepare(learner="constant").result(2).effect
    assert any("'faulty' was left out of the outcome" in warning for warning in result.warnings)


@pytest.mark.parametrize("kind", ["super", "discrete"])
def test_each_candidates_risk_and_weight_are_shown(kind):
    world = World(300, curvature=0)
    result = world.prepare(learner=f"{kind}:[constant,linear,'forest:trees=5']").result(0.3)
    table = result.learners.query("model == 'outcome'").set_index("candidate")
    assert table.risk["Constant"] == pytest.approx(world.data.Y.var(), rel=0.05)
    assert table.risk["Linear"] == pytest.approx(1, rel=0.2)
    assert table.weight["Linear"] >= (1 if kind == "discrete" else 0.8)


@pytest.mark.parametrize("power", [1, 9])
@pytest.mark.parametrize("targeting", ["tmle", "tmle:logistic"])
def test_pure_noise_and_very_skewed_outcomes(power, targeting):
    world = World(200)
    world.data["Y"] = np.random.default_rng(1).exponential(size=200) ** power
    result = world.prepare(learner="super", targeting=targeting).result(0.3)
    np.testing.assert_allclose(result.learners.groupby("model").weight.sum(), 1)
    assert result.diagnostics["converged"]
    assert abs(result.diagnostics["estimating_equation"]) < 1e-9 * world.data.Y.std()
    assert abs(result.effect.estimate) < 3 * result.effect.std_error


@pytest.mark.slow
def test_one_seed_gives_identical_results_with_one_worker_or_two():
    unseeded = make_pipeline(StandardScaler(), ExtraTreesRegressor(5))
    first, again, shared_out, other = (
        World(200).prepare(learner=unseeded, seed=seed, n_jobs=jobs).result(0.3)
        for seed, jobs in ((3, 1), (3, 1), (3, 2), (4, 1))
    )
    assert first.effect == again.effect == shared_out.effect != other.effect
    pd.testing.assert_frame_equal(first.units, shared_out.units, check_exact=True)
    assert unseeded[-1].random_state is None
