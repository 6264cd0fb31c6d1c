"""The rows whose past is not in the table: first rows, and those that follow a gap."""

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.special import fdtrc

from netmtp.core.panels.history import History, Past
from netmtp.core.panels.lines import Lines
from netmtp.core.panels.past import FURTHEST, choose_past, differs
from netmtp.data import Array, solve_normal

_NONE, _LAST = Past(0, 0, 0), Past(1, 1, 1)
_CHANCE = 0.01
_EVIDENCE = 2.0


def short_of_a_past(history: History, past: Past) -> Iterator[tuple[str, Array]]:
    """Each kind of row that lacks a past that matters, in words, and where such rows are."""
    panel, periods = history.panel, np.arange(len(history.counted))
    tested = panel.history != 0 and not panel.unit_effects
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
        if differs(lines.among(history.informed(lines.periods - 1)), _NONE, _LAST):
            yield "a row after a gap or a missing outcome has none to adjust for", gaps


def _rows_needed(history: History, past: Past) -> int:
    """How many earlier periods a row must have. Of a given history, all that matter."""
    panel, lines = history.panel, Lines.of(history)
    if panel.history is None:
        return past.exposures if past != _LAST or foretold(history) else 0
    asked = past.within(int(panel.ends[-1]) - panel.window + 1)
    unasked = attrs.evolve(history, panel=attrs.evolve(panel, history=None))
    depth = min(asked.exposures, _rows_needed(unasked, choose_past(unasked, randomised=False)))
    if asked.exposures <= min(len(history.counted) // 2, FURTHEST) + 1:
        while depth < asked.exposures and differs(lines, asked.within(max(depth, 1)), asked):
            depth += 1
    return depth


def foretold(history: History, past: Past = _LAST, given: Past = _NONE) -> bool:
    """Whether a past predicts the exposure beyond a shallower one, by an F test."""
    later = Lines.of(history).after(past.exposures)
    if not later.rows.any():
        return False
    (blind, free), (informed, left) = (_exposure_errors(later, each) for each in (given, past))
    gained, noise = (blind**2).sum(axis=0) - (informed**2).sum(axis=0), (informed**2).sum(axis=0)
    if free <= left or left < 1:
        return free > left
    ratios = gained / (free - left) / np.maximum(noise / left, 1e-12)
    return bool(fdtrc(free - left, left, ratios.max()) < _CHANCE)


def seems_under_way(history: History) -> bool:
    """Whether first rows vary, in exposure and outcome, more than later ones do given their past.

    If things began with the first row, it has only one period's noise. If they were already under
    way, it has that of the unseen periods too. A third of that much more is asked for.
    """
    lines = Lines.of(history)
    first, later = lines.among(~history.known(lines.periods - 1)), lines.after(1)
    if not (history.panel.measured[0] and first.rows.any() and differs(lines, _NONE, _LAST)):
        return False
    for errors in (_exposure_errors, _outcome_errors):
        blind, informed, start = (
            (values[:, 0] ** 2) * len(values) / max(left, 1)
            for values, left in (errors(later, _NONE), errors(later, _LAST), errors(first, _NONE))
        )
        noise = _EVIDENCE * start.std() / np.sqrt(len(start))
        if start.mean() - informed.mean() < max((blind.mean() - informed.mean()) / 3, noise):
            return False
    return True


def _exposure_errors(lines: Lines, past: Past) -> tuple[Array, int]:
    history = lines.history
    design = lines.design(lines.columns(past))[0]
    return _residuals(design[:, : history.n_own], design[:, len(history.exposures) :], lines)


def _outcome_errors(lines: Lines, past: Past) -> tuple[Array, int]:
    outcome = lines.absorber().filter(lines.outcome[lines.rows])
    return _residuals(outcome[:, None], lines.design(lines.columns(past))[0], lines)


def _residuals(values: Array, design: Array, lines: Lines) -> tuple[Array, int]:
    """Those of least squares, and their degrees of freedom."""
    gram = design.T @ design
    rank = np.linalg.matrix_rank(gram, tol=1e-9 * len(design), hermitian=True) if gram.size else 0
    residuals = values - design @ solve_normal(gram, design.T @ values)
    return residuals, len(design) - len(lines.periods) - int(rank)
