"""A panel's slopes under other pasts, for the check of robustness.

Each is a pair of linear regressions, one like the analysis and one with the other past.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netmtp.data import Array
from netmtp.timelines.carryover import Carryover
from netmtp.timelines.history import LAST, History, Past
from netmtp.timelines.lines import Lines, Slopes
from netmtp.timelines.past import FURTHER, FURTHEST, collides, deeper, foretold
from netmtp.timelines.within import Within

_FIRST_ROWS = "Something from before the table may confound its first rows."


class OtherPast(NamedTuple):
    """Another past, and how it changes each step's slopes, by lag; None if rows are too few.

    The other fields are those of a `Rival`.
    """

    name: str
    argument: str
    changes: Sequence[Slopes | None]
    meaning: str = ""
    credible: bool = True
    evident: bool = False


def _less(one: Slopes | None, other: Slopes | None) -> Slopes | None:
    return one and other and one - other


def between_units(
    history: History, past: Past, ends: Array, population: Array
) -> Iterator[OtherPast]:
    """The rivals of an analysis without unit effects."""
    panel, starts = history.panel, ends - history.panel.window + 1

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
        yield OtherPast(
            name,
            f"history={rival.exposures}",
            changes(fits(past, rows), fits(rival, rows)),
            "Earlier periods than those adjusted for seem to confound.",
            not collides(past, rival),
        )
    within = None
    if panel.window == 1 and not panel.ended.any() and panel.measured.sum() > 1:
        carryover = Carryover(history)
        within = Within(carryover, carryover.lines, carryover.lags_needed(), ends)
    first = population & ~history.known(starts - 1)
    if 0 < (share := first.sum() / population.sum()) < 1:
        gaps = changes(fits(past, first), fits(past, population & ~first))
        later = [gap and gap.times(share) for gap in gaps]
        credible = foretold(Lines.of(history)) and (within is None or within.steady)
        yield OtherPast("no first rows", "from_start=False", later, _FIRST_ROWS, credible)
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


def _outcomes_rival(changes: list[Slopes | None], adjusted: bool, room: int) -> OtherPast:
    if not adjusted:
        meaning = "Outcomes seem to move later exposures."
        return OtherPast("earlier outcomes", "earlier_outcomes=True", changes, meaning)
    meaning = (
        "Adjusting for the last outcome is right if it moves the next exposure. It makes a bias if "
        "instead units differ lastingly and earlier exposures still act. So few periods cannot "
        "tell which."
    )
    return OtherPast(
        "no earlier outcomes", "earlier_outcomes=False", changes, meaning, room < FURTHER
    )


def _unit_effects_rival(within: Within, own: Slopes | None) -> OtherPast:
    """Plain unit effects if feedback, which would bias them, can be ruled out; else instruments."""
    meaning = "Unmeasured lasting traits of units seem to confound."
    # A trait that drives the exposure lets the one before the last foretell it.
    lasts = foretold(within.lines, Past(2, 1, 1), given=LAST)
    testable = len(within.lines.periods) > 3
    if testable and not any(map(within.hints_at_feedback, {1, within.lags})):
        change, evident = _less(within.slopes(within.lags), own), within.traits_confound
        return OtherPast("unit effects", "unit_effects=True", [change], meaning, lasts, evident)
    argument, change = "unit_effects=True, earlier_outcomes=True", _less(within.instrumented, own)
    return OtherPast("unit effects", argument, [change], meaning, lasts and within.instruments_hold)


def against_unit_effects(within: Within) -> Iterator[OtherPast]:
    """The rivals of an analysis with plain unit effects."""
    own, lags, given = within.slopes(within.lags), within.lags, within.lines.history.panel.history
    feedback = "Outcomes seem to move later exposures, which biases plain unit effects."
    feedback *= within.hints_at_feedback(lags) and within.instruments_hold
    yield _other("earlier outcomes", "earlier_outcomes=True", within.instrumented, own, feedback)
    trends = "Units seem to be on different trends. Add the covariates behind those."
    yield _other("a trend for each unit", "", within.slopes(lags, trends=True), own, trends)
    if given is not None and len(within.carryover.lines.periods) > 2:
        lingers = "Earlier exposures than those adjusted for seem still to act."
        yield _other("a deeper past", "history=None", within.slopes(None), own, lingers)
    if given != 0:
        yield _other("no earlier exposures", "history=0", within.slopes(0), own)
    yield _no_unit_effects(within.carryover.lines, own)


def against_instruments(within: Within) -> Iterator[OtherPast]:
    """The rivals of an analysis with unit effects and earlier outcomes."""
    own, lines, lags = within.instrumented, within.carryover.lines, within.lags
    needless = "No outcome seems to move later exposures, so the instruments may be at fault."
    needless *= len(lines.periods) > 4 and not within.hints_at_feedback(lags)
    plain = within.slopes(lags)
    yield _other("no earlier outcomes", "earlier_outcomes=False", plain, own, needless)
    yield _no_unit_effects(lines, own)


def _no_unit_effects(lines: Lines, own: Slopes | None) -> OtherPast:
    past = Past(1 + FURTHER, 1, 1).within(max(len(lines.periods) // 2, 1))
    slopes = lines.after(past.exposures).adjusted(past)
    return _other("no unit effects", "unit_effects=False", slopes, own)


def _other(
    name: str, argument: str, slopes: Slopes | None, own: Slopes | None, meaning: str = ""
) -> OtherPast:
    """It is credible only if a difference would have a `meaning`."""
    return OtherPast(name, argument, [_less(slopes, own)], meaning, bool(meaning))
