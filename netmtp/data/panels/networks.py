"""A panel's network: fixed, or one for each period."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import reduce
from operator import add
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Array
from netmtp.data.networks.joining import Joined
from netmtp.data.networks.network import Network, as_network
from netmtp.data.networks.points import PointNetwork
from netmtp.data.panels.grid import Grid
from netmtp.data.periods.columns import has_time, time_column, time_names
from netmtp.data.periods.labels import in_words
from netmtp.data.periods.periods import same_periods
from netmtp.data.tables.frames import as_frame, find_column, is_table
from netmtp.runtime import InputError, few


@attrs.frozen(eq=False, slots=False, repr=False)
class ChangingNetwork(Network):
    """The mean of the networks in `periods`, each of which has the same units in the same order."""

    periods: Mapping[Any, Network] = attrs.field(factory=dict, kw_only=True)


def as_given(network: Network) -> Network:
    """A network with weights as the user wrote them: of a changing one, the first period's."""
    return next(iter(network.periods.values())) if isinstance(network, ChangingNetwork) else network


def by_period(source: Any, time: Any) -> Mapping[Any, Any] | None:
    """Each period's network, from a dictionary or an edge list that has the time column."""
    if isinstance(source, ChangingNetwork):
        return source.periods
    if isinstance(source, Mapping):
        return source
    if time is None or not is_table(source):
        return None
    edges = as_frame(source)
    if not has_time(edges.columns, time):
        return None
    names = [edges.columns[find_column(edges.columns, n)] for n in time_names(edges.columns, time)]
    if (blank := edges[names].isna().any(axis=1).to_numpy()).any():
        raise InputError(
            f"The edge list has no {few(names)} in rows {few(np.flatnonzero(blank) + 1)}."
        )
    periods, labels = same_periods(time_column(edges, time))
    return {labels[k]: part for k, part in edges.drop(columns=names).groupby(periods)}


@attrs.frozen(eq=False)
class JoinedInTime(Joined):
    """A `Joined` whose table has a row for each of a grid's units."""

    grid: Grid = attrs.field(kw_only=True)

    def network(self, source: Any) -> Network:
        for earlier, matched in self.pairs:
            if earlier is source:
                return matched
        if (each := by_period(source, self.grid.time)) is None:
            self._require_order(source)
            return super().network(source)
        parts, notices = {}, dict[str, list[str]]()
        for period, given in zip(self.grid.periods, self._each_period(each), strict=True):
            alone = self.afresh()
            try:
                self._require_order(given)
                parts[period] = attrs.evolve(alone.network(given), notices=())
            except InputError as error:
                raise InputError(f"The network of {in_words(period)}: {error}") from error
            for notice in alone.notices:
                notices.setdefault(notice, []).append(in_words(period))
        self.notices.extend(["Each period has a network of its own.", *_dated(notices, len(parts))])
        mean = reduce(add, (part.matrix for part in parts.values())) / len(parts)
        self.pairs.append((source, ChangingNetwork(mean, self.table.index, periods=parts)))
        return self.pairs[-1][1]

    def _each_period(self, given: Mapping[Any, Any]) -> list[Any]:
        calendar, networks = self.grid.calendar, list(given.values())
        found, spelt = calendar.find(given), [in_words(period) for period in given]
        counts = np.bincount(found[found >= 0], minlength=len(calendar))
        if not counts.all():
            lacking = few(np.array(calendar.words)[counts == 0])
            raise InputError(
                f"There is no network for the periods {lacking}; "
                f"those given are for {few(spelt)}. Give one for each period, or one for all."
            )
        if counts.max() > 1:
            raise InputError(
                f"The networks of {few(np.array(spelt)[found == counts.argmax()])} are all for the "
                f"table's period {calendar.words[counts.argmax()]!r}. Give one for each period."
            )
        return [networks[k] for k in np.argsort(found)[-len(calendar) :]]

    def _require_order(self, source: Any) -> None:
        """Refuse a matrix without ids, unless the units have one plain order."""
        if not (sparse.issparse(source) or isinstance(source, np.ndarray | Network)):
            return
        grid = self.grid
        numbered = grid.ids.dtype.kind in "iu" and np.all(np.diff(grid.ids) == 1)
        listed = grid.rows[:, np.argsort(grid.source[0])]
        plain = _in_order(grid.rows) or (numbered and not _in_order(listed))
        if as_network(source).ids is None and not plain:
            raise InputError(
                "The network matrix has no ids, and the table's units could be in more than one "
                "order. Give the matrix its ids, as in Network.from_matrix(matrix, ids)."
            )


def _dated(notices: Mapping[str, list[str]], count: int) -> list[str]:
    """Each notice with its periods. Of many that differ only in a count, the two extremes."""
    kinds: dict[str, list[str]] = {}
    for notice in sorted(notices, key=lambda text: list(map(int, re.findall("[0-9]+", text)))):
        kinds.setdefault(re.sub("'[^']*'|[0-9.,]+", "", notice), []).append(notice)
    kept = (
        n for each in kinds.values() for n in (each if len(each) < 4 else each[:: len(each) - 1])
    )
    when = {n: ", ".join(each[:5] + ["..."] * (len(each) > 5)) for n, each in notices.items()}
    return [f"In {'every period' if len(notices[n]) == count else when[n]}: {n}" for n in kept]


def _in_order(rows: Array) -> bool:
    """Whether every period lists its units in the order of these columns."""
    return all((np.diff(each[each >= 0]) > 0).all() for each in rows)


def over_periods(network: Network, periods: pd.Index, present: Any = None) -> Network:
    """One network of every unit in each of some periods, with no link between two periods.

    Its ids repeat in each period. `present` marks the rows whose links are kept; by default all.
    """
    each = network.periods if isinstance(network, ChangingNetwork) else {}
    matrix = sparse.block_diag([each.get(period, network).matrix for period in periods], "csr")
    if present is not None:
        matrix = sparse.csr_array(matrix @ sparse.diags_array(1.0 * present))
        matrix.eliminate_zeros()
    ids = None if network.ids is None else np.tile(network.ids, len(periods))
    if isinstance(network, PointNetwork):
        return network.repeated(matrix, ids, present)
    return Network(matrix, ids)
