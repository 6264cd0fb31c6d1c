"""The file from which an interrupted study resumes: a line of JSON for each finished piece."""

import json
from pathlib import Path
from typing import IO, Any, Self

from netmtp.runtime import InputError

_HEADER = b'{"netmtp_journal": 1}\n'


class Journal:
    """Finished pieces by key, in `entries`. It is a context manager, and its path may be None."""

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
