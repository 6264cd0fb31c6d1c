"""What the benchmarks share: clocks, fresh processes and their report."""

import resource
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context


def seconds(function, *arguments, repeats=1):
    """The least wall-clock time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def processor_seconds(function, repeats=1):
    """The least processor time of several calls."""
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=repeats))


def peak():
    """The most memory that this process has held, in MiB. Needs Linux or macOS."""
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / (2**20 if sys.platform == "darwin" else 2**10)


def apart(function, *arguments):
    """Call a function in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def report(what, top, bottom, target):
    """Print two times and their ratio, as a row of a Markdown table."""
    print(f"| {what} | {top:.2f} s | {bottom:.2f} s | {top / bottom:.2f} | {target} |", flush=True)
