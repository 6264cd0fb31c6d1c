"""Turning an edge list into a matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array, Sparse
from netmtp.data.networks.edge_columns import find_ends, find_type, find_weight
from netmtp.data.networks.links import both_ways, count_returned, drop_zeros, link_matrix
from netmtp.data.tables.columns import to_floats
from netmtp.data.tables.frames import as_frame, notices_of
from netmtp.data.tables.ids import (
    are_unmistakable,
    as_ids,
    blank,
    locate,
    plain_ids,
    require_exact,
    require_unique,
)
from netmtp.runtime import InputError, few, require_choice, require_within


def edge_matrix(
    edges: pd.DataFrame,
    directed: bool | None,
    ids: Iterable[Any] | None,
    *,
    source: Any = None,
    target: Any = None,
    weight: Any = None,
    weights: bool = True,
    numbered: pd.Index | None = None,
) -> tuple[Sparse, pd.Index, list[str]]:
    """The matrix, the ids and the notices of an edge list.

    With `numbered`, the ends are positions among those ids, which are distinct and not padded.
    """
    require_choice("directed", directed, (True, False, None))
    edges = as_frame(edges)
    require_within("links", len(edges), "The edge list")
    notices = notices_of(edges)
    ends = find_ends(edges.columns, source, target)
    stated, mutual = find_type(edges, ends, directed)
    place = find_weight(edges, ends, weight, weights, notices, stated)
    if numbered is None:
        codes, labels = _number_ends([as_ids(edges.iloc[:, end]) for end in ends])
    else:
        codes, labels = np.concatenate([edges.iloc[:, end] for end in ends]), numbered
    codes, labels = _as_units(codes, labels, ids, notices)
    sources, targets = codes.reshape(2, -1)
    if place is None:
        values = np.ones(len(edges))
    else:
        raw = edges.iloc[:, place].set_axis(pd.RangeIndex(1, len(edges) + 1))
        values = to_floats(raw, notices) if weights else _presence(raw)
    if (alone := (sources < 0) | (targets < 0)).any():
        values, sources, targets, mutual = (v[~alone] for v in (values, sources, targets, mutual))
    if stated is not None:
        notices.append(f"Its column {edges.columns[stated]!r} says which links go both ways.")
        directed = False if mutual.all() else directed is not False
        if directed and (back := mutual & (sources != targets)).any():
            values = np.r_[values, values[back]]
            sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
    matrix = link_matrix(values, targets, sources, labels, notices)
    if directed is None:
        _settle_direction(matrix, notices)
    matrix = drop_zeros(matrix, notices)
    return matrix if directed or directed is None else both_ways(matrix, labels), labels, notices


def _presence(raw: pd.Series) -> Array:
    """1 for each listed link, whatever its weight, except that 0 is still no link."""
    return np.asarray(to_floats(raw, []) != 0, dtype=float)


def _number_ends(ends: list[pd.Index]) -> tuple[Array, pd.Index]:
    """The position of every source and then every target among the distinct labels, and those."""
    for end in ends:
        require_exact(end, "The edge list")
    if ends[0].dtype != ends[1].dtype and {end.dtype.kind for end in ends} != {"i"}:
        ends = [end.astype(object) for end in ends]  # A common numeric type could round ids.
    try:
        codes, labels = ends[0].append(ends[1]).factorize()
    except TypeError as error:
        raise InputError(f"The edge list's ids must be numbers or text: {error}.") from error
    return codes, as_ids(labels).rename(None)


def _as_units(
    codes: Array, labels: pd.Index, ids: Iterable[Any] | None, notices: list[str]
) -> tuple[Array, pd.Index]:
    """The unit number of each end, and the units' ids. An end is -1 if it lists an island."""
    if ids is None and codes.min(initial=0) >= 0 and are_unmistakable(labels):
        return codes, labels
    absent = np.append(blank(labels), True)[codes]
    if absent.any():
        codes, labels = _with_islands(np.where(absent, -1, codes), labels)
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
        return np.append(rows, -1)[codes], units
    if labels.dtype.kind in "iuf":
        return codes, labels
    merged, labels = _merge_spellings(labels, notices)
    return np.append(merged, -1)[codes], labels


def _with_islands(codes: Array, labels: pd.Index) -> tuple[Array, pd.Index]:
    """Drop the empty id. A row may have one only if its other end is in no link."""
    pairs = codes.reshape(2, -1)
    halves = (pairs < 0).any(axis=0)
    broken = halves & np.isin(pairs.max(axis=0), [-1, *np.unique(pairs[:, ~halves])])
    if broken.any():
        rows = np.flatnonzero(broken) + 1
        raise InputError(f"The edge list has no id in rows {few(rows)}. Give each link two ends.")
    named = ~blank(labels)
    return np.append(np.cumsum(named) - 1, -1)[codes], labels[named]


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
