"""From a panel to its steps: a `Features` for each period of the window, and for each leaving."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import attrs
import numpy as np
import pandas as pd

from netmtp.core.features import Features, coded
from netmtp.core.panels.carryover import Carryover
from netmtp.core.panels.history import History, Named, Past, lasting
from netmtp.core.panels.layout import Layout
from netmtp.core.panels.past import choose_past
from netmtp.core.panels.reach import Reach
from netmtp.core.stepping.following import Rows, follow, population_of
from netmtp.core.stepping.frames import history_of, of_units, stacked, with_lags
from netmtp.core.summarising import summarise_study
from netmtp.data import Array, Study
from netmtp.data.panels.panel import Panel
from netmtp.data.study import derived
from netmtp.runtime import InputError
from netmtp.summaries.base import Summary

_FEWEST_STAYERS = 10
_SPARE_PERIODS = 3
"""With fewer beyond the lags, a unit's lags and its mean give its exposure away."""


@attrs.frozen(eq=False)
class _Windows:
    """What all the steps share, as in `Layout`. `plain` gives a lag's features, with no history."""

    study: Study
    history: History
    past: Past
    carryover: Array
    carried_lags: int | None
    ends: Array
    population: Array
    table: pd.DataFrame
    plain: Callable[[int], Features]


def summarise_panel(
    study: Study, panel: Panel, resolve: Callable[[Any], Summary], fill_islands: bool = False
) -> Features:
    """The last step's features, which hold the `earlier` steps' and those of the `units`."""
    made: dict[Any, Summary] = {}

    def once(spec: Any) -> Summary:
        key = spec if isinstance(spec, str) else id(spec)
        return made[key] if key in made else made.setdefault(key, resolve(spec))

    def summarised(study: Study, periods: Array) -> Features:
        return summarise_study(stacked(study, panel, periods), once, fill_islands)

    histories = panel.grid.spread(study.exposure_values)

    def by_unit(units: Study) -> Features:
        return attrs.evolve(summarise_study(units, once), histories=histories)

    whole = summarised(study, np.arange(len(panel.outcomes)))
    _require_within_periods(whole, len(panel.grid.ids))
    members = np.max(study.members[panel.grid.source], axis=0)
    # The history needs only the units' clusters, in which their neighbours play no part.
    unlinked = _unlinked(of_units(study, panel, panel.ends, members))
    history = history_of(whole, by_unit(unlinked), panel)
    past = choose_past(history, randomised=study.chances is not None)
    ends, population, study = population_of(study, history, past)
    columns, carried = _carried_over(history, ends)
    plain = cache(lambda lag: summarised(study, ends - lag))
    table = with_lags(study, panel, *panel.grid.cells)
    windows = _Windows(study, history, past, columns, carried, ends, population, table, plain)
    last, *earlier = (
        _step(windows, rows) for rows in reversed(list(follow(panel, ends, population)))
    )
    units = by_unit(of_units(study, panel, ends, np.max(population, axis=0)))
    earlier = [attrs.evolve(step, units=units) for step in earlier]
    return attrs.evolve(last, units=units, earlier=tuple(earlier))


def _unlinked(study: Study) -> Study:
    """With no network, and so nothing to summarise."""
    return derived(study, network=None, summaries=(), covariate_summaries=())


def _carried_over(history: History, ends: Array) -> tuple[Array, int | None]:
    """With unit effects, the columns for what comes from before each window; and for which lags."""
    panel, carryover = history.panel, Carryover(history)
    lags = panel.history if panel.unit_effects else 0
    lags = carryover.lags_needed() if lags is None else lags
    nothing = np.empty((len(ends) * len(panel.grid.ids), 0))
    return np.column_stack([nothing, *carryover.columns(ends - panel.window + 1, lags)]), lags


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


def _step(windows: _Windows, rows: Rows) -> Features:
    history, ends, features = windows.history, windows.ends, windows.plain(rows.lag)
    panel, periods = history.panel, ends - rows.lag
    if rows.known.sum() < _FEWEST_STAYERS:
        raise InputError(
            f"Only {rows.known.sum()} units are followed through {panel.grid.time} "
            f"{panel.grid.name(periods[0])}, too few to stand in for the rest. Use a shorter "
            "window, or end the table sooner."
        )
    seen, taken = _seen(panel, windows.past, rows.lag, ends), features.exposure_names
    columns, unforeseen, lags = _with_history(features, windows, rows, seen)
    stand_ins = _stand_ins(features, panel.grid.seen[periods].ravel())
    _add(columns, ((f"absent{k}", v) for k, v in enumerate(stand_ins.T, 1)), taken)
    plain_columns = len(columns)
    if panel.unit_effects:
        exposures = dict(zip(features.exposure_names, features.exposures.T, strict=True))
        unforeseen += _add(columns, list(lasting(exposures | columns, rows.known)), taken)
    placebo = panel.unit_effects and not panel.earlier_outcomes and len(ends) >= 3
    layout = Layout(
        panel=panel,
        ends=ends,
        lag=rows.lag,
        acts=rows.acts,
        population=windows.population.ravel(),
        settled=rows.settled.ravel(),
        table=windows.table,
        reach=_reach(list(map(windows.plain, range(rows.lag, -1, -1)))) if rows.acts else None,
        stand_ins=stand_ins,
        n_lasting=len(columns) - plain_columns,
        carryover=windows.carryover,
        history=history,
        past=windows.past,
        future=history.future(ends) if placebo else None,
        unforeseen=tuple(unforeseen),
        lags=lags,
        carried_lags=windows.carried_lags,
    )
    return attrs.evolve(
        features,
        study=_study_of(features.study, windows.study, layout, rows, seen),
        covariates=np.column_stack([np.empty((windows.population.size, 0)), *columns.values()]),
        covariate_names=tuple(columns),
        layout=layout,
    )


