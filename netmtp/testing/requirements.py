"""How a check fails."""

from typing import Any

import numpy as np


class ConformanceError(AssertionError):
    """A component broke a rule that netmtp relies on."""


def require(condition: Any, rule: str) -> None:
    """Fail with the rule, unless the condition holds everywhere."""
    if not np.all(condition):
        raise ConformanceError(rule)


def require_close(found: Any, expected: Any, rule: str, within: float = 1e-7) -> None:
    """Fail with the rule, unless the values differ by no more than `within`."""
    gap = np.max(np.abs(np.asarray(found, dtype=float) - expected), initial=0)
    require(gap <= within, f"{rule} It is off by {gap:.3g}, where {within:.3g} is allowed.")
