"""Which sources reach which units: from a list of links, a matrix, a column, or their places."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from netmtp.data.arrays import Array, Sparse, with_values
from netmtp.data.networks.edge_columns import find_ends, find_weight, named_ends
from netmtp.data.networks.network import Network, as_network, is_plain_network
from netmtp.data.tables.columns import column, to_floats
from netmtp.data.tables.frames import as_frame, fold, is_table, notices_of
from netmtp.data.tables.ids import as_ids, blank, locate, require_unique
from netmtp.runtime import InputError, few, require_within

_MOST_NEAR, _MOST_NEAR_SHARE = 60, 0.5
"""Links by distance reach as far as a usual source has so many others, or this share of them."""


@attrs.frozen(eq=False)
class Routes:
    """Links with the ids of both ends, which can be matched to any table of those units.

    Attributes
    ----------
    weights
        A row for each unit, and a column for each source.
    """

    weights: Sparse
    units: pd.Index
    sources: pd.Index


def read_routes(
    given: Any, units: pd.Index, sources: pd.Index, drop_unknown: bool, notices: list[str]
) -> Routes:
    """The links among some distinct ids. Others are refused, unless they are to be dropped."""
    found = _as_given(given, units, sources, notices)
    links = found.weights.tocoo()
    rows, columns = (
        _matched(labels, ends, ids, what, drop_unknown, notices)
        for labels, ends, ids, what in (
            (found.units, links.row, units, "units"),
            (found.sources, links.col, sources, "sources"),
        )
    )
    kept = (rows >= 0) & (columns >= 0) & (links.data != 0)
    shape = len(units), len(sources)
    return Routes(
        sparse.csr_array((links.data[kept], (rows[kept], columns[kept])), shape), units, sources
    )


def _matched(
    labels: pd.Index, ends: Array, ids: pd.Index, what: str, drop: bool, notices: list[str]
) -> Array:
    """The row of each link's end in its table; -1 for one to drop."""
    used = np.flatnonzero(np.bincount(ends, minlength=len(labels)))
    rows = np.full(len(labels), -1, dtype=np.int32)
    rows[used], respelt = locate(labels[used], ids)
    notices.extend(respelt)
    if len(unknown := labels[used[rows[used] < 0]]):
        if not drop or len(unknown) == len(used):
            raise InputError(
                f"The links name {len(unknown):,} {what} that are not in the table of {what}: "
                f"{few(unknown)}. That table has {few(ids, 3)}. Each link runs from a source to a "
                "unit. Add the rows, or drop those links with drop_unknown=True (--drop-unknown)."
            )
        notices.append(f"Dropped the links of {len(unknown):,} unknown {what}: {few(unknown)}.")
    return np.asarray(rows[ends])


def _as_given(given: Any, units: pd.Index, sources: pd.Index, notices: list[str]) -> Routes:
    if isinstance(given, Routes):
        return given
    if is_table(given):
        frame = as_frame(given)
        if named_ends(frame.columns) or {"source", "unit"} <= set(map(fold, frame.columns)):
            return _of_list(frame, notices)
        return _of_labelled_matrix(frame, sources)
    if sparse.issparse(given) or isinstance(given, np.ndarray | list):
        return _of_matrix(given, units, sources)
    if is_plain_network(given) and (network := as_network(given)).ids is not None:
        return _of_network(network, sources)
    raise InputError(
        f"A {type(given).__name__} cannot say which sources reach which units. Give an edge list, "
        "a matrix with a row for each unit, or the name of the column of each unit's source."
    )


def _checked(weights: Array, to: Array, origin: Array, units: pd.Index, ids: pd.Index) -> Routes:
    require_within("links", len(weights), "The sources' links")

    def named(links: Array) -> str:
        return few(f"{ids[origin[k]]} -> {units[to[k]]}" for k in np.flatnonzero(links))

    if (bad := ~np.isfinite(weights) | (weights < 0)).any():
        raise InputError(
            f"{bad.sum()} link weights are negative, missing or infinite: {named(bad)}. Mend or "
            "remove those links."
        )
    matrix = sparse.csr_array((weights, (to, origin)), (len(units), len(ids)))
    if matrix.nnz < len(weights):
        again = pd.Index(to.astype(np.int64) * len(ids) + origin).duplicated()
        raise InputError(
            f"The links {named(again)} are listed more than once. List each link once, adding up "
            "its weights if that is what they mean."
        )
    return Routes(matrix, units, ids)


