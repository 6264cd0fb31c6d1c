"""The base class of diagnostics."""

from abc import ABC, abstractmethod
from typing import ClassVar

from netmtp.core import Estimates
from netmtp.core import Finding as Finding


class Diagnostic(ABC):
    """Looks for reasons to distrust an estimate."""

    each_period: ClassVar[bool] = False
    """True to be shown each step of a panel as a cross-section, rather than the whole estimate."""

    @abstractmethod
    def examine(self, estimates: Estimates, reach: int | None) -> Finding:
        """Examine estimates whose variance allows for dependence over `reach` steps, if known."""
