"""What earlier periods carry over into an outcome, when units are compared with themselves.

An outcome that keeps part of its last value holds every earlier exposure, ever more faintly. Taking
out a unit's mean mixes those into the present one's slope. The last outcome cannot be held fixed,
for it holds the unit's own effect; so its causes are, as in a distributed lag.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netmtp.core.panels.history import NONE, History, Past
from netmtp.core.panels.lines import Lines
from netmtp.data import Array

_ALL_LAGS = [(1, 0.0), (2, 0.0), (2, 0.5), (2, 0.85)]
"""A first lag, and the share that each further period keeps. Mixes give the rates between."""
_EVIDENCE = 3.0
"""Standard errors. An earlier period that acts less than that leaves next to no bias."""


def lags_needed(history: History) -> int | None:
    """None, for all of them, if either of the last two periods shows an effect; and otherwise 1.

    The further columns can also take up a difference in trends, and would hide it from the placebo.
    """
    lines, causes = Lines.measured(history), _causes(history, lagged=False)
    if len(lines.periods) < 3:
        return 1
    seen = [next(_fading(history, v, lines.periods, lag, 0.0)) for lag in (1, 2) for v in causes]
    unseen = [
        column
        for lag, fading in _ALL_LAGS
        for values in causes
        for column in list(_fading(history, values, lines.periods, lag, fading))[1:]
    ]
    found = lines.fit([*seen, *lines.columns(NONE, lasting=False), *unseen], units=True)
    return None if found is None or lines.evidence(found, len(seen)) > _EVIDENCE else 1


def carryover(history: History, periods: Array, lags: int | None) -> Array:
    """The columns of some periods: for so many `lags`, or if None, for all as they fade."""
    shapes = _ALL_LAGS
    if lags is not None:
        shapes = [(lag, 0.0) for lag in range(1, min(lags, len(history.counted) - 1) + 1)]
    columns = [
        column
        for values in (_causes(history) if shapes else ())
        for shape in shapes
        for column in _fading(history, values, periods, *shape)
    ]
    return np.column_stack([np.empty((len(periods) * len(history.clusters), 0)), *columns])


def _causes(history: History, lagged: bool = True) -> list[Array]:
    """The exposure columns, and in one column what the covariates add to the outcome.

    If `lagged`, another column has what they add to the next outcome.
    """
    found, lines = list(history.exposures.values()), Lines.measured(history)
    covariates, count = np.array(list(history.covariates.values())), len(history.covariates)
    now = list(lines.columns(NONE, lasting=False))
    if count and (fit := lines.fit(now, units=True)):
        found.append(np.tensordot(fit.values[-count:], covariates, 1))
    if count > 1 and lagged and (later := lines.after(1)).rows.any():
        last = covariates[:, later.periods - 1].reshape(count, -1)
        if fit := later.fit([*later.columns(Past(1, 0, 0), lasting=False), *last], units=True):
            found.append(np.tensordot(fit.values[-count:], covariates, 1))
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
        totals = np.zeros(cells.shape) + before_table
        for period in range(lag, len(cells)):
            totals[period] = fading * totals[period - 1] + (1 - fading) * cells[period - lag]
        return totals[periods].ravel()

    known = pd.DataFrame(np.where(grid.seen, values, np.nan))
    following, mean = known.bfill().fillna(0).to_numpy(), known.mean().to_numpy()
    yield faded(grid.seen * values)
    for guess in (following, np.broadcast_to(mean, values.shape))[: 1 + (lag < len(periods) - 1)]:
        if (column := faded(~grid.entered * guess, guess[0])).any():
            yield column
    if (gaps := grid.entered & ~grid.seen & known.bfill().notna().to_numpy()).any():
        yield from (faded(gaps * guess) for guess in (values, following, mean))
