"""GraphML files."""

import re
import warnings
from pathlib import Path
from typing import Any

import attrs

from netmtp.data import Network
from netmtp.data.networks.graphs import of_relation
from netmtp.io.networks.base import FileReader, as_path
from netmtp.io.networks.objects import PlainObject
from netmtp.runtime import InputError
from netmtp.runtime.files import parsing


class GraphML(FileReader):
    """GraphML files, in which an edge's source reaches its target."""

    suffixes = (".graphml",)

    def read(
        self,
        source: Any,
        *,
        directed: bool | None = None,
        weights: bool = True,
        weight: str | None = None,
        relation: Any = None,
    ) -> Network:
        graph = _load(as_path(source))
        if defaults := graph.graph.get("edge_default"):
            for _, _, data in graph.edges(data=True):
                data.update({**defaults, **data})
        network = PlainObject().read(of_relation(graph, relation), weights=weights, weight=weight)
        names = [data.get("name") for _, data in graph.nodes(data=True)]
        if not names or None in names or not all(re.fullmatch(r"n\d+", node) for node in graph):
            return network
        # igraph numbers its nodes n0, n1, ... and keeps their ids in an attribute.
        named = Network.from_matrix(network.matrix, names)
        return attrs.evolve(network, ids=named.ids).with_notices(
            "The nodes' 'name' attribute was used for their ids."
        )


def _load(path: Path) -> Any:
    from networkx.readwrite.graphml import GraphMLReader

    with parsing("GraphML"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # networkx warns of ports and untyped attributes.
        reader = GraphMLReader(force_multigraph=True)
        raw = path.read_bytes().lstrip(b" \t\r\n")
        spaced = raw.replace(b"<graphml>", f'<graphml xmlns="{reader.NS_GRAPHML}">'.encode())
        graphs = list(reader(string=spaced))
    if len(graphs) != 1:
        raise InputError(f"The file holds {len(graphs)} GraphML graphs. Save one in it.")
    nodes = {node.get("id") for node in reader.xml.iter(f"{{{reader.NS_GRAPHML}}}node")}
    edges = list(reader.xml.iter(f"{{{reader.NS_GRAPHML}}}edge"))
    if nodes != set(graphs[0]) or len(edges) != graphs[0].number_of_edges():
        raise InputError(
            "The graph is nested, repeats an edge's id, or has an edge to a node that it does not "
            "declare. Save it again as one flat graph."
        )
    return graphs[0]
