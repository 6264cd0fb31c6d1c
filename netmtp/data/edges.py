"""Turning an edge list into a matrix, with nothing counted twice."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Sparse
from netmtp.data.errors import InputError, few


def graph_edges(graph: Any, weight: str | None) -> pd.DataFrame:
    """A networkx graph's edges as an edge list."""
    edges = pd.DataFrame(
        [(u, v, data.get(weight)) for u, v, data in graph.edges(data=True)],
        columns=["from", "to", "weight"],
    )
    return edges.drop(columns="weight") if edges["weight"].isna().all() else edges


def edge_matrix(
    edges: pd.DataFrame, directed: bool | None, ids: Iterable[Any] | None
) -> tuple[Sparse, pd.Index, list[str]]:
    """The matrix, the ids and the notices of an edge list."""
    edges = edges.rename(columns=lambda name: str(name).strip().lower())
    edges = edges.rename(columns={"source": "from", "target": "to"})
    if not {"from", "to"} <= set(edges):
        raise InputError(
            f"An edge list needs the columns 'from' and 'to'; this one has {few(edges.columns)}."
        )
    ends = pd.concat([edges["from"], edges["to"]], ignore_index=True)
    if ids is None:
        codes, labels = pd.factorize(ends)
    else:
        labels = pd.Index(ids, tupleize_cols=False)
        codes = labels.get_indexer(ends)
    if (codes < 0).any():
        raise InputError(f"The edge list has missing or unknown ids: {few(ends[codes < 0])}.")
    source, to = np.split(codes.astype(np.int64), 2)
    n = len(labels)
    weight = np.ones(len(edges))
    if "weight" in edges:
        weight = pd.to_numeric(edges["weight"], errors="coerce").to_numpy(float, na_value=np.nan)
    between = source != to
    keys = (to * n + source)[between]
    if directed is None and keys.size and not np.isin((source * n + to)[between], keys).any():
        raise InputError(
            "No pair in the edge list appears both ways, so it could be directed or undirected. "
            "Say which, with directed=True or False (--directed or --undirected)."
        )
    if directed is False:
        source, to = np.minimum(source, to), np.maximum(source, to)
    _, first, group = np.unique(to * n + source, return_index=True, return_inverse=True)
    clash = np.isfinite(weight) & (weight != weight[first][group])
    if clash.any():
        raise InputError(
            f"Links from {few(labels[source[clash]])} are listed again with another weight. "
            "Keep one row for each link."
        )
    repeats = len(edges) - len(first)
    notices = [f"{repeats} repeated links were counted once."] if repeats else []
    matrix = sparse.csr_array((weight[first], (to[first], source[first])), shape=(n, n))
    if directed is False:
        matrix = matrix + sparse.tril(matrix, k=-1).T
    return sparse.csr_array(matrix), labels, notices
