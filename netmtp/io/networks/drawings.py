"""The files of programs that draw graphs: GML, GEXF and Pajek."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import attrs
import pandas as pd

from netmtp.data import Network
from netmtp.io.decoding import open_text
from netmtp.io.networks.base import FileReader, as_path, count, weight_column
from netmtp.io.networks.objects import PlainObject
from netmtp.runtime import InputError, few, require_within
from netmtp.runtime.files import parsing

_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Gml(FileReader):
    """GML files, in which an edge's source reaches its target."""

    suffixes = (".gml",)

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weights: bool = True,
        weight: str | None = None,
        encoding: str | None = None,
    ) -> Network:
        import networkx

        notices: list[str] = []
        text = open_text(as_path(source), encoding, notices).read()
        with parsing("GML"):
            graph = networkx.parse_gml(text, label=None)
            network = PlainObject().read(graph, weights=weights, weight=weight)
        # A node's `id` is only the file's own count.
        key = next((key for key in ("name", "label") if key in network.keys), None)
        if key is not None:
            keys = {name: ids for name, ids in network.keys.items() if name != key}
            network = attrs.evolve(network, ids=network.keys[key], keys=keys)
        return network.with_notices(*notices)


class Gexf(FileReader):
    """GEXF files, in which an edge's source reaches its target."""

    suffixes = (".gexf",)

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weights: bool = True,
        weight: str | None = None,
    ) -> Network:
        import networkx

        with parsing("GEXF"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = networkx.read_gexf(as_path(source))
            if graph.graph.get("mode") == "dynamic":
                raise InputError("The graph changes over time. Export it at one time.")
            for _, _, data in graph.edges(data=True):
                data.setdefault("weight", 1.0)  # The format's default, which Gephi leaves out.
            return PlainObject().read(graph, weights=weights, weight=weight)


class Pajek(FileReader):
    """Pajek files, in which an arc's first vertex reaches its second, and an edge goes both ways.

    networkx's reader is not used, because it reads a file's arcs as edges if it has both.
    """

    suffixes = (".net", ".pajek")

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weights: bool = True,
        encoding: str | None = None,
    ) -> Network:
        notices: list[str] = []
        size, labels, links, rows = -1, {}, [], 0
        for section, line, words in _sections(open_text(as_path(source), encoding, notices)):
            if words[0] == "*vertices" and size < 0:
                size = count("".join(words[1:2]), line)
                require_within("units", size, "The file, by its header,")
            elif words[0] == section and section != "*vertices":
                rows = 0
            elif section == "*vertices" and len(words) > 1:
                labels[_vertex(words[0], size, line)] = words[1]
            elif section == "*matrix":
                rows += 1
                if len(words) != size or rows > size:
                    raise InputError(f"Line {line} is not a row of a matrix of {size} vertices.")
                links += [(rows, k, w, False) for k, w in enumerate(words, 1) if w != "0"]
            elif section != "*vertices":
                links += _links(section, words, size, line)
        if size < 0 or 0 < rows < size:
            raise InputError("The file has no line *Vertices, or its matrix is not complete.")
        edges = pd.DataFrame(links, columns=["from", "to", "weight", "both"])
        back = edges[edges.pop("both").astype(bool) & (edges["from"] != edges["to"])]
        edges = pd.concat([edges, back.rename(columns={"from": "to", "to": "from"})])
        edges["weight"] = weight_column(edges["weight"].tolist())
        numbers = pd.RangeIndex(1, size + 1)
        network = Network.from_edges(edges, directed=True, ids=numbers, weights=weights)
        if labels:
            names = [labels.get(number, str(number)) for number in numbers]
            notices += network.notices
            network = Network.from_matrix(network.matrix, names)
        return network.with_notices(*notices)


def _sections(lines: Iterator[str]) -> Iterator[tuple[str, int, list[str]]]:
    """Each line's section, number and words."""
    section = ""
    for line, text in enumerate(lines, 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(text)]
        if not words or words[0].startswith("%") or words[0].lower() == "*network":
            continue
        if text.lstrip().startswith("*"):
            section = words[0] = words[0].lower()
        if section not in ("*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"):
            raise InputError(
                f"Line {line} is in no section of vertices, arcs or edges: {few(words)}. Save one "
                "network in the file."
            )
        yield section, line, words


def _links(section: str, words: list[str], size: int, line: int) -> list[Any]:
    both, first = section.startswith("*edges"), _vertex(words[0], size, line)
    if section.endswith("list"):
        return [(first, _vertex(word, size, line), "1", both) for word in words[1:]]
    weighted = len(words) > 2 and (
        not words[2].isalpha() or words[2].lower() in ("nan", "inf", "na")
    )
    return [(first, _vertex("".join(words[1:2]), size, line), words[2] if weighted else "1", both)]


def _vertex(word: str, size: int, line: int) -> int:
    if not 1 <= (number := count(word, line)) <= size:
        raise InputError(f"Line {line} has vertex {number}, but *Vertices gives {max(size, 0)}.")
    return number
