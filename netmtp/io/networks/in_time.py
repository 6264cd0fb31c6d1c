"""Reading a panel's network, which may be an edge list with a column of periods."""

import os
from pathlib import Path
from typing import Any

from netmtp.data.networks.edge_columns import find_ends
from netmtp.data.panels.networks import by_period
from netmtp.data.periods.columns import has_time
from netmtp.data.periods.labels import in_words
from netmtp.io.networks.read import read_network
from netmtp.io.tables.cells import Cells
from netmtp.io.tables.conversion import convert
from netmtp.io.tables.read import SUFFIXES, load
from netmtp.runtime import InputError
from netmtp.runtime.files import existing_file, naming

LAYOUT_OPTIONS = ("encoding", "separator", "sheet", "skip_rows", "decimal", "header")


def read_in_time(source: Any, time: Any, /, **options: Any) -> Any:
    """As `read_network`; but a network for each period, if the file has the `time` column."""
    is_file = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SUFFIXES
    if time is None or not is_file or options.get("format") not in (None, "edges"):
        return read_network(source, **options)
    path, notices = existing_file(source), list[str]()
    try:
        table = load(path, notices, **{k: v for k, v in options.items() if k in LAYOUT_OPTIONS})
    except InputError:  # It may be no table at all.
        return read_network(source, **options)
    edges = table.frame if isinstance(table, Cells) else table
    if not has_time(edges.columns, time):
        return read_network(source, **options)
    rest, networks = {k: v for k, v in options.items() if k not in LAYOUT_OPTIONS}, {}
    with naming(path):
        if isinstance(table, Cells):
            ends = find_ends(edges.columns, options.get("source"), options.get("target"))
            edges = convert(table, options.get("decimal"), ends, notices)
        for period, part in (by_period(edges, time) or {}).items():
            try:
                networks[period] = read_network(part, **rest).with_notices(*notices)
            except InputError as error:
                raise InputError(f"The links of {in_words(period)}: {error}") from error
    return networks
