"""What the replication scripts share: their options, their journals and their comparators.

Each script's `main` takes its arguments as a list, and gives its figures for the manual by name.
"""

import argparse
import hashlib
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

import netmtp
from netmtp import simulate

SEED = 2412
"""The seed of the documented figures. The defaults were tuned on other seeds."""
_LIBRARIES = ("lightgbm", "numpy", "scikit-learn", "scipy")


def parser(description, replicates=100):
    """The options that every study takes."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--replicates", type=int, default=replicates)
    options.add_argument("--jobs", type=int, default=-1, help="worker processes")
    options.add_argument("--scheduler", help="a Dask scheduler's address")
    options.add_argument("--seed", type=int, default=SEED)
    options.add_argument("--out", type=Path, default=Path("replication-output"))
    return options


def code_digest():
    """It changes with netmtp's source and its libraries, so that no stale journal is resumed."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for path in sorted(Path(netmtp.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _journal(name, options):
    return options.out / "journals" / code_digest() / f"{name}.journal"


@contextmanager
def _workers(name, options):
    """The arguments that say where a study runs, and show its progress."""
    if options.scheduler:
        from distributed import Client

        with Client(options.scheduler) as client:  # Workers import these scripts' functions.
            for path in sorted(Path(__file__).parent.glob("*.py")):
                client.upload_file(str(path), load=False)
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name)
        yield {
            "n_jobs": options.jobs,
            "client": options.scheduler,
            "progress": lambda event: bar.update(task, completed=event.done, total=event.total),
        }


def run(name, designs, methods, options, replicates=None):
    """Run a simulation, or resume it, and summarise it in NAME.csv."""
    with _workers(name, options) as workers:
        rows = simulate.run(
            designs,
            methods,
            replicates=replicates or options.replicates,
            seed=options.seed,
            journal=_journal("simulations", options),  # One, so that a truth is found once.
            **workers,
        )
    table = simulate.performance(rows)
    table.to_csv(options.out / f"{name}.csv", index=False)
    return table


def each(name, task, shared, items, options):
    """``[task(shared, item) for item in items]``, on the workers; it resumes as `run` does.

    The name must tell one `shared` from another, and the results must suit JSON.
    """
    journal = simulate.Journal(_journal(f"{name}-{options.seed}", options))
    with journal as done, _workers(name, options) as workers:
        todo = [item for item in items if repr(item) not in done.entries]
        runner = netmtp.Workflow(**workers).runner
        for place, found in runner.as_completed(task, shared, todo, name):
            done.add(repr(todo[place]), found)
    return [done.entries[repr(item)] for item in items]


class WithoutInterference:
    """A workflow run as if there were no network."""

    def __init__(self, **settings):
        self.settings = settings

    def __call__(self, study, shift):
        workflow = netmtp.Workflow(**self.settings, n_jobs=1)
        return workflow.run(study.with_network(None), shift)
