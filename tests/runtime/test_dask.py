"""Work in other processes: local workers, and a real Dask scheduler on loopback."""

import json
import os
import re
import signal
import threading
import time
import uuid
from functools import partial
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_info
from typer.testing import CliRunner

import netmtp
from netmtp import InputError, questions, simulate
from netmtp.cli.app import app
from netmtp.runtime import cluster, watch
from netmtp.runtime.parallel import Runner
from tests.components import Wild
from tests.panels import worlds as panels
from tests.policies import designs

distributed = pytest.importorskip("distributed")

CHEAP = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
ON_LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}

# Tasks are defined inside the tests, as in a notebook: a worker cannot import them.


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, silence_logs=50, **ON_LOOPBACK
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(params=["processes", "dask"])
def place(request):
    if request.param == "processes":
        return {"n_jobs": 2}
    return {"client": request.getfixturevalue("client")}


@pytest.fixture(scope="module")
def study():
    return simulate.design("scale_free", 200).draw(1).study


def assert_identical(results, expected):
    for result, other in zip(results, expected, strict=True):
        assert (result.effect, result.mean) == (other.effect, other.mean)
        assert result.warnings == other.warnings
        pd.testing.assert_frame_equal(result.units, other.units, check_exact=True)
        pd.testing.assert_frame_equal(result.learners, other.learners, check_exact=True)


@pytest.mark.slow
def test_folds_candidates_and_shifts_give_identical_results(study, place):
    workflow = netmtp.Workflow(**CHEAP | {"learner": "super:[linear,ridge]"}, folds=3)
    shifts = [0.1, 0.25, "multiplicative:1.05"]
    there = attrs.evolve(workflow, **place).prepare(study).results(shifts)
    assert_identical(there, workflow.prepare(study).results(shifts))


@pytest.mark.parametrize(
    ("name", "shifts"), [("three_levels", ["odds:2,level=2", "step:1"]), ("counts", [0.25])]
)
@pytest.mark.slow
def test_levels_and_counts_give_identical_results(name, shifts, place):
    study = simulate.design(name, 200).draw(1).study.using(among="L1 > -1")
    workflow = netmtp.Workflow(**CHEAP, folds=netmtp.Folds(2, repeats=1))
    there = attrs.evolve(workflow, **place).prepare(study).results(shifts)
    assert_identical(there, workflow.prepare(study).results(shifts))


@pytest.mark.slow
def test_plugin_components_and_unseeded_learners_work_in_workers(study, place):
    class Nudge(netmtp.Shift):
        def __init__(self, size):
            self.size = size

        def apply(self, exposure, data):
            return exposure + self.size

    class Located(RegressorMixin, BaseEstimator):
        def __init__(self, forest):
            self.forest = forest

        def fit(self, X, y):
            self.process_, self.fitted_ = os.getpid(), self.forest.fit(X, y)
            return self

        def predict(self, X):
            return self.fitted_.predict(X)

    class Plugin:
        @netmtp.hookimpl
        def netmtp_shifts(self):
            return {"nudge": Nudge}

        @netmtp.hookimpl
        def netmtp_learners(self):
            return {"located": lambda: Located(RandomForestRegressor(3))}

    registry = netmtp.Registry(plugins=False)
    registry.add_plugin(Plugin())
    workflow = netmtp.Workflow(**CHEAP | {"learner": "located"}, registry=registry)
    there, shifts = attrs.evolve(workflow, **place).prepare(study), ["nudge:0.1", "nudge:0.2"]
    assert_identical(there.results(shifts), workflow.prepare(study).results(shifts))
    (models,) = there.fits[0].outcome.models.values()
    assert os.getpid() not in {model.process_ for model in models}


@pytest.mark.slow
def test_large_inputs_reach_each_worker_once(place):
    class Stamped:
        """Takes a new stamp each time it is unpickled."""

        def __reduce__(self):
            return uuid.uuid4, ()

    def look(shared, item):
        return os.getpid(), shared["stamp"], shared["large"][item]

    shared = {"stamp": Stamped(), "large": np.arange(500_000.0)}
    seen = Runner(**place).map(look, shared, range(12), "Looking")
    assert [value for *_, value in seen] == list(range(12))
    assert len({(worker, stamp) for worker, stamp, _ in seen}) == len({row[0] for row in seen}) <= 2


def test_arrays_of_every_layout_arrive_whole(place):
    grid = np.arange(24.0).reshape(4, 6)
    arrays = [np.empty(0), np.int8([1, 2, 3]), grid, grid.T, grid[::2, 1::2], np.empty((2, 0))]
    returned = Runner(**place).map(lambda shared, k: shared[k], arrays, range(6), "Echoing")
    for array, back in zip(arrays, returned, strict=True):
        np.testing.assert_array_equal(back, array, strict=True)


