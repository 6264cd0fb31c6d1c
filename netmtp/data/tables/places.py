"""Coordinates: from columns to points among which distance is a straight line."""

import re

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import spaced
from netmtp.data.tables.sheet import Sheet
from netmtp.runtime import InputError, few

_LONGITUDE = re.compile(r"(^|[^a-z]|intpt)(lon|long|lng|longitude)($|[^a-z])")
_LATITUDE = re.compile(r"(^|[^a-z]|intpt)(lat|latitude)($|[^a-z])")
EARTH_RADIUS = 6371.0


def in_degrees(names: tuple[str, ...]) -> tuple[str, str] | None:
    """The longitude's name and the latitude's, if the names say that they are such."""
    for east, north in (names, names[::-1]) if len(names) == 2 else ():
        if _LONGITUDE.search(spaced(east)) and _LATITUDE.search(spaced(north)):
            return east, north
    return None


def places(sheet: Sheet, names: tuple[str, ...]) -> Array | None:
    """Each unit's point. Longitude and latitude become kilometres from the centre of the Earth."""
    if not names:
        return None
    if len(set(names)) != len(names) or len(names) > 3:
        raise InputError(
            f"coordinates must name one to three different columns, as in ['lon', 'lat']; not "
            f"{few(names)}."
        )
    columns = {name: sheet.numbers(name, allow_missing=False) for name in names}
    points = np.column_stack(list(columns.values()))
    if not np.ptp(points, axis=0).any():
        raise InputError(f"The coordinates {few(names)} put every unit in the same place.")
    if (degrees := in_degrees(names)) is None:
        sheet.notices.append(f"The coordinates {few(names)} were taken as distances on a plane.")
        return points
    for name, limit in zip(degrees, (360, 90), strict=True):
        if (beyond := np.abs(columns[name]) > limit).any():
            raise InputError(
                f"{name!r} is named as degrees, but is beyond ±{limit} for "
                f"{few(sheet.table.index[beyond])}. Check that longitude and latitude are not "
                "swapped; "
                "if they are projected, call them x and y."
            )
    sheet.notices.append(f"The coordinates {few(degrees)} were taken as longitude and latitude.")
    east, north = (np.radians(columns[name]) for name in degrees)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(EARTH_RADIUS * np.column_stack(axes))
