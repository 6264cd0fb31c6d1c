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
_NONE = Past(0, 0, 0)
_EVIDENCE = 3.0
"""Standard errors. An earlier period that acts less than that leaves next to no bias."""


def lags_needed(history: History) -> int | None:
    """None, for all of them, if either of the last two periods shows an effect; and otherwise 1.

    The further columns can also take up a difference in trends, and would hide it from the placebo.
    """
    lines, causes = Lines.measured(history), _causes(history)
    if len(lines.periods) < 3:
        return 1
    seen = [next(_fading(history, v, lines.periods, lag, 0.0)) for lag in (1, 2) for v in causes]
    unseen = [
        column
        for lag, fading in [(1, 0.0), *((2, fading) for fading in _FADINGS)]
        for values in causes
        for column in list(_fading(history, values, lines.periods, lag, fading))[1:]
    ]
    found = lines.fit([*seen, *lines.columns(_NONE, lasting=False), *unseen], units=True)
    return None if found is None or lines.evidence(found, len(seen)) > _EVIDENCE else 1


def carryover(history: History, periods: Array, lags: int | None) -> tuple[Array, ...]:
    """Groups of columns for some periods: for so many `lags`, or if None, for all as they fade."""
    if lags == 0:
        return ()
    causes, near = _causes(history), range(1, min(lags or 1, len(history.counted) - 1) + 1)
    groups = [[(lag, 0.0) for lag in near], [(2, fading) for fading in _FADINGS if lags is None]]
    return tuple(
        np.column_stack(
            [c for each in group for v in causes for c in _fading(history, v, periods, *each)]
        )
        for group in groups
        if group
    )


def _causes(history: History) -> list[Array]:
    """The exposure columns; and, as one column, what the covariates add to the outcome."""
    found, lines = list(history.exposures.values()), Lines.measured(history)
    if history.covariates and (fit := lines.fit(lines.columns(_NONE, lasting=False), units=True)):
        found.append(np.tensordot(fit.values[len(found) :], list(history.covariates.values()), 1))
    return [_scaled(values) for values in found]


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
