"""A panel's estimate under other pasts.

Each is a pair of linear regressions, one like the analysis and one with the other past. The
difference of their slopes, times the policy's move, is what that past would add to the estimate.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netmtp.core import Estimates, Features
from netmtp.core.dependence.fields import Field
from netmtp.core.dependence.maps import maps
from netmtp.core.estimates import Link
from netmtp.core.panels.carryover import Carryover
from netmtp.core.panels.history import LAST, History, Past
from netmtp.core.panels.instruments import Instruments
from netmtp.core.panels.layout import Layout
from netmtp.core.panels.lines import Lines, Slopes
from netmtp.core.panels.past import FURTHER, FURTHEST, collides, deeper, foretold
from netmtp.data import Array, divide
from netmtp.stages.robustness.rival import Rival
from netmtp.stages.robustness.within import Within
from netmtp.targeting.instrumented import instruments

_FIRST_ROWS = "Something from before the table may confound its first rows."


class _Other(NamedTuple):
    """Another past, and how it changes each step's slopes, by lag; None if rows are too few."""

    name: str
    argument: str
    changes: Sequence[Slopes | None]
    meaning: str = ""
    credible: bool = True
    evident: bool = False


def past_rivals(estimates: Estimates) -> Iterator[Rival]:
    """The other pasts that the table has room for."""
    features, layout = estimates.estimand.features, estimates.estimand.features.layout
    if layout is None or not layout.panel.grid.changes(_exposures(layout)):
        return
    fields = next((c.fields for c in estimates.corrections if c.fields), ())
    kept = features.store("other pasts")
    key = tuple((f.map.source, f.strength, f.persistence) for f in fields)
    if key not in kept:
        history = _filtered(layout.history, features, fields)
        if layout.panel.unit_effects:
            analysed = instruments(features) if layout.panel.instrumented and not fields else None
            others = _within_units(history, layout, analysed)
        else:
            others = _between_units(history, layout)
        kept[key] = [each for each in others if all(each.changes)]
    moves = _moves(estimates)
    for other in kept[key]:
        parts = [(other.changes[lag], move) for lag, move in moves.items()]
        errors = np.sum([slopes.errors @ move for slopes, move in parts], axis=0)
        yield Rival(
            name=other.name,
            argument=other.argument,
            change=float(sum(slopes.values @ move for slopes, move in parts)),
            influence=len(errors) * (errors - errors.mean()),
            meaning=other.meaning,
            credible=other.credible,
            evident=other.evident,
        )


def _exposures(layout: Layout) -> Array:
    """Each of the table's rows' own exposure columns, as one number."""
    own = list(layout.history.exposures.values())[: layout.history.n_own]
    return np.asarray(np.tensordot(np.arange(len(own)) + 1, own, 1)[layout.panel.grid.cells])


def _moves(estimates: Estimates) -> dict[int, Array]:
    """The policy's mean change in each exposure column, by lag. A count's slopes are of rates."""
    first, moves = estimates.predictions[0], {}
    for link in first.chain or (Link(0, first, first.ratio),):
        step = estimates.estimand.steps[link.step]
        features, study = step.features, step.features.study
        if features.layout and not step.policy.changes_nothing:
            counted = (
                estimates.importance * study.members * (1 if study.sizes is None else study.sizes)
            )
            moved = link.predictions.setting(step).shifted - features.exposures
            moves[features.layout.lag] = counted @ moved / len(counted)
    return moves


def _filtered(history: History, features: Features, fields: Sequence[Field]) -> History:
    """With the estimator's fields taken out of each period, so that both compare nearby units."""
    where = {each.source: each for each in features.of_units.once(maps)}
    known = history.counted & ~np.isnan(history.panel.outcomes)
    known = np.where(history.panel.measured[:, None], known, history.counted)

    def filtered(values: Array) -> Array:
        values = values - divide((known * values).sum(axis=1), known.sum(axis=1))[:, None]
        for field in fields:
            around = where[field.map.source].around((known * values).T, field.persistence)
            values = values - field.strength * around.T
        return values

    return history.map(filtered) if fields else history


def _less(one: Slopes | None, other: Slopes | None) -> Slopes | None:
    return one and other and one - other


