"""The default library's boosted trees, against LightGBM's own predictions and known means."""

import pickle

import lightgbm
import numpy as np
import pytest
from scipy.special import expit

from netmtp.learners import Boost, QuickBoost, quick
from netmtp.learners.base import LARGE_FIT
from netmtp.learners.lookup import Lookup
from netmtp.learners.losses import Loss
from netmtp.learners.stacking import hopeful


def columns(n, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.normal(size=(n, 2)), rng.integers(3, size=n), np.ones(n)]), rng


def signal(X):
    return np.sin(2 * X[:, 0]) + (X[:, 1] > 0) * (X[:, 2] - 1)


@pytest.mark.parametrize(("leaves", "least"), [(2, 5), (13, 5), (32, 2), (32, 10_000)])
def test_tables_give_what_walking_the_trees_does(leaves, least):
    X, rng = columns(500, leaves)
    settings = {"num_leaves": leaves, "min_data_in_leaf": least, "verbose": -1, "num_threads": 1}
    booster = lightgbm.train(settings, lightgbm.Dataset(X, signal(X) + rng.normal(size=500)), 12)
    table, new = Lookup.of(booster.model_to_string()), 3 * columns(18_000, 1)[0] - 1
    for column, (cuts, _) in table.columns.items():
        new[: len(cuts), column] = np.where(np.abs(cuts) < 1e-30, 0, cuts)
    assert table(new) == pytest.approx(booster.predict(new, num_threads=1), abs=1e-12)


def squared_errors(kind, rows, seed):
    """Those of our trees and of scikit-learn's, as shares of the true mean's variance."""
    (X, rng), (new, _) = columns(rows, seed), columns(1000, 99)
    link = {"measured": np.asarray, "yes or no": expit, "rate": lambda s: np.exp(s / 2) / 10}[kind]
    mean, sizes = link(signal(X)), rng.integers(5, 200, len(X))
    if kind == "rate":
        y = rng.poisson(mean * sizes) / sizes
        models = [each.fit_rates(X, y, 1.0 * sizes) for each in (QuickBoost(), Boost())]
    else:
        y = rng.normal(mean, 0.5) if kind == "measured" else rng.binomial(1, mean)
        models = [each.fit(X, y) for each in (QuickBoost(), Boost())]
    truth = link(signal(new))
    return [np.mean((model.predict(new) - truth) ** 2) / truth.var() for model in models]


@pytest.mark.parametrize("kind", ["measured", "yes or no", "rate"])
@pytest.mark.parametrize(("rows", "draws", "share"), [(600, 6, 0.5), (LARGE_FIT, 1, 0.25)])
def test_it_learns_each_kind_of_mean_as_well_as_scikit_learn(kind, rows, draws, share):
    ours, peers = np.mean([squared_errors(kind, rows, seed) for seed in range(draws)], axis=0)
    assert ours < min(1.2 * peers, share)


@pytest.mark.parametrize("loads", [True, False])
def test_it_is_boost_without_lightgbm(loads, monkeypatch):
    if not loads:
        monkeypatch.setattr(quick, "_lightgbm", lambda: None)
    for build in (lambda each: each.build(True, 300), lambda each: each.build_for_rates(300)):
        assert (repr(build(QuickBoost())) == repr(build(Boost()))) != loads


def test_a_small_fit_predicts_the_same_after_pickling():
    X, rng = columns(300)
    model = QuickBoost().fit(X, rng.normal(signal(X)))
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize(
    ("errors", "kept"),
    [
        ((1.0, 0.0, 0.5), [0, 1]),  # The last is far behind, and adds nothing.
        ((1.0, 0.5, 0.0), [0, 2]),
        ((0.0, 0.5, 0.5), [0]),
        ((0.0, 0.05, 0.05), [0, 1, 2]),  # They add nothing, but are too near to be ruled out.
        ((1.0, 0.3, 0.5), [0, 1, 2]),  # The last is far behind, but helps.
    ],
)
def test_only_a_candidate_that_is_behind_and_no_help_is_dropped(errors, kept):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(2000, 4)))[0] * 2000**0.5
    assert hopeful(basis[:, 1:] * errors, basis[:, 0], Loss()) == kept
