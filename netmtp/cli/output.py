"""What commands print. Users' text stays text: it is never read as markup or obeyed."""

from __future__ import annotations

import json
import logging
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any, NoReturn, Self

import typer

from netmtp.runtime import printable


class Output:
    """A command's one answer. While it is open, whatever else is printed goes to standard error."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._answers: list[str] = []
        self._redirection = redirect_stdout(sys.stderr)

    def show(self, text: str, data: Mapping[str, Any]) -> None:
        """Answer with `text`; or, under ``--json``, with `data`."""
        as_json = self._as_json
        self._answers.append(
            json.dumps(plain(data), allow_nan=False, indent=2) if as_json else printable(text)
        )

    def __enter__(self) -> Self:
        self._redirection.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._redirection.__exit__(None, None, None)
        for answer in self._answers:
            print(answer, flush=True)


def reserve_stdout() -> None:
    """Keep standard output for `sys.stdout`. Workers and compiled code get standard error."""
    if sys.stdout is sys.__stdout__ and sys.stdout and sys.stderr:
        encoding = sys.stdout.encoding
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=encoding, errors="backslashreplace")
        os.dup2(2, 1)


@contextmanager
def without_dask_logs() -> Iterator[None]:
    """Drop what Dask logs. It tells of a lost cluster in tracebacks; the command, in a sentence."""
    make = logging.getLogRecordFactory()

    def demoted(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = make(*arguments, **options)
        if str(record.name).partition(".")[0] in ("distributed", "tornado", "asyncio"):
            record.levelno = logging.NOTSET - 1  # Below every handler's level.
        return record

    logging.setLogRecordFactory(demoted)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make)


def fail(message: str) -> NoReturn:
    """Stop for bad input."""
    print(f"Error: {printable(message)}", file=sys.stderr)
    raise typer.Exit(2)


def plain(value: Any) -> Any:
    """A value as strict JSON holds it: a table is a list of rows, and NaN or infinity is null."""
    import attrs
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        value = (value.reset_index() if any(value.index.names) else value).to_dict("records")
    elif attrs.has(type(value)):
        value = attrs.asdict(value, recurse=False)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int) else str(value)
