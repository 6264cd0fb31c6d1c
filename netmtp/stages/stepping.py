"""Summarising a panel: a `Features` for each period of the window, and for each leaving."""

from collections.abc import Callable
from functools import cache

import attrs
import numpy as np
import pandas as pd

from netmtp.core import Features
from netmtp.core.dependence.groups import assigned
from netmtp.core.islands import blanks, fillers
from netmtp.data import Array, Study
from netmtp.data.panels.panel import Panel
from netmtp.data.study import derived
from netmtp.exposures import exposure_of
from netmtp.runtime import InputError
from netmtp.stages.from_sources import summarise_rows
from netmtp.stages.summarising import Resolver
from netmtp.timelines.adjustments import PastAdjustment
from netmtp.timelines.carriers import is_carried_on
from netmtp.timelines.cross_sections import of_step, of_units, stacked, with_lags
from netmtp.timelines.far_summaries import FarSummaries
from netmtp.timelines.following import Rows, follow
from netmtp.timelines.history import History
from netmtp.timelines.panel import PanelTimeline
from netmtp.timelines.step_columns import StepColumns
from netmtp.timelines.unit_effects import Instrumented, UnitEffects


def summarise_panel(study: Study, panel: Panel, resolve: Resolver, fill_islands: bool) -> Features:
    """The last step's features, which hold the `earlier` steps' and those of the `units`."""
    each = [panel.grid.spread(column.exposure_values) for column in study.exposures]
    histories = np.stack(each) if len(each) > 1 else each[0]

    def summarised(study: Study, periods: Array) -> Features:
        return summarise_rows(stacked(study, panel, periods), resolve, fill_islands)

    def by_unit(units: Study) -> Features:
        return attrs.evolve(summarise_rows(units, resolve), histories=histories)

    whole = summarised(study, np.arange(len(panel.outcomes)))
    _require_within_periods(whole, len(panel.grid.ids))
    # The history needs only the units' clusters, in which their neighbours play no part.
    alone = of_units(study, panel, panel.ends, np.max(study.members[panel.grid.source], axis=0))
    alone = derived(alone, network=None, summaries=(), covariate_summaries=())
    history = _history(whole, by_unit(alone), panel)
    within = Instrumented if panel.earlier_outcomes else UnitEffects
    kind = within if panel.unit_effects else PastAdjustment
    adjustment, study = kind.of(study, history, exposure_of(study).randomised)
    ends, population = adjustment.ends, adjustment.population
    plain = cache(lambda lag: summarised(study, ends - lag))
    reaches_far = panel.window > 1 and bool(whole.channels) and _is_carried_on(whole, history)
    table = with_lags(study, panel, *panel.grid.cells)
    latest_first = reversed(list(follow(panel, ends, population)))
    steps = [_step(study, adjustment, rows, plain, table, reaches_far) for rows in latest_first]
    units = by_unit(of_units(study, panel, ends, np.max(population, axis=0)))
    last, *earlier = (attrs.evolve(step, units=units) for step in steps)
    return attrs.evolve(last, earlier=tuple(earlier))


def _step(
    study: Study,
    adjustment: PastAdjustment,
    rows: Rows,
    plain: Callable[[int], Features],
    table: pd.DataFrame,
    reaches_far: bool,
) -> Features:
    """`plain` gives the features of the periods at some lag, with no other period's columns."""
    panel, ends, features = adjustment.history.panel, adjustment.ends, plain(rows.lag)
    rows.require_enough(panel, ends)
    seen = adjustment.depths(rows.lag).within(int(ends.max() - rows.lag))
    stand_ins = _stand_ins(features, panel.grid.seen[ends - rows.lag].ravel())
    columns = StepColumns(*_named(features))
    columns.gather(adjustment, rows, seen, stand_ins)
    has_far = rows.acts and reaches_far
    timeline = PanelTimeline(
        population=adjustment.population.ravel(),
        settled=rows.settled.ravel(),
        stand_ins=stand_ins,
        carryover=adjustment.carryover,
        adjustment=adjustment,
        ends=ends,
        lag=rows.lag,
        acts=rows.acts,
        far=_far_summaries([*map(plain, range(rows.lag, -1, -1))]) if has_far else None,
        reaches_far=reaches_far,
        n_lasting=columns.n_lasting,
        unforeseen=tuple(columns.unforeseen),
        future=None if rows.lag else adjustment.future(),
        table=table,
        lags=columns.lags,
    )
    return attrs.evolve(
        features,
        study=of_step(features.study, study, panel, ends, rows, seen),
        covariates=np.column_stack([np.empty((len(stand_ins), 0)), *columns.covariates.values()]),
        covariate_names=tuple(columns.covariates),
        layout=timeline,
    )


