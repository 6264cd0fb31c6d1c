"""Putting a network in a table's order, by whatever the two say about who is who."""

from collections.abc import Collection, Iterator, Sequence

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.networks.matching import require_no_id_column
from netmtp.data.networks.network import Network
from netmtp.data.tables.frames import fold
from netmtp.data.tables.ids import as_ids, could_be_ids, could_be_labels, is_unnamed_number, locate
from netmtp.data.tables.keys import other_spellings
from netmtp.data.tables.labels import as_codes
from netmtp.runtime import InputError, few

_MOST = 0.9
"""Two lists are of the same units if this share of the shorter is in the other."""
_NAMES = ("name", "label", "id")
"""A node attribute called so may hold the ids of any column; another, only its namesake's."""


def join(
    network: Network,
    table: pd.DataFrame,
    id_places: Sequence[int],
    roles: Collection[str],
    drop_unknown: bool,
) -> Network:
    """The network with a row for each of the table's, and with its ids."""
    if network.ids is None:
        return network.align(table.index)
    if not network.keys and network.ids.equals(table.index) and id_places:
        return network
    unnamed = not id_places and is_unnamed_number(table.index)
    own = _rows(network.ids, table.index)
    for key, labels, column, ids in _stated_keys(network, table, roles, unnamed):
        rows = _rows(labels, ids)
        if not _enough(rows, table):
            continue
        if np.array_equal(rows, own):
            return network.align(table.index, drop_unknown=drop_unknown)
        if not unnamed and _enough(own, table):
            raise InputError(
                f"The network says that its units are known by {key!r}, which matches {column} of "
                f"the table. The ids in use ({few(table.index, 3)}) match other units to its "
                f"own. Name the right column with id= (--id), or remove {key!r} from the network."
            )
        notice = f"The network's {key!r} was matched to {column} of the table."
        return _by(attrs.evolve(network, ids=labels), ids, table, drop_unknown, notice)
    if id_places and (own < 0).any():
        spellings = [ids for ids in other_spellings(table, id_places) if ids.is_unique]
        found = [(_rows(network.ids, ids) >= 0).sum() for ids in spellings]
        if max(found, default=0) > (own >= 0).sum():
            ids = spellings[int(np.argmax(found))]
            notice = f"The table's id {table.index[0]!r} is {ids[0]!r} in the network, and so on."
            return _by(network, ids, table, drop_unknown, notice)
    for key, labels in network.keys.items():
        if labels is network.ids and fold(key) not in map(fold, table.columns):
            network = network.with_notices(
                f"The network's file is keyed on {key!r}, which the table lacks. Its ids were "
                f"matched to the table's, which are {few(table.index, 3)}."
            )
    if not id_places:
        require_no_id_column(network.ids, table, roles)
    if unnamed:
        _refuse_repeated_units(network.ids, table, roles)
    return network.align(table.index, drop_unknown=drop_unknown)


def _stated_keys(
    network: Network, table: pd.DataFrame, roles: Collection[str], unnamed: bool
) -> Iterator[tuple[str, pd.Index, str, pd.Index]]:
    """Each key of the network and its values, with each column that may hold them."""
    for key, labels in network.keys.items():
        is_name = fold(key) in _NAMES and labels is not network.ids
        if is_name and not unnamed:
            yield key, labels, "the ids", table.index
        columns = sorted(table.items(), key=lambda pair: fold(pair[0]) != fold(key))
        for name, values in columns:
            wanted = fold(name) == fold(key) or (is_name and unnamed and name not in roles)
            if wanted and could_be_ids(values := as_codes(table, values)):
                yield key, labels, f"the column {name!r}", as_ids(values)


def _by(
    network: Network, ids: pd.Index, table: pd.DataFrame, drop_unknown: bool, notice: str
) -> Network:
    matched = network.align(ids, drop_unknown=drop_unknown)
    return Network(matched.matrix, table.index, (*matched.notices, notice))


def _rows(labels: pd.Index, ids: pd.Index) -> Array:
    try:
        return locate(labels, ids)[0]
    except InputError:
        return np.full(len(labels), -1)


def _enough(rows: Array, table: pd.DataFrame) -> bool:
    return bool((rows >= 0).sum() > _MOST * min(len(rows), len(table)))


def _refuse_repeated_units(ids: pd.Index, table: pd.DataFrame, roles: Collection[str]) -> None:
    """Refuse to match by row number when a column holds each of the network's ids several times."""
    if not 10 <= len(ids) < 0.8 * len(table):
        return
    for name, values in table.items():
        if name in roles or not could_be_labels(values):
            continue
        units = as_ids(values.dropna().unique())
        if (_rows(ids, units) >= 0).sum() > _MOST * max(len(ids), len(units)):
            raise InputError(
                f"The network has {len(ids):,} units and the table {len(table):,} rows, whose "
                f"column {name!r} repeats the network's ids. If there is a row for each unit and "
                f"period, keep one period, and pass id={name!r} (--id)."
            )
