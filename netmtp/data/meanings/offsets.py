"""A number at risk that is already a logarithm, as a Poisson regression's offset is."""

import re
from collections.abc import Iterator

import numpy as np

from netmtp.data.arrays import Array
from netmtp.data.tables.frames import spaced
from netmtp.runtime import InputError
from netmtp.runtime.ranks import serious

LARGEST_LOG = 30
_NAMED = re.compile(r"(^|[^a-z])(log|ln|offset)($|[^a-z])|^(log|ln|l)(pop|exp|py|person|n$)")
_STEEPEST, _EVIDENCE = 2.5, 3
"""Events grow about in proportion to a number at risk, and as a high power of its logarithm."""
_FEWEST = 20


def unlogged(name: str, logs: Array) -> Array:
    """The numbers of which a column holds the natural logarithms."""
    if np.nanmax(logs, initial=0) > LARGEST_LOG:
        raise InputError(
            f"{name!r} reaches {np.nanmax(logs):g}, so is no logarithm of a number at risk. Leave "
            "out logged_at_risk."
        )
    if _are_whole(10.0**logs):
        raise InputError(
            f"{name!r} seems to hold logarithms to base 10, and logged_at_risk is for natural "
            "ones. Give the numbers at risk themselves."
        )
    return np.asarray(np.exp(logs))


def offset_signs(name: str, sizes: Array, events: Array) -> Iterator[str]:
    """A warning if the numbers at risk look like logarithms."""
    known = ~np.isnan(events)
    if sizes.max() > LARGEST_LOG or not (sizes % 1).any():
        return
    signs = {
        "Its name says so": bool(_NAMED.search(spaced(name))),
        "Its antilogarithms are whole numbers": any(_are_whole(b**sizes) for b in (np.e, 10.0)),
        "The events grow far faster than it": _is_steep(sizes[known], events[known]),
    }
    if sign := next((words for words, seen in signs.items() if seen), None):
        yield serious(
            "A logarithm as the number at risk",
            f"The number at risk, {name!r}, seems to be a logarithm already. {sign}. It was taken "
            "as it stands, which makes the rates wrong. If it is a natural logarithm, pass "
            "logged_at_risk=True (--logged-at-risk); if it is none, logged_at_risk=False.",
        )


def _are_whole(values: Array) -> bool:
    exact = np.unique(values[(values > 1) & (values < 1e9)])
    return len(exact) >= _FEWEST and bool(np.mean(np.abs(exact - exact.round()) < 0.05) > 0.9)


def _is_steep(sizes: Array, events: Array) -> bool:
    x, y = np.log(sizes), np.log(events + 0.5)
    if len(x) < _FEWEST or not (spread := np.sum((x - x.mean()) ** 2)) > 1e-12:
        return False
    slope = (x - x.mean()) @ y / spread
    error = np.std(y - slope * x) / np.sqrt(spread)
    return bool(slope > _STEEPEST and slope - 1 > _EVIDENCE * error)
