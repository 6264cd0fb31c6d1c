"""Checks of diagnostics."""

import numpy as np

from netmtp.data import Array
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.testing.common import Common
from netmtp.testing.example import Example
from netmtp.testing.requirements import require


def _examine(diagnostic: Diagnostic, example: Example) -> Finding:
    analysis = example.analysis
    return diagnostic.examine(analysis.estimate(analysis.identify(0.25)), 2)


def _use(diagnostic: Diagnostic, example: Example) -> Array:
    return np.array(list(_examine(diagnostic, example).values.values()))


def is_quiet_when_all_is_well(diagnostic: Diagnostic) -> None:
    """A small shift, analysed with the right models, draws no warning."""
    warnings = _examine(diagnostic, Example.draw(2000)).warnings
    require(not warnings, f"A sound analysis must draw no warning, but got {warnings}.")


CHECKS = [*Common(_use, per_unit=False).checks, is_quiet_when_all_is_well]
