"""Finding the table among a file's rows: its header, its body and the notes around it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

import attrs
import pandas as pd

from netmtp.data.tables.frames import ROW_NAMES
from netmtp.runtime import InputError, few, require_within

Row = tuple[int, list[str]]
"""A row's line number and its cells."""

SHORT_HEADER = "The header is one name short, so the first column was taken as R's row names."

SAMPLE = 200
"""How many rows are looked at to find the header."""
_BATCH = 200_000
RULE = re.compile(r'"?([-_=])\1\1+"?[\s,;|]*$')
"""A line across the page, below which an export has its notes."""
_FOOTNOTE = re.compile(
    r"#\s|\*|†|(data )?(sources?|(foot)?notes?|caveats?)\s*:|\(\d+ rows", re.IGNORECASE
)
_SENTENCE = re.compile(r"\S+( \S+){2,}[.:]|\S+( \S+){6,}")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)


@attrs.frozen
class Parsed:
    """How a column of numbers was written: its decimal mark, its words for gaps, and any signs.

    `codes` counts the cells that were emptied because the user named them as missing.
    """

    mark: str
    gaps: tuple[str, ...]
    signed: bool
    codes: Counter[str]


@attrs.frozen(eq=False)
class Cells:
    """A table whose cells are still text, except in columns that were parsed or numbered in bulk.

    Attributes
    ----------
    frame
        The cells, without padding.
    separator
        What separated them, which bears on the decimal mark; None for a workbook.
    quoted
        Whether every line starts with a quotation mark, as when R writes row names.
    parsed
        The columns that are numbers already, by position.
    ids
        An edge list's ids, if its two ends hold positions among them.
    """

    frame: pd.DataFrame
    separator: str | None
    quoted: bool = False
    parsed: Mapping[int, Parsed] = attrs.field(factory=dict)
    ids: pd.Index | None = None


def find_table(
    rows: Iterable[Row],
    notices: list[str],
    *,
    header: bool = True,
    titles: bool = True,
    ragged: bool = False,
    row_names: bool = False,
) -> pd.DataFrame:
    """The table in some rows, as text.

    `titles` looks for rows to skip above the header. `ragged` lets rows end early, as a workbook's
    do. `row_names` lets the header be one cell short, as R's `write.table` leaves it.
    """
    filled = filled_rows(rows)
    sample = list(islice(filled, SAMPLE))
    names, body = find_header(
        sample, notices, header=header, titles=titles, ragged=ragged, row_names=row_names
    )
    frame = _collect(_fitted(chain(body, filled), len(names), ragged, notices), len(names))
    _refuse_total(frame)
    return _name_columns(frame, names, notices)


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank."""
    return (row for row in rows if any(map(str.strip, row[1])))


def find_header(
    sample: list[Row],
    notices: list[str],
    *,
    header: bool,
    titles: bool,
    row_names: bool,
    ragged: bool = False,
) -> tuple[list[str], list[Row]]:
    """The columns' names, and those of the first rows that are below them."""
    if not sample:
        raise InputError("The file has no rows.")
    ruled = (k for k, (_, cells) in enumerate(sample) if k > 2 and RULE.match("".join(cells)))
    above = [cells for _, cells in sample[: next(ruled, None)]]
    start = _count_titles(above, header) if titles else 0
    if start:
        skipped = (" ".join(cells).strip() for _, cells in sample[:start])
        notices.append(f"Skipped {start} title rows: {few(skipped, 2)}.")
    first, body = sample[start][1], sample[start + header :]
    names = [cell.strip() for cell in first] if header else [f"V{k + 1}" for k in range(len(first))]
    if ragged:
        names += [""] * (max((len(cells) for _, cells in body), default=0) - len(names))
    elif header and row_names and _have_row_names(body, len(names)):
        names.insert(0, "")
        notices.append(SHORT_HEADER)
    return names, body


def _count_filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def count_numbers(cells: list[str]) -> int:
    """How many of the cells are numbers."""
    return sum(bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,eE+-]*", cell.strip())) for cell in cells)


