"""Checking, before long work, that its files can be written."""

import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from netmtp.runtime import InputError


def require_writable(outputs: Iterable[Path | None], inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a file that cannot be made, or that would replace an input or another output."""
    taken = {_spelling(_real(path)) for path in inputs}
    for path in filter(None, outputs):
        real = _real(path)
        if _spelling(real) in taken:
            raise InputError(
                f"{path} is already used by this command, in this or another letter case. Choose "
                "another file."
            )
        if os.path.isdir(real) or not os.path.isdir(real.parent):  # noqa: PTH112 (It never raises.)
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        taken.add(_spelling(real))


def _spelling(path: Path) -> str:
    """One name for all that macOS and Windows take to be the same file."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 (Nor does this.)
