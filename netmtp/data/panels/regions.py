"""The regions that each have their own shock in each period."""

from typing import Any

import numpy as np
import pandas as pd

from netmtp.data.arrays import Array
from netmtp.data.panels.follow_up import is_blank
from netmtp.data.panels.grid import Grid
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few


def read_regions(sheet: Sheet, given: Any, grid: Grid, exposure: str, exposures: Array) -> Array:
    """Each unit's region, by number, from the column that `shocks=` names."""
    if not isinstance(given, str):
        raise InputError("shocks= names the column of each unit's region. Put them in the table.")
    column = sheet.table[name := sheet.find(given)]
    codes = grid.spread(np.where(is_blank(column), np.nan, pd.factorize(column)[0]))
    least, most = np.fmin.reduce(codes), np.fmax.reduce(codes)
    for wrong, fault in ((np.isnan(least), "is missing"), (least != most, "changes")):
        if wrong.any():
            raise InputError(
                f"shocks= needs one region for each unit, but {name!r} {fault} for "
                f"{few(grid.ids[wrong], 3)}."
            )
    regions, (when, who) = least.astype(int), grid.cells
    if (pd.Series(exposures).groupby([when, regions[who]]).nunique() == 1).all():
        raise InputError(
            f"{exposure!r} is the same throughout each {name!r} in each period, so its effect "
            "cannot be told from their shocks. Give shocks= wider regions."
        )
    return np.asarray(regions)