def _count_titles(rows: list[list[str]], header: bool) -> int:
    """How many rows come before the header: comments, and rows much emptier than the table's."""
    counts = [_count_filled(cells) for cells in rows]
    usual = max(Counter(counts).items(), key=lambda pair: pair[::-1])[0]
    for place, cells in enumerate(rows):
        following = rows[place + 1 : place + 3]
        if re.match(r"#\s+\S", cells[0]):
            if header and following and counts[place] == usual and count_numbers(following[0]):
                cells[0] = cells[0][1:]  # NumPy writes its header as a comment.
                return place
            continue
        if not cells[0].strip() and counts[place] == usual - 1 > 0:
            return place
        above_header = (
            len(following) == 2
            and counts[place] < counts[place + 1]
            and not count_numbers(following[0])
            and count_numbers(following[1])
        )
        if counts[place] > usual / 2 and not above_header:
            return place
    return 0


def _have_row_names(body: list[Row], width: int) -> bool:
    longer = all(len(cells) == width + 1 for _, cells in body)
    distinct = len({cells[0] for _, cells in body}) == len(body)
    return longer and distinct and any(cells[-1].strip() for _, cells in body)


def _fitted(
    rows: Iterator[Row], width: int, ragged: bool, notices: list[str]
) -> Iterator[list[str]]:
    """Each row's cells, if there are as many as in the header; footnotes end the table."""
    for line, cells in rows:
        if len(cells) == width and cells[-1]:
            yield cells
        elif width > 1 and _is_footnote(cells):
            for later, more in rows:
                tabular = len(more) == width or count_numbers(more[1:]) or ragged
                if tabular and _count_filled(more) > 1 and not _is_footnote(more):
                    raise InputError(
                        f"Line {line} is a note, but the table goes on in line {later}. Keep one "
                        "table in the file, without notes among its rows."
                    )
            notices.append(f"Skipped the notes from line {line} on: {few(cells[:1])}.")
        elif _count_filled(cells[width:]) or (len(cells) < width and not ragged):
            raise InputError(
                f"Line {line} has {len(cells)} cells where the header has {width}: "
                f"{few(cells)}. Mend that line, and quote any cell that holds the separator; or "
                "say how the file is laid out with separator= and skip_rows=."
            )
        else:
            yield cells[:width] + [""] * (width - len(cells))


def is_ordinary(cells: list[str]) -> bool:
    """Whether a row of the table's width is neither blank nor a note."""
    return any(map(str.strip, cells)) and bool(cells[-1] or not _is_footnote(cells))


def is_total(label: str) -> bool:
    """Whether a row that starts so may sum up the others."""
    return bool(_TOTAL.fullmatch(label))


def _is_footnote(cells: list[str]) -> bool:
    first = cells[0].strip()
    if _count_filled(cells) == 1 and (RULE.match(first) or _SENTENCE.fullmatch(first)):
        return True
    return bool(_FOOTNOTE.match(first)) and not count_numbers(cells[1:])


def _collect(rows: Iterator[list[str]], width: int) -> pd.DataFrame:
    """Gather rows in batches, so that few cells are Python objects at any time."""
    batches, size = [], 0
    while batch := list(chain.from_iterable(islice(rows, max(_BATCH // width, 1000)))):
        size += len(batch)
        require_within("cells", size, "The file")
        flat = pd.Series(batch, dtype=str).str.strip().array
        batches.append(pd.DataFrame({k: flat[k::width].copy() for k in range(width)}, dtype=str))
    empty = pd.DataFrame(columns=range(width), dtype=str)
    return pd.concat(batches or [empty], ignore_index=True)


def _refuse_total(frame: pd.DataFrame) -> None:
    if len(frame) > 2:
        label = next(cell for cell in frame.iloc[-1] if cell)
        if is_total(label) and (frame == label).to_numpy().sum() == 1:
            raise InputError(f"The last row starts with {label!r}, so is not a unit. Remove it.")


def _name_columns(frame: pd.DataFrame, names: list[str], notices: list[str]) -> pd.DataFrame:
    kept = [place for place, name in enumerate(names) if name or (frame[place] != "").any()]
    names = [names[place] or f"column_{place + 1}" for place in kept]
    if kept and names[0] == f"column_{kept[0] + 1}":
        names[0] = ROW_NAMES
        notices.append(f"The first column has no name, and was called {ROW_NAMES!r}.")
    return frame[kept].set_axis(names, axis=1)
