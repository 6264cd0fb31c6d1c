"""The large study's boosted trees, against LightGBM's own predictions and known means."""

import lightgbm
import numpy as np
import pytest
from scipy.special import expit

from netmtp.learners import Boost, QuickBoost, quick
from netmtp.learners.base import LARGE_FIT
from netmtp.learners.lookup import Lookup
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


@pytest.mark.parametrize("kind", ["measured", "yes or no", "rate"])
def test_it_learns_each_kind_of_mean_as_well_as_scikit_learn(kind):
    (X, rng), (new, _) = columns(LARGE_FIT), columns(1000, 1)
    link = {"measured": np.asarray, "yes or no": expit, "rate": lambda s: np.exp(s / 2) / 10}[kind]
    mean, sizes = link(signal(X)), rng.integers(5, 200, len(X))
    if kind == "rate":
        y = rng.poisson(mean * sizes) / sizes
        models = [each.fit_rates(X, y, 1.0 * sizes) for each in (QuickBoost(), Boost())]
    else:
        y = rng.normal(mean, 0.5) if kind == "measured" else rng.binomial(1, mean)
        models = [each.fit(X, y) for each in (QuickBoost(), Boost())]
    truth = link(signal(new))
    ours, peers = (np.mean((model.predict(new) - truth) ** 2) for model in models)
    assert ours < min(1.2 * peers, truth.var() / 4)


@pytest.mark.parametrize(
    ("rows", "loads", "same"),
    [(LARGE_FIT - 1, True, True), (LARGE_FIT, True, False), (LARGE_FIT, False, True)],
)
def test_it_is_boost_in_a_small_study_and_without_lightgbm(rows, loads, same, monkeypatch):
    if not loads:
        monkeypatch.setattr(quick, "_lightgbm", lambda: None)
    for build in (lambda each: each.build(True, rows), lambda each: each.build_for_rates(rows)):
        assert (repr(build(QuickBoost())) == repr(build(Boost()))) == same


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
    assert hopeful(basis[:, 1:] * errors, basis[:, 0], False, None) == kept
