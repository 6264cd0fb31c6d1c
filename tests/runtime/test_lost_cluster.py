"""A cluster that is lost ends the run with one message; one that is only slow does not."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time

import attrs
import pytest

import netmtp
from netmtp import simulate
from netmtp.runtime import ClusterError, cluster, watch
from netmtp.runtime.cluster import connected, on_cluster
from tests.panels import worlds as panels
from tests.runtime.clusters import PATIENCE, Cluster, until
from tests.worlds import CHEAP

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="processes are stopped by signals")

ON_LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(watch, "_TICK_SECONDS", 0.05)
    monkeypatch.setattr(watch, "_RECONNECT_SECONDS", 0.2)
    monkeypatch.setattr(watch, "_NEXT_WORKER_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "_PARTING_SECONDS", 0.2)


@pytest.fixture
def real(tmp_path):
    with Cluster(tmp_path) as started:
        started.add_worker()
        yield started


def finish(client, items=(0, 0)):
    """The results of tasks that sleep for so many seconds."""
    return sorted(on_cluster(client, lambda index, item: (index, time.sleep(item)), items))


def under_way(client):
    """A run with one task done, and one that will not end."""
    results = on_cluster(client, lambda index, item: (index, time.sleep(item)), [0, 0, 600])
    assert next(results)
    return results


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_scheduler_that_stops_is_named_in_that_run_and_the_next(real, how):
    with connected(real.address) as client:
        results = under_way(client)
        real.scheduler.send_signal(getattr(signal, how))
        with pytest.raises(ClusterError, match=f"{real.address}: it has stopped"):
            list(results)
        with pytest.raises(ClusterError, match=r"it has stopped|lost its scheduler"):
            finish(client)


@pytest.mark.slow
def test_a_scheduler_killed_while_the_data_are_sent_is_named(real, caplog, monkeypatch):
    class Fatal:
        def __reduce__(self):
            real.scheduler.kill()
            real.scheduler.wait()
            return int, ()

    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    monkeypatch.setattr(cluster, "_PARTING_SECONDS", PATIENCE)
    with pytest.raises(ClusterError, match="it has stopped"):
        list(on_cluster(real.address, Fatal(), range(2)))
    assert "Traceback" not in caplog.text


@pytest.mark.slow
def test_a_frozen_scheduler_is_named_at_every_point_and_can_come_back(real, monkeypatch):
    with connected(real.address) as client:
        finish(client)
        results = on_cluster(client, lambda index, item: (index, item), range(50))
        next(results)
        real.scheduler.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as patch:
            patch.setattr(watch, "_SILENT_SECONDS", 0.3)
            patch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
            with pytest.raises(ClusterError, match="has not answered"):
                list(results)
            with pytest.raises(ClusterError, match="has not answered"):
                finish(client)
            with pytest.raises(ClusterError, match="Cannot reach"):
                finish(real.address)
        real.scheduler.send_signal(signal.SIGCONT)
        assert len(finish(client)) == 2


@pytest.mark.slow
@pytest.mark.parametrize("when", ["in a step", "between steps"])
def test_workers_that_are_gone_for_good_are_named(real, when):
    results = on_cluster(real.address, lambda index, item: (index, item), range(50))
    next(results)
    if when == "between steps":
        results.close()
        results = on_cluster(real.address, max, range(2))
    real.workers[0].kill()
    real.workers[0].wait()
    with pytest.raises(ClusterError, match="lost all its workers"):
        list(results)


@pytest.mark.slow
def test_late_first_workers_and_long_tasks_are_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "_SILENT_SECONDS", 1.5)
    with Cluster(tmp_path) as real:
        (late := threading.Timer(0.2, real.add_worker)).start()
        try:
            assert len(finish(real.address, [2, 0])) == 2
        finally:
            late.join()


@pytest.mark.slow
def test_a_task_that_keeps_killing_its_worker_is_named(monkeypatch):
    monkeypatch.setattr(watch, "_NEXT_WORKER_SECONDS", PATIENCE)
    monkeypatch.setattr(cluster, "_ATTEMPTS", 2)
    with (
        distributed.LocalCluster(n_workers=1, silence_logs=50, **ON_LOOPBACK) as local,
        pytest.raises(ClusterError, match="keep dying"),
    ):
        list(on_cluster(local.scheduler_address, lambda *_: os._exit(1), range(2)))


@pytest.mark.slow
def test_the_command_line_says_so_plainly_and_the_journal_keeps_its_work(real, tmp_path):
    journal = tmp_path / "study.jsonl"
    line = "-m netmtp simulate linear --n 60 --replicates 300 --truth-draws 2 --folds 2"
    line += " --learner linear --exposure-learner linear --scale-learner constant"
    command = [sys.executable, *line.split(), "--journal", journal, "--scheduler", real.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            until(lambda: journal.exists() and journal.read_text().count("\n") > 2)
            real.scheduler.kill()
            kept, (_, said) = journal.read_text(), run.communicate(timeout=PATIENCE)
        finally:
            run.kill()
    (message,) = [each for each in said.splitlines() if not each.startswith("Simulating: ")]
    assert message.startswith(f"Error: Lost the scheduler at {real.address}")
    assert run.returncode == 2
    assert journal.read_text().startswith(kept)


@pytest.fixture(scope="module")
def closed():
    with distributed.LocalCluster(n_workers=0, silence_logs=50, **ON_LOOPBACK) as local:
        client = distributed.Client(local, set_as_default=False)
        client.close()
    return client


@pytest.mark.parametrize("question", ["compare", "by_period"])
def test_a_question_does_not_take_the_loss_for_a_row_without_an_estimate(closed, question):
    one_split = {"folds": netmtp.Folds(2, repeats=1)}
    if question == "compare":
        analysis = netmtp.Workflow(**CHEAP, **one_split).prepare(
            simulate.design("linear", 60).draw().study
        )
    else:
        analysis = panels.prepare(panels.events(200, 2)[0], survival=True, window=2, **one_split)
    whole = analysis.estimate(analysis.identify(0.25))
    analysis.estimate_all = lambda estimands: [whole]
    analysis.workflow = attrs.evolve(analysis.workflow, client=closed)
    with pytest.raises(ClusterError, match="client is closed"):
        analysis.ask(question, 0.25)


def test_a_study_does_not_record_the_loss_as_a_refusal():
    def method(study, shift):
        raise ClusterError("Lost.")

    with pytest.raises(ClusterError):
        simulate.run(simulate.design("linear", 60), method, replicates=2, truth_draws=2)
