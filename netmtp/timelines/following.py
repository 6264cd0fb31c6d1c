"""Who is averaged over, and who is still followed at each step of the window."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from netmtp.data import Array, Study
from netmtp.data.panels.panel import Panel
from netmtp.data.study import derived
from netmtp.runtime import InputError
from netmtp.runtime.ranks import serious
from netmtp.timelines.beginning import seems_under_way
from netmtp.timelines.history import History

_FEWEST_STAYERS = 10


@attrs.frozen(eq=False)
class Rows:
    """Who takes part in a step, who has an outcome in it, and whose follow-up ended before it."""

    lag: int
    acts: bool
    members: Array
    known: Array
    settled: Array

    def require_enough(self, panel: Panel, ends: Array) -> None:
        """Refuse a step in which hardly anyone has an outcome."""
        if self.known.sum() < _FEWEST_STAYERS:
            raise InputError(
                f"Only {self.known.sum()} units are followed through {panel.grid.time} "
                f"{panel.grid.name(ends[0] - self.lag)}, too few to stand in for the rest. Use a "
                "shorter window, or end the table sooner."
            )


def population_of(
    study: Study, history: History, short: Iterable[tuple[str, Array]]
) -> tuple[Array, Array, Study]:
    """The outcomes' periods; who is averaged over in each; and the study, saying who is not.

    `short` has each kind of row that is short of a past: in words, and where such rows are.
    """
    panel, grid = history.panel, history.panel.grid
    starts = panel.ends - panel.window + 1
    present = grid.seen[starts] | (panel.ended_by(starts - 1) & history.known(starts))
    population = present & study.members[grid.source[starts]]
    for kind, rows in short:
        blind = population & rows[starts] & ~panel.ended_by(starts - 1)
        message = f"The past may confound the effect of {study.exposure_label}, and {kind}"
        if blind.any() and (population & ~blind).any():
            population &= ~blind
            message += ". So such rows serve as history only, and no window starts with one."
            if rows[0].any() and panel.from_start is None:
                message += " If the exposures began with the table, pass from_start=True."
            study = derived(study, notices=(*study.notices, message))
        elif blind.any() and (panel.from_start is False or seems_under_way(history)):
            message += (
                ", though it seems to have had one. Every window starts with such a row. Use one "
                "that is a period shorter; or from_start=True, if the exposures began then."
            )
            study = derived(study, warnings=(*study.warnings, serious("An unseen past", message)))
    kept = (population & ~np.isnan(panel.outcomes[panel.ends])).any(axis=1)
    if kept.sum() < 1 + panel.unit_effects:
        raise InputError(
            f"Too few periods have units with both {study.outcome!r} and a row at the start of the "
            "window. Use a shorter window; and check among=, which is read at that start."
        )
    return panel.ends[kept], population[kept], study


def follow(panel: Panel, ends: Array, population: Array) -> Iterator[Rows]:
    """The steps in the order of time. Leaving after an outcome may depend on it, so is a step."""
    followed = population
    for lag in reversed(range(panel.window)):
        periods = ends - lag
        settled, measured = panel.ended_by(periods - 1), ~np.isnan(panel.outcomes[periods])
        members = followed & ~settled
        if not lag:
            yield Rows(lag, True, members, members & measured, followed & settled)
            return
        stays = panel.grid.seen[periods + 1] | panel.ended_by(periods)
        if panel.survival:  # To go on after a blank is to be known not to have had the event.
            stays &= measured | ~panel.measured[periods][:, None]
        yield Rows(lag, True, members, members & (measured | stays), followed & settled)
        if (members & measured & ~stays).any():
            free = members & (measured | stays) & ~panel.ended_by(periods)
            yield Rows(lag, False, free, free & stays, followed & panel.ended_by(periods))
        followed = followed & stays