def _between_units(history: History, layout: Layout) -> Iterator[_Other]:
    """The rivals of an analysis without unit effects."""
    panel, ends, starts = layout.panel, layout.ends, layout.ends - layout.panel.window + 1
    past, population = layout.past, layout.population.reshape(len(ends), -1)

    def fits(
        past: Past, rows: Array = population, outcomes: bool = panel.earlier_outcomes
    ) -> list[Slopes | None]:
        """Each step's slopes, by lag."""
        found = []
        for lag in range(panel.window):
            seen = past.deeper(panel.window - 1 - lag)
            lines = Lines.between(history, ends - lag, ends).among(rows)
            found.append(lines.adjusted(seen if outcomes else seen._replace(outcomes=0)))
        return found

    def changes(ours: list[Slopes | None], theirs: list[Slopes | None]) -> list[Slopes | None]:
        return list(map(_less, theirs, ours))

    own = fits(past)
    for name, rival in _deeper_pasts(past, int(starts[-1])):
        rows = population & history.known(starts - rival.exposures)
        yield _Other(
            name,
            f"history={rival.exposures}",
            changes(fits(past, rows), fits(rival, rows)),
            "Earlier periods than those adjusted for seem to confound.",
            not collides(past, rival),
        )
    within = None
    if panel.window == 1 and not panel.survival and panel.measured.sum() > 1:
        carryover = Carryover(history)
        within = Within(carryover, carryover.lines, carryover.lags_needed(), ends)
    first = population & ~history.known(starts - 1)
    if 0 < (share := first.sum() / population.sum()) < 1:
        gaps = changes(fits(past, first), fits(past, population & ~first))
        later = [gap and gap.times(share) for gap in gaps]
        credible = foretold(Lines.of(history)) and (within is None or within.steady)
        yield _Other("no first rows", "from_start=False", later, _FIRST_ROWS, credible)
    if past.outcomes and panel.measured[: starts[-1]].any():
        other = changes(own, fits(past, outcomes=not panel.earlier_outcomes))
        yield _outcomes_rival(other, panel.earlier_outcomes, room=int(starts[-1]))
    if within:
        yield _unit_effects_rival(within, own[0])


def _deeper_pasts(past: Past, most: int) -> Iterator[tuple[str, Past]]:
    """The next past; and in a long panel, one that reaches back far enough to hold a season."""
    if rival := deeper(past, most):
        yield "a deeper past", rival
        if (depth := min((most + 1) // 2, FURTHEST)) > rival.outcomes + 1:
            yield "a far deeper past", Past(depth + 1, rival.covariates, depth)


def _outcomes_rival(changes: list[Slopes | None], adjusted: bool, room: int) -> _Other:
    if not adjusted:
        meaning = "Outcomes seem to move later exposures."
        return _Other("earlier outcomes", "earlier_outcomes=True", changes, meaning)
    meaning = (
        "Adjusting for the last outcome is right if it moves the next exposure. It makes a bias if "
        "instead units differ lastingly and earlier exposures still act. So few periods cannot "
        "tell which."
    )
    return _Other("no earlier outcomes", "earlier_outcomes=False", changes, meaning, room < FURTHER)


def _unit_effects_rival(within: Within, own: Slopes | None) -> _Other:
    """Plain unit effects if feedback, which would bias them, can be ruled out; else instruments."""
    meaning = "Unmeasured lasting traits of units seem to confound."
    # A trait that drives the exposure lets the one before the last foretell it.
    lasts = foretold(within.lines, Past(2, 1, 1), given=LAST)
    testable = len(within.lines.periods) > 3
    if testable and not any(map(within.hints_at_feedback, {1, within.lags})):
        change, evident = _less(within.slopes(within.lags), own), within.traits_confound
        return _Other("unit effects", "unit_effects=True", [change], meaning, lasts, evident)
    argument, change = "unit_effects=True, earlier_outcomes=True", _less(within.instrumented, own)
    return _Other("unit effects", argument, [change], meaning, lasts and within.instruments_hold)


def _within_units(
    history: History, layout: Layout, analysed: Instruments | None
) -> Iterator[_Other]:
    """The rivals of an analysis with unit effects. A longer window has none."""
    panel, lags, carryover = layout.panel, layout.carried_lags, Carryover(history)
    if panel.window > 1:
        return
    lines = carryover.lines
    used = lines.after(int(panel.from_start is False))
    within = Within(carryover, used, lags, layout.ends, analysed)
    own = within.instrumented if panel.instrumented else within.slopes(lags)

    def other(name: str, argument: str, slopes: Slopes | None, meaning: str = "") -> _Other:
        return _Other(name, argument, [_less(slopes, own)], meaning, bool(meaning))

    if panel.instrumented:
        needless = "No outcome seems to move later exposures, so the instruments may be at fault."
        needless *= len(lines.periods) > 4 and not within.hints_at_feedback(lags)
        yield other("no earlier outcomes", "earlier_outcomes=False", within.slopes(lags), needless)
    else:
        feedback = "Outcomes seem to move later exposures, which biases plain unit effects."
        feedback *= within.hints_at_feedback(lags) and within.instruments_hold
        yield other("earlier outcomes", "earlier_outcomes=True", within.instrumented, feedback)
        trends = "Units seem to be on different trends. Add the covariates behind those."
        yield other("a trend for each unit", "", within.slopes(lags, trends=True), trends)
        if panel.history is not None and len(lines.periods) > 2:
            lingers = "Earlier exposures than those adjusted for seem still to act."
            yield other("a deeper past", "history=None", within.slopes(None), lingers)
        if panel.history != 0:
            yield other("no earlier exposures", "history=0", within.slopes(0))
    past = Past(1 + FURTHER, 1, 1).within(max(len(lines.periods) // 2, 1))
    yield other("no unit effects", "unit_effects=False", lines.after(past.exposures).adjusted(past))
