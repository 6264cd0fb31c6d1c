"""Unit effects when outcomes may move later exposures, after Arellano and Bover (1995).

Taking out a unit's mean puts each period's error into every row, and later exposures hold that
error. So each row is compared only with the unit's later rows, and what was known by then serves
as instruments.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy.special import chdtrc

from netmtp.core.panels.history import History, Past
from netmtp.core.panels.lines import Lines, Slopes
from netmtp.data import Array, divide, solve_normal


@attrs.frozen(eq=False)
class Instruments:
    """Two-stage least squares on a period's columns and earlier ones', for any outcome.

    `design` and `weights` have a row for each that `lines` uses. The weights add up to 0 within
    each unit, and their products with an outcome are the slopes of the design's columns. `spare`
    has the combinations of the instruments that the slopes do not use.
    """

    lines: Lines
    design: Array
    weights: Array
    spare: Array

    @classmethod
    def of(cls, history: History) -> Instruments | None:
        """From the rows that follow one with an outcome; None if too few have a later such row."""
        depth = history.panel.history or 1 if history.panel.instrumented else 1
        lines = Lines.measured(history).after(depth)
        lines, past = lines.among(history.informed(lines.periods - 1)), Past(depth, depth, depth)
        columns = list(lines.columns(past, lasting=False)) if len(lines.periods) > 1 else []
        if not (columns and lines.has_room_for(2 * len(columns), each_unit=1)):
            return None
        design, spread = lines.design(columns, units=True)
        now, rows = _on_grid(lines.design(columns)[0], lines.rows), lines.rows[..., None]
        so_far = divide(now.cumsum(axis=0), rows.cumsum(axis=0))
        known = _against_later(np.concatenate([now, so_far], axis=2), rows)[lines.rows]
        known = lines.absorber(units=True).filter(known)
        foreseen = known @ solve_normal(known.T @ known, known.T @ design)
        weights = solve_normal(foreseen.T @ foreseen, foreseen.T).T
        spare = known - foreseen @ (weights.T @ known)
        design *= np.where(np.isfinite(spread), spread, 0)
        return cls(lines, design, weights / spread, spare)

    @property
    def misfit(self) -> float:
        """The p-value of Hansen's test that the instruments are valid, in its score form."""
        lines = self.lines
        sizes, axes = np.linalg.eigh(self.spare.T @ self.spare)
        spare = self.spare @ axes[:, sizes > 1e-8 * len(self.spare)]
        if not spare.size:
            return 1.0
        scores = lines.by_unit(spare, self.fit(lines.outcome[lines.rows])[1])
        scores = np.array([np.bincount(lines.history.clusters, each) for each in scores.T])
        totals = scores.sum(axis=1)
        return float(chdtrc(len(totals), totals @ solve_normal(scores @ scores.T, totals)))

    def fit(self, outcome: Array) -> tuple[Array, Array]:
        """The slopes and the residuals of an outcome that has a value for each of the rows."""
        slopes = outcome @ self.weights
        return slopes, self.lines.absorber(units=True).filter(outcome) - self.design @ slopes

    def slopes(self) -> Slopes:
        """Those of the panel's own outcome on the exposure columns."""
        lines = self.lines
        slopes, residuals = self.fit(lines.outcome[lines.rows])
        found = Slopes(slopes, lines.by_unit(self.weights, residuals))
        return found.take(slice(len(lines.history.exposures)))


def _on_grid(values: Array, rows: Array) -> Array:
    grid = np.zeros((*rows.shape, values.shape[1]))
    grid[rows] = values
    return grid


def _against_later(values: Array, rows: Array) -> Array:
    """Weights that set each row's value against the mean of the unit's later rows.

    This is the transpose of taking forward orthogonal deviations.
    """
    later = rows[::-1].cumsum(axis=0)[::-1] - rows
    own = values * rows * np.sqrt(later / (later + 1))
    shared = divide(own, later)
    return np.asarray(own - rows * (shared.cumsum(axis=0) - shared))
