"""Edge lists and labelled matrices, in any of the formats that tables come in."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Network
from netmtp.data.networks.edge_columns import find_ends, named_ends
from netmtp.data.networks.edges import edge_matrix
from netmtp.data.networks.matrices import matrix_layout
from netmtp.data.networks.network import as_network
from netmtp.data.tables.columns import to_floats
from netmtp.data.tables.frames import ROW_NAMES, as_frame, is_table
from netmtp.data.tables.ids import as_ids, plain_ids
from netmtp.data.tables.numerals import looks_numeric
from netmtp.io.networks.base import FileReader, as_path
from netmtp.io.tables.bulk import read_bulk
from netmtp.io.tables.cells import SHORT_HEADER, Cells, count_numbers
from netmtp.io.tables.conversion import convert
from netmtp.io.tables.grid import IrregularError
from netmtp.io.tables.read import SUFFIXES, load, survey_text
from netmtp.io.tables.survey import Survey
from netmtp.runtime import InputError, few

_NO_HEADER = "The first line was read as a link. If it is a header, pass header=True."


class EdgeList(FileReader):
    """Edge lists as text, Excel, Parquet or Stata. A labelled matrix is recognised as one."""

    suffixes = tuple(SUFFIXES)

    def read(
        self,
        file: Any,
        /,
        *,
        directed: bool | None = None,
        weights: bool = True,
        source: Any = None,
        target: Any = None,
        weight: Any = None,
        header: bool | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        sheet: str | int | None = None,
        skip_rows: int | None = None,
    ) -> Network:
        notices: list[str] = []
        layout: dict[str, Any] = {"encoding": encoding, "separator": separator, "sheet": sheet}
        layout |= {"decimal": decimal, "header": header, "skip_rows": skip_rows}
        columns = {"source": source, "target": target, "weight": weight}
        named = any(name is not None for name in columns.values())
        if regular := _regular_links(file, notices, source, target, named, layout):
            frame = convert(
                regular, decimal, find_ends(regular.frame.columns, source, target), notices
            )
            matrix, ids, decided = edge_matrix(
                frame, directed, None, numbered=regular.ids, weights=weights, **columns
            )
            return Network(matrix, ids, (*notices, *decided))
        table = _table(file, notices, **layout)
        frame = table.frame if isinstance(table, Cells) else table
        if not named and header is not False and _is_matrix(table):
            return _matrix(table, decimal, directed, notices)
        if isinstance(table, Cells):
            _refuse_odd_layouts(table, notices)
            if header is None and not named and _lacks_header(frame):
                table = attrs.evolve(table, frame=_header_as_row(frame))
                notices.append(_NO_HEADER)
            frame = convert(table, decimal, find_ends(table.frame.columns, source, target), notices)
        network = Network.from_edges(frame, directed=directed, weights=weights, **columns)
        return attrs.evolve(network, notices=(*notices, *network.notices))


class LabelledMatrix(FileReader):
    """A square table with ids in its header and first column. Row i holds what reaches unit i."""

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        sheet: str | int | None = None,
        skip_rows: int | None = None,
    ) -> Network:
        notices: list[str] = []
        layout = {"encoding": encoding, "separator": separator, "sheet": sheet, "decimal": decimal}
        table = _table(source, notices, skip_rows=skip_rows, **layout)
        return _matrix(table, decimal, directed, notices)


def _table(source: Any, notices: list[str], **options: Any) -> Cells | pd.DataFrame:
    return as_frame(source) if is_table(source) else load(as_path(source), notices, **options)


def _regular_links(
    file: Any, notices: list[str], source: Any, target: Any, named: bool, layout: dict[str, Any]
) -> Cells | None:
    """The cells of a regular edge list, read in bulk; None for any other source."""
    if not isinstance(file, Path):
        return None
    with suppress(IrregularError, InputError), survey_text(file, **layout) as survey:
        if len(survey.sample.frame) <= survey.width:  # It could be a matrix.
            return None
        _refuse_odd_layouts(survey.sample, survey.notices)
        if layout["header"] is None and not named:
            survey = _with_settled_header(survey)
        ends = find_ends(survey.sample.frame.columns, source, target)
        cells = read_bulk(survey, layout["decimal"], ends=ends)
        if SHORT_HEADER not in survey.notices or _counts_rows(cells):
            notices.extend(survey.notices)
            return cells
    return None


def _with_settled_header(survey: Survey) -> Survey:
    """Decide whether the first line is a link, unless a later row could change the answer."""
    frame = survey.sample.frame
    if _lacks_header(frame):
        survey.notices.append(_NO_HEADER)
        return survey.with_header_as_row(_header_as_row(frame))
    if _could_be_link(frame.columns):
        raise IrregularError
    return survey


def _counts_rows(cells: Cells) -> bool:
    """Whether the first column was parsed from digits alone."""
    first = cells.parsed.get(0)
    return first is not None and not first.signed and cells.frame.dtypes.iloc[0].kind == "i"


def _is_matrix(table: Cells | pd.DataFrame) -> bool:
    if not isinstance(table, Cells):
        return matrix_layout(table) is not None
    frame = table.frame
    if frame.shape[1] <= 3 and count_numbers(list(frame.columns[:1])):
        return False  # Three links without a header can happen to look like one.
    return _is_bare(frame) or matrix_layout(frame) is not None


def _is_bare(frame: pd.DataFrame) -> bool:
    """Whether the header is the first row of a square of numbers that has no ids around it."""
    names = list(frame.columns)
    if len(names) != len(frame) + 1 or count_numbers(names) < len(names):
        return False
    ids = plain_ids(as_ids(frame.iloc[:, 0]))
    labelled = ids.is_unique and set(ids) == set(plain_ids(frame.columns[1:]))
    # A symmetric matrix's first row repeats its first column too, but not in whole numbers alone.
    return not (labelled and ids.str.isdigit().all())


def _refuse_odd_layouts(cells: Cells, notices: list[str]) -> None:
    frame = cells.frame
    if SHORT_HEADER in notices and not (cells.quoted and frame.iloc[:, 0].str.isdigit().all()):
        raise InputError(
            f"The rows have one cell more than the header, {few(frame.columns[1:])}. Name every "
            "column, and quote any cell that holds the separator."
        )
    if len(frame) and frame.iloc[:20, -1].str.endswith("}").all():
        raise InputError(
            "The links end in dictionaries, as networkx's write_edgelist leaves them. Write the "
            "file with data=False or with write_weighted_edgelist, or pass the graph itself."
        )


def _matrix(
    table: Cells | pd.DataFrame, decimal: str | None, directed: bool | None, notices: list[str]
) -> Network:
    frame = table.frame if isinstance(table, Cells) else table
    if isinstance(table, Cells) and _is_bare(frame):
        numbers = _with_numbers(attrs.evolve(table, frame=_header_as_row(frame)), decimal, notices)
        notices.append("The matrix has no ids, so is matched to the table by position.")
        return Network.from_matrix(numbers.to_numpy()).with_notices(*notices)
    if isinstance(table, Cells) and frame.shape[1] - len(frame) in (0, 1):
        frame = _with_numbers(table, decimal, notices)
    if matrix_layout(frame) is None:
        raise InputError(
            f"A labelled matrix needs the same ids in its header and its first column; this "
            f"table has {len(frame)} rows and the columns {few(frame.columns)}."
        )
    network = as_network(frame, directed=True if directed is False else directed)
    kept = (
        notice for notice in notices if repr(ROW_NAMES) not in notice and notice != SHORT_HEADER
    )
    return attrs.evolve(network, notices=(*kept, *network.notices))


def _with_numbers(cells: Cells, decimal: str | None, notices: list[str]) -> pd.DataFrame:
    """Convert a matrix's body as one column of its distinct texts, which are usually few."""
    n, width = cells.frame.shape
    body = cells.frame.iloc[:, width - n :]
    codes, texts = pd.factorize(body.to_numpy(object).ravel())
    distinct = attrs.evolve(cells, frame=pd.DataFrame({"weights": texts}, dtype=str))
    column = convert(distinct, decimal, [], notices)["weights"]
    first = np.unique(codes, return_index=True)[1] // max(n, 1) + 1
    values = to_floats(column.set_axis(first), notices)[codes].reshape(n, n)
    numbers = pd.DataFrame(values, columns=body.columns)
    return pd.concat([cells.frame.iloc[:, : width - n], numbers], axis=1)


def _lacks_header(frame: pd.DataFrame) -> bool:
    """Whether the supposed header is itself a link: it has numbers, or ids that are used below."""
    if not _could_be_link(frame.columns):
        return False
    names = pd.Series(frame.columns, dtype=str)
    numeric = looks_numeric(names)
    return bool(
        numeric[:2].all()
        or numeric[2:].any()
        or frame.iloc[:, :2].isin(list(names[:2])).any(axis=None)
    )


def _could_be_link(names: pd.Index) -> bool:
    return len(names) in (2, 3) and not named_ends(names) and ROW_NAMES not in names


def _header_as_row(frame: pd.DataFrame) -> pd.DataFrame:
    names = [f"V{place + 1}" for place in range(frame.shape[1])]
    first = pd.DataFrame([list(frame.columns)], columns=names, dtype=str)
    return pd.concat([first, frame.set_axis(names, axis=1)], ignore_index=True)
