"""Sharing this process's cores among threads, while numerical libraries keep to one each."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import lru_cache, partial
from typing import Any, TypeVar

import sklearn
from threadpoolctl import ThreadpoolController

from netmtp.runtime.specs import declares

T = TypeVar("T")
Finished = Generator[tuple[int, T], None, None]
"""Each item's position and result, as soon as it is ready."""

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


def run_task(task: Callable[[Any, Any], T], shared: Any, index: int, item: Any) -> tuple[int, T]:
    """An item's position, and its result."""
    with one_thread():
        return index, task(shared, item)


@contextmanager
def lending(count: int) -> Iterator[None]:
    """As `one_thread`, but `side_by_side` may start so many."""
    if _LENT.get():  # A caller has seen to it, and this may be one of its threads.
        yield
        return
    token = _LENT.set(count)
    try:
        with one_thread():
            yield
    finally:
        _LENT.reset(token)


def configured(task: Callable[[Any, Any], T]) -> Callable[[Any, Any], T]:
    """The task, to be run elsewhere under scikit-learn's settings here."""
    return partial(_under, sklearn.get_config(), task)


def _under(settings: dict[str, Any], task: Callable[[Any, Any], T], shared: Any, item: Any) -> T:
    with sklearn.config_context(**settings):
        return task(shared, item)


def thread_safe(component: Any) -> bool:
    """Whether a component says that several threads may run it at once."""
    return declares(component, "thread_safe")


def side_by_side(function: Callable[[Any], T], items: Sequence[Any], worth: bool) -> list[T]:
    """``[function(item) for item in items]``; in threads, if that is `worth` it and allowed."""
    if not worth or _LENT.get() < 2 or len(items) < 2:
        return [function(item) for item in items]
    done = dict(on_threads(_LENT.get(), configured(lambda _, item: function(item)), None, items))
    return [done[index] for index in range(len(items))]


def on_threads(
    count: int, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]
) -> Finished[T]:
    """Run a task on each item, in so many threads."""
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