def _named(features: Features) -> tuple[dict[str, Array], dict[str, Array]]:
    """The exposure columns by name, and the covariate columns."""
    exposures = dict(zip(features.exposure_names, features.exposures.T, strict=True))
    return exposures, dict(zip(features.covariate_names, features.covariates.T, strict=True))


def _history(whole: Features, units: Features, panel: Panel) -> History:
    """From the features of every unit in every period, and those with a row for each unit."""
    shape, study = panel.outcomes.shape, whole.study
    exposures, covariates = ({k: v.reshape(shape) for k, v in e.items()} for e in _named(whole))
    rates = panel.outcomes / study.denominators.reshape(shape)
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
    followed = panel.grid.seen & ~panel.ended_by(np.arange(shape[0]) - 1)
    counted = followed & study.members.reshape(shape)
    clusters = found.groups if (found := assigned(units)) else np.arange(shape[1])
    return History(panel, exposures, changing, fixed, outcomes, counted, whole.n_own, clusters)


def _require_within_periods(whole: Features, n_units: int) -> None:
    """Refuse a summary that finds its neighbours in the table, where all periods lie together."""
    values = whole.exposures[:, 0]
    other = np.r_[values[:n_units], values.min() + values.max() - values[n_units:]]
    for channel in whole.all_channels:
        before, after = (channel.apply(each, whole.study)[:n_units] for each in (values, other))
        if not np.allclose(before, after):
            raise InputError(
                f"The summary {channel.summary.name!r} reads units that the network does not link, "
                "so in a panel it would mix the periods. Give those links as a network."
            )


def _is_carried_on(whole: Features, history: History) -> bool:
    """Whether an exposure may reach further with time. New links alone would take it there."""
    shape, own = history.counted.shape, whole.exposures[:, : whole.n_own]
    n, two_links = shape[1], []
    for weights in (channel.neighbour_weights() for channel in whole.channels):
        if (weights[n:, n:] != weights[:-n, :-n]).nnz:
            return True
        two_links.append(weights @ (weights @ own))
    names = [name for columns in whole.study.covariate_values.values() for name in columns]
    return is_carried_on(history, names, np.hstack(two_links).reshape(*shape, -1))


def _far_summaries(onwards: list[Features]) -> FarSummaries | None:
    """The far summaries of the first of some periods' features, on each of its networks."""
    first, *later = onwards
    places = {channel.network: k for k, channel in reversed(list(enumerate(first.channels)))}
    if not (later and places):
        return None
    alike = [each if len(each.channels) == len(first.channels) else first for each in onwards]
    return FarSummaries.of(
        [[f.channels[k].neighbour_weights() for f in alike] for k in places.values()]
    )


def _stand_ins(features: Features, seen: Array) -> Array:
    """How much of each summary comes from absent units, and what they add to it."""
    own = features.exposures[:, : features.n_own]
    usual = own[seen].mean(axis=0)
    usual[exposure_of(features.study).indicators] = 0
    own = np.column_stack([np.ones(len(seen)), own - usual])
    parts = [channel.neighbour_weights() @ (own * ~seen[:, None]) for channel in features.channels]
    columns = np.hstack([np.empty((len(seen), 0)), *parts])
    return np.asarray(columns[:, columns.any(axis=0)])
