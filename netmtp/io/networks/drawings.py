"""The files of programs that draw graphs: GML and GEXF."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import attrs

from netmtp.data import Network
from netmtp.data.networks.graphs import of_relation
from netmtp.io.decoding import open_text
from netmtp.io.networks.base import FileReader, as_path
from netmtp.io.networks.objects import PlainObject
from netmtp.runtime import InputError
from netmtp.runtime.files import parsing

_GML = re.compile(
    r'"[^"]*"|#[^\n]*|(?P<graph>\bgraph\s*\[)|(?P<multi>\bmultigraph\s+[01]\b)'
    r"|(?<![\w.])(?P<digits>[0-9]+)(?P<power>[eE][-+]?[0-9]+)\b|(?<=\s)(?P<word>-?Inf|NaN)\b"
)
_GEXF_SPACE = re.compile(rb"""(["'])https?://(?:www\.)?gexf\.net/1\.[0-9](?:draft)?(/viz)?/?\1""")
_GEXF_OWN = {"id", "label", "networkx_key", "color", "thickness", "shape", "viz"}
"""What the format itself, or networkx, gives an edge."""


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
        relation: Any = None,
    ) -> Network:
        import networkx

        notices: list[str] = []
        text = open_text(as_path(source), encoding, notices).read()
        with parsing("GML"):
            graph = of_relation(networkx.parse_gml(_GML.sub(_stricter, text), label=None), relation)
            network = PlainObject().read(graph, weights=weights, weight=weight)
        # A node's `id` is only the file's own count.
        key = next((key for key in ("name", "label") if key in network.keys), None)
        if key is not None:
            keys = {name: ids for name, ids in network.keys.items() if name != key}
            network = attrs.evolve(network, ids=network.keys[key], keys=keys)
        return network.with_notices(*notices)


def _stricter(found: re.Match[str]) -> str:
    """networkx reads ``3e-05`` as 3, and refuses a repeated edge unless it is forewarned."""
    if found["graph"]:
        return "graph [ multigraph 1 "
    if found["digits"]:
        return f"{found['digits']}.0{found['power']}"
    return "" if found["multi"] else found[0].upper() if found["word"] else found[0]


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
        relation: Any = None,
    ) -> Network:
        graph = of_relation(_gexf(as_path(source)), relation)
        edges = [data for _, _, data in graph.edges(data=True)]
        for data in edges:
            for name in _GEXF_OWN & data.keys() - {weight}:
                del data[name]
            data.update(graph.graph.get("edge_default", {}) | data)
        # Gephi leaves out the format's own weight where it is 1, and others write 1 for every edge.
        if any(data.get("weight", 1) != 1 for data in edges):
            for data in edges:
                data.setdefault("weight", 1.0)
        else:
            for data in edges:
                data.pop("weight", None)
        return PlainObject().read(graph, weights=weights, weight=weight)


def _gexf(path: Path) -> Any:
    """The graph, under any of the format's namespaces, with the kind of each edge."""
    from networkx.readwrite.gexf import GEXFReader

    class Reader(GEXFReader):  # type: ignore[misc]
        def decode_attr_elements(self, keys: Any, element: Any) -> Any:
            kind = {"kind": element.get("kind")} if element.get("kind") else {}
            return kind | super().decode_attr_elements(keys, element)

    with parsing("GEXF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = _GEXF_SPACE.sub(rb"\1http://www.gexf.net/1.2draft\2\1", path.read_bytes())
        graph = Reader()(io.BytesIO(raw))
    if graph.graph.get("mode") == "dynamic":
        raise InputError("The graph changes over time. Export it at one time.")
    return graph
