"""Unit effects when outcomes may move later exposures, after Arellano and Bover (1995).

Taking out a unit's mean puts each period's error into every row, and later exposures hold that
error. So each row is compared only with the unit's later rows, and what was known by then serves
as instruments.
"""

from __future__ import annotations

from itertools import accumulate

import attrs
import numpy as np
from scipy.special import chdtrc

from netmtp.data import Array, divide, solve_normal
from netmtp.timelines.history import History, Past
from netmtp.timelines.lines import Lines, Slopes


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
    def of(cls, history: History, depth: int = 1) -> Instruments | None:
        """With `depth` earlier periods; None if too few units have outcomes in enough periods."""
        lines = Lines.measured(history).after(depth)
        lines, past = lines.among(history.informed(lines.periods - 1)), Past(depth, depth, depth)
        columns = list(lines.columns(past, lasting=False)) if len(lines.periods) > 1 else []
        if not (columns and lines.has_room_for(2 * len(columns), each_unit=1)):
            return None
        known = _known(lines, lines.design(columns)[0])
        design, spread = lines.design(columns, units=True)
        foreseen = known @ solve_normal(known.T @ known, known.T @ design)
        weights = solve_normal(foreseen.T @ foreseen, foreseen.T).T
        for column, shares in zip(known.T, known.T @ weights, strict=True):
            column -= foreseen @ shares  # What is left of it is spare.
        design *= np.where(np.isfinite(spread), spread, 0)
        weights /= spread
        return cls(lines, design, weights, spare=known)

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
        count = len(lines.history.exposures)
        return Slopes(slopes[:count], lines.by_unit(self.weights[:, :count], residuals))


def _known(lines: Lines, design: Array) -> Array:
    """The instruments: each column, and its mean in the unit's rows so far.

    Each becomes weights that set a row's value against the mean of the unit's later rows, which is
    the transpose of taking forward orthogonal deviations.
    """
    rows, now = lines.rows, np.zeros(lines.rows.shape)
    passed = rows.cumsum(axis=0)
    later = passed[-1] - passed
    scale = rows * np.sqrt(later / (later + 1))
    to_mean, to_share = divide(1.0, passed), divide(1.0, later)
    known = np.empty((2, *design.T.shape))
    for k, column in enumerate(design.T):
        now[rows] = column
        for kind, values in enumerate((now, _running_totals(now) * to_mean)):
            own = values * scale
            own[1:] -= _running_totals(own * to_share)[:-1]
            known[kind, k] = lines.absorber(units=True).filter(own[rows])
    return known.reshape(-1, len(design)).T


def _running_totals(values: Array) -> Array:
    """Over the periods. NumPy's `cumsum` is several times slower along a first axis."""
    return np.array(list(accumulate(values)))
