"""Reading several networks from one edge list, in which a column names each link's network."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.networks.edge_columns import find_ends
from netmtp.data.panels.networks import by_period
from netmtp.data.tables.frames import as_frame, find_column, fold, is_table
from netmtp.io.networks.in_time import LAYOUT_OPTIONS
from netmtp.io.networks.read import is_map, read_network
from netmtp.io.tables.cells import Cells
from netmtp.io.tables.conversion import convert
from netmtp.io.tables.read import SUFFIXES, load
from netmtp.runtime import InputError, few
from netmtp.runtime.files import existing_file, naming

_USUAL_COLUMN = "network"


def read_named(source: Any, by: str | None, time: Any, /, **options: Any) -> dict[str, Any] | None:
    """Each network of an edge list, by name; or None if no column names them.

    That column is `by`, which must then be there, or else "network". If the list has the `time`
    column too, each network is a dictionary by period. `options` are those of `read_network`.
    """
    is_file = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SUFFIXES
    if not (is_file or (is_table(source) and not is_map(source))):
        if by is not None:
            raise InputError(f"by={by!r} names a column, so the candidates must be an edge list.")
        return None
    path, notices = existing_file(source) if is_file else None, list[str]()
    layout = {name: value for name, value in options.items() if name in LAYOUT_OPTIONS}
    try:
        table = load(path, notices, **layout) if path else as_frame(source)
    except InputError:
        if by is not None:
            raise
        return None  # It may be a network in a format that is no table.
    edges = table.frame if isinstance(table, Cells) else table
    if by is None and _USUAL_COLUMN not in map(fold, edges.columns):
        return None
    with naming(path) if path else nullcontext():
        column = find_column(edges.columns, _USUAL_COLUMN if by is None else by, "The edge list")
        if isinstance(table, Cells):
            ends = find_ends(edges.columns, options.get("source"), options.get("target"))
            edges = convert(table, options.get("decimal"), (*ends, column), notices)
        rest = {name: value for name, value in options.items() if name not in layout}
        return _split(edges, edges.columns[column], time, notices, rest)


def _split(
    edges: pd.DataFrame, column: Any, time: Any, notices: list[str], options: dict[str, Any]
) -> dict[str, Any]:
    names = edges[column].astype("string").str.strip().fillna("").to_numpy(object)
    if (blank := names == "").any():
        raise InputError(
            f"The edge list has no {column!r} in rows {few(np.flatnonzero(blank) + 1)}. Name the "
            "network of every link."
        )

    def read(links: Any) -> Any:
        return read_network(links, **options).with_notices(*notices)

    networks = {}
    for name, links in edges.drop(columns=column).groupby(names, sort=False):
        try:
            periods = by_period(links, time)
            networks[str(name)] = (
                read(links) if periods is None else {k: read(v) for k, v in periods.items()}
            )
        except InputError as error:
            raise InputError(f"The links of {name!r}: {error}") from error
    return networks
