"""A Dask scheduler and its workers on loopback, each a process that a test may kill or freeze."""

import json
import subprocess
import sys
import time

PATIENCE = 120

_SCHEDULER = """
import asyncio, signal, sys, distributed

async def serve():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
        scheduler_file=sys.argv[1],
    ) as scheduler:
        stop = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
        await stop.wait()

asyncio.run(serve())
"""
_WORKER = """
import asyncio, sys, distributed

async def serve():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0",
        local_directory=sys.argv[2],
    ) as worker:
        await worker.finished()

asyncio.run(serve())
"""


def until(condition):
    """Wait for something that must happen."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Cluster:
    """A context manager. SIGTERM closes its scheduler in good order."""

    def __init__(self, folder):
        self._folder, self.workers = folder, []

    def __enter__(self):
        file = self._folder / "scheduler.json"
        self.scheduler = self._start(_SCHEDULER, file)
        try:
            until(lambda: file.exists() and file.read_text().endswith("}"))
        except BaseException:
            self.__exit__()
            raise
        self.address = json.loads(file.read_text())["address"]
        return self

    def add_worker(self):
        self.workers.append(self._start(_WORKER, self.address, self._folder))

    def _start(self, code, *arguments):
        return subprocess.Popen([sys.executable, "-c", code, *arguments], stderr=subprocess.DEVNULL)

    def __exit__(self, *_):
        for process in [*self.workers, self.scheduler]:
            process.kill()
            process.wait()