def _of_list(edges: pd.DataFrame, notices: list[str]) -> Routes:
    names = (None, None) if named_ends(edges.columns) else ("source", "unit")
    ends = find_ends(edges.columns, *names)
    notices.extend(notices_of(edges))
    place, weights = find_weight(edges, ends, None, True, notices), np.ones(len(edges))
    if place is not None:
        weights = to_floats(edges.iloc[:, place].set_axis(np.arange(len(edges)) + 1), notices)
    (origin, ids), (to, units) = (as_ids(edges.iloc[:, end]).factorize() for end in ends)
    if (gaps := np.r_[blank(ids), True][origin] | np.r_[blank(units), True][to]).any():
        rows = few(np.flatnonzero(gaps) + 1)
        raise InputError(f"The edge list has no id in rows {rows}. Give each link two ends.")
    return _checked(weights, to, origin, units, ids)


def _of_matrix(given: Any, units: pd.Index, sources: pd.Index) -> Routes:
    try:
        links = sparse.coo_array(given if sparse.issparse(given) else np.asarray(given, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"The matrix of links must hold numbers in rows: {error}.") from error
    if links.shape != (len(units), len(sources)):
        raise InputError(
            f"The matrix of links has the shape {links.shape}. It needs a row for each of the "
            f"{len(units):,} units, and a column for each of the {len(sources):,} sources."
        )
    return _checked(links.data.astype(float), links.row, links.col, units, sources)


def _of_labelled_matrix(frame: pd.DataFrame, sources: pd.Index) -> Routes:
    """Its columns are the sources, unless only its rows can be."""

    def named(labels: pd.Index) -> float:
        return float(np.mean(locate(as_ids(labels).unique(), sources)[0] >= 0))

    if len(frame.columns) and frame.dtypes.iloc[0].kind not in "biuf":
        frame = frame.set_index(frame.columns[0])
    if not (named(frame.columns) or named(frame.index)):
        raise InputError(
            f"The links have the columns {few(frame.columns, 8)}. An edge list needs 'from' and "
            "'to', or 'source' and 'unit'; and a matrix needs the sources' ids as its columns."
        )
    frame = frame.T if named(frame.index) > named(frame.columns) else frame
    units, ids = as_ids(frame.index), as_ids(frame.columns)
    for labels in (units, ids):
        require_unique(labels, "The matrix of links")
    return _of_matrix(frame, units, ids)


def _of_network(network: Network, sources: pd.Index) -> Routes:
    """One with both kinds of id. If its links go both ways, those from the sources count."""
    assert network.ids is not None
    weights = network.matrix
    if not network.directed:
        sends = locate(network.ids, sources)[0] >= 0
        weights = with_values(weights, weights.data * sends[weights.indices]).copy()
        weights.eliminate_zeros()
    return Routes(weights, network.ids, network.ids)


def by_column(table: pd.DataFrame, name: str, sources: pd.Index, notices: list[str]) -> Sparse:
    """A link of weight 1 to each row, from the source that it names. A blank names none."""
    codes, labels = as_ids(column(table, name)).factorize()
    rows = np.flatnonzero(~np.r_[blank(labels), True][codes])
    what = f"The column {name!r} names"
    try:
        columns = _matched(labels, codes[rows], sources, "sources", False, notices)
    except InputError as error:
        text = str(error).replace("The links name", what).partition(" Each link")[0]
        raise InputError(f"{text} Add their rows, or leave the column blank.") from error
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(table), len(sources)))


def by_distance(units: Array, sources: Array) -> tuple[Sparse, float]:
    """The distances of the sources that are near each unit; and the usual one between sources."""
    distinct = np.unique(sources, axis=0)
    held = int(np.clip(_MOST_NEAR_SHARE * len(distinct), 1, _MOST_NEAR))
    apart = np.median(KDTree(distinct).query(distinct, [2, held + 1])[0], axis=0)
    tree, blocks, size = KDTree(sources), [], 100_000
    for start in range(0, len(units), size):
        near = KDTree(units[start : start + size])
        pairs = near.sparse_distance_matrix(
            tree, max(apart[1], 2 * apart[0]), output_type="ndarray"
        )
        lengths = np.maximum(pairs["v"], 1e-9 * apart[0])  # A stored 0 would be no link.
        blocks.append(sparse.csr_array((lengths, (pairs["i"], pairs["j"])), (near.n, tree.n)))
    return sparse.csr_array(sparse.vstack(blocks)), float(apart[0])
