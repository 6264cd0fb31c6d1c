"""The column of an event that rules the outcome out, such as death from another cause."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.panels.grid import Cells
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few


def require_fit_to_compete(name: str, covariates: Sequence[str], given: Mapping[str, Any]) -> None:
    """Refuse the arguments that leave no room for a competing event."""
    if name in covariates:
        raise InputError(f"The competing event {name!r} is among the covariates. Leave it out.")
    clashes = {
        "at_risk=": given["at_risk"] is not None,
        "survival=False": given["survival"] is False,
        "family=": given["family"] is not None,
    }
    if clash := [words for words, clashing in clashes.items() if clashing]:
        raise InputError(
            f"competing= is for an outcome that happens to a unit once, so leave out {clash[0]}."
        )


def by_then(values: Array, grid: Cells) -> Array:
    """From a 0/1 column, whether each unit has had a 1 by each period."""
    return np.asarray(np.maximum.accumulate(grid.spread(values) == 1))


def ruled_out(sheet: Sheet, name: str, outcome: str, outcomes: Array, grid: Cells) -> Array:
    """The outcomes, with 0 from the competing event on, if that came first."""
    events = sheet.numbers(name, remedy=" It must be 0 until the competing event, and then 1.")
    for column, values in ((name, events), (outcome, outcomes)):
        if (wrong := ~np.isin(values, (0, 1)) & ~np.isnan(values)).any():
            raise InputError(
                f"With competing=, {column!r} must be 0 until its event and then 1, but it is "
                f"{values[wrong][0]:g} for {few(sheet.table.index[wrong], 3)}. From a status with "
                "a code for each event, make one such column for each."
            )
    had, competed = by_then(outcomes, grid), by_then(events, grid)
    first = np.maximum.accumulate(competed & ~had)[grid.cells]
    if late := int((had[-1] & (competed & ~had).any(axis=0)).sum()):
        sheet.notices.append(
            f"{late:,} units have {outcome} = 1 only after {name}, which rules it out. They count "
            f"as not having had {outcome}."
        )
    if ties := int((had[-1] & (had == competed).all(axis=0)).sum()):
        sheet.notices.append(
            f"{ties:,} units had {outcome} and {name} in the same period. They count as having "
            f"had {outcome}."
        )
    return np.where(first, 0.0, outcomes)