def test_each_task_gets_one_thread(place, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")

    def threads(*_):
        return {pool["num_threads"] for pool in threadpool_info()}

    assert Runner(**place).map(threads, np.ones(1), range(2), "Counting") == [{1}, {1}]


def test_a_tasks_error_arrives_as_it_was_raised(place):
    def refuse(shared, item):
        if item:
            raise InputError("Mend this.")

    with pytest.raises(InputError, match="Mend this"):
        Runner(**place).map(refuse, None, range(2), "Refusing")


def test_a_tasks_connection_error_is_not_taken_for_the_clusters(client):
    def refuse(shared, item):
        raise ConnectionError("The task's own.")

    with pytest.raises(ConnectionError, match="own"):
        Runner(client=client).map(refuse, None, range(2), "Refusing")


def test_a_module_that_the_workers_lack_is_named(client):
    class Absent:
        def __reduce__(self):
            return __import__, ("only_on_the_laptop",)

    with pytest.raises(InputError, match=r"only_on_the_laptop.*same versions and plugins"):
        Runner(client=client).map(max, Absent(), range(2), "Loading")


def test_what_cannot_be_sent_is_refused(place):
    with pytest.raises(InputError, match="cannot be sent"):
        Runner(**place).map(lambda *_: None, threading.Lock(), range(2), "Sending")


@pytest.mark.slow
def test_an_interrupted_study_resumes(client, tmp_path):
    def interrupt(event):
        if event.done == 4:
            raise KeyboardInterrupt

    def run(**options):
        design, method = simulate.design("linear", 80), netmtp.Workflow(**CHEAP)
        return simulate.run(design, method, replicates=8, truth_draws=5, **options)

    events, journal = [], tmp_path / "study.jsonl"
    with pytest.raises(KeyboardInterrupt):
        run(client=client, journal=journal, progress=interrupt)
    resumed = run(client=client, journal=journal, progress=events.append)
    assert events[0].total == 1 + 8 - 4
    pd.testing.assert_frame_equal(resumed, run(), check_exact=True)


@pytest.mark.slow
def test_the_command_line_takes_a_schedulers_address(client, study, tmp_path):
    study.data.to_csv(tmp_path / "units.csv", index=False)
    recipe = netmtp.Recipe(data=tmp_path / "units.csv", exposure="A", outcome="Y", shift=1, **CHEAP)
    recipe.write(tmp_path / "a.toml")
    address, expected = client.scheduler.address, recipe.run().effect
    before = client.cluster.scheduler.n_tasks
    ran = CliRunner().invoke(
        app, ["estimate", str(tmp_path / "a.toml"), "--scheduler", address, "--json"]
    )
    assert json.loads(ran.stdout)["effect"]["std_error"] == expected.std_error
    assert client.cluster.scheduler.n_tasks > before
    assert recipe.run(client=address).effect == expected


def test_a_scheduler_without_workers_or_that_has_stopped_is_named(monkeypatch):
    monkeypatch.setattr(watch, "_FIRST_WORKER_SECONDS", 0.2)
    with distributed.LocalCluster(n_workers=0, silence_logs=50, **ON_LOOPBACK) as empty:
        runner = Runner(client=empty.scheduler_address)
        with pytest.raises(InputError, match="no workers"):
            runner.map(max, 0, range(2), "Waiting")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="Cannot reach"):
        runner.map(max, 0, range(2), "Waiting")


@pytest.mark.parametrize("killed", [1, 2], ids=["one worker", "every worker"])
@pytest.mark.slow
def test_killing_workers_loses_nothing(client, tmp_path, killed):
    client.wait_for_workers(2)
    victims = [nanny.pid for nanny in client.cluster.workers.values()][:killed]
    folder = str(tmp_path)

    def square(shared, item):
        if os.getpid() in victims:
            Path(folder, str(os.getpid())).touch()
            time.sleep(60)  # It is killed here, in the middle of a task.
        return shared[item] ** 2

    def kill():
        deadline = time.monotonic() + 50
        while len(list(tmp_path.glob("[0-9]*"))) < killed and time.monotonic() < deadline:
            time.sleep(0.02)
        for process in victims:
            os.kill(process, signal.SIGKILL)

    (killer := threading.Thread(target=kill)).start()
    squares = Runner(client=client).map(square, np.arange(8), range(8), "Squaring")
    killer.join()
    assert {int(path.name) for path in tmp_path.iterdir()} == set(victims)
    assert squares == [k**2 for k in range(8)]


@pytest.mark.slow
def test_a_panel_gives_the_local_answer(place):
    study = simulate.design("survival", 200).draw().study
    options = CHEAP | {"missing_learner": "linear", "folds": netmtp.Folds(3, repeats=1)}
    here, there = (netmtp.Workflow(**options, **where).run(study, 0.25) for where in ({}, place))
    assert (there.effect, there.observed) == (here.effect, here.observed)


def drawn(name, **changes):
    return simulate.design(name, 120).draw(1).study.using(**changes)


def a_map():
    study = drawn("smooth_map")
    x, y = np.random.default_rng(0).random((2, study.n_units))
    return study.using(data=study.data.assign(x=x, y=y), coordinates=["x", "y"])


def long(table, network=None, **options):
    return netmtp.Study(table, network, **panels.LONG, **options)


def feedback():
    return long(panels.feedback(80), panels.ring(80), window=2)


