"""Text files that are known by their first lines: Stata's weights and the Census Bureau's lists."""

import re
from abc import abstractmethod
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data import Network
from netmtp.data.networks.links import link_matrix
from netmtp.data.tables.columns import to_floats
from netmtp.data.tables.ids import as_ids
from netmtp.io.decoding import head, open_text
from netmtp.io.networks.base import FileReader, as_path, count, split_lines, weight_column
from netmtp.io.tables.delimited import read_delimited
from netmtp.runtime import InputError, few, require_within

_CENSUS_ENDS = (("county geoid", "neighbor geoid"), ("fipscounty", "fipsneighbor"))
_CENSUS_ROW = r"[^\t\n]*\t[0-9]{5}\t[^\t\n]*\t[0-9]{5}\s*?\n"


class _Recognised(FileReader):
    suffixes = (".txt", ".csv", ".tsv", ".dat")

    def accepts(self, source: Any) -> bool:
        return super().accepts(source) and self._starts(head(source))

    @abstractmethod
    def _starts(self, text: str) -> bool:
        """Whether a file of this format can start so."""


class StataWeights(_Recognised):
    """Stata's ``spmatrix export``: the number of units, then each one's id and what reaches it."""

    def _starts(self, text: str) -> bool:
        found = re.match(r"\s*([0-9]{1,12})[ \t]*\n\s*([-+.0-9eE \t]+)(\n|$)", text)
        if not found:
            return False
        size, width = int(found[1]), len(found[2].split())
        # Under four cells, it could be an edge list below its number of units or links.
        complete = width in (size, size + 1) and len(text.split()) >= 1 + min(size, 4) * width
        return (complete and width > 3) or (3 < width <= size + 1 and not found[3])

    def read(
        self, source: Any, *, directed: bool | None = None, encoding: str | None = None
    ) -> Network:
        notices: list[str] = []
        lines = split_lines(open_text(as_path(source), encoding, notices))
        line, words = next(lines)
        size = count(" ".join(words), line)
        require_within("units", size, "The file, by its header,")
        ids, weights, sources, width = [], [], [], 0
        for line, words in lines:
            if len(words) != (width := width or len(words)) or width - size not in (0, 1):
                raise InputError(
                    f"Line {line} should have an id and {size:,} weights, but has {len(words):,} "
                    "cells. Check that the file is complete."
                )
            cells = words[width - size :]
            ids.append(words[0])
            sources.append([k for k, cell in enumerate(cells) if cell != "0"])
            weights += [cells[k] for k in sources[-1]]
        if len(ids) != size:
            raise InputError(f"The header says {size:,} units, but the file has {len(ids):,} rows.")
        to = np.repeat(np.arange(size), [len(row) for row in sources])
        values = to_floats(pd.Series(weight_column(weights), to + 1, name="weights"), notices)
        kept, origin = values != 0, np.fromiter(chain.from_iterable(sources), int)
        labels = as_ids(ids if width > size else range(size))
        matrix = link_matrix(values[kept], to[kept], origin[kept], labels, notices)
        return Network.from_matrix(matrix, ids if width > size else None).with_notices(*notices)


class CensusAdjacency(_Recognised):
    """The US Census Bureau's county adjacency files. A county is not its own neighbour."""

    def _starts(self, text: str) -> bool:
        header = text.lstrip().partition("\n")[0].lower()
        named = any(first in header and second in header for first, second in _CENSUS_ENDS)
        return named or bool(re.match(f"(?:{_CENSUS_ROW})+\t\t[^\t\n]*\t[0-9]{{5}}", text))

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weight: str | None = None,
        encoding: str | None = None,
    ) -> Network:
        notices: list[str] = []
        edges = _census_rows(as_path(source), encoding, weight, notices)
        edges["to"] = edges["to"].mask(edges["to"] == "").ffill()
        counties = pd.concat([edges["to"], edges["from"][edges["from"] != ""]]).unique()
        linked = (edges["from"] != "") & (edges["from"] != edges["to"])
        network = Network.from_edges(edges[linked], directed=True, ids=counties)
        return network.with_notices(*notices)


def _census_rows(
    path: Path, encoding: str | None, weight: str | None, notices: list[str]
) -> pd.DataFrame:
    """The file of 2010 has tabs and no header, and names each county on its first line only."""
    lines = open_text(path, encoding, notices)
    first = lines.readline()
    if re.match(_CENSUS_ROW, first) and weight is None:
        rows = [text.rstrip().split("\t") for text in chain([first], lines)]
        for line, cells in enumerate(rows, 1):
            if cells != [""] and not (len(cells) == 4 and re.fullmatch("[0-9]{5}", cells[3])):
                raise InputError(f"Line {line} should name a neighbour, but has {few(cells)}.")
        pairs = [(cells[3], cells[1].strip()) for cells in rows if len(cells) == 4]
        return pd.DataFrame(pairs, columns=["from", "to"], dtype=str)
    frame = read_delimited(path, [], encoding=encoding).frame.rename(columns=str.lower)
    for county, neighbour in _CENSUS_ENDS:
        names = {county: "to", neighbour: "from"} | (
            {str(weight).lower(): "weight"} if weight else {}
        )
        if len(names) == 2 + bool(weight) and all(list(frame).count(name) == 1 for name in names):
            return frame[list(names)].rename(columns=names)
    raise InputError(
        "A county adjacency file needs the columns 'County GEOID' and 'Neighbor GEOID', and any "
        f"weight that is named; this one has {few(frame.columns)}."
    )
