"""What the built-in readers share."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from netmtp.data.networks.reader import NetworkReader
from netmtp.io.tables.cells import Row
from netmtp.runtime import InputError


class FileReader(NetworkReader):
    """A reader that knows its files by their extensions."""

    suffixes: ClassVar[Collection[str]] = ()

    def accepts(self, source: Any) -> bool:
        return isinstance(source, Path) and source.suffix.lower() in self.suffixes


def as_path(source: Any) -> Path:
    """Refuse an object that was given with the name of a file format."""
    if not isinstance(source, Path):
        raise InputError(f"This format is read from a file, not from a {type(source).__name__}.")
    return source


def split_lines(lines: Iterable[str]) -> Iterator[Row]:
    """The number and the words of each line that is not blank."""
    return ((number, words) for number, line in enumerate(lines, 1) if (words := line.split()))


def weight_column(words: list[str]) -> Any:
    """Numbers where that is plain; otherwise the text, to be judged as any column is."""
    try:
        return words if "_" in "".join(words) else np.array(words, dtype=object).astype(float)
    except ValueError:
        return words


def count(word: str, line: int) -> int:
    """A count written in a file."""
    if not (word.isascii() and word.isdigit() and len(word) < 30):
        raise InputError(f"Line {line} should have a count, but has {word[:60]!r}. Mend that line.")
    return int(word)
