"""From a `Study`'s arguments to its fields."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from netmtp.data.labels import read_labels
from netmtp.data.meanings import reading
from netmtp.data.meanings.stated import MEANINGS, Meanings
from netmtp.data.networks.joining import Joined
from netmtp.data.networks.network import Network
from netmtp.data.over import for_covariates, joined_terms, sorted_terms
from netmtp.data.panels.grid import Cells, read_grid
from netmtp.data.panels.networks import as_given
from netmtp.data.panels.panel import TIME_OPTIONS, require_options
from netmtp.data.periods.columns import time_column
from netmtp.data.roles.measures import Measures
from netmtp.data.shapes import CrossSection, LongTable
from netmtp.data.sources.origins import InTable, origin_of
from netmtp.data.tables.codes import code_warnings
from netmtp.data.tables.frames import as_frame, listed, notices_of
from netmtp.data.tables.indexing import indexed
from netmtp.data.tables.named_codes import without_codes
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import require_choice


def study_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Read the table and its columns, join the networks to it, and look for what seems amiss."""
    meanings = Meanings(**{name: given[name] for name in MEANINGS})
    for name in ("drop_unknown", "impute"):
        require_choice(name, given[name], (True, False))
    table, id_places = indexed(as_frame(given["data"]), given["id"], given["time"])
    notices = notices_of(table)
    sheet = Sheet(without_codes(table, given["missing"], id_places, notices), notices)
    given = (origin := origin_of(sheet, given, meanings)).given
    labels = read_labels(origin.headings(table), given["labels"], given["measured_in"])
    columns = Measures(
        names=origin.names(sheet),
        outcome=sheet.find(given["outcome"]),
        covariates=tuple(dict.fromkeys(sheet.find_all(given["covariates"]))),
    )
    columns.competing = columns.other_column(sheet, given, "competing")
    meanings = reading.with_new_ids(sheet.table, meanings, given["time"] is not None)
    time, shape = _read_time(sheet, columns, meanings, given)
    meanings = _read_columns(sheet, columns, meanings, origin, time, shape)

    matching = {name: given[name] for name in ("directed", "drop_unknown")}
    named = *columns.names, columns.outcome, *columns.covariates
    joined = shape.joined(
        sheet.table, id_places, named, *matching.values(), new_ids=meanings.new_ids
    )
    network = None if given["network"] is None else joined.network(given["network"])
    unsaid = list(reading.unsaid(sheet.table, meanings, columns, shape.grid))
    columns.outcome_values, meanings = reading.with_hidden_counts(
        meanings, columns, shape.grid, network
    )
    notices.extend(meanings.sentences)
    timing = {name: given[name] for name in TIME_OPTIONS}
    panel, of_periods = shape.panel(sheet, columns, timing, network is not None)
    summaries = _summaries(given, columns, joined)
    doubts = *_doubts(sheet, shape, joined, network), *origin.doubts()
    return {
        **columns.fields,
        **summaries,
        **origin.fields(sheet),
        "data": sheet.table,
        "network": network,
        "notices": tuple(dict.fromkeys(notices + joined.notices)),
        "warnings": (*unsaid, *doubts, *of_periods),
        "time": time,
        "panel": panel,
        "family": given["family"],
        "labels": labels,
        "meanings": meanings,
        "matching": matching,
    }


def _read_time(
    sheet: Sheet, columns: Measures, meanings: Meanings, given: Mapping[str, Any]
) -> tuple[str | None, CrossSection]:
    """The time column's name, and the table's shape. Rows that hold nothing are dropped."""
    time, shape = given["time"], None
    if time is not None:
        values = time_column(sheet.table, time)
        if values.name not in sheet.table:  # It was joined from several.
            sheet.table[values.name] = values.array
        time = sheet.find(time if isinstance(time, str) and "," not in time else values.name)
        order = meanings.orders(time, *columns.names, *listed(given["exposure"]))[0]
        named = [columns.names[0], *columns.events]
        sheet.table, grid = read_grid(sheet.table, time, order, named, sheet.notices)
        # The period is always adjusted for.
        columns.covariates = tuple(name for name in columns.covariates if name != time)
        shape = LongTable(grid) if len(grid.periods) > 1 else None
    require_options(time, given, several=shape is not None)
    return time, shape or CrossSection(Cells(np.arange(len(sheet.table))[None]))


def _read_columns(
    sheet: Sheet,
    columns: Measures,
    meanings: Meanings,
    origin: InTable,
    time: str | None,
    shape: CrossSection,
) -> Meanings:
    """Fill in the `columns`. The meanings come back with what was done on their account."""
    ids, given = sheet.table.index, origin.given
    shape.prepare(sheet, [*columns.covariates, *listed(given["coordinates"])])
    origin.read(sheet, columns, meanings, time)
    columns.at_risk = columns.other_column(sheet, given, "at_risk")
    meanings = reading.converted(
        sheet.table, meanings, columns.outcome, columns.at_risk, shape.grid
    )
    columns.read_outcome(sheet, given, shape.grid)
    columns.read_covariates(sheet, given)
    sheet.table.index = ids
    return meanings


def _summaries(given: Mapping[str, Any], columns: Measures, joined: Joined) -> dict[str, Any]:
    known = {"columns": columns.covariates, "exposures": columns.names}
    on_exposure = joined_terms(given["summary"], given["network"], known, joined)
    on_covariates = for_covariates(on_exposure)
    if (own := given["covariate_summary"]) is not None:
        on_covariates = joined_terms(own, given["network"], known, joined)
    return sorted_terms(on_exposure, on_covariates)


def _doubts(
    sheet: Sheet, shape: CrossSection, joined: Joined, network: Network | None
) -> Iterator[str]:
    """Signs of codes among the columns' numbers or the links' weights, and of rows that are odd."""
    for name, values in sheet.measures.items():
        yield from code_warnings(f"Column {name!r}", shape.distinct(values))
    unlinked = np.ones(len(joined.table), dtype=bool)
    for _, each in joined.pairs:
        unlinked &= each.degree == 0
        if ((weights := as_given(each).matrix.data) != 1).any():
            yield from code_warnings("The network's weight", weights, "links")
    yield from shape.row_warnings(sheet, unlinked, network, joined.new_ids)
