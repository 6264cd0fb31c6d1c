"""What a large study saves on: none of it may leak a unit into its own fit, or vary with cores."""

import threading

import attrs
import numpy as np
import pytest
from scipy import sparse

import netmtp
from netmtp.core import Split
from netmtp.core.dependence import fields, tiles
from netmtp.data import arrays
from netmtp.learners import Ridge, SuperLearner
from netmtp.numerics import tall
from netmtp.runtime import parallel
from netmtp.runtime.parallel import Runner
from netmtp.runtime.threads import side_by_side
from netmtp.stages.crossfit import cross_fit
from netmtp.stages.learning import LearningTask
from tests.worlds import CHEAP, ROLES, World, YesNoWorld, random_links


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel.joblib, "cpu_count", lambda: 2)


def regression(n, learner=None, y=None):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2))
    y = np.abs(X[:, 0]) + (X[:, 1] > 1) + rng.normal(size=n) if y is None else y
    task = LearningTask("outcome", learner or SuperLearner(), (X,), ("a", "b"), y)
    return task, Split(np.arange(n) % 5, rng.permutation(n), 0, alike=True)


@pytest.mark.parametrize("fold", [1, 3])
def test_a_shared_search_never_sees_the_units_that_it_serves(fold):
    task, split = regression(8000)
    assert len(list(task.scouting(split))) == 2
    other = attrs.evolve(task, y=task.y + (split.fold == fold) * 9 * (task.X[0][:, 0] > 0.5))
    first, second = (cross_fit([each], split, Runner())[0].held_out for each in (task, other))
    changed = first["Adaptive"] != second["Adaptive"]
    assert not changed[split.fold == fold].any()
    assert changed[split.fold != fold].all()


@pytest.mark.parametrize(("n", "dropped"), [(6245, []), (6255, ["Boost"])])
def test_a_hopeless_candidate_is_fitted_once_and_still_listed(n, dropped):
    task, split = regression(n)
    (fit,) = cross_fit([task], split, Runner())
    table = fit.table.set_index("candidate")
    assert list(fit.dropped) == dropped
    assert set(table.index) == {"Ridge", "Adaptive", "Boost"}
    assert table.loc["Adaptive", "weight"] > 0.8
    assert (table["failure"] == "").all()
    assert table["risk"].between(0.9, 1.6).all()


@pytest.mark.parametrize(
    ("folds", "tried"),
    [(5, True), ("band", False), (netmtp.Folds(5, groups="band"), False), (2, False)],
)
def test_only_random_folds_stand_for_each_other(folds, tried):
    world = World(11_000)
    study = netmtp.Study(world.data.assign(band=np.arange(11_000) % 7), **ROLES)
    rule = folds if isinstance(folds, netmtp.Folds) else netmtp.Folds(folds)
    assert regression(11_000)[0].has_trial(rule.splits(study, 0)[0]) == tried


class OwnLibrary(SuperLearner):
    def library(self):
        return {"mine": Ridge()}


@pytest.mark.parametrize(
    ("n", "learner", "events", "rows"),
    [
        (125_000, None, None, 100_000),
        (1_000_000, None, None, 400_000),
        (1_000_000, None, 1000, 800_000),
        (1_000_000, SuperLearner([Ridge()]), None, 800_000),
        (1_000_000, OwnLibrary(), None, 800_000),
    ],
)
def test_only_the_default_library_takes_a_sample(n, learner, events, rows):
    task, split = regression(n, learner, events and 1.0 * (np.arange(n) < events))
    taken = task.train(split, 2)
    assert len(taken) == pytest.approx(rows, abs=1)
    assert (split.fold[taken] != 2).all()


@pytest.mark.slow
@pytest.mark.parametrize("yes_no", [False, True])
def test_threads_and_workers_give_the_numbers_of_one_core(yes_no):
    world = YesNoWorld(17_000) if yes_no else World(17_000)
    shifts = ["chance:0.6", "odds:2", "set:1"] if yes_no else [0.1, 0.2, 0.3]
    alone, *others = (
        netmtp.prepare(world.data, world.links, **ROLES, n_jobs=n_jobs).results(shifts)
        for n_jobs in (1, None, 2)
    )
    for results in others:
        for one, other in zip(alone, results, strict=True):
            assert one.effect == other.effect
            assert one.units.equals(other.units)
    if not yes_no:
        truth, effect = world.effect(world.exposure + 0.3), alone[2].effect
        assert abs(effect.estimate - truth) < 3 * effect.std_error


class Watched(Ridge):
    threads = set()  # noqa: RUF012

    def predict(self, X):
        self.threads.add(threading.current_thread())
        return super().predict(X)


def test_a_users_learner_is_never_run_in_a_thread():
    world = World(5000)
    netmtp.prepare(world.data, world.links, **ROLES, **CHEAP | {"learner": Watched()}).result(0.2)
    assert Watched.threads == {threading.current_thread()}


@pytest.mark.parametrize(("n_jobs", "shared"), [(None, True), (1, False), (2, False)])
def test_threads_are_used_unless_a_number_of_jobs_is_given(n_jobs, shared):
    with Runner(n_jobs).here():
        used = side_by_side(lambda _: threading.current_thread(), range(4), True)
        with pytest.raises(ZeroDivisionError):
            side_by_side(lambda k: 1 / k, range(4), True)
    assert (threading.current_thread() not in used) == shared


def test_tiles_hold_the_same_matrix(monkeypatch):
    monkeypatch.setattr(tiles, "_ROWS", 64)
    links = random_links(1000, np.random.default_rng(0), directed=True)
    links.data = np.random.default_rng(1).random(links.nnz)
    tiled = tiles.tiled(links)
    assert isinstance(tiled, tiles.Tiled)
    vector = np.random.default_rng(2).normal(size=1000)
    assert tiled @ vector == pytest.approx(links.toarray() @ vector)
    assert tiled.T @ vector == pytest.approx(links.toarray().T @ vector)
    path = sparse.eye_array(1000, k=1, format="csr")
    assert tiles.tiled(path) is path


@pytest.mark.parametrize("name", ["smooth_map", "counts", "missing_outcomes", "lasting"])
@pytest.mark.slow
def test_working_in_blocks_and_single_precision_changes_no_answer(name, monkeypatch):
    design = netmtp.simulate.design(name, 300)
    workflow = netmtp.Workflow(**CHEAP, folds=netmtp.Folds(3, repeats=1))
    whole = workflow.run(design.draw().study, design.shift)
    limits = {
        tall: {"_ROWS": 70, "_MOST_DOUBLES": 10},
        fields: {"_LARGE_MAP": 50, "_HELD_VALUES": 1, "_KEPT_VALUES": 1},
        tiles: {"_ROWS": 32},
        arrays: {"_ROWS": 30},
    }
    for module, values in limits.items():
        for constant, value in values.items():
            monkeypatch.setattr(module, constant, value)
    parts = workflow.run(design.draw().study, design.shift)
    for one, other in ((whole.effect, parts.effect), (whole.mean, parts.mean)):
        assert other.estimate == pytest.approx(one.estimate, abs=1e-3 * one.std_error)
        assert other.std_error == pytest.approx(one.std_error, rel=5e-3)
