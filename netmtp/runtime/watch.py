"""Waiting on a Dask cluster for as long as it is alive, and no longer."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import Any, TypeVar

from netmtp.runtime.errors import ClusterError

T = TypeVar("T")

_TICK_SECONDS = 0.25
_RECONNECT_SECONDS = 3
_SILENT_SECONDS = 30
_FIRST_WORKER_SECONDS = 300
_NEXT_WORKER_SECONDS = 45

_had_workers: dict[str, float] = {}
"""When each scheduler, by its id, was last seen with workers. It outlasts a step and its client."""


def in_background(function: Callable[[], T]) -> Future[T]:
    """Call a function that may never return, in a thread that cannot delay the program's exit."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], name="netmtp", daemon=True).start()
    return outcome


class Watch:
    """Makes a client's blocking calls, and meanwhile asks the scheduler for signs of life.

    Time is counted in ticks, so that a pause of this process is not held against the cluster.
    """

    def __init__(self, client: Any) -> None:
        if client.scheduler is None:
            raise _closed()
        self._client, self._address = client, client.scheduler.address
        self._id = ""
        self._question: Future[Any] | None = None
        self._cut = self._silent = self._deserted = 0.0

    def call(self, function: Callable[[], T]) -> T:
        """What the function gives or raises; or a `ClusterError`, if the cluster is lost first."""
        outcome = self._wait(function)
        if outcome.exception() is not None:
            self.has_workers()  # A lost scheduler shows as errors of many kinds.
        return outcome.result()

    def has_workers(self) -> bool:
        """Whether the scheduler has workers now. It must answer."""
        while True:
            answer = self._wait(lambda: self._client.sync(self._client.scheduler.identity))
            if answer.exception() is None and self._connected():
                self._id = answer.result()["id"]
                return self._heard(answer.result()["workers"])
            time.sleep(_TICK_SECONDS)
            self._tick()

    def _wait(self, function: Callable[[], T]) -> Future[T]:
        outcome = in_background(function)
        while not wait([outcome], _TICK_SECONDS).done:
            self._tick()
        return outcome

    def _connected(self) -> bool:
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    def _heard(self, workers: Any) -> bool:
        self._silent = 0
        if workers:
            self._deserted, _had_workers[self._id] = 0, time.monotonic()
        return bool(workers)

    def _tick(self) -> None:
        self._cut = 0 if self._connected() else self._cut + _TICK_SECONDS
        self._silent += _TICK_SECONDS
        self._deserted += _TICK_SECONDS
        answered = self._ask()
        if self._client.status == "closed":
            raise _closed()
        if self._cut > _RECONNECT_SECONDS:
            raise self._lost("it has stopped, or the connection was closed")
        if self._silent > _SILENT_SECONDS:
            raise self._lost(f"it has not answered for {_SILENT_SECONDS} seconds")
        if answered and self._deserted:
            self._require_hope_of_workers()

    def _ask(self) -> bool:
        """Keep one question on its way to the scheduler, and say if the last one was answered."""
        last = self._question
        if last is not None and not last.done():
            return False
        self._question = in_background(self._client.nthreads)
        if last is None or last.exception() is not None:
            return False
        self._heard(last.result())
        return True

    def _require_hope_of_workers(self) -> None:
        """First workers may be in a queue, so they get longer than those that replace others."""
        seen = _had_workers.get(self._id)
        lately = seen is not None and time.monotonic() - seen < _FIRST_WORKER_SECONDS
        if lately and self._deserted > _NEXT_WORKER_SECONDS:
            _had_workers.pop(self._id, None)
            raise ClusterError(
                f"The scheduler at {self._address} has lost all its workers, and none came in "
                f"{_NEXT_WORKER_SECONDS} seconds. Look in their logs for the cause, such as too "
                "little memory. Start new ones, and run again."
            )
        if self._deserted > _FIRST_WORKER_SECONDS:
            raise ClusterError(
                f"The scheduler at {self._address} has no workers, after {_FIRST_WORKER_SECONDS} "
                "seconds of waiting. Start some, and run again."
            )

    def _lost(self, cause: str) -> ClusterError:
        return ClusterError(
            f"Lost the scheduler at {self._address}: {cause}. Check that it is running and can be "
            "reached from here, and run again."
        )


def _closed() -> ClusterError:
    return ClusterError(
        "The Dask client is closed, or has lost its scheduler. Check that the scheduler is "
        "running, and run again with a new client."
    )
