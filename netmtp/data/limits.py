"""The largest inputs that netmtp takes. Claims are checked before memory is set aside for them."""

from netmtp.data.errors import InputError

LIMITS = {
    "units": 100_000_000,
    "links": 2_000_000_000,
    "cells": 2_000_000_000,
    "bytes": 64_000_000_000,
}
"""Cells are those of a table or of one encoded covariate; bytes are a file's, once unpacked."""

MAX_LEVELS = 500
"""The most levels that a categorical covariate may have."""


def require_within(what: str, count: int, where: str) -> None:
    """Refuse a count of units, links, cells or bytes that is beyond its limit."""
    if count > LIMITS[what]:
        raise InputError(
            f"{where} has {count:,} {what}, and the limit is {LIMITS[what]:,}. Check that it is "
            "not damaged, or analyse a part of it."
        )
