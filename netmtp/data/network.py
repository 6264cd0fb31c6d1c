"""`Network`: unit ids and one sparse matrix."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Array, Sparse, off_diagonal
from netmtp.data.edges import edge_matrix, graph_edges
from netmtp.data.errors import InputError, few
from netmtp.data.ids import locate, require_unique


@attrs.frozen(eq=False, slots=False, repr=False)
class Network:
    """Who reaches whom. Build one with a ``from_*`` constructor.

    Attributes
    ----------
    matrix
        ``matrix[i, j]`` is how much unit j's exposure reaches unit i (the paper's F). A self-loop
        weighs the unit's own value in a summary, and is no neighbour.
    ids
        The units' labels, or None for a bare matrix, which is matched to a table by position.
    notices
        What was decided while reading and matching.

    Examples
    --------
    >>> edges = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"]})
    >>> Network.from_edges(edges, directed=True).degree.tolist()
    [0, 1, 1]
    """

    matrix: Sparse
    ids: pd.Index | None = None
    notices: tuple[str, ...] = ()

    @classmethod
    def from_matrix(cls, matrix: Any, ids: Iterable[Any] | None = None) -> Network:
        """From a square dense or sparse matrix whose row i holds the weights that reach unit i."""
        try:
            weights = sparse.csr_array(matrix, dtype=float, copy=True)
        except (TypeError, ValueError) as error:
            raise InputError(f"The network is not a matrix of numbers: {error}") from error
        if weights.ndim != 2 or weights.shape[0] != weights.shape[1]:
            raise InputError(f"A network matrix must be square; this one is {weights.shape}.")
        labels = None if ids is None else pd.Index(ids, tupleize_cols=False)
        if labels is not None:
            require_unique(labels, "The network")
            if len(labels) != weights.shape[0]:
                raise InputError(f"There are {len(labels)} ids for {weights.shape[0]} matrix rows.")
        bad = np.flatnonzero(~np.isfinite(weights.data) | (weights.data < 0))
        if bad.size:
            rows = np.unique(np.searchsorted(weights.indptr, bad, side="right") - 1)
            raise InputError(
                f"{bad.size} link weights are negative, missing or infinite, on links that reach "
                f"{few(rows if labels is None else labels[rows])}. Mend or remove those links."
            )
        weights.sum_duplicates()
        weights.eliminate_zeros()
        return cls(weights, labels)

    @classmethod
    def from_edges(
        cls,
        edges: pd.DataFrame,
        *,
        directed: bool | None = None,
        ids: Iterable[Any] | None = None,
    ) -> Network:
        """From a table with the columns ``from``, ``to`` and optionally ``weight``.

        `from` reaches `to`. A list in which no pair appears both ways is ambiguous, and needs
        `directed`. A repeated link counts once; repeats with different weights are refused.
        `ids` lists all units, so as to keep those without links.
        """
        matrix, labels, notices = edge_matrix(edges, directed, ids)
        return attrs.evolve(cls.from_matrix(matrix, labels), notices=tuple(notices))

    @classmethod
    def from_networkx(cls, graph: Any, weight: str | None = "weight") -> Network:
        """From a networkx graph, in which ``u -> v`` means that u reaches v."""
        return cls.from_edges(
            graph_edges(graph, weight), directed=graph.is_directed(), ids=list(graph)
        )

    @property
    def n_units(self) -> int:
        """The number of units."""
        return int(self.matrix.shape[0])

    @cached_property
    def links(self) -> Sparse:
        """The matrix without self-loops."""
        return off_diagonal(self.matrix)

    @property
    def degree(self) -> Array:
        """How many other units reach each unit."""
        return np.diff(self.links.indptr)

    @property
    def total_weight(self) -> Array:
        """The weight that reaches each unit, its self-loop included."""
        return np.asarray(self.matrix.sum(axis=1))

    @property
    def weighted(self) -> bool:
        """Whether any weight differs from 1."""
        return bool((self.matrix.data != 1).any())

    @cached_property
    def directed(self) -> bool:
        """Whether any link differs from its reverse."""
        return bool((self.matrix != self.matrix.T).nnz)

    def unweighted(self) -> Network:
        """The same links, each with weight 1."""
        return attrs.evolve(self, matrix=self.matrix.sign())

    def align(self, ids: pd.Index, *, drop_unknown: bool = False) -> Network:
        """Put the units in a table's order. Units of the table alone become islands."""
        if self.ids is None:
            if self.n_units != len(ids):
                raise InputError(
                    f"The network matrix has {self.n_units} rows and the table {len(ids)}. A bare "
                    "matrix is matched by position: give it ids, or one row for each unit."
                )
            return attrs.evolve(self, ids=ids)
        if self.ids.equals(ids):
            return self
        rows, notices = locate(self.ids, ids)
        unknown, matched = self.ids[rows < 0], int((rows >= 0).sum())
        if self.n_units and matched < 0.05 * len(ids) and (len(unknown) or matched > 10):
            raise InputError(
                f"Only {matched} of the table's {len(ids)} ids are in the network. The table has "
                f"{few(ids)} and the network {few(self.ids)}. Name the right id column."
            )
        if len(unknown) and not drop_unknown:
            raise InputError(
                f"{len(unknown)} ids are in the network but not in the table: {few(unknown)}. Add "
                "their rows, or drop their links with drop_unknown=True (--drop-unknown)."
            )
        old = self.matrix.tocoo()
        to, source = rows[old.row], rows[old.col]
        keep = (to >= 0) & (source >= 0)
        if len(unknown):
            notices.append(
                f"Dropped {(~keep).sum()} links of {len(unknown)} ids that are not in the table."
            )
        matrix = sparse.csr_array((old.data[keep], (to[keep], source[keep])), shape=(len(ids),) * 2)
        return Network(matrix, ids, (*self.notices, *notices))

    def __repr__(self) -> str:
        return f"<Network of {self.n_units:,} units and {self.links.nnz:,} directed links>"


def is_plain_network(source: object) -> bool:
    """Whether `as_network` takes this kind of object."""
    return (
        isinstance(source, Network | pd.DataFrame | np.ndarray | list)
        or sparse.issparse(source)
        or hasattr(source, "is_multigraph")
    )


def as_network(source: Any, *, directed: bool | None = None) -> Network:
    """A `Network` from a graph, a matrix, a labelled matrix or an edge list."""
    if not is_plain_network(source):
        raise InputError(
            f"A {type(source).__name__} is not a network. Pass a Network, a networkx graph, a "
            "matrix or an edge list; netmtp.read_network reads files and other objects."
        )
    if isinstance(source, Network):
        return source
    if isinstance(source, pd.DataFrame):
        rows, columns = source.index.astype(str), source.columns.astype(str)
        if len(rows) == len(columns) and set(rows) == set(columns):
            return Network.from_matrix(source.iloc[:, columns.get_indexer(rows)], source.index)
        return Network.from_edges(source, directed=directed)
    if hasattr(source, "is_multigraph"):
        return Network.from_networkx(source)
    return Network.from_matrix(source)
