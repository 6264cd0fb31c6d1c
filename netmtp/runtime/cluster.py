"""Running independent tasks on a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from contextlib import nullcontext
from typing import Any

import attrs

from netmtp.runtime.errors import InputError, unsendable

_Finished = Generator[tuple[int, Any], None, None]

_DASK_ATTEMPTS = 3
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300


def connect(address: str) -> Any:
    """A Dask client of the scheduler at an address. The caller closes it."""
    if not address.strip():
        raise InputError("The scheduler's address is empty. Write it as tcp://host:8786.")
    try:
        import distributed
    except ImportError as error:
        raise InputError("A scheduler needs Dask: install netmtp with its [dask] extra.") from error
    try:
        return distributed.Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the scheduler at {address!r}: {error}") from error


@attrs.frozen
class _Parcel:
    """Keeps Dask from taking a tuple or dictionary apart."""

    content: Any


def _run_parcel(parcel: _Parcel, index: int, item: _Parcel) -> Any:
    return parcel.content(index, item.content)


def on_cluster(given: Any, run: Callable[[int, Any], Any], items: Sequence[Any]) -> _Finished:
    """Dask reruns a lost task itself, but cancels it if every copy of `run` is lost too."""
    waiting = dict(enumerate(items))
    with connect(given) if isinstance(given, str) else nullcontext(given) as client:
        for _ in range(_DASK_ATTEMPTS):
            yield from _attempt(client, _Parcel(run), waiting)
            if not waiting:
                return
    raise RuntimeError(f"The cluster lost {len(waiting)} tasks {_DASK_ATTEMPTS} times over.")


def _attempt(client: Any, parcel: _Parcel, waiting: dict[int, Any]) -> _Finished:
    """Run the waiting tasks, and strike out those that finish."""
    import distributed

    try:
        sent = client.scatter(parcel, broadcast=True, hash=False, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise InputError("The scheduler has no workers. Start some, and run again.") from error
    except OSError:  # A worker died while it was being sent to.
        return
    except TypeError as error:
        raise unsendable(error) from error
    running = {
        client.submit(_run_parcel, sent, index, _Parcel(item), pure=False)
        for index, item in waiting.items()
    }
    try:
        for future in distributed.as_completed(running, loop=client.loop):
            running.remove(future)  # So that the cluster forgets each result once it is here.
            try:
                index, result = future.result()
            except distributed.CancelledError:
                continue
            del waiting[index]
            yield index, result
    finally:
        client.cancel([*running, sent])
