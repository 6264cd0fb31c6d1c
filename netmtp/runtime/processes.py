"""Running tasks in worker processes, which share the memory of their arrays."""

import mmap
import pickle
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import cloudpickle
import joblib

from netmtp.runtime.errors import InputError, unsendable
from netmtp.runtime.threads import Finished, run_task

T = TypeVar("T")

_ALIGNMENT = 64


def on_processes(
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
    return run_task(task, shared, index, item)
