"""Causal effects of modified treatment policies under network interference.

Start with `estimate`. Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netmtp._version import __version__ as __version__

if TYPE_CHECKING:
    from netmtp import diagnostics as diagnostics
    from netmtp import learners as learners
    from netmtp import questions as questions
    from netmtp import ratios as ratios
    from netmtp import report as report
    from netmtp import shifts as shifts
    from netmtp import simulate as simulate
    from netmtp import stages as stages
    from netmtp import summaries as summaries
    from netmtp import targeting as targeting
    from netmtp import testing as testing
    from netmtp import variances as variances
    from netmtp.api import estimate as estimate
    from netmtp.api import prepare as prepare
    from netmtp.data.errors import InputError as InputError
    from netmtp.data.network import Network as Network
    from netmtp.data.reader import NetworkReader as NetworkReader
    from netmtp.data.study import Over as Over
    from netmtp.data.study import Study as Study
    from netmtp.diagnostics.base import Diagnostic as Diagnostic
    from netmtp.estimand.estimand import Estimand as Estimand
    from netmtp.estimand.features import Features as Features
    from netmtp.estimates import Estimates as Estimates
    from netmtp.folds import Folds as Folds
    from netmtp.hookspecs import hookimpl as hookimpl
    from netmtp.io import read_network as read_network
    from netmtp.io import read_table as read_table
    from netmtp.learners.base import Learner as Learner
    from netmtp.progress import Progress as Progress
    from netmtp.ratios.base import DensityRatio as DensityRatio
    from netmtp.registry import Registry as Registry
    from netmtp.registry import register as register
    from netmtp.results import Interval as Interval
    from netmtp.results import Result as Result
    from netmtp.shifts.base import Shift as Shift
    from netmtp.storage.recipe import Recipe as Recipe
    from netmtp.storage.results import load_result as load_result
    from netmtp.summaries.base import LinearSummary as LinearSummary
    from netmtp.summaries.base import Summary as Summary
    from netmtp.targeting.base import Targeting as Targeting
    from netmtp.variances.base import Variance as Variance
    from netmtp.workflow import Analysis as Analysis
    from netmtp.workflow import Workflow as Workflow

_HOMES = {
    "api": ("estimate", "prepare"),
    "data.errors": ("InputError",),
    "data.network": ("Network",),
    "data.reader": ("NetworkReader",),
    "data.study": ("Over", "Study"),
    "diagnostics.base": ("Diagnostic",),
    "estimand.estimand": ("Estimand",),
    "estimand.features": ("Features",),
    "estimates": ("Estimates",),
    "folds": ("Folds",),
    "hookspecs": ("hookimpl",),
    "io": ("read_network", "read_table"),
    "learners.base": ("Learner",),
    "progress": ("Progress",),
    "ratios.base": ("DensityRatio",),
    "registry": ("Registry", "register"),
    "results": ("Interval", "Result"),
    "shifts.base": ("Shift",),
    "storage.recipe": ("Recipe",),
    "storage.results": ("load_result",),
    "summaries.base": ("LinearSummary", "Summary"),
    "targeting.base": ("Targeting",),
    "variances.base": ("Variance",),
    "workflow": ("Analysis", "Workflow"),
}
_PACKAGES = (
    "diagnostics",
    "learners",
    "questions",
    "ratios",
    "report",
    "shifts",
    "simulate",
    "stages",
    "summaries",
    "targeting",
    "testing",
    "variances",
)
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted([*_HOME_OF, *_PACKAGES])


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"netmtp.{name}")
    if name in _HOME_OF:
        return getattr(import_module(f"netmtp.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module 'netmtp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
