"""Putting a network in a table's order, by whatever the two say about who is who."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data.networks.direction import direction_notices
from netmtp.data.networks.matching import SAME_UNITS, are_same_units, require_no_id_column, rows_of
from netmtp.data.networks.network import Network, as_network
from netmtp.data.networks.renaming import with_new_ids
from netmtp.data.tables.frames import fold
from netmtp.data.tables.ids import (
    as_ids,
    could_be_ids,
    could_be_labels,
    is_shuffled_row_count,
    is_unnamed_number,
)
from netmtp.data.tables.keys import has_other_spellings, other_spellings
from netmtp.data.tables.value_labels import as_codes
from netmtp.runtime import InputError, few

_NAMES = ("name", "label", "id")
"""A node attribute called so may hold the ids of any column; another, only its namesake's."""


@attrs.frozen(eq=False)
class Joined:
    """A table, and each network that was given with it beside its joined form."""

    table: pd.DataFrame
    id_places: Sequence[int]
    roles: Collection[str]
    directed: bool | None
    drop_unknown: bool
    pairs: list[tuple[Any, Network]] = attrs.field(factory=list)
    notices: list[str] = attrs.field(factory=list)
    new_ids: Mapping[Any, Any] | None = attrs.field(default=None, kw_only=True)

    def afresh(self) -> "Joined":
        """The same table and options, with no network yet."""
        options = self.id_places, self.roles, self.directed, self.drop_unknown
        return Joined(self.table, *options, new_ids=self.new_ids)

    def network(self, source: Any) -> Network:
        """The source with a row for each of the table's, and with its ids. It is joined once."""
        for earlier, matched in self.pairs:
            if earlier is source:
                return matched
        given = with_new_ids(as_network(source, directed=self.directed), self.new_ids)
        matched = _join(given, self)
        self.notices.extend([*matched.notices, *_remarks(given, matched, self.table.index)])
        self.pairs.append((source, matched))
        return matched


def _join(network: Network, to: Joined) -> Network:
    table, id_places, roles, drop_unknown = to.table, to.id_places, to.roles, to.drop_unknown
    if network.ids is None:
        return network.align(table.index)
    if not network.keys and network.ids.equals(table.index) and id_places:
        return network
    if not network.keys and id_places and not has_other_spellings(table, id_places):
        return network.align(table.index, drop_unknown=drop_unknown)
    unnamed = not id_places and is_unnamed_number(table.index)
    own = rows_of(network.ids, table.index)
    for key, labels, column, ids in _stated_keys(network, table, roles, unnamed):
        rows = rows_of(labels, ids)
        if not are_same_units(rows, table):
            continue
        if np.array_equal(rows, own):
            return network.align(table.index, drop_unknown=drop_unknown)
        if not unnamed and are_same_units(own, table):
            raise InputError(
                f"The network says that its units are known by {key!r}, which matches {column} of "
                f"the table. The ids in use ({few(table.index, 3)}) match other units to its "
                f"own. Name the right column with id= (--id), or remove {key!r} from the network."
            )
        notice = f"The network's {key!r} was matched to {column} of the table."
        return _by(attrs.evolve(network, ids=labels), ids, table, drop_unknown, notice)
    if id_places and (own < 0).any():
        spellings = [ids for ids in other_spellings(table, id_places) if ids.is_unique]
        found = [(rows_of(network.ids, ids) >= 0).sum() for ids in spellings]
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


def _refuse_repeated_units(ids: pd.Index, table: pd.DataFrame, roles: Collection[str]) -> None:
    """Refuse to match by row number when a column holds each of the network's ids several times."""
    if not 10 <= len(ids) < 0.8 * len(table):
        return
    for name, values in table.items():
        if name in roles or not could_be_labels(values):
            continue
        units = as_ids(values.dropna().unique())
        if (rows_of(ids, units) >= 0).sum() > SAME_UNITS * max(len(ids), len(units)):
            raise InputError(
                f"The network has {len(ids):,} units and the table {len(table):,} rows, whose "
                f"column {name!r} repeats the network's ids. If there is a row for each unit and "
                f"period, pass id={name!r} (--id), and the column of periods as time= (--time)."
            )


def _remarks(given: Network, matched: Network, index: pd.Index) -> Iterator[str]:
    if given.ids is None and is_shuffled_row_count(index):
        yield (
            "The table's index suggests that its rows were reordered, and the matrix has no ids. "
            "They were matched by position: row 0 of the matrix is the table's first row."
        )
    yield from direction_notices(matched)
    if not matched.links.nnz:
        yield "The network has no links between units, so none feels another."
    elif islands := int((matched.degree == 0).sum()):
        yield f"{islands} units have no neighbours, and are kept as islands."
