"""GeoDa's and PySAL's weights files. A unit's listed neighbours are those that reach it."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import attrs
import pandas as pd

from netmtp.data import Network
from netmtp.data.tables.numerals import looks_numeric
from netmtp.io.decoding import open_text
from netmtp.io.networks.base import FileReader, as_path, count, split_lines, weight_column
from netmtp.io.tables.cells import Row
from netmtp.runtime import InputError, few, require_within

_NO_KEY = ("unknown", "null", "na", "none")


class Gal(FileReader):
    """GAL files: each unit's id and number of neighbours, then the neighbours."""

    suffixes = (".gal",)

    def read(
        self, source: Any, *, directed: bool | None = None, encoding: str | None = None
    ) -> Network:
        notices: list[str] = []
        lines = split_lines(open_text(as_path(source), encoding, notices))
        line, header = next(lines)
        claimed = _claimed_units(line, header)
        ids, degrees, neighbours = [], [], []
        for unit, listed in _records(lines):
            ids.append(unit)
            degrees.append(len(listed))
            neighbours += listed
        if len(ids) != claimed:
            raise InputError(
                f"The header says {claimed:,} units, but the file lists {len(ids):,}. Check that "
                "the file is complete."
            )
        units = pd.Index(ids, dtype=str)
        edges = pd.DataFrame({"from": pd.Index(neighbours, dtype=str), "to": units.repeat(degrees)})
        network = Network.from_edges(edges, directed=True, ids=units)
        return _noted(network, header, directed, notices)


class Gwt(FileReader):
    """GWT and KWT files: a unit, one of its neighbours and a weight on each line."""

    suffixes = (".gwt", ".kwt")

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weights: bool = True,
        encoding: str | None = None,
    ) -> Network:
        notices: list[str] = []
        path = as_path(source)
        lines = split_lines(open_text(path, encoding, notices))
        line, words = next(lines)
        is_link = len(words) == 3 and looks_numeric(pd.Series(words[2:], dtype=str)).all()
        claimed = None if is_link else _claimed_units(line, words)
        cells = _triples(chain([(line, words)], lines) if is_link else lines)
        edges = pd.DataFrame({"from": cells[1::3], "to": cells[::3]}, dtype=str)
        if weights:
            edges["weight"] = weight_column(cells[2::3])
        else:  # An island is written as its own neighbour, at 0.
            nothing = pd.to_numeric(pd.Series(cells[2::3]), errors="coerce") == 0
            edges["weight"] = 1.0 - (nothing & (edges["from"] == edges["to"]))
        network = Network.from_edges(edges, directed=True)
        if claimed is not None and network.n_units > claimed:
            raise InputError(
                f"The header says {claimed:,} units, but the links have {network.n_units:,} ids. "
                "Check that the file is not damaged."
            )
        if claimed is not None and network.n_units < claimed:
            notices.append(
                f"{claimed - network.n_units} of the header's {claimed} units are in no link. "
                "If they are not islands, the file is incomplete."
            )
        if network.weighted and path.suffix.lower() != ".kwt":
            notices.append(
                "The third column was used as weights. If it holds distances, farther neighbours "
                "count for more: pass weights=False for the links alone."
            )
        return _noted(network, [] if is_link else words, directed, notices)


def _claimed_units(line: int, words: list[str]) -> int:
    """The header is the number of units, alone or after a flag and before two names."""
    if len(words) > 1 and words[0] not in ("0", "1"):
        raise InputError(
            f"Line {line} should be a header, such as '49' or '0 49 name id', but has "
            f"{few(words)}. Mend that line."
        )
    claimed = count(words[len(words) > 1], line)
    require_within("units", claimed, "The file, by its header,")
    return claimed


def _records(lines: Iterator[Row]) -> Iterator[tuple[str, list[str]]]:
    for line, words in lines:
        if len(words) != 2:
            raise InputError(
                f"Line {line} should have an id and its number of neighbours, but has "
                f"{few(words)}. Mend that line or the one before."
            )
        degree = count(words[1], line)
        listed: list[str] = []
        while len(listed) < degree and (more := next(lines, None)):
            listed += more[1]
        if len(listed) != degree:
            raise InputError(
                f"Line {line} gives {words[0]!r} {degree} neighbours, but another number follows. "
                "Mend the count or the list."
            )
        yield words[0], listed


def _triples(lines: Iterator[Row]) -> list[str]:
    cells = []
    for line, words in lines:
        if len(words) != 3:
            raise InputError(
                f"Line {line} should have two ids and a weight, but has {few(words)}. Mend it."
            )
        cells += words
    return cells


def _noted(
    network: Network, header: list[str], directed: bool | None, notices: list[str]
) -> Network:
    """The network with its notices, and the id variable that ends a long header."""
    if len(header) > 3 and header[-1].lower() not in _NO_KEY and network.ids is not None:
        network = attrs.evolve(network, keys={header[-1].strip('"'): network.ids})
    if directed is None and network.directed:
        notices.append(
            "The network is not symmetric. Each unit is reached by the neighbours listed for it."
        )
    return network.with_notices(*notices)
