"""Diagnostics: the reasons to distrust an estimate that every result is searched for."""

from netmtp.core import Check
from netmtp.diagnostics.base import Diagnostic, Finding
from netmtp.diagnostics.dependence import Moran, ResidualDependence
from netmtp.diagnostics.fit import Convergence, NuisanceFit
from netmtp.diagnostics.observation import Observation
from netmtp.diagnostics.periods import Periods
from netmtp.diagnostics.place import Place
from netmtp.diagnostics.placebo import Placebo
from netmtp.diagnostics.reach import LongerReach
from netmtp.diagnostics.selection import Selection
from netmtp.diagnostics.weights import Balance, Positivity, WeightSpread
from netmtp.runtime import Factories, hookimpl

__all__ = ["Check", "Diagnostic", "Finding"]


@hookimpl
def netmtp_diagnostics() -> Factories:
    return {
        "positivity": Positivity,
        "weights": WeightSpread,
        "balance": Balance,
        "fit": NuisanceFit,
        "convergence": Convergence,
        "dependence": ResidualDependence,
        "moran": Moran,
        "place": Place,
        "reach": LongerReach,
        "observation": Observation,
        "selection": Selection,
        "periods": Periods,
        "placebo": Placebo,
    }