def _with_history(
    features: Features, windows: _Windows, rows: Rows, seen: Past
) -> tuple[dict[str, Array], list[str], dict[str, int]]:
    """A step's covariate columns; those of them from later periods; and each role's deepest lag."""
    history, periods = windows.history, windows.ends - rows.lag
    columns = dict(zip(features.covariate_names, features.covariates.T, strict=True))
    known, lags = rows.known.ravel(), dict[str, int]()

    def add(new: Named) -> dict[str, str]:
        """A covariate that is the exposure's own lag is, one period on, the exposure itself."""
        own = features.exposures[known].T
        fresh = ((n, v) for n, v in new if not any(np.allclose(v[known], each) for each in own))
        return _add(columns, fresh, features.exposure_names)

    leads = range(1, rows.lag + 1) if history.panel.unit_effects and rows.acts else ()
    unforeseen = [name for lead in leads for name in add(history.later(periods, lead))]
    if not rows.acts:
        add(history.latest(periods))
    for lag in range(1, seen.exposures + 1):
        added = add(history.earlier(periods, lag, seen)).values()
        lags |= {role: lag for name, role in history.roles(lag).items() if name in added}
    if len(periods) > 1:
        add(history.of_period(periods, windows.ends))
    return columns, unforeseen, lags


def _study_of(plain: Study, study: Study, layout: Layout, rows: Rows, seen: Past) -> Study:
    """A step's own study, in which the lags that its models see count as covariates."""
    panel = layout.panel
    data = with_lags(study, panel, layout.end - rows.lag, layout.unit)
    depths = {study.exposure: seen.exposures} | dict.fromkeys(study.covariates, seen.covariates)
    depths[study.outcome] = seen.outcomes
    lagged = (f"{name}_lag{k + 1}" for name, depth in depths.items() for k in range(depth))
    read = [panel.grid.time, *(name for name in lagged if name in data and name not in study.data)]
    # Before the last step, the outcome is whatever the later ones hand back.
    outcomes = np.where(rows.known, np.nan_to_num(panel.outcomes[layout.ends]), np.nan).ravel()
    covariates, members = (*study.covariates, *read), rows.members.ravel()
    return derived(
        plain, data=data, covariates=covariates, outcome_values=outcomes, members=members
    )


def _seen(panel: Panel, past: Past, lag: int, ends: Array) -> Past:
    """How many earlier periods a step's models see."""
    within = panel.window - 1 - lag
    seen = past.deeper(within) if panel.history is None else past
    if panel.unit_effects:  # Earlier outcomes hold the unit's effect, and would bias it.
        depth = max(within, min(panel.history or 0, len(ends) - _SPARE_PERIODS))
        seen = Past(depth, depth, 0)
    if not panel.earlier_outcomes:
        seen = seen._replace(outcomes=0)
    return seen.within(int(ends.max() - lag))


def _add(
    columns: dict[str, Array], new: Iterable[tuple[str, Array]], taken: Iterable[str]
) -> dict[str, str]:
    """Add the columns that vary, and that are not there already under another name.

    Gives the name that each added one got, with the name that it asked for.
    """
    had, added = {hash(values.tobytes()) for values in columns.values()}, {}
    for wanted, values in new:
        if np.ptp(values) and (key := hash(values.tobytes())) not in had:
            had.add(key)
            name = wanted
            while name in columns or name in taken:
                name += "_"
            columns[name], added[name] = values, wanted
    return added


def _reach(onwards: list[Features]) -> Reach | None:
    """The far summaries of the first of some periods' features, on each of its networks."""
    first, *later = onwards
    places = {channel.network: k for k, channel in reversed(list(enumerate(first.channels)))}
    if not (later and places):
        return None
    alike = [each if len(each.channels) == len(first.channels) else first for each in onwards]
    return Reach.of([[f.channels[k].neighbour_weights() for f in alike] for k in places.values()])


def _stand_ins(features: Features, seen: Array) -> Array:
    """How much of each summary comes from absent units, and what they add to it."""
    own = coded(features.study, features.study.exposure_values)
    usual = 0 if features.study.levels else own[seen].mean()
    own = np.column_stack([np.ones(len(seen)), own - usual])
    parts = [channel.neighbour_weights() @ (own * ~seen[:, None]) for channel in features.channels]
    columns = np.hstack([np.empty((len(seen), 0)), *parts])
    return np.asarray(columns[:, columns.any(axis=0)])
