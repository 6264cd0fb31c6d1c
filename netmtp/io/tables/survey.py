"""What the first lines of delimited text say about the whole: its dialect, header and columns."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import attrs
import pandas as pd

from netmtp.io.decoding import stream_text
from netmtp.io.tables.cells import SAMPLE, Cells, filled_rows, find_header, find_table
from netmtp.io.tables.delimited import find_dialect, long_cells, require_separator, split_rows
from netmtp.io.tables.grid import IrregularError

_LINES = 300


@attrs.frozen(eq=False)
class Survey:
    """An open file, of which the first lines have been read.

    Attributes
    ----------
    sample
        The cells of those lines.
    notices
        What was decided about them.
    top
        Those of the lines that are below the header.
    file, position
        Where the other lines are.
    """

    sample: Cells
    separator: str
    notices: list[str]
    top: str
    file: io.TextIOWrapper
    position: int

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.sample.frame.shape[1])

    def blocks(self, size: int) -> Iterator[str]:
        """All that is below the header, in whole lines, about `size` characters at a time."""
        self.file.seek(self.position)
        text = self.top
        while text := text + self.file.read(size) + self.file.readline():
            yield text if text.endswith("\n") else text + "\n"
            text = ""

    def with_header_as_row(self, frame: pd.DataFrame) -> "Survey":
        """The survey of a file whose header proves to be a row. `frame` is the new sample."""
        cells = (name.replace('"', '""') for name in self.sample.frame.columns)
        top = self.separator.join(f'"{cell}"' for cell in cells) + "\n" + self.top
        return attrs.evolve(self, sample=attrs.evolve(self.sample, frame=frame), top=top)


@contextmanager
def surveyed(
    path: Path,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool = True,
    skip_rows: int | None = None,
) -> Iterator[Survey]:
    """Open a file, and read its first lines as `read_delimited` would."""
    require_separator(separator)
    notices: list[str] = []
    with long_cells(), stream_text(path, encoding, notices) as file:
        lines = islice(iter(file.readline, ""), skip_rows or 0, None)
        start, separator, quoted = find_dialect(lines, separator, header)
        first = list(islice(chain(start, lines), _LINES))
        spanning: list[str] = []
        rows = list(filled_rows(split_rows(first, separator, 0, spanning)))
        if spanning or separator not in "\t;|, " or (len(first) == _LINES and len(rows) < SAMPLE):
            raise IrregularError
        layout = {
            "header": header,
            "titles": skip_rows is None,
            "row_names": separator != "," or quoted,
        }
        frame = find_table(((line, cells[:]) for line, cells in rows), notices, **layout)
        names, body = find_header(rows[:SAMPLE], [], **layout)
        if not body or frame.empty or not 1 < len(names) == frame.shape[1]:
            raise IrregularError
        top = "".join(first[body[0][0] - 1 :])
        yield Survey(Cells(frame, separator, quoted), separator, notices, top, file, file.tell())
