"""Where a study's exposures lie: in its own table, or in one of sources."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from netmtp.data.arrays import Array, Sparse
from netmtp.data.meanings.stated import Meanings
from netmtp.data.networks.joining import Joined
from netmtp.data.over import as_terms, for_covariates, joined_terms
from netmtp.data.periods.columns import has_time, time_column
from netmtp.data.roles.exposure_columns import (
    ExposureColumn,
    exposure_arguments,
    exposure_names,
    read_exposures,
)
from netmtp.data.roles.measures import Measures
from netmtp.data.sources.routes import Routes, by_column, by_distance, read_routes
from netmtp.data.sources.table import Sources
from netmtp.data.tables import roles
from netmtp.data.tables.categories import split_levels
from netmtp.data.tables.codes import code_warnings
from netmtp.data.tables.columns import encode_covariates
from netmtp.data.tables.frames import as_frame, fold, listed, notices_of
from netmtp.data.tables.ids import as_ids, plain_ids
from netmtp.data.tables.indexing import indexed
from netmtp.data.tables.named_codes import without_codes
from netmtp.data.tables.places import places
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few
from netmtp.runtime.errors import joined
from netmtp.tuning import TUNING

_OF_SOURCES = ("source_id", "source_covariates", "source_clusters")


@attrs.frozen(eq=False)
class InTable:
    """Each unit has its own exposures. `given` holds the arguments for the units' table."""

    given: Mapping[str, Any]

    def headings(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with every column that may be given a label."""
        return table

    def names(self, sheet: Sheet) -> tuple[str, ...]:
        """The columns of the units' table that hold exposures."""
        return exposure_names(sheet, self.given["exposure"])

    def read(self, sheet: Sheet, columns: Measures, meanings: Meanings, time: str | None) -> None:
        """Read those into the `columns`."""
        columns.read_exposures(sheet, self.given, meanings.orders(time, *columns.names)[1:])

    def fields(self, sheet: Sheet) -> dict[str, Any]:
        """The study's fields that say where the exposures lie."""
        return {}

    def doubts(self) -> Iterator[str]:
        """Signs of codes among numbers that lie outside the units' table."""
        yield from ()


@attrs.frozen(eq=False)
class AtSources(InTable):
    """The units' table gets one column for the exposure: the weighted sum of what reaches each."""

    sources: Sources
    sheet: Sheet
    rows: pd.Index
    """The units' rows that the links are for, by id and period."""

    def headings(self, table: pd.DataFrame) -> pd.DataFrame:
        own = self.sources.data
        both = table.iloc[:0].reindex(columns=table.columns.union(own.columns, sort=False))
        both.attrs = {
            key: {**own.attrs.get(key, {}), **table.attrs.get(key, {})}
            for key, each in (own.attrs | table.attrs).items()
            if isinstance(each, Mapping)
        }
        return both

    def names(self, sheet: Sheet) -> tuple[str, ...]:
        name = joined(each.exposure for each in self.sources.exposures)
        felt = self.sources.weights @ self.sources.exposures[0].coded()[:, 0]
        if name in sheet.table and not np.array_equal(sheet.table[name], felt):
            sheet.notices.append(f"The units' own column {name!r} was not used: the sources' was.")
        sheet.table[name] = felt
        return (name,)

    def read(self, sheet: Sheet, columns: Measures, meanings: Meanings, time: str | None) -> None:
        (name,) = columns.names
        roles.require_distinct(name, columns.outcome, columns.covariates)
        for other in sheet.find_all(self.given["categorical"]):
            sheet.table[other] = sheet.table[other].astype("category")
        columns.exposures = (ExposureColumn(name, sheet.table[name].to_numpy(float)),)

    def fields(self, sheet: Sheet) -> dict[str, Any]:
        """A panel's empty rows may have been dropped."""
        if len(sheet.table) == len(self.rows):
            return {"sources": self.sources}
        kept = self.rows.get_indexer(_keys(sheet.table, self.given["time"]))
        return {"sources": self.sources.take(kept)}

    def doubts(self) -> Iterator[str]:
        for name, values in self.sheet.measures.items():
            yield from code_warnings(f"The sources' column {name!r}", values)


def origin_of(sheet: Sheet, given: Mapping[str, Any], meanings: Meanings) -> InTable:
    """Read the table of sources, if there is one, and link it to the units' `sheet`."""
    if given["sources"] is None:
        if named := [name for name in _OF_SOURCES if listed(given[name])]:
            raise InputError(f"{named[0]}= is for a table of sources. Give that as sources=.")
        return InTable(given)
    time = given["time"] if has_time(as_frame(given["sources"]).columns, given["time"]) else None
    with _naming_the_sources():
        own = _sheet_of(given, time)
    links, spacing, used = _links(sheet, own, given, time)
    if not used.all():
        sheet.notices.append(
            f"{(~used).sum():,} rows of the sources' table reach no unit, and were left out: "
            f"{few(own.table.index[~used].unique())}."
        )
    whole, own.table = own.table, own.table[used].copy()
    own.measures.clear()
    with _naming_the_sources():
        found = _read(own, given, meanings, time)
    again = {name: given[name] for name in _OF_SOURCES} | exposure_arguments(found["exposures"])
    again["categorical"] = [*again["categorical"], *_within(given["categorical"], own.table)]
    again |= {"sources": own.table, "network": _portable(given, links[:, used], sheet, own)}
    again |= {name: given[name] for name in ("summary", "covariate_summary", "drop_unknown")}
    sources = Sources(**found, links=links[:, used], spacing=spacing, given=again)
    sheet.notices.extend(f"In the sources' table: {notice}" for notice in own.notices)
    if unreached := int((np.diff(sources.links.indptr) == 0).sum()):
        sheet.notices.append(f"No source reaches {unreached:,} of the units' rows.")
    declared = listed(given["categorical"])
    declared = [name for name in declared if not _within(name, whole) or _within(name, sheet.table)]
    declared = [name for name in declared if fold(name) not in map(fold, again["exposure"])]
    left = {"network": None, "summary": [], "covariate_summary": [], "categorical": declared}
    return AtSources({**given, **left}, sources, own, _keys(sheet.table, given["time"]))


@contextmanager
def _naming_the_sources() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        text = str(error).replace("units", "sources").replace("unit ", "source ")
        raise InputError(f"In the sources' table: {text}") from error


def _within(names: Any, table: pd.DataFrame) -> list[str]:
    return [name for name in listed(names) if fold(name) in map(fold, table.columns)]


def _keys(table: pd.DataFrame, time: Any) -> pd.Index:
    """What tells the rows apart."""
    if time is None:
        return table.index
    return pd.MultiIndex.from_arrays([table.index, plain_ids(as_ids(time_column(table, time)))])


def _sheet_of(given: Mapping[str, Any], time: Any) -> Sheet:
    table, id_places = indexed(as_frame(given["sources"]), given["source_id"], time)
    if (twice := _keys(table, time).duplicated()).any():
        raise InputError(f"{few(table.index[twice].unique())} have two rows in one period.")
    notices = notices_of(table)
    codes = [code for code in listed(given["missing"]) if not isinstance(code, Mapping)]
    codes = [] if isinstance(given["missing"], Mapping) else codes
    return Sheet(without_codes(table, codes, id_places, notices), notices)


def _links(
    units: Sheet, own: Sheet, given: Mapping[str, Any], time: Any
) -> tuple[Sparse, float | None, Array]:
    """Those from the sources' rows to the units'; any spacing; and which of the first have one."""
    (who, ids), (owners, names) = (each.table.index.factorize() for each in (units, own))
    network, spacing = given["network"], None
    if isinstance(network, str):
        links = by_column(units.table, network, as_ids(names), units.notices)
    elif network is not None:
        ends = as_ids(ids), as_ids(names)
        links = read_routes(network, *ends, given["drop_unknown"], units.notices).weights[who]
    elif listed(given["coordinates"]):
        with _naming_the_sources():
            points = _places(own, given)[np.unique(owners, return_index=True)[1]]
        links, spacing = by_distance(_places(units, given), points)
    else:
        raise InputError(
            "Say which sources reach which units: give the links in the network's place, or the "
            "column of each unit's source; or coordinates= that both tables have, with "
            "summary='decay'."
        )
    if time is not None:
        links = _by_period(links, units.table, own.table, time)
    return links, spacing, np.bincount(links.indices, minlength=links.shape[1]) > 0


def _places(sheet: Sheet, given: Mapping[str, Any]) -> Array:
    copy = Sheet(sheet.table.copy(deep=False), [])
    return np.asarray(places(copy, copy.find_all(given["coordinates"])))


def _by_period(links: Sparse, units: pd.DataFrame, sources: pd.DataFrame, time: Any) -> Sparse:
    """Each link, from its source's row in the period of its unit's."""
    owners, names = sources.index.factorize()
    when, periods = _keys(sources, time).get_level_values(1).factorize()
    rows = np.full((len(periods) + 1, len(names)), -1)
    rows[when, owners] = np.arange(len(sources))
    spelt = _keys(units, time).get_level_values(1)
    to = np.repeat(np.arange(len(units)), np.diff(links.indptr))
    columns = rows[periods.get_indexer(spelt)[to], links.indices]
    if (lacking := np.flatnonzero(columns < 0)).size:
        pairs = dict.fromkeys(f"{names[links.indices[k]]} in {spelt[to[k]]}" for k in lacking[:999])
        raise InputError(
            f"The sources' table has no row, and so no exposure, for {few(pairs)}, when they reach "
            f"units. Add those rows. Its periods are {few(periods)}."
        )
    return sparse.csr_array((links.data, (to, columns)), (len(units), len(sources)))


def _portable(given: Mapping[str, Any], links: Sparse, units: Sheet, own: Sheet) -> Any:
    """The links in a form that outlasts any sorting of either table."""
    if given["network"] is None or isinstance(given["network"], str):
        return given["network"]
    (who, ids), (owners, names) = (each.table.index.factorize() for each in (units, own))
    first = links[np.unique(who, return_index=True)[1]]
    weights = sparse.csr_array(
        (first.data, owners[first.indices], first.indptr), (len(ids), len(names))
    )
    return Routes(weights, as_ids(ids), as_ids(names))


def _read(own: Sheet, given: Mapping[str, Any], meanings: Meanings, time: Any) -> dict[str, Any]:
    """The fields of `Sources` that come from their table alone."""
    table, names = own.table, exposure_names(own, given["exposure"])
    owners = table.index.factorize()[0]
    if owners.max(initial=0) + 1 < TUNING.fewest_groups:
        raise InputError(
            f"Only {len(set(owners))} of its rows' ids have a link. All that can be learned comes "
            f"from comparing sources, and an interval needs at least {TUNING.fewest_groups}."
        )
    covariates = tuple(dict.fromkeys(own.find_all(given["source_covariates"])))
    declared = set(own.find_all(_within(given["categorical"], table)))
    for other in declared - set(names):
        table[other] = table[other].astype("category")
    orders = {fold(name): listed(each) for name, each in (meanings.order or {}).items()}
    ordered = [orders.get(fold(name)) for name in names]
    exposures = read_exposures(own, names, declared, given["propensity"], ordered)
    encoded, decided = encode_covariates(table, covariates, impute=given["impute"], needed=True)
    own.notices.extend(decided)
    unrelated = np.full(len(table), np.nan)
    for each in exposures:
        roles.require_distinct(each.exposure, "", covariates)
        roles.require_variation(each.exposure, each.exposure_values, "", 1.0 * owners)
        roles.require_no_copies(each.exposure, each.exposure_values, "", unrelated, encoded)
    coordinates = own.find_all(_within(given["coordinates"], table))
    coordinates = coordinates if len(coordinates) == len(listed(given["coordinates"])) else ()
    return {
        "data": table,
        "exposures": exposures,
        "covariates": covariates,
        "covariate_values": encoded,
        "coordinates": coordinates,
        "places": places(Sheet(table, []), coordinates),
        **_terms(given, {"columns": covariates, "exposures": names}, table),
        "owners": owners,
        "periods": 0 * owners if time is None else time_column(table, time).factorize()[0],
        "clusters": _clusters(own, given["source_clusters"], owners),
    }


def _terms(
    given: Mapping[str, Any], known: Mapping[str, tuple[str, ...]], table: pd.DataFrame
) -> dict[str, Any]:
    asked = [*as_terms(given["summary"]), *as_terms(given["covariate_summary"] or [])]
    if any(term.network is not None or term.exposures for term in asked):
        raise InputError(
            "All of its exposures reach the units by one set of links, and through the same "
            "summaries. Give a summary no network or exposure of its own."
        )
    if not as_terms(given["summary"]):
        raise InputError("Its exposure reaches the units only through a summary. Give one.")
    unjoined = Joined(table, [], [], None, False)
    summaries = joined_terms(given["summary"], None, known, unjoined)
    others = for_covariates(summaries)
    if given["covariate_summary"] is not None:
        others = joined_terms(given["covariate_summary"], None, known, unjoined)
    return {"summaries": summaries, "covariate_summaries": others}


def _clusters(own: Sheet, name: str | None, owners: Array) -> Array:
    if name is None:
        return owners
    codes = split_levels(own.table[own.find(name)])[0]
    if (codes < 0).any():
        raise InputError(f"{name!r} has no label for {few(own.table.index[codes < 0])}.")
    if codes.max() + 1 < TUNING.fewest_groups:
        raise InputError(
            f"{name!r} has {codes.max() + 1} clusters, and an interval needs at least "
            f"{TUNING.fewest_groups}."
        )
    return codes
