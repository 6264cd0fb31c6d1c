"""The edges and node names of networkx and igraph graphs."""

from typing import Any

import pandas as pd

from netmtp.data.tables.frames import fold
from netmtp.data.tables.ids import as_ids, require_unique
from netmtp.runtime import InputError, few, require_choice

_RELATIONS = ("relation", "relationship", "kind", "type", "layer", "interaction")
"""The attributes by which a graph tells several kinds of edge apart."""


def is_graph(source: object) -> bool:
    """Whether `source` is a networkx or igraph graph."""
    return hasattr(source, "is_multigraph") or hasattr(source, "get_edgelist")


def graph_nodes(graph: Any) -> tuple[pd.Index, dict[str, pd.Index]]:
    """The nodes' ids, and those of their attributes that could be ids too."""
    if hasattr(graph, "is_multigraph"):
        ids, nodes = as_ids(list(graph)), graph.nodes.values()
        columns = {name: [node.get(name) for node in nodes] for name in next(iter(nodes), ())}
    else:
        columns = {name: graph.vs[name] for name in graph.vs.attributes()}
        ids = as_ids(columns.pop("name", range(graph.vcount())))
        require_unique(ids, "The graph's attribute 'name'")
    keys = {}
    for name, values in columns.items():
        kind = pd.api.types.infer_dtype(values, skipna=False)
        whole = kind == "floating" and all(value % 1 == 0 for value in values)
        if (whole or kind in ("string", "integer")) and len(set(values)) == len(values):
            keys[str(name)] = as_ids(values)
    return ids, keys


def _relation(data: dict[Any, Any]) -> str:
    return next((str(value) for name, value in data.items() if fold(name) in _RELATIONS), "")


def of_relation(graph: Any, relation: Any) -> Any:
    """A networkx graph with its edges of one kind alone; or with all, for None."""
    if relation is None:
        return graph
    edges = list(graph.edges(data=True, **{"keys": True} if graph.is_multigraph() else {}))
    others = [edge[:-1] for edge in edges if _relation(edge[-1]) != str(relation)]
    if len(others) == len(edges):
        kinds = few(dict.fromkeys(_relation(edge[-1]) for edge in edges))
        raise InputError(f"No edge is of the relation {relation!r}. Its edges are of {kinds}.")
    graph.remove_edges_from(others)
    return graph


def graph_edges(graph: Any, ids: pd.Index, weight: str | None) -> pd.DataFrame:
    """A graph's edges as an edge list."""
    if hasattr(graph, "is_multigraph"):
        listed = list(graph.edges(data=True))
    else:
        names = ids.tolist()
        listed = [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
    # libpysal marks an island with a loop of weight 0, which is no link even if weights are unused.
    listed = [(u, v, data) for u, v, data in listed if u != v or data.get("weight") != 0]
    edges = pd.DataFrame({"from": [u for u, _, _ in listed], "to": [v for _, v, _ in listed]})
    if len(kinds := dict.fromkeys(_relation(data) for _, _, data in listed)) > 1:
        edges.attrs["notices"] = (
            f"The graph's edges are of several kinds, {few(kinds)}, which were all taken as links. "
            "To keep one kind of a file's, name it with relation=.",
        )
    if weight is None:
        return edges
    known = sorted({key for _, _, data in listed for key in data}, key=str)
    key = weight if weight in known else next((k for k in known if fold(k) == fold(weight)), None)
    if key is not None:
        edges["weight"] = [data.get(key) for _, _, data in listed]
    elif weight != "weight" and listed:
        require_choice("weight", weight, [*known, None])
    elif known:
        edges.attrs["notices"] = (
            *edges.attrs.get("notices", ()),
            f"The graph's edges have no 'weight', so each counts as 1. Their attributes "
            f"{few(known)} were not used; name one with weight= to use it.",
        )
    return edges
