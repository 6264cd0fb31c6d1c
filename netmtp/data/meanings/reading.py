"""Applying a study's `Meanings` to its table, and looking for those that were left unsaid."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np
import pandas as pd

from netmtp.data.arrays import Array, divide
from netmtp.data.meanings.hidden import filled, hidden_signs
from netmtp.data.meanings.offsets import offset_signs, unlogged
from netmtp.data.meanings.renumbering import renumbering_signs
from netmtp.data.meanings.stated import Meanings
from netmtp.data.meanings.status import as_event, status_signs
from netmtp.data.meanings.totals import per_period, total_signs
from netmtp.data.networks.network import Network
from netmtp.data.networks.renaming import renamed
from netmtp.data.panels.grid import Grid
from netmtp.data.tables.columns import numbers
from netmtp.data.tables.ids import as_ids, plain_ids, require_unique
from netmtp.data.tables.ordinals import alphabetical_codes
from netmtp.runtime import InputError, few


def _saying(meanings: Meanings, *sentences: str) -> Meanings:
    return attrs.evolve(meanings, sentences=(*meanings.sentences, *sentences))


def with_new_ids(table: pd.DataFrame, meanings: Meanings, panel: bool) -> Meanings:
    """Give the table's units their new ids."""
    if not meanings.new_ids:
        return meanings
    ids, named = plain_ids(table.index.unique()), meanings.new_ids
    old, new = (plain_ids(as_ids(list(side))) for side in (named, named.values()))
    if not (old.isin(ids) | new.isin(ids)).any():
        raise InputError(f"The table has none of the ids in new_ids: {few(named)}.")
    table.index = renamed(table.index, named)
    if table.index.name in table:
        table[table.index.name] = table.index
    if not panel:
        require_unique(table.index, "With its new ids, the table")
    changed = int(old.isin(ids).sum())
    said = f"{changed:,} ids that changed over time were each followed as one unit."
    return _saying(meanings, *[said] * bool(changed))


def converted(
    table: pd.DataFrame, meanings: Meanings, outcome: str, at_risk: str | None, grid: Grid | None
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


@attrs.frozen(eq=False, kw_only=True)
class Columns:
    """A study's columns as numbers, with a value for each of the table's rows."""

    outcome: str
    outcomes: Array
    members: Array
    exposures: Array
    covariates: Mapping[str, Mapping[str, Array]]
    at_risk: str | None
    sizes: Array | None
    grid: Grid | None
    network: Network | None


def with_hidden_counts(meanings: Meanings, columns: Columns) -> tuple[Array, Meanings]:
    """The outcomes, with any hidden counts filled in."""
    counts, grid = columns.outcomes, columns.grid
    if not isinstance(ends := meanings.hidden_counts, tuple):
        return counts, meanings
    hidden = np.isnan(counts) & columns.members
    if grid is not None:  # A period in which nothing was measured hides nothing.
        hidden &= np.isin(grid.cells[0], grid.cells[0][~np.isnan(counts)])
    if not hidden.any():
        if grid is not None and not grid.seen.all():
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
    sizes = np.ones(len(counts)) if columns.sizes is None else columns.sizes
    rough = np.log((np.where(hidden, np.mean(ends), counts) + 0.5) / sizes)
    counts, widening = filled(counts, hidden, ends, sizes, _predictors(columns, sizes, rough))
    said = f"{hidden.sum():,} blank counts were taken to be {ends[0]}."
    if ends[0] < ends[1]:
        said = (
            f"{hidden.sum():,} hidden counts, each from {ends[0]} to {ends[1]}, were given their "
            "expected values under a censored negative binomial regression. Standard errors were "
            f"multiplied by {widening:.2f} to allow for that."
        )
    return counts, attrs.evolve(_saying(meanings, said), widening=widening)


def _predictors(columns: Columns, sizes: Array, rates: Array) -> Array:
    """Own columns and the neighbours'; and in a panel, the period's and the unit's other rates."""
    covariates = [v for each in columns.covariates.values() for v in each.values()]
    own, grid = np.column_stack([columns.exposures, np.log(sizes), *covariates]), columns.grid
    parts = [own, (own[:, :1] - own[:, 0].mean()) ** 2]
    if (network := columns.network) is not None:
        rows = np.arange(len(own))[None] if grid is None else grid.source
        sums = np.stack([network.links @ own[each] for each in rows])
        sums = sums[0] if grid is None else sums[grid.cells]
        total = network.links.sum(axis=1)[slice(None) if grid is None else grid.cells[1], None]
        parts += [sums[:, :1], divide(sums, total), total]
    for groups in grid.cells if grid is not None else ():
        known, values = ~np.isnan(rates), np.nan_to_num(rates - np.nanmean(rates))
        others = np.bincount(groups, known)[groups] - known
        parts.append(divide(np.bincount(groups, values)[groups] - values, others)[:, None])
    return np.hstack(parts)


def unsaid(
    table: pd.DataFrame, meanings: Meanings, columns: Columns, measured: list[str]
) -> Iterator[str]:
    """A warning for each sign of a meaning about which the user has said nothing."""
    name, grid, counts = columns.outcome, columns.grid, columns.sizes is not None
    outcomes = np.where(columns.members, columns.outcomes, np.nan)
    totals = []
    if meanings.running_totals is None and grid is not None:
        yield from (totals := list(total_signs(name, grid.spread(outcomes), counts)))
    if meanings.hidden_counts is None and not totals:
        gaps = np.isnan(columns.outcomes).sum() + (0 if grid is None else (~grid.seen).sum())
        yield from hidden_signs(name, outcomes, int(gaps), counts)
    if meanings.event is None and not counts:
        yield from status_signs(name, outcomes, grid)
    if meanings.logged_at_risk is None and columns.sizes is not None:
        yield from offset_signs(str(columns.at_risk), columns.sizes, outcomes)
    if grid is not None and meanings.new_ids != {}:
        links = None if columns.network is None else columns.network.links
        linked = None if links is None else links.sum(axis=0) + links.sum(axis=1) > 0
        yield from renumbering_signs(grid, linked)
    for each in measured:
        yield from alphabetical_codes(table, each)
