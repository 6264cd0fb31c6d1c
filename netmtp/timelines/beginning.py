"""The rows whose past is not in the table: first rows, and those that follow a gap."""

from collections.abc import Iterator

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.timelines.history import LAST, NONE, History, Past
from netmtp.timelines.lines import Lines
from netmtp.timelines.past import FURTHEST, choose_past, differs, foretold
from netmtp.tuning import TUNING


def short_of_a_past(history: History, past: Past, tested: bool) -> Iterator[tuple[str, Array]]:
    """Each kind of row that lacks a past that matters, in words, and where such rows are.

    Unless that is to be `tested`, it matters only if the user says so.
    """
    panel, periods = history.panel, np.arange(len(history.counted))
    first = ~history.known(periods - 1)
    depth = _rows_needed(history, past) if tested else 0
    if panel.from_start is False or (panel.from_start is None and depth):
        words = "a unit's first row has none to adjust for"
        if depth > 1:
            words = f"a unit's first {depth} rows have too little of it to adjust for"
        yield words, ~history.known(periods - max(depth, 1))
    gaps = ~first & ~history.informed(periods - 1)
    if tested and (gaps & history.counted).any():
        lines = Lines.of(history)
        if differs(lines.among(history.informed(lines.periods - 1)), NONE, LAST):
            yield "a row after a gap or a missing outcome has none to adjust for", gaps


def _rows_needed(history: History, past: Past) -> int:
    """How many earlier periods a row must have. Of a given history, all that matter."""
    panel, lines = history.panel, Lines.of(history)
    if panel.history is None:
        return past.exposures if past != LAST or foretold(lines) else 0
    asked = past.within(max(int(panel.ends[-1]) - panel.window + 1, 1))
    unasked = attrs.evolve(history, panel=attrs.evolve(panel, history=None))
    depth = min(asked.exposures, _rows_needed(unasked, choose_past(unasked)))
    if asked.exposures <= min(len(history.counted) // 2, FURTHEST) + 1:
        while depth < asked.exposures and differs(lines, asked.within(max(depth, 1)), asked):
            depth += 1
    return depth


def seems_under_way(history: History) -> bool:
    """Whether first rows vary, in exposure and outcome, more than later ones do given their past.

    If things began with the first row, it has only one period's noise. If they were already under
    way, it has that of the unseen periods too. A third of that much more is asked for.
    """
    lines = Lines.of(history)
    first, later = lines.among(~history.known(lines.periods - 1)), lines.after(1)
    if not (history.panel.measured[0] and first.rows.any() and differs(lines, NONE, LAST)):
        return False
    for errors in (Lines.exposure_errors, Lines.outcome_errors):
        blind, informed, start = (
            (values[:, 0] ** 2) * len(values) / max(left, 1)
            for values, left in (errors(later, NONE), errors(later, LAST), errors(first, NONE))
        )
        noise = TUNING.evidence * start.std() / np.sqrt(len(start))
        if start.mean() - informed.mean() < max((blind.mean() - informed.mean()) / 3, noise):
            return False
    return True
