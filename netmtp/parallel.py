"""Running independent tasks here, in worker processes, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any, TypeVar

import attrs
import joblib
from threadpoolctl import ThreadpoolController

from netmtp.data.errors import InputError
from netmtp.progress import Progress

T = TypeVar("T")
_DASK_ATTEMPTS = 3


@lru_cache(maxsize=1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding the pools is slow, so it is done again only after new imports."""
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Hold numerical libraries to one thread, so that sums are made in one order everywhere."""
    limit: AbstractContextManager[Any] = _thread_pools(len(sys.modules)).limit(limits=1)
    return limit


def _run(task: Callable[[Any, Any], T], shared: Any, index: int, item: Any) -> tuple[int, T]:
    with one_thread():
        return index, task(shared, item)


@attrs.frozen
class _Parcel:
    """Keeps Dask from taking a tuple or dictionary apart."""

    content: Any


def _run_parcel(task: Callable[[Any, Any], T], shared: _Parcel, index: int, item: _Parcel) -> Any:
    return _run(task, shared.content, index, item.content)


@attrs.frozen
class Runner:
    """Where tasks run. Each task gets one thread, and results do not depend on the place.

    Attributes
    ----------
    n_jobs
        The number of local worker processes; -1 for one on each core.
    client
        A Dask ``Client`` or a scheduler's address, to use in their place.
    listen
        Called with each `Progress` event.
    """

    n_jobs: int = attrs.field(default=1)
    client: Any = None
    listen: Callable[[Progress], None] | None = None

    @n_jobs.validator
    def _check_jobs(self, _: Any, value: Any) -> None:
        if not hasattr(value, "__index__") or value == 0:
            raise InputError(f"n_jobs must be a whole number of workers, or -1; not {value!r}.")

    def map(
        self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any], label: str
    ) -> list[T]:
        """``[task(shared, item) for item in items]``."""
        done = dict(self.as_completed(task, shared, items, label))
        return [done[index] for index in range(len(items))]

    def as_completed(
        self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any], label: str
    ) -> Iterator[tuple[int, T]]:
        """Each item's position and result, as soon as it is ready."""
        results: Iterator[tuple[int, T]]
        if len(items) < 2 or (self.client is None and self.n_jobs == 1):
            results = (_run(task, shared, *pair) for pair in enumerate(items))
        elif self.client is None:
            results = joblib.Parallel(
                self.n_jobs, return_as="generator_unordered", batch_size=1, mmap_mode="c"
            )(joblib.delayed(_run)(task, shared, *pair) for pair in enumerate(items))
        else:
            results = _on_dask(self.client, task, shared, items)
        listen = self.listen or (lambda event: None)
        listen(Progress(label, 0, len(items)))
        for done, result in enumerate(results, start=1):
            listen(Progress(label, done, len(items)))
            yield result


def _on_dask(
    client: Any, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]
) -> Iterator[tuple[int, T]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("A scheduler needs Dask: install netmtp with its [dask] extra.") from error
    if isinstance(client, str):
        try:
            connection = distributed.Client(client, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach the scheduler at {client!r}: {error}") from error
        with connection:
            yield from _on_dask(connection, task, shared, items)
        return
    # Dask reruns a lost task itself, but cancels it if every copy of `shared` is lost too.
    waiting = dict(enumerate(items))
    for _ in range(_DASK_ATTEMPTS):
        parcel = client.scatter(_Parcel(shared), broadcast=True, hash=False)
        futures = [
            client.submit(_run_parcel, task, parcel, index, _Parcel(item), pure=False)
            for index, item in waiting.items()
        ]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    index, result = future.result()
                except distributed.CancelledError:
                    continue
                del waiting[index]
                yield index, result
        finally:
            client.cancel([*futures, parcel])
        if not waiting:
            return
    raise RuntimeError(f"The cluster lost {len(waiting)} tasks {_DASK_ATTEMPTS} times over.")
