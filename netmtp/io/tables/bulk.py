"""Reading regular delimited text with pandas' parser, to the same cells as row by row.

The first lines are read by the usual rules, which give the dialect and the header. Each block of
lines is then checked and parsed. Anything irregular raises `IrregularError`, and the caller reads
the file row by row, which explains any fault.
"""

import csv
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array
from netmtp.data.tables.named_codes import Codes, codes_by_column
from netmtp.io.tables.blocks import parse_block
from netmtp.io.tables.cells import Cells, is_ordinary, is_total
from netmtp.io.tables.ends import DigitEnds, Ends, NotDigitsError, expected_ends
from netmtp.io.tables.grid import Grid, IrregularError, find_grid
from netmtp.io.tables.numbers import expected_numbers
from netmtp.io.tables.survey import Survey
from netmtp.runtime import require_within

_BLOCK = 2**21
_BLOCK_PER_COLUMN = 2**17


def read_bulk(
    survey: Survey,
    decimal: str | None,
    keep_text: Collection[int] = (),
    ends: Sequence[int] = (),
    missing: Any = (),
) -> Cells:
    """All of a file's cells. Plain numbers are parsed, and an edge list's `ends` are numbered.

    The `missing` codes are emptied in the parsed columns, and left in the others.
    """
    codes = defaultdict[int, list[Codes]](list)
    for place, each in codes_by_column(survey.sample.frame.columns, missing):
        codes[place].append(each)
    read = partial(_read, survey, decimal, keep_text, codes)
    if not ends:
        return read(Ends(()))
    try:
        return read(expected_ends(survey.sample.frame, ends))
    except NotDigitsError:
        return read(Ends(ends))


def _read(
    survey: Survey,
    decimal: str | None,
    keep_text: Collection[int],
    codes: Mapping[int, Sequence[Codes]],
    ends: Ends,
) -> Cells:
    mark, numbers = expected_numbers(
        survey.sample.frame, decimal, {*keep_text, *ends.places}, codes
    )
    texts = {k: list[pd.Series]() for k in range(survey.width) if k not in (*numbers, *ends.places)}
    digits, packed = (ends.places, ()) if isinstance(ends, DigitEnds) else ((), ends.places)
    for grid in _grids(survey):
        gaps = {k: column.gap_words for k, column in numbers.items()} | dict.fromkeys(digits, ())
        block = parse_block(grid, survey.separator, texts, gaps, packed, mark)
        numbers = {k: column for k, column in numbers.items() if column.add(block[k], grid, k)}
        for place in ends.places:
            ends.add(block[place], grid, place)
        for place, parts in texts.items():
            parts.append(block[place])
        _require_ordinary_rows(grid, survey.separator, [block[k] for k in (*numbers, *digits) if k])
    parsed = {k: column.parsed for k, column in numbers.items() if column.is_settled}
    texts |= _as_text(survey, set(range(survey.width)) - {*parsed, *texts, *ends.places})
    units, ids = ends.finish() if ends.places else (np.empty((0, 0)), None)
    columns = dict(zip(ends.places, units, strict=True))
    columns |= {place: numbers.pop(place).values() for place in parsed}
    columns |= {place: pd.concat(parts, ignore_index=True) for place, parts in texts.items()}
    frame = pd.DataFrame(dict(sorted(columns.items())), copy=False)
    frame.columns = survey.sample.frame.columns
    return attrs.evolve(survey.sample, frame=frame, parsed=parsed, ids=ids)


def _grids(survey: Survey) -> Iterator[Grid]:
    rows, last = 0, ""
    for text in survey.blocks(max(_BLOCK, _BLOCK_PER_COLUMN * survey.width)):
        if len(grid := find_grid(text, survey.separator, survey.width)):
            rows, last = rows + len(grid), grid.line(-1)
            require_within("cells", rows * survey.width, "The file")
            yield grid
    if is_total(next(filter(None, map(str.strip, _cells(last, survey.separator))), "")):
        raise IrregularError


def _require_ordinary_rows(grid: Grid, separator: str, numbers: list[Array]) -> None:
    """Only a row that ends in a blank, with no number after its first cell, may be no unit's."""
    doubtful = np.ones(len(grid), dtype=bool)
    for values in numbers:
        doubtful &= np.isnan(values)
        if not doubtful.any():
            return
    doubtful &= grid.maybe_blank(-1)
    lines = map(grid.line, np.flatnonzero(doubtful).tolist())
    if not all(is_ordinary(_cells(line, separator)) for line in lines):
        raise IrregularError


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise IrregularError from error


def _as_text(survey: Survey, places: Collection[int]) -> dict[int, list[pd.Series]]:
    """Read again the columns that started as plain numbers, and did not stay so."""
    grids = _grids(survey) if places else ()
    blocks = [parse_block(grid, survey.separator, places, {}) for grid in grids]
    return {place: [block[place] for block in blocks] for place in places}
