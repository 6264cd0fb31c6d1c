"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from netmtp.runtime.errors import InputError


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of `path` only if the block ends without error.

    An existing file keeps its permissions, and a symbolic link keeps pointing at it. A pipe or a
    device cannot be replaced, and is written to directly.

    Parameters
    ----------
    path
        The file to write, in a folder that exists.

    Raises
    ------
    InputError
        If the system refuses, as for a missing folder or a full disk.
    """
    target = Path(path).expanduser()
    try:
        special = target.exists() and not target.is_file()
        with target.open("wb") if special else _replacing(Path(os.path.realpath(target))) as file:
            yield file
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Choose a file in a folder that "
            "exists, can be written to and has room."
        ) from error


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    draft = target.with_name(f".netmtp-{uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
        # Reopened because the caller may have closed the file, as text wrappers do.
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
