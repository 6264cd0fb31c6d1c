"""Opening files, so that every failure names the file."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netmtp.runtime.errors import InputError, suggest
from netmtp.runtime.limits import require_within


def existing_file(path: str | os.PathLike[str]) -> Path:
    """The path of a file that exists and is within the limit on size."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file is named by its path, not by a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser can raise.)
    with naming(file):
        if file.is_dir():
            raise InputError("This is a folder. Name a file.")
        if not file.exists():
            near = sorted(other.name for other in file.parent.glob("*") if other.suffix)
            raise InputError(f"There is no such file. {suggest(file.name, near) if near else ''}")
        require_within("bytes", file.stat().st_size, "The file")
    return file


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any refusal, and make a refusal of a system error."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}".strip()) from error
    except OSError as error:
        raise InputError(f"{path}: Cannot read the file: {error.strerror or error}.") from error


@contextmanager
def parsing(kind: str, extra: str | None = None) -> Iterator[None]:
    """Make a refusal of whatever a library's parser raises, which for damaged files is anything."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if extra and isinstance(error, ImportError):
            raise InputError(f"Reading {kind} needs: pip install 'netmtp[{extra}]'") from error
        raise InputError(
            f"Cannot read the file as {kind} ({type(error).__name__}: {str(error)[:200]}). "
            "Check its format, or save it again."
        ) from error


def require_small_archive(path: Path) -> None:
    """Refuse a zip archive that would unpack to more than the limit."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    require_within("bytes", size, "The file, once unpacked,")
