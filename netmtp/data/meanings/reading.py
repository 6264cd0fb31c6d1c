"""Applying a study's `Meanings` to its table, and looking for those that were left unsaid."""

from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array, divide, or_ones
from netmtp.data.meanings.hidden import filled, hidden_signs
from netmtp.data.meanings.offsets import offset_signs, unlogged
from netmtp.data.meanings.stated import Meanings
from netmtp.data.meanings.status import as_event, status_signs
from netmtp.data.meanings.totals import per_period, total_signs
from netmtp.data.networks.network import Network
from netmtp.data.networks.renaming import renamed
from netmtp.data.panels.grid import Cells, Grid
from netmtp.data.roles.measures import Measures
from netmtp.data.tables.columns import numbers
from netmtp.data.tables.ids import as_ids, plain_ids, require_unique
from netmtp.data.tables.ordinals import alphabetical_codes
from netmtp.runtime import InputError, few


def _saying(meanings: Meanings, *sentences: str) -> Meanings:
    return attrs.evolve(meanings, sentences=(*meanings.sentences, *sentences))


def with_new_ids(table: pd.DataFrame, meanings: Meanings, repeated: bool) -> Meanings:
    """Give the table's units their new ids, which may be `repeated` only in a long table."""
    if not meanings.new_ids:
        return meanings
    ids, named = plain_ids(table.index.unique()), meanings.new_ids
    old, new = (plain_ids(as_ids(list(side))) for side in (named, named.values()))
    if not (old.isin(ids) | new.isin(ids)).any():
        raise InputError(f"The table has none of the ids in new_ids: {few(named)}.")
    table.index = renamed(table.index, named)
    if table.index.name in table:
        table[table.index.name] = table.index
    if not repeated:
        require_unique(table.index, "With its new ids, the table")
    changed = int(old.isin(ids).sum())
    said = f"{changed:,} ids that changed over time were each followed as one unit."
    return _saying(meanings, *[said] * bool(changed))


def converted(
    table: pd.DataFrame, meanings: Meanings, outcome: str, at_risk: str | None, grid: Cells
) -> Meanings:
    """Turn the table's status into events, its totals into rises and its logarithms into sizes."""
    if meanings.event is not None and meanings.event is not False:
        table[outcome], said = as_event(table[outcome], meanings.event, grid)
        meanings = _saying(meanings, said)
    if meanings.running_totals:
        totals = numbers(table, outcome, allow_missing=True)
        table[outcome], said = per_period(table, outcome, totals, grid)
        meanings = _saying(meanings, said)
    if meanings.logged_at_risk:
        if at_risk is None:
            raise InputError("logged_at_risk needs the column of logarithms, as at_risk=.")
        table[at_risk] = unlogged(at_risk, numbers(table, at_risk, allow_missing=True))
        meanings = _saying(meanings, f"The number at risk was the antilogarithm of {at_risk}.")
    return meanings


def with_hidden_counts(
    meanings: Meanings, columns: Measures, grid: Cells, network: Network | None
) -> tuple[Array, Meanings]:
    """The outcomes, with any hidden counts filled in."""
    counts = columns.outcome_values
    if not isinstance(ends := meanings.hidden_counts, tuple):
        return counts, meanings
    measured = np.isin(grid.cells[0], grid.cells[0][~np.isnan(counts)])  # In the row's period.
    if not (hidden := np.isnan(counts) & columns.members & measured).any():
        if not grid.seen.all():
            raise InputError(
                f"hidden_counts says what a blank {columns.outcome!r} is, but none is blank. A row "
                "that is absent has no exposure either: add it with its exposure, its covariates "
                "and its number at risk, and leave its count blank."
            )
        return counts, meanings
    if np.nanmin(counts) < 0:
        raise InputError(f"hidden_counts is for counts, but {columns.outcome!r} is below 0.")
    if np.nanmax(counts) == 1 < ends[1]:
        raise InputError(f"hidden_counts is for counts, but {columns.outcome!r} is yes or no.")
    sizes = or_ones(columns.sizes, len(counts))
    rough = np.log((np.where(hidden, np.mean(ends), counts) + 0.5) / sizes)
    predictors = _predictors(columns, grid, network, sizes, rough)
    counts, widening = filled(counts, hidden, ends, sizes, predictors)
    said = f"{hidden.sum():,} blank counts were taken to be {ends[0]}."
    if ends[0] < ends[1]:
        said = (
            f"{hidden.sum():,} hidden counts, each from {ends[0]} to {ends[1]}, were given their "
            "expected values under a censored negative binomial regression. Standard errors were "
            f"multiplied by {widening:.2f} to allow for that."
        )
    return counts, attrs.evolve(_saying(meanings, said), widening=widening)


def _predictors(
    columns: Measures, grid: Cells, network: Network | None, sizes: Array, rates: Array
) -> Array:
    """Own columns and the neighbours'; and in a panel, the period's and the unit's other rates."""
    covariates = [v for each in columns.covariate_values.values() for v in each.values()]
    exposures = (each.exposure_values for each in columns.exposures)
    own = np.column_stack([*exposures, np.log(sizes), *covariates])
    parts = [own, (own[:, :1] - own[:, 0].mean()) ** 2]
    if network is not None:
        sums = np.stack([network.links @ own[each] for each in grid.source])[grid.cells]
        total = network.links.sum(axis=1)[grid.cells[1], None]
        parts += [sums[:, :1], divide(sums, total), total]
    for groups in grid.cells if isinstance(grid, Grid) else ():
        known, values = ~np.isnan(rates), np.nan_to_num(rates - np.nanmean(rates))
        others = np.bincount(groups, known)[groups] - known
        parts.append(divide(np.bincount(groups, values)[groups] - values, others)[:, None])
    return np.hstack(parts)


def unsaid(
    table: pd.DataFrame, meanings: Meanings, columns: Measures, grid: Cells
) -> Iterator[str]:
    """A warning for each sign of a meaning about which the user has said nothing."""
    name, outcomes, counts, totals = columns.outcome, columns.counted, bool(columns.at_risk), []
    if meanings.running_totals is None:
        yield from (totals := list(total_signs(name, grid.spread(outcomes), counts)))
    if meanings.hidden_counts is None and not totals:
        gaps = np.isnan(columns.outcome_values).sum() + (~grid.seen).sum()
        yield from hidden_signs(name, outcomes, int(gaps), counts)
    if meanings.event is None and not counts:
        yield from status_signs(name, outcomes, grid)
    if meanings.logged_at_risk is None and columns.sizes is not None:
        yield from offset_signs(str(columns.at_risk), columns.sizes, outcomes)
    for each in [name, *(each.exposure for each in columns.exposures if not each.levels)]:
        yield from alphabetical_codes(table, each)
