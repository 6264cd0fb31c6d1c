"""What earlier periods carry over into an outcome, when units are compared with themselves.

An outcome that keeps part of its last value holds every earlier exposure, ever more faintly. Taking
out a unit's mean mixes those into the present one's slope. The last outcome cannot be held fixed,
for it holds the unit's own effect; so its causes are, as in a distributed lag.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np

from netmtp.data import Array
from netmtp.timelines.history import NONE, History, Past
from netmtp.timelines.lines import Lines
from netmtp.tuning import TUNING

_ALL_LAGS = [(1, 0.0), (2, 0.0), (2, 0.5), (2, 0.85)]
"""A first lag, and the share that each further period keeps. Mixes give the rates between."""


@attrs.frozen(eq=False, slots=False)
class Carryover:
    """The columns that hold what a panel's earlier periods carry over."""

    history: History
    _kept: dict[object, list[Array]] = attrs.field(factory=dict, init=False)

    @cached_property
    def lines(self) -> Lines:
        """The regressions of the periods that have outcomes."""
        return Lines.measured(self.history)

    def lags_needed(self) -> int | None:
        """None, for all of them, if either of the last two periods shows an effect; otherwise 1.

        The further columns can take up a difference in trends, and would hide it from the placebo.
        """
        lines, history = self.lines, self.history
        if len(lines.periods) < 3:
            return 1
        # The last cause, if it was fitted to the last period, would show an effect by design.
        causes = range(min(len(self._causes), len(history.exposures) + 1))
        parts = [self._parts(k, shape, lines.periods) for shape in _ALL_LAGS for k in causes]
        seen = [each[0] for each in parts[: 2 * len(causes)]]
        unseen = [column for each in parts for column in each[1:]]
        columns = [*seen, *lines.columns(NONE, lasting=False), *unseen]
        found = lines.fit(columns, len(seen), units=True)
        lingers = found is None or lines.evidence(found, len(seen)) > TUNING.strong_evidence
        return None if lingers else 1

    def columns(self, periods: Array, lags: int | None) -> list[Array]:
        """Those of some periods: for so many `lags`, or if None, for all as they fade."""
        shapes = _ALL_LAGS
        if lags is not None:
            shapes = [(lag, 0.0) for lag in range(1, min(lags, len(self.history.counted) - 1) + 1)]
        causes = range(len(self._causes) if shapes else 0)
        return [c for k in causes for shape in shapes for c in self._parts(k, shape, periods)]

    def _parts(self, cause: int, shape: tuple[int, float], periods: Array) -> list[Array]:
        key = cause, shape, periods.tobytes()
        if key not in self._kept:
            self._kept[key] = list(_fading(self.history, self._causes[cause], periods, *shape))
        return self._kept[key]

    @cached_property
    def _causes(self) -> list[Array]:
        """The exposure columns; and what the covariates add to the outcome, and to the next."""
        history, lines = self.history, self.lines
        found, covariates = list(history.exposures.values()), [*history.covariates.values()]
        now = list(lines.columns(NONE, lasting=False))
        if covariates and (fit := lines.fit(now, len(now), units=True)):
            found.append(np.tensordot(fit.values[-len(covariates) :], covariates, 1))
        if len(covariates) > 1 and (later := lines.after(1)).rows.any():
            last = [values[later.periods - 1].ravel() for values in covariates]
            columns = [*later.columns(Past(1, 0, 0), lasting=False), *last]
            if fit := later.fit(columns, len(columns), units=True):
                found.append(np.tensordot(fit.values[-len(covariates) :], covariates, 1))
        return [_scaled(values) for values in found]


def _scaled(values: Array) -> Array:
    within = (values - values.mean(axis=0) - values.mean(axis=1)[:, None]).std()
    return np.asarray(
        (values - values.mean()) / (within if within > 1e-9 * values.std() else np.inf)
    )


def _fading(
    history: History, values: Array, periods: Array, lag: int, fading: float
) -> Iterator[Array]:
    """A fading mean of the values from `lag` periods back; and then of what foretells unseen ones.

    Those before a unit's first row are foretold by its first value and its mean; and those in a gap
    by the values on either side too.
    """
    grid = history.panel.grid

    def faded(cells: Array, before_table: Array | float = 0.0) -> Array:
        totals = np.empty(cells.shape)
        totals[:lag] = before_table
        np.multiply(1 - fading, cells[:-lag], out=totals[lag:])
        for period in range(lag, len(cells)) if fading else ():
            totals[period] += fading * totals[period - 1]
        return (totals if len(periods) == len(totals) else totals[periods]).ravel()

    times = np.where(grid.seen, np.arange(len(values))[:, None], len(values))
    then = np.minimum.accumulate(times[::-1])[::-1]
    following = np.take_along_axis(values, np.minimum(then, len(values) - 1), axis=0)
    mean = (grid.seen * values).sum(axis=0) / grid.seen.sum(axis=0)
    yield faded(grid.seen * values)
    for guess in (following, np.broadcast_to(mean, values.shape))[: 1 + (lag < len(periods) - 1)]:
        if (column := faded(~grid.entered * guess, guess[0])).any():
            yield column
    if (gaps := grid.entered & ~grid.seen & (then < len(values))).any():
        yield from (faded(gaps * guess) for guess in (values, following, mean))