def leavers():
    return long(panels.events(300, 2, dropout=0.1)[0], survival=True, window=2)


KINDS = {
    "map": (a_map, [0.25], {"folds": netmtp.Folds(2, repeats=2)}),
    "yes or no": (lambda: drawn("yes_no"), ["set:1", "chance:0.55", "odds:2"], {}),
    "experiment": (lambda: drawn("yes_no", propensity=0.5), ["chance:0.6", "odds:2"], {}),
    "levels": (lambda: drawn("three_levels"), ["set:2", "chance:{0: 0.2, 1: 0.3, 2: 0.5}"], {}),
    "splitter": (lambda: drawn("linear"), [0.25], {"folds": KFold(3, shuffle=True)}),
    "missing outcomes": (lambda: drawn("missing_outcomes"), [0.1, 0.25], {}),
    "refitting": (lambda: drawn("linear"), [0.25], {"variance": Wild(3)}),
    "unit effects": (
        lambda: long(panels.lasting(60), panels.ring(60), unit_effects=True),
        [0.1, 0.25],
        {},
    ),
    "dropout": (lambda: drawn("dropout"), [0.25], {}),
}


def here_and_there(client, function, study, **options):
    """What a function makes of an analysis, in this process and on the cluster."""
    options = panels.QUICK | {"folds": netmtp.Folds(2, repeats=1)} | options
    before = client.cluster.scheduler.n_tasks
    both = [function(netmtp.Workflow(**options, client=c).prepare(study)) for c in (None, client)]
    assert client.cluster.scheduler.n_tasks > before
    return both


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_analysis_gives_the_local_result(client, kind):
    make, shifts, options = KINDS[kind]
    here, there = here_and_there(client, lambda each: each.results(shifts), make(), **options)
    assert_identical(there, here)
    assert [each.summary() for each in there] == [each.summary() for each in here]


def with_control():
    study = drawn("linear")
    return study.using(data=study.data.assign(Z=np.random.default_rng(0).random(study.n_units)))


QUESTIONS = {
    "curve": (with_control, 0.25, {"points": 3}),
    "contrast": (with_control, 0.25, {"reference": 0.1}),
    "decompose": (with_control, 0.25, {}),
    "subgroups": (with_control, 0.25, {"by": "Z", "quantiles": 2}),
    "weighted": (with_control, 0.25, {"weights": "Z"}),
    "compare": (with_control, 0.25, {}),
    "sensitivity": (with_control, 0.25, {}),
    "negative_control": (with_control, 0.25, {"outcome": "Z"}),
    "plant": (with_control, 0.25, {"replicates": 2}),
    "place": (a_map, 0.25, {}),
    "interference": (lambda: drawn("yes_no"), "chance:0.6", {"reference": "chance:0.4"}),
    "by_period": (leavers, 0.25, {}),
    "by_lag": (feedback, 0.25, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_each_question_gives_the_local_answer(client, name):
    make, shift, options = QUESTIONS[name]
    question = getattr(questions, name)
    here, there = here_and_there(client, lambda each: question(each, shift, **options), make())
    pd.testing.assert_frame_equal(there.to_frame(), here.to_frame(), check_exact=True)
    assert there.summary() == here.summary()


@pytest.mark.slow
def test_a_study_of_levels_and_panels_gives_the_local_rows(client):
    designs = {name: simulate.design(name, 100) for name in ("yes_no", "feedback")}
    method = netmtp.Workflow(**CHEAP, folds=netmtp.Folds(2, repeats=1))
    here, there = (
        simulate.run(designs, method, replicates=2, truth_draws=2, client=where)
        for where in (None, client)
    )
    pd.testing.assert_frame_equal(there, here, check_exact=True)


@pytest.mark.slow
def test_the_report_is_the_local_one(client, study, tmp_path):
    study.data.to_csv(tmp_path / "units.csv", index=False)
    roles = {"exposure": "A", "outcome": "Y", "shift": 0.25, "folds": 2}
    netmtp.Recipe(data=tmp_path / "units.csv", **roles, **CHEAP).write(tmp_path / "a.toml")

    def report(*flags):
        line = ["report", str(tmp_path / "a.toml"), "--out", str(tmp_path / "a.html"), *flags]
        assert CliRunner().invoke(app, line).exit_code == 0
        return re.sub(r"\d\d:\d\d(:\d\d)?", "", (tmp_path / "a.html").read_text("utf-8"))

    before = client.cluster.scheduler.n_tasks
    assert report("--scheduler", client.scheduler.address).splitlines() == report().splitlines()
    assert client.cluster.scheduler.n_tasks > before


def test_sources_and_several_exposures_give_the_same_answers(place):
    for made, shift in (
        (partial(designs.of_plants, *designs.plants()[:3]), -0.2),
        (partial(designs.of_pollutants, *designs.pollutants()), {"A": -0.2, "B": "cap:1"}),
    ):
        here, there = (made(**where).result(shift).effect for where in ({}, place))
        assert (there.estimate, there.std_error) == pytest.approx((here.estimate, here.std_error))
