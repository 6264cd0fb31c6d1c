"""Splitting comma-, semicolon-, tab- and space-separated text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice, takewhile
from pathlib import Path

from netmtp.io.decoding import open_text
from netmtp.io.tables.cells import RULE, Cells, Row, count_numbers, find_table
from netmtp.runtime import InputError

_SEPARATORS = "\t;|,"  # The comma is last because it is also found within numbers.
_SAMPLE = 100
_COMMENT = re.compile(r"[#%]+(?:\s|$)")


@contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit, which a county's outline passes, for as long as it is needed."""
    usual = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


@long_cells()
def read_delimited(
    path: Path,
    notices: list[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool = True,
    skip_rows: int | None = None,
) -> Cells:
    """The cells of a text file."""
    require_separator(separator)
    skipped = skip_rows or 0
    lines = islice(open_text(path, encoding, notices), skipped, None)
    sample, separator, quoted = find_dialect(lines, separator, header)
    frame = find_table(
        split_rows(chain(sample, lines), separator, skipped, notices),
        notices,
        header=header,
        titles=skip_rows is None,
        row_names=separator != "," or quoted,
    )
    return Cells(frame, separator, quoted)


def require_separator(separator: str | None) -> None:
    """Refuse what cannot separate cells."""
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(f"separator must be one character, such as ';', not {separator!r}.")


def find_dialect(
    lines: Iterator[str], separator: str | None, header: bool
) -> tuple[list[str], str, bool]:
    """Take the first lines. Returns them, their separator, and whether each starts with a quote."""
    sample = list(islice(lines, _SAMPLE))
    if sample and (declared := re.fullmatch(r'"?sep=([^"\n])"?\n', sample[0], re.IGNORECASE)):
        separator, sample[0] = separator or declared[1], "\n"
    separator = separator or _guess_separator(sample)
    if separator == " " and header:
        _uncomment_header(sample)
    # An unquoted decimal comma also makes rows longer than the header, but R quotes row names.
    quoted = all(line.startswith('"') for line in sample if line.strip())
    return sample, separator, quoted


def _guess_separator(sample: list[str]) -> str:
    """The separator that splits the most lines into the same number of cells."""
    above = chain(sample[:3], takewhile(lambda line: not RULE.match(line), sample[3:]))
    lines = [line for line in above if line.strip() and not _COMMENT.match(line)]

    def agreement(separator: str) -> float:
        split = csv.reader(_prepared(lines, separator), delimiter=separator, skipinitialspace=True)
        try:
            widths = [len(cells) for cells in split]
        except csv.Error:
            return 0.0
        return max(Counter(w for w in widths if w > 1).values(), default=0) / max(len(widths), 1)

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    return " " if scores[best] < 0.5 <= agreement(" ") else best if scores[best] else ","


def _prepared(lines: Iterable[str], separator: str) -> Iterable[str]:
    if separator != " ":
        return lines
    spaced = (line.replace("\t", " ").strip() for line in lines)
    return ("" if _COMMENT.match(line) else line for line in spaced)


def _uncomment_header(sample: list[str]) -> None:
    """NumPy writes the header as a comment: a word for each cell of the numbers below it."""
    first = next((k for k, line in enumerate(sample) if not _COMMENT.match(line.lstrip())), 0)
    if first and sample[first - 1].startswith("#"):
        names, cells = sample[first - 1].split()[1:], sample[first].split()
        worded = all(name[0].isalpha() and not name.endswith(":") for name in names)
        if worded and len(names) == len(cells) and count_numbers(cells):
            sample[first - 1] = " ".join(names) + "\n"


def split_rows(
    lines: Iterable[str], separator: str, skipped: int, notices: list[str]
) -> Iterator[Row]:
    """The standard library's parser is used because pandas' fills short rows without a word."""
    reader = csv.reader(
        _prepared(lines, separator), delimiter=separator, skipinitialspace=True, strict=True
    )
    line, spanning = 0, []
    try:
        for cells in reader:
            if reader.line_num > line + 1:
                spanning.append(skipped + line + 1)
            line = reader.line_num
            yield skipped + line, cells
    except csv.Error as error:
        raise InputError(
            f"The quotation marks from line {skipped + line + 1} on do not enclose whole cells "
            f"({error}). Mend that line, or name the separator with separator=."
        ) from error
    if spanning:
        notices.append(
            f"{len(spanning)} rows have a quoted cell of several lines, first in line "
            f"{spanning[0]}. If they should not, look there for a stray quotation mark."
        )
