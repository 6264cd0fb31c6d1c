"""The file from which an interrupted study resumes: a line of JSON for each finished piece."""

import json
import re
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import IO, Any, Self

import attrs

from netmtp._version import __version__
from netmtp.data.errors import InputError

_HEADER = b'{"netmtp_journal": 1}\n'


class Journal:
    """Finished pieces by key. With no path, they are kept in memory alone."""

    def __init__(self, path: str | Path | None) -> None:
        self.path = None if path is None else Path(path)
        self.entries: dict[str, Any] = {}
        self._file: IO[bytes] | None = None

    def __enter__(self) -> Self:
        if self.path is None:
            return self
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            if not _HEADER.startswith(content[: len(_HEADER)]):
                raise ValueError("it holds something else")
            whole = content[: content.rfind(b"\n") + 1]  # An interrupt can cut the last line.
            self.entries = dict(map(json.loads, whole.splitlines()[1:]))
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("ab", buffering=0)
            self._file.truncate(len(whole))
            self._file.write(b"" if whole else _HEADER)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot use {str(self.path)!r} as a study's journal: {error}."
            ) from error
        return self

    def add(self, key: str, entry: Any) -> None:
        """Record a finished piece."""
        self.entries[key] = entry
        if self._file is not None:
            self._file.write(json.dumps([key, entry]).encode() + b"\n")

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            self._file.close()


def fingerprint(thing: Any) -> str:
    """Text that changes when a method's settings do, so that stale replicates are not reused."""
    parts: Any = ()
    if attrs.has(type(thing)):
        parts = attrs.asdict(thing, recurse=False).values()
    elif isinstance(thing, partial):
        parts = thing.func, *thing.args, *thing.keywords.items()
    elif isinstance(thing, FunctionType):
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        code = thing.__code__
        constants = [c for c in code.co_consts if isinstance(c, str | int | float)]
        parts = code.co_code, code.co_names, constants, *(c for c in cells if c is not thing)
    elif isinstance(thing, list | tuple):
        parts = thing
    elif hasattr(thing, "get_params") and not isinstance(thing, type):
        parts = thing.get_params(deep=False).items()
    elif repr(thing) == object.__repr__(thing):
        parts = getattr(thing, "__dict__", {}).items()
    else:
        return re.sub(r" at 0x\w+", "", repr(thing))
    return f"{type(thing).__name__}/{__version__}({', '.join(map(fingerprint, parts))})"
