"""A panel's periods, and its units, as studies of their own."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core.dependence.groups import assigned
from netmtp.core.features import Features
from netmtp.core.islands import blanks, fillers
from netmtp.core.panels.history import History
from netmtp.data import Array, Network, Study
from netmtp.data.panels.networks import over_periods
from netmtp.data.panels.panel import Panel
from netmtp.data.study import derived
from netmtp.data.units import CHANGING


def _taken(study: Study, rows: Array, **changes: Any) -> Study:
    """The study of some rows of the table, as a cross-section."""
    names = ("exposure_values", "outcome_values", "places", "chances", "sizes", "members")
    arrays = {name: v[rows] for name in names if (v := getattr(study, name)) is not None}
    covariates = {
        covariate: {name: values[rows] for name, values in columns.items()}
        for covariate, columns in study.covariate_values.items()
    }
    fields = {"data": study.data.iloc[rows], "covariate_values": covariates, "panel": None}
    return derived(study, **fields | arrays | changes)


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
    middling = [_middling(study, own) for own in (r[r >= 0] for r in grid.rows[periods])]
    lent = np.where(grid.entered[periods], rows, np.c_[middling]).ravel()
    moving = changing(study, panel)
    covariates = {
        covariate: {
            name: v[lent if covariate in moving else rows.ravel()] for name, v in columns.items()
        }
        for covariate, columns in study.covariate_values.items()
    }
    values = {"exposure_values": study.exposure_values[lent], "covariate_values": covariates}
    return _taken(study, rows.ravel(), network=network, **terms, **values)


def _middling(study: Study, rows: Array) -> int:
    """The row with the median exposure, whatever the table's order."""
    covariates = [v[rows] for each in study.covariate_values.values() for v in each.values()]
    return int(rows[np.lexsort([*covariates, study.exposure_values[rows]])[len(rows) // 2]])


def history_of(whole: Features, units: Features, panel: Panel) -> History:
    """From the features of every unit in every period, and those with a row for each unit."""
    shape, study = panel.outcomes.shape, whole.study
    exposures, covariates = (
        {name: v.reshape(shape) for name, v in zip(names, columns.T, strict=True)}
        for names, columns in (
            (whole.exposure_names, whole.exposures),
            (whole.covariate_names, whole.covariates),
        )
    )
    rates = panel.outcomes / (1 if study.sizes is None else study.sizes.reshape(shape))
    last = pd.DataFrame(rates).ffill()
    last = last.T.fillna(last.mean(axis=1)).T.fillna(np.nanmean(rates)).to_numpy()
    outcomes = {study.outcome: last}
    firsts = {channel.network: channel for channel in reversed(whole.all_channels)}
    for k, channel in enumerate(firsts.values()):
        weights, values = channel.neighbour_weights(), last.reshape(-1, 1)
        summary = weights @ values
        if whole.fillers is not None:
            summary += fillers(summary, blanks(weights.dot, values, summary))
        outcomes[f"{study.outcome}_neighbours{k or ''}"] = summary.reshape(shape)
    fixed = {name: v for name, v in covariates.items() if not np.ptp(v, axis=0).any()}
    changing = {name: v for name, v in covariates.items() if name not in fixed}
    at_risk = panel.grid.seen & ~panel.had_event(np.arange(shape[0]) - 1)
    counted = at_risk & study.members.reshape(shape)
    clusters = found.groups if (found := assigned(units)) else np.arange(shape[1])
    return History(panel, exposures, changing, fixed, outcomes, counted, whole.n_own, clusters)


def with_lags(study: Study, panel: Panel, when: Array, who: Array) -> pd.DataFrame:
    """The rows for some cells, as a rule sees them: with ``A_lag1`` for the last period's ``A``."""
    grid, data = panel.grid, study.data
    table = data.iloc[grid.source[when, who]]
    columns = {grid.time: data[grid.time].array[grid.rows.max(axis=1)[when]]}
    if grid.periods.inferred_type == "string":  # So that a rule compares them in their order.
        columns[grid.time] = pd.Categorical.from_codes(when, grid.periods, ordered=True)
    names = study.exposure, study.outcome, *changing(study, panel)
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
    if name != study.exposure or not study.levels:
        return study.data[name].array.take(rows, allow_fill=True)
    labels = study.levels.values(study.exposure_values[rows])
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
        data=data,
        exposure_values=study.exposure_values[grid.source].mean(axis=0),
        outcome_values=np.where(members, outcomes, np.nan),
        covariate_values={
            covariate: {name: v[grid.source].mean(axis=0) for name, v in columns.items()}
            for covariate, columns in study.covariate_values.items()
        },
        members=members,
        levels=None,
        chances=None,
    )


def _codes(values: pd.Series) -> Array:
    try:
        return np.asarray(pd.factorize(values)[0])
    except TypeError:  # Lists, which label nothing.
        return np.zeros(len(values))
