"""Running independent tasks here, in threads, in worker processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from functools import partial
from typing import Any, TypeVar

import attrs
import joblib

from netmtp.runtime.cluster import connect as connect
from netmtp.runtime.cluster import on_cluster
from netmtp.runtime.errors import InputError
from netmtp.runtime.limits import require_count
from netmtp.runtime.processes import on_processes
from netmtp.runtime.progress import Progress
from netmtp.runtime.threads import Finished, configured, lending, on_threads, run_task

T = TypeVar("T")

_MOST_THREADS = 4
"""More would mostly wait for Python's lock, each with a copy of its data."""


@attrs.frozen
class Runner:
    """Where tasks run. Each task gets one thread, and results do not depend on the place.

    Attributes
    ----------
    n_jobs
        The number of local worker processes; -1 for one on each core. With None, tasks run in this
        process, and `in_threads` can share them among its cores.
    client
        A Dask ``Client`` or a scheduler's address, to use in their place.
    listen
        Called with each `Progress` event.
    """

    n_jobs: int | None = attrs.field(default=1)
    client: Any = attrs.field(default=None)
    listen: Callable[[Progress], None] | None = None
    _threads: int = 1

    @n_jobs.validator
    def _check_jobs(self, _: Any, value: Any) -> None:
        if value is None:
            return
        if not hasattr(value, "__index__") or value == 0:
            raise InputError(f"n_jobs must be a whole number of workers, or -1; not {value!r}.")
        require_count("n_jobs", abs(value))

    @client.validator
    def _check_client(self, _: Any, value: Any) -> None:
        if not (value is None or isinstance(value, str) or hasattr(value, "scatter")):
            raise InputError(
                f"client must be a Dask Client or a scheduler's address; not {value!r}."
            )

    @property
    def has_threads(self) -> bool:
        """Whether threads may be used, since no other place was asked for."""
        return self.n_jobs is None and self.client is None

    def in_threads(self, wanted: bool = True) -> "Runner":
        """The runner for tasks that threads can share safely, if no other place was asked for."""
        free = wanted and self.has_threads
        return attrs.evolve(self, threads=min(joblib.cpu_count(), _MOST_THREADS)) if free else self

    def here(self) -> AbstractContextManager[None]:
        """For work in this process: as `one_thread`, but `side_by_side` may use the cores."""
        return lending(self.in_threads()._threads)

    def map(
        self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any], label: str
    ) -> list[T]:
        """``[task(shared, item) for item in items]``. `shared` goes to each worker once."""
        done = dict(self.as_completed(task, shared, items, label))
        return [done[index] for index in range(len(items))]

    def as_completed(
        self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any], label: str
    ) -> Iterator[tuple[int, T]]:
        """Each item's position and result, as soon as it is ready."""
        results: Finished[T]
        n_jobs = joblib.effective_n_jobs(self.n_jobs or 1)
        if len(items) > 1 and self._threads > 1:
            results = on_threads(self._threads, configured(task), shared, items)
        elif len(items) < 2 or (self.client is None and n_jobs == 1):
            results = (run_task(task, shared, *pair) for pair in enumerate(items))
        elif self.client is None:
            results = on_processes(n_jobs, configured(task), shared, items)
        else:
            results = on_cluster(self.client, partial(run_task, configured(task), shared), items)
        listen = self.listen or (lambda event: None)
        listen(Progress(label, 0, len(items)))
        with closing(results):
            for done, result in enumerate(results, start=1):
                yield result
                listen(Progress(label, done, len(items)))
