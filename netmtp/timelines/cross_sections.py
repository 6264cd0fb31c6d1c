"""A panel's periods, and its units, as studies of their own."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.data import Array, Network, Study
from netmtp.data.panels.networks import over_periods
from netmtp.data.panels.panel import Panel
from netmtp.data.roles.exposure_columns import ExposureColumn, exposure_fields
from netmtp.data.study import derived
from netmtp.data.units import CHANGING
from netmtp.timelines.following import Rows
from netmtp.timelines.history import Past


def _taken(
    study: Study, rows: Array, exposures: list[ExposureColumn], covariates: Any, **changes: Any
) -> Study:
    """The study of some rows of the table, as a cross-section with these values."""
    names = ("outcome_values", "places", "sizes", "members")
    fields = {name: v[rows] for name in names if (v := getattr(study, name)) is not None}
    fields |= exposure_fields(exposures, study.exposure)
    fields |= {"covariate_values": covariates, "panel": None}
    fields["sources"] = study.sources and study.sources.take(rows)
    return derived(study, **fields | {"data": study.data.iloc[rows]} | changes)


def stacked(study: Study, panel: Panel, periods: Array) -> Study:
    """Every unit in each of some periods, on a network that joins no two periods."""
    grid, made = panel.grid, dict[Network, Network]()
    present = grid.seen[periods].ravel() if panel.leavers == "go" else None

    def repeated(network: Network) -> Network:
        if network not in made:
            made[network] = over_periods(network, grid.periods[periods], present)
        return made[network]

    terms = {
        name: tuple(attrs.evolve(t, network=repeated(t.network)) for t in getattr(study, name))
        for name in ("summaries", "covariate_summaries")
    }
    network = None if study.network is None else repeated(study.network)
    rows = grid.source[periods]
    # Before a unit enters, its own values lie in the future. Those of a middling unit stand in.
    lent, moving = rows.ravel(), changing(study, panel)
    if not grid.entered[periods].all():
        middling = [_middling(study, own[own >= 0]) for own in grid.rows[periods]]
        lent = np.where(grid.entered[periods], rows, np.c_[middling]).ravel()
    covariates = {
        covariate: {
            name: v[lent if covariate in moving else rows.ravel()] for name, v in columns.items()
        }
        for covariate, columns in study.covariate_values.items()
    }
    exposures = [each.take(rows.ravel(), lent) for each in study.exposures]
    return _taken(study, rows.ravel(), exposures, covariates, network=network, **terms)


def _middling(study: Study, rows: Array) -> int:
    """The row with the median exposure, whatever the table's order."""
    covariates = [v[rows] for each in study.covariate_values.values() for v in each.values()]
    return int(rows[np.lexsort([*covariates, study.exposure_values[rows]])[len(rows) // 2]])


def with_lags(study: Study, panel: Panel, when: Array, who: Array) -> pd.DataFrame:
    """The rows for some cells, as a rule sees them: with ``A_lag1`` for the last period's ``A``."""
    grid, data = panel.grid, study.data
    table = data.iloc[grid.source[when, who]]
    columns = {grid.time: data[grid.time].array[grid.rows.max(axis=1)[when]]}
    if grid.periods.inferred_type == "string":  # So that a rule compares them in their order.
        columns[grid.time] = pd.Categorical.from_codes(when, grid.periods, ordered=True)
    names = *(each.exposure for each in study.exposures), study.outcome, *changing(study, panel)
    for lag in range(1, min(max(panel.window, panel.history or 0) + 1, len(grid.periods))):
        then = np.maximum(when - lag, 0)
        rows = np.where((when >= lag) & grid.entered[then, who], grid.source[then, who], -1)
        for name in names:
            if f"{name}_lag{lag}" not in data:
                columns[f"{name}_lag{lag}"] = _earlier(study, name, rows)
    added = pd.DataFrame(columns).set_axis(table.index)
    joined = pd.concat([table.drop(columns=grid.time), added], axis=1)
    joined.attrs = data.attrs
    return joined.rename_axis(None) if data.index.name in data else joined


def _earlier(study: Study, name: str, rows: Array) -> Any:
    """A column at some rows, NaN at -1. A discrete exposure comes as a rule is given it."""
    own = next((each for each in study.exposures if each.exposure == name), None)
    if own is None or not own.levels:
        return study.data[name].array.take(rows, allow_fill=True)
    labels = own.levels.values(own.exposure_values[rows])
    known = np.where(rows < 0, np.nan, labels)
    return pd.Series(known, dtype=known.dtype)


def changing(study: Study, panel: Panel) -> list[str]:
    """The covariates that differ between the periods of some unit."""
    columns = study.covariate_values.items()
    return [name for name, each in columns if any(map(panel.grid.changes, each.values()))]


def of_units(study: Study, panel: Panel, ends: Array, members: Array) -> Study:
    """A row for each unit, with its means and its last outcome, for folds and variances."""
    grid, first = panel.grid, panel.grid.source[0]
    data = study.data.iloc[first]
    codes = ((name, _codes(values)) for name, values in study.data.items())
    data.attrs = {**data.attrs, CHANGING: [name for name, each in codes if grid.changes(each)]}
    outcomes = pd.DataFrame(panel.outcomes[ends]).ffill().to_numpy()[-1]
    if study.binary:  # The folds must share out the units that ever have the rarer value.
        rarer = float(np.nanmean(panel.outcomes[ends]) < 0.5)
        ever = (panel.outcomes[ends] == rarer).any(axis=0)
        outcomes = np.where(ever, rarer, outcomes) if ever.mean() < 0.5 else outcomes
    return _taken(
        study,
        first,
        [
            ExposureColumn(each.exposure, each.exposure_values[grid.source].mean(axis=0))
            for each in study.exposures
        ],
        {
            covariate: {name: v[grid.source].mean(axis=0) for name, v in columns.items()}
            for covariate, columns in study.covariate_values.items()
        },
        data=data,
        outcome_values=np.where(members, outcomes, np.nan),
        members=members,
    )


def _codes(values: pd.Series) -> Array:
    try:
        return np.asarray(pd.factorize(values)[0])
    except TypeError:  # Lists, which label nothing.
        return np.zeros(len(values))


def of_step(plain: Study, study: Study, panel: Panel, ends: Array, rows: Rows, seen: Past) -> Study:
    """A step's own study, in which the lags that its models see count as covariates."""
    when, who = np.indices((len(ends), len(panel.grid.ids))).reshape(2, -1)
    data = with_lags(study, panel, ends[when] - rows.lag, who)
    depths = {each.exposure: seen.exposures for each in study.exposures}
    depths |= dict.fromkeys(study.covariates, seen.covariates)
    depths[study.outcome] = seen.outcomes
    lagged = (f"{name}_lag{k + 1}" for name, depth in depths.items() for k in range(depth))
    read = [panel.grid.time, *(name for name in lagged if name in data and name not in study.data)]
    # Before the last step, the outcome is whatever the later ones hand back.
    outcomes = np.where(rows.known, np.nan_to_num(panel.outcomes[ends]), np.nan).ravel()
    covariates, members = (*study.covariates, *read), rows.members.ravel()
    return derived(
        plain, data=data, covariates=covariates, outcome_values=outcomes, members=members
    )
