"""The hooks that plugins implement.

A registration hook takes no arguments and returns ``{name: factory}``. A factory is usually a
class; it receives the arguments of ``"name:arg,key=value"``.
"""

# mypy: disable-error-code="empty-body"

import pluggy

from netmtp.runtime import Factories, Progress

hookspec = pluggy.HookspecMarker("netmtp")


@hookspec
def netmtp_summaries() -> Factories:
    """Register factories of `Summary`."""


@hookspec
def netmtp_shifts() -> Factories:
    """Register factories of `Shift`."""


@hookspec
def netmtp_families() -> Factories:
    """Register factories of `Family`."""


@hookspec
def netmtp_splitters() -> Factories:
    """Register factories of scikit-learn splitters."""


@hookspec
def netmtp_learners() -> Factories:
    """Register factories of scikit-learn estimators."""


@hookspec
def netmtp_density_ratios() -> Factories:
    """Register factories of `DensityRatio`."""


@hookspec
def netmtp_targeting() -> Factories:
    """Register factories of `Targeting`."""


@hookspec
def netmtp_variances() -> Factories:
    """Register factories of `Variance`."""


@hookspec
def netmtp_diagnostics() -> Factories:
    """Register factories of `Diagnostic`."""


@hookspec
def netmtp_questions() -> Factories:
    """Register factories of `Question`."""


@hookspec
def netmtp_regressions() -> Factories:
    """Register factories of `Regression`."""


@hookspec
def netmtp_network_readers() -> Factories:
    """Register factories of `NetworkReader`."""


@hookspec
def netmtp_progress(event: Progress) -> None:
    """Hear that a piece of long work has advanced."""
