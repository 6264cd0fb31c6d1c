"""The largest inputs that netmtp takes. Claims are checked before memory is set aside for them."""

from numbers import Integral
from typing import Any

from netmtp.runtime.errors import InputError

LIMITS = {
    "units": 100_000_000,
    "links": 2_000_000_000,
    "cells": 2_000_000_000,
    "bytes": 64_000_000_000,
}
"""Cells are those of a table or of one encoded covariate; bytes are a file's, once unpacked."""

MAX_LEVELS = 500
"""The most levels that a categorical covariate may have."""

COUNTS = {
    "repeats": 100,
    "n_jobs": 512,
    "replicates": 100_000,
    "truth_draws": 1_000_000,
    "simulated units": 10_000_000,
    "top": 100,
    "steps": 100,
    "trees": 100_000,
    "depth": 1_000,
    "folds": 1_000,
}
"""The largest of each count that a user may type."""


def require_count(kind: str, value: Any, least: int = 1, name: str | None = None) -> None:
    """Refuse anything but a whole number from `least` to the limit of its kind."""
    if not (isinstance(value, Integral) and least <= int(value) <= COUNTS[kind]):
        raise InputError(
            f"{name or kind} must be a whole number from {least} to {COUNTS[kind]:,}, not "
            f"{str(value)[:30] if isinstance(value, Integral) else repr(value)}."
        )


def require_within(what: str, count: int, where: str) -> None:
    """Refuse a count of units, links, cells or bytes that is beyond its limit."""
    if count > LIMITS[what]:
        raise InputError(
            f"{where} has {count:,} {what}, and the limit is {LIMITS[what]:,}. Check that it is "
            "not damaged, or analyse a part of it."
        )
