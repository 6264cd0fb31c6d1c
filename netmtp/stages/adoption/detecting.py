"""Noticing an exposure that stays once it starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from netmtp.core import Features
from netmtp.core.joint_features import parts_of
from netmtp.data import Array
from netmtp.runtime import few
from netmtp.runtime.ranks import serious

_NEARLY_ALL = 0.9
_TRAP = (
    "{} stays once it starts, and this estimate compares adopters with units that adopted earlier. "
    "It is biased if the effect changes with time or between cohorts. For one that is not, ask for "
    "the effect of nobody having adopted, as in shift='set:0', with the default estimator, window "
    "and earlier_outcomes; and see questions.event_study."
)


class _Course(NamedTuple):
    """The exposure that most changing units start with; their dates; and the ids that return."""

    before: float
    dates: Array
    returning: pd.Index


def _course(features: Features) -> _Course | None:
    """With unit effects, that of an exposure which nearly always stays once it starts."""
    if features.layout is None or not features.layout.panel.unit_effects:
        return None
    exposures = exposure_grid(features)
    changing = np.ptp(exposures, axis=0) > 0
    starts, counts = np.unique(exposures[0, changing], return_counts=True)
    started = exposures != (before := float(starts[counts.argmax()]))
    returns = (started != np.maximum.accumulate(started)).any(axis=0)
    if 2 * counts.max() <= counts.sum() or returns.sum() > (1 - _NEARLY_ALL) * counts.sum():
        return None
    dates = np.unique(started.argmax(axis=0)[started[-1]])
    return _Course(before, dates, features.layout.panel.grid.ids[returns])


def level_before(features: Features) -> float | None:
    """The one exposure that units leave and never return to, if there is one."""
    first, *others = parts_of(features)
    course = None if others else first.once(_course)
    return course.before if course and course.returning.empty else None


def trap_warning(features: Features) -> str | None:
    """The warning for a regression in which earlier adopters serve as comparisons."""
    parts = parts_of(features)
    alone = " That takes a study of this exposure alone, with the others as covariates."
    found = (_trap_warning(part, alone * (len(parts) > 1)) for part in parts)
    return next(filter(None, found), None)


def _trap_warning(features: Features, remedy: str) -> str | None:
    course, label = features.once(_course), features.study.exposure_label
    if course is None or (len(course.dates) < 2 and course.returning.empty):
        return None
    text = _TRAP.format(label) + remedy
    if len(course.returning):
        text += (
            " That needs an exposure that never goes back, and it does for "
            f"{few(course.returning)}. Mend those units' rows, or remove the ones from then on."
        )
    return serious("Staggered adoption", text)


def exposure_grid(features: Features) -> Array:
    """Each unit's exposure in each period. An absent unit has its nearest."""
    histories = np.asarray(features.of_units.histories)
    assert features.layout is not None
    when, who = features.layout.panel.grid.cells
    return np.asarray(histories[when, who][features.layout.panel.grid.source])
