"""Running independent tasks here, in threads, in worker processes, or on a Dask cluster."""

import mmap
import pickle
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import attrs
import cloudpickle
import joblib
import sklearn
from threadpoolctl import ThreadpoolController

from netmtp.runtime.cluster import connect as connect
from netmtp.runtime.cluster import on_cluster
from netmtp.runtime.errors import InputError, unsendable
from netmtp.runtime.limits import require_count
from netmtp.runtime.progress import Progress
from netmtp.runtime.specs import declares

T = TypeVar("T")
Finished = Generator[tuple[int, T], None, None]

_ALIGNMENT = 64
_MOST_THREADS = 4
"""More would mostly wait for Python's lock, each with a copy of its data."""
_LENT = ContextVar("threads", default=0)
"""How many threads the work in hand may start; 0 if nothing has been said."""
_POOLS: ContextVar[ThreadpoolController | None] = ContextVar("pools", default=None)
"""Set in our threads, which are limited already. A search for pools there could deadlock."""


@lru_cache(maxsize=1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding the pools is slow, so it is done again only after new imports."""
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Hold numerical libraries to one thread, so that sums are made in one order everywhere."""
    if _POOLS.get():
        return nullcontext()
    limit: AbstractContextManager[Any] = _thread_pools(len(sys.modules)).limit(limits=1)
    return limit


def _run(task: Callable[[Any, Any], T], shared: Any, index: int, item: Any) -> tuple[int, T]:
    with one_thread():
        return index, task(shared, item)


def _configured(task: Callable[[Any, Any], T]) -> Callable[[Any, Any], T]:
    """The task, to be run elsewhere under scikit-learn's settings here."""
    return partial(_under, sklearn.get_config(), task)


def _under(settings: dict[str, Any], task: Callable[[Any, Any], T], shared: Any, item: Any) -> T:
    with sklearn.config_context(**settings):
        return task(shared, item)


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

    @contextmanager
    def here(self) -> Iterator[None]:
        """For work in this process: as `one_thread`, but `side_by_side` may use the cores."""
        if _LENT.get():  # A caller has seen to it, and this may be one of its threads.
            yield
            return
        token = _LENT.set(self.in_threads()._threads)
        try:
            with one_thread():
                yield
        finally:
            _LENT.reset(token)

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
            results = _on_threads(self._threads, _configured(task), shared, items)
        elif len(items) < 2 or (self.client is None and n_jobs == 1):
            results = (_run(task, shared, *pair) for pair in enumerate(items))
        elif self.client is None:
            results = _on_processes(n_jobs, _configured(task), shared, items)
        else:
            results = on_cluster(self.client, partial(_run, _configured(task), shared), items)
        listen = self.listen or (lambda event: None)
        listen(Progress(label, 0, len(items)))
        with closing(results):
            for done, result in enumerate(results, start=1):
                yield result
                listen(Progress(label, done, len(items)))


def thread_safe(component: Any) -> bool:
    """Whether a component says that several threads may run it at once."""
    return declares(component, "thread_safe")


def side_by_side(function: Callable[[Any], T], items: Sequence[Any], worth: bool) -> list[T]:
    """``[function(item) for item in items]``; in threads, if that is `worth` it and allowed."""
    if not worth or _LENT.get() < 2 or len(items) < 2:
        return [function(item) for item in items]

    return Runner(threads=_LENT.get()).map(lambda _, item: function(item), None, items, "")


def _on_threads(
    count: int, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]
) -> Finished[T]:
    # BLAS has one limit for the process, and OpenMP one for each thread.
    pools = _POOLS.get() or _thread_pools(len(sys.modules))
    with one_thread():
        pool = futures.ThreadPoolExecutor(count, initializer=partial(pools.limit, limits=1))
        try:
            context = copy_context()
            context.run(_POOLS.set, pools)
            context.run(_LENT.set, count if len(items) <= count else 1)  # So no core stands idle.
            running = {
                pool.submit(context.copy().run, task, shared, item): index
                for index, item in enumerate(items)
            }
            for future in futures.as_completed(running):
                yield running.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _on_processes(
    n_jobs: int, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]
) -> Finished[T]:
    """`shared` is written to a file once. Workers map its arrays, and so share their memory."""
    with TemporaryDirectory(prefix="netmtp-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "shared")
        try:
            _publish((task, shared), path)
        except OSError as error:
            raise InputError(
                f"Cannot write the workers' data in {folder}: {error.strerror}. Make room there, "
                "or name another folder with the environment variable TMPDIR."
            ) from error
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            pool = joblib.Parallel(
                n_jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None
            )
        run = joblib.delayed(_run_published)
        yield from pool(run(path, sys.path, *pair) for pair in enumerate(items))


def _publish(content: Any, path: Path) -> None:
    """Write the arrays' bytes, then the pickle of all the rest, and last where that starts."""
    buffers: list[pickle.PickleBuffer] = []
    try:
        skeleton = cloudpickle.dumps(content, protocol=5, buffer_callback=buffers.append)
    except (TypeError, pickle.PicklingError) as error:
        raise unsendable(error) from error
    with path.open("wb") as file:
        spans = []
        for buffer in buffers:
            start = file.seek(-file.tell() % _ALIGNMENT, 1)
            spans.append((start, start + file.write(buffer.raw())))
        end = file.tell()
        pickle.dump((skeleton, spans), file)
        file.write(end.to_bytes(8))


@lru_cache(maxsize=1)
def _published(path: Path) -> Any:
    with path.open("rb") as file:
        view = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    skeleton, spans = pickle.loads(view[int.from_bytes(view[-8:]) : -8])
    return pickle.loads(skeleton, buffers=[view[start:end] for start, end in spans])


def _run_published(path: Path, imports: list[str], index: int, item: Any) -> Any:
    # Workers are reused, and may be older than the folder that a component is imported from.
    sys.path += [folder for folder in imports if folder not in sys.path]
    task, shared = _published(path)
    return _run(task, shared, index, item)
