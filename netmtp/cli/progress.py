"""Progress on standard error: a bar in a terminal, and occasional lines in a log."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING, Self

from netmtp.runtime import printable

if TYPE_CHECKING:
    import rich.progress

    from netmtp.runtime import Progress

_FIRST_LINE_SECONDS = 2.0
_NEXT_LINE_SECONDS = 10.0


class ProgressBars:
    """Shows the `Progress` events that it is called with."""

    def __init__(self) -> None:
        self._bar = _bar() if sys.stderr.isatty() else None
        self._next_line = time.monotonic() + _FIRST_LINE_SECONDS

    def __call__(self, event: Progress) -> None:
        label = printable(event.task)
        if self._bar is not None:
            (task,) = self._bar.task_ids
            if event.done == 0:
                self._bar.reset(task)
            if event.done < event.total:
                self._bar.update(task, description=label, completed=event.done, total=event.total)
            else:
                self._bar.remove_task(task)
                self._bar.add_task("Working", total=None)
        elif (now := time.monotonic()) >= self._next_line:
            print(f"{label}: {event.done} of {event.total}", file=sys.stderr, flush=True)
            self._next_line = now + _NEXT_LINE_SECONDS

    def __enter__(self) -> Self:
        if self._bar is not None:
            self._bar.add_task("Working", total=None)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()


def _bar() -> rich.progress.Progress:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, markup=False),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=4,
    )
