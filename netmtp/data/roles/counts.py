"""Reading the numbers at risk, for an outcome that counts events."""

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few


def read_at_risk(
    sheet: Sheet, name: str, outcome: str, events: Array, members: Array, whole: bool
) -> Array:
    """Each unit's number at risk. A gap outside the study population gets a usual one."""
    if (wrong := (events < 0) | (whole & (np.abs(events - events.round()) > 1e-6))).any():
        remedy = "If it is a rate, multiply it by the number at risk and round, or drop at_risk=."
        if (events[wrong] < 0).all():
            remedy = "If that is a code for an unknown count, name it with missing= (--missing)."
        raise InputError(
            f"With at_risk=, {outcome!r} must count events in whole numbers from 0, but it is "
            f"{events[wrong][0]:g} for {few(sheet.table.index[wrong], 3)}. {remedy}"
        )
    sizes = sheet.numbers(name)
    usable = sizes > 0
    if (wrong := members & ~usable).any():
        raise InputError(
            f"The number at risk, {name!r}, is missing or not above 0 for {wrong.sum()} units: "
            f"{few(sheet.table.index[wrong])}. Fill it in, or leave them out of the average with "
            "among= "
            "(--among)."
            + " If it is a logarithm, pass logged_at_risk=True."
            * bool((sizes < 0).any())
        )
    return np.where(usable, sizes, np.median(sizes[members]))
