"""Turning an edge list into a matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array, Sparse
from netmtp.data.columns import to_floats
from netmtp.data.edge_columns import find_ends, find_weight
from netmtp.data.errors import InputError, few, require_choice
from netmtp.data.ids import as_ids, blank, locate, plain_ids, require_exact, require_unique
from netmtp.data.limits import require_within
from netmtp.data.links import both_ways, count_returned, drop_zeros, link_matrix
from netmtp.data.tables import as_frame, fold, notices_of


def graph_edges(graph: Any, weight: str | None) -> pd.DataFrame:
    """A networkx graph's edges as an edge list."""
    listed = list(graph.edges(data=True))
    edges = pd.DataFrame({"from": [u for u, _, _ in listed], "to": [v for _, v, _ in listed]})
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
            f"The graph's edges have no 'weight', so each counts as 1. Their attributes "
            f"{few(known)} were not used; name one with weight= to use it.",
        )
    return edges


def edge_matrix(
    edges: pd.DataFrame,
    directed: bool | None,
    ids: Iterable[Any] | None,
    *,
    source: Any = None,
    target: Any = None,
    weight: Any = None,
    weights: bool = True,
) -> tuple[Sparse, pd.Index, list[str]]:
    """The matrix, the ids and the notices of an edge list."""
    require_choice("directed", directed, (True, False, None))
    edges = as_frame(edges)
    require_within("links", len(edges), "The edge list")
    notices = notices_of(edges)
    ends = find_ends(edges.columns, source, target)
    place = find_weight(edges, ends, weight, weights, notices)
    codes, labels = _number_ends([as_ids(edges.iloc[:, end]) for end in ends], ids, notices)
    values = np.ones(len(edges))
    if place is not None:
        raw = edges.iloc[:, place].set_axis(pd.RangeIndex(1, len(edges) + 1))
        values = to_floats(raw, notices) if weights else _presence(raw)
    matrix = link_matrix(values, codes[len(edges) :], codes[: len(edges)], labels, notices)
    if directed is None:
        _settle_direction(matrix, notices)
    matrix = drop_zeros(matrix, notices)
    return matrix if directed or directed is None else both_ways(matrix, labels), labels, notices


def _presence(raw: pd.Series) -> Array:
    """1 for each listed link, whatever its weight, except that 0 is still no link."""
    return np.asarray(to_floats(raw, []) != 0, dtype=float)


def _number_ends(
    ends: list[pd.Index], ids: Iterable[Any] | None, notices: list[str]
) -> tuple[Array, pd.Index]:
    """The unit number of every source and then every target, and the units' ids."""
    for end in ends:
        require_exact(end, "The edge list")
    if ends[0].dtype != ends[1].dtype and {end.dtype.kind for end in ends} != {"i"}:
        ends = [end.astype(object) for end in ends]  # A common numeric type could round ids.
    try:
        codes, labels = ends[0].append(ends[1]).factorize()
    except TypeError as error:
        raise InputError(f"The edge list's ids must be numbers or text: {error}.") from error
    labels = as_ids(labels).rename(None)
    absent = np.append(blank(labels), True)[codes]
    if absent.any():
        rows = np.unique(np.flatnonzero(absent) % len(ends[0])) + 1
        raise InputError(f"The edge list has no id in rows {few(rows)}. Give each link two ends.")
    if ids is not None:
        units = as_ids(ids)
        require_unique(units, "The list of ids")
        rows, respelt = locate(labels, units)
        if (rows < 0).any():
            raise InputError(
                f"The links have ids that are not among the units: {few(labels[rows < 0])}. "
                "Add those units, or remove their links."
            )
        notices.extend(respelt)
        return rows[codes], units
    if labels.dtype.kind in "iuf":
        return codes, labels
    merged, labels = _merge_spellings(labels, notices)
    return merged[codes], labels


def _merge_spellings(labels: pd.Index, notices: list[str]) -> tuple[Array, pd.Index]:
    """Make one unit of 7, '7' and ' 7'. Only a table can tell whether '07' is another."""
    if labels.inferred_type == "string":
        merged, labels = labels.str.strip().factorize()
    else:
        merged, _ = pd.Index([_written(label) for label in labels]).factorize()
        labels = labels[np.unique(merged, return_index=True)[1]]
    plain = plain_ids(labels)
    if not plain.is_unique:
        alike = labels[plain == plain[plain.duplicated()][0]]
        notices.append(f"Ids that differ only in spelling were kept apart, such as {few(alike)}.")
    return merged, labels


def _written(label: object) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()


def _settle_direction(matrix: Sparse, notices: list[str]) -> None:
    returned, listed = count_returned(matrix)
    if listed and not returned:
        raise InputError(
            "No pair in the edge list appears both ways, so it could be directed or undirected. "
            "Say which, with directed=True or False (--directed or --undirected)."
        )
    if returned < listed:
        notices.append(
            f"{listed - returned} of {listed} links are listed one way only, so the edge list "
            "was read as directed. If links go both ways, pass directed=False (--undirected)."
        )
