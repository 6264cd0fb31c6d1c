"""Summaries of no neighbours at all.

An island's mean is 0 only by convention. If the values lie far from 0, as temperatures in kelvin
do, that 0 makes most of the column's spread, and whatever scales or shrinks the column then depends
on where the zero lies. A usual value in its place moves with the others.
"""

from collections.abc import Callable

import numpy as np

from netmtp.data import Array, divide

_NUDGE, _ALIKE = 1e-3, 1e-3
"""In standard deviations of the values; and how nearly the other units must move as one."""


def blanks(summarise: Callable[[Array], Array], values: Array, columns: Array) -> Array:
    """Where a summary's `columns` had nothing to summarise.

    Those are the 0s that stay 0 when all the values rise, while every other unit's summary rises by
    one amount. So a mean or a maximum has them, and a sum, whose 0 is a true one, has not.
    """
    if columns.all():
        return np.zeros(columns.shape, dtype=bool)
    rises = summarise(values + _NUDGE * (values.std() or 1)) - columns
    still = (columns == 0) & (rises == 0)
    others = (rise[~blank] for rise, blank in zip(rises.T, still.T, strict=True))
    return np.asarray(still & [len(r) > 0 and np.ptp(r) < _ALIKE * r.mean() for r in others])


def fillers(columns: Array, blank: Array) -> Array:
    """What to add to the columns, so that each blank holds the mean of the rest."""
    return np.asarray(blank * divide(columns.sum(axis=0), (~blank).sum(axis=0)))
