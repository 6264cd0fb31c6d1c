"""Finding an edge list's two ends and its weight among its columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import ROW_NAMES, find_column, fold
from netmtp.data.tables.numerals import as_text, looks_numeric
from netmtp.data.tables.rows import names_time
from netmtp.runtime import InputError, few

_ENDS = (
    ("from", "to"),
    ("source", "target"),
    ("origin", "destination"),
    ("src", "dst"),
    ("fromnodeid", "tonodeid"),
    ("neighbor", "focal"),
)
_UNNAMED = (["0", "1"], ["0", "1", "2"], ["v1", "v2"], ["v1", "v2", "v3"])
_ROW_COUNTS = (ROW_NAMES, "unnamed: 0")


def named_ends(columns: Iterable[Any]) -> list[tuple[str, str]]:
    """The pairs of usual names, such as from and to, that are among the columns."""
    names = {fold(name) for name in columns}
    return [pair for pair in _ENDS if names.issuperset(pair)]


def rows_are_sources(rows: object, columns: object) -> bool:
    """Whether a matrix's axes are called, say, from and to, as a cross-tabulation's are."""
    return any(fold(rows) == source or fold(columns) == target for source, target in _ENDS)


def find_ends(columns: pd.Index, source: Any, target: Any) -> tuple[int, int]:
    """The positions of the columns of the units that reach, and of those that are reached."""
    if (source is None) != (target is None):
        raise InputError("Name both ends of the links, with source= and target=, or neither.")
    if source is None:
        unnamed = _unnamed(columns)
        pairs = [(unnamed[0], unnamed[1])] if unnamed else named_ends(columns)
        if len(pairs) != 1:
            raise InputError(
                f"An edge list needs one pair of columns such as 'from' and 'to'; this one has "
                f"{few(columns, 8)}. Rename them, or name them with source= and target= in "
                "read_network or Network.from_edges; a file without a header takes header=False. "
                "A matrix needs the same ids on its rows and columns."
            )
        source, target = pairs[0]
    first, second = (find_column(columns, name, "The edge list") for name in (source, target))
    if first == second:
        raise InputError(f"source and target are both {source!r}. Name two columns.")
    return first, second


def find_type(
    edges: pd.DataFrame, ends: tuple[int, int], directed: bool | None
) -> tuple[int | None, Array]:
    """The position of a column such as Gephi's ``Type``, and whether each link goes both ways."""
    for place, name in enumerate(edges.columns):
        if place in ends or fold(name) not in ("type", "direction"):
            continue
        kinds = as_text(edges.iloc[:, place]).str.lower()
        mutual = kinds.isin(("undirected", "mutual")).to_numpy(bool)
        known = mutual | (kinds == "directed").to_numpy(bool)
        if not known.any():
            continue
        if not known.all():
            raise InputError(
                f"The edge list's column {name!r} should say Directed or Undirected, but has "
                f"{few(kinds[~known].unique())} in rows {few(np.flatnonzero(~known) + 1)}."
            )
        if directed and mutual.all():
            raise InputError(
                f"The edge list's column {name!r} says that its links are undirected, against "
                "directed=True. Leave that option out, or remove the column."
            )
        return place, mutual
    return None, np.zeros(len(edges), dtype=bool)


def find_weight(
    edges: pd.DataFrame,
    ends: tuple[int, int],
    weight: Any,
    weights: bool,
    notices: list[str],
    taken: int | None = None,
) -> int | None:
    """The position of the weights. A column that might hold them is never passed over unsaid."""
    names = [fold(name) for name in edges.columns]
    rest = [
        k for k, name in enumerate(names) if k not in (*ends, taken) and name not in _ROW_COUNTS
    ]
    unnamed = _unnamed(edges.columns)
    if unnamed and ends == (0, 1):
        order = "from, to, weight" if rest else "from, to"
        doubt = " If the third is no weight, pass weights=False." if rest and weights else ""
        notices.append(f"The edge list's columns have no names, and were read as {order}.{doubt}")
    if weight is None:
        usual = (names[k] for k in rest if unnamed or names[k] in ("weight", "weights"))
        weight = next(usual, None)
    place = None if weight is None else find_column(edges.columns, weight, "The edge list")
    if place in ends:
        raise InputError(f"The column {weight!r} cannot be both an end of the links and a weight.")
    unused = [k for k in rest if k != place]
    dated = ""
    if any(names_time(edges.columns[k]) for k in unused):
        dated = (
            " For a network that changes by period, name that column as the table's time column is "
            "named, and give the edge list itself as a panel's network."
        )
    if place is None and weights:
        measures = (k for k in unused if taken is None or names[k] != "id")  # Gephi numbers links.
        numeric = [edges.columns[k] for k in measures if _holds_numbers(edges.iloc[:, k])]
        if numeric:
            raise InputError(
                f"The edge list has possible weights in {few(numeric)}, and no column 'weight'. "
                f"Pass weight={numeric[0]!r} to use them or weights=False for the links alone, "
                f"in read_network or Network.from_edges; or rename or remove the column.{dated}"
            )
    if unused:
        notices.append(
            f"The edge list's columns {few(edges.columns[unused])} were not used.{dated}"
        )
    return place


def _unnamed(columns: pd.Index) -> list[str]:
    names = [fold(name) for name in columns if fold(name) not in _ROW_COUNTS]
    return names if names in _UNNAMED else []


def _holds_numbers(values: pd.Series) -> bool:
    if values.dtype.kind in "biuf":
        return bool(values.notna().any())
    text = as_text(values)
    return bool(looks_numeric(text).any() or text.str.lower().isin(("no", "false")).any())
