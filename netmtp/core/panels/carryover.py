"""What earlier periods carry over into an outcome, when units are compared with themselves.

An outcome that keeps part of its last value holds every earlier exposure, ever more faintly. Taking
out a unit's mean mixes those into the present one's slope. The last outcome cannot be held fixed,
for it holds the unit's own effect; so its causes are, as in a distributed lag.
"""

from collections.abc import Iterator

import numpy as np

from netmtp.core.panels.history import History, Past
from netmtp.core.panels.lines import Lines
from netmtp.data import Array

_FADINGS = 0.0, 0.5, 0.85
"""The share that each further period keeps, from two periods back. Mixes give the rates between."""


def carried_lags(history: History, lags: int | None) -> int:
    """How many earlier periods `carryover` holds."""
    most = len(history.counted) - 1
    return most if lags is None else min(lags, most)


def carryover(history: History, periods: Array, lags: int | None) -> tuple[Array, ...]:
    """Groups of columns for some periods: for so many `lags`, or if None, for all as they fade."""
    if lags == 0:
        return ()
    causes = [_scaled(values) for values in _causes(history)]
    near = [
        column
        for lag in range(1, carried_lags(history, lags or 1) + 1)
        for values in causes
        for column in _fading(history, values, periods, lag, 0.0)
    ]
    far = [
        column
        for fading in (_FADINGS if lags is None and len(periods) > 2 else ())
        for values in causes
        for column in _fading(history, values, periods, 2, fading)
    ]
    return tuple(np.column_stack(group) for group in (near, far) if group)


def _causes(history: History) -> Iterator[Array]:
    """The exposure columns; and, as one column, what the covariates add to the outcome."""
    yield from history.exposures.values()
    lines = Lines.of(history)
    if history.covariates and (fit := lines.fit(lines.columns(Past(0, 0, 0), False), units=True)):
        slopes = fit.values[len(history.exposures) :]
        yield np.tensordot(slopes, list(history.covariates.values()), 1)


def _scaled(values: Array) -> Array:
    within = (values - values.mean(axis=0) - values.mean(axis=1)[:, None]).std()
    return np.asarray(
        (values - values.mean()) / (within if within > 1e-9 * values.std() else np.inf)
    )


def _fading(
    history: History, values: Array, periods: Array, lag: int, fading: float
) -> Iterator[Array]:
    """A fading mean of the values from `lag` periods back.

    The part that lies before a unit's first row is unseen, so what foretells it stands in: the
    unit's first value, and its mean.
    """
    entered = history.panel.grid.entered
    seen, unseen = np.zeros(values.shape), np.ones(values.shape)
    for period in range(lag, len(values)):
        known, then = entered[period - lag], values[period - lag]
        seen[period] = known * (fading * seen[period - 1] + (1 - fading) * then)
        unseen[period] = np.where(known, fading * unseen[period - 1], 1)
    yield seen[periods].ravel()
    if unseen[periods].any():
        first = values[entered.argmax(axis=0), np.arange(values.shape[1])]
        yield (unseen[periods] * first).ravel()
        if lag < len(periods) - 1:
            yield (unseen[periods] * values.mean(axis=0)).ravel()
