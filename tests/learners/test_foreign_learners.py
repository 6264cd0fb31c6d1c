"""Other people's learners: none alters what another sees, and one seed gives one answer."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import sklearn
from sklearn.compose import make_column_transformer
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

import netmtp
from netmtp.learners import Formula, Linear, SuperLearner

L, E, NOISE = np.random.default_rng(0).normal(size=(3, 200))
DATA = pd.DataFrame({"L": L, "A": 5 + L + E, "Y": 2 * L + E + NOISE, "age": pd.cut(L, 2)})


def effect(learner, covariates=("L",), **options):
    roles = {"exposure": "A", "outcome": "Y", "covariates": covariates, "shift": 0.2}
    result = netmtp.estimate(DATA, **roles, learner=learner, exposure_learner="linear", **options)
    assert not result.warnings
    return result.effect.estimate


class Vandal(Linear):
    def fit(self, X, y):
        super().fit(X, y)
        X.iloc[:, :], y[:] = 0, 0
        return self

    def predict(self, X):
        predicted = super().predict(X)
        X.iloc[:, :] = 0
        return predicted


class Fussy(Linear):
    """It refuses the names that XGBoost does."""

    def fit(self, X, y):
        if X.columns.str.contains(r"[\[\]<]").any():
            raise ValueError("feature_names may not contain [, ] or <")
        self.names_ = list(X.columns)
        return super().fit(X, y)

    def predict(self, X):
        assert list(X.columns) == self.names_
        return super().predict(X)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.slow
def test_writing_to_the_input_harms_no_other_candidate(nested):
    first, second = (
        effect(SuperLearner([kind(), Formula("A + I(A**2)")], nested=nested))
        for kind in (Vandal, Linear)
    )
    assert first == second


@pytest.mark.slow
def test_estimators_in_a_grid_are_seeded():
    grid = [{"model": [ExtraTreesRegressor(3, min_samples_leaf=5)]}]
    search = GridSearchCV(Pipeline([("model", LinearRegression())]), grid, cv=2)
    assert effect(search) == effect(search)
    assert grid[0]["model"][0].random_state is None


@pytest.mark.slow
def test_scikit_learns_settings_reach_workers():
    bend = make_column_transformer((PolynomialFeatures(2), ["A"]), remainder="passthrough")
    by_name = make_pipeline(StandardScaler(), bend, LinearRegression())
    with sklearn.config_context(transform_output="pandas"):
        assert effect(by_name) == effect(by_name, n_jobs=2)


def test_names_are_made_plain_only_for_learners_that_need_it():
    usual = effect(Linear(), ["L", "age"])
    assert effect(Fussy(), ["L", "age"]) == pytest.approx(usual)
    level = f"age_{DATA['age'].cat.categories[0]}"
    assert effect(Formula(f"A + L + Q({level!r})"), ["L", "age"]) == pytest.approx(usual)


def test_a_refusal_gives_the_columns_that_learners_see():
    encode = make_column_transformer((OneHotEncoder(), ["age"]), remainder="passthrough")
    with pytest.raises(netmtp.InputError, match=r"columns 'A', 'L', 'age_\("):
        effect(make_pipeline(encode, LinearRegression()), ["L", "age"])


@pytest.mark.slow
def test_a_spline_is_patsys_within_the_data_and_straight_beyond():
    x = pd.DataFrame({"x": np.linspace(0, 1, 50)})
    model = pickle.loads(pickle.dumps(Formula("bs(x, df=5)").fit(x, x["x"] ** 3)))
    np.testing.assert_allclose(model.result_.model.exog, patsy.dmatrix("bs(x, df=5)", x))
    beyond = model.predict(pd.DataFrame({"x": [-1, 0.5, 2, 3]}))
    np.testing.assert_allclose(beyond, [0, 0.125, 4, 7], atol=1e-8)
    assert effect(Formula("bs(A, df=4) + cr(L, df=3)"), n_jobs=2) == pytest.approx(0.2, abs=0.06)


@pytest.mark.slow
def test_workers_find_a_learner_in_a_folder_that_was_added_later(tmp_path, monkeypatch):
    analysis = netmtp.testing.Example.draw(100).analysis.using(n_jobs=2)
    expected = analysis.result(0.25).effect
    source = "from netmtp.learners import Linear\nclass Late(Linear): ...\n"
    (tmp_path / "late_learner.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert analysis.using(learner=__import__("late_learner").Late()).result(0.25).effect == expected
