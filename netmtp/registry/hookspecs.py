"""The hooks that plugins implement.

A registration hook takes no arguments and returns ``{name: factory}``. A factory is usually a
class; it receives the arguments of ``"name:arg,key=value"``.
"""

import pluggy

from netmtp.runtime import Factories, Progress

hookspec = pluggy.HookspecMarker("netmtp")


@hookspec
def netmtp_summaries() -> Factories:
    """Register factories of `Summary`."""
    raise NotImplementedError


@hookspec
def netmtp_shifts() -> Factories:
    """Register factories of `Shift`."""
    raise NotImplementedError


@hookspec
def netmtp_learners() -> Factories:
    """Register factories of scikit-learn estimators."""
    raise NotImplementedError


@hookspec
def netmtp_density_ratios() -> Factories:
    """Register factories of `DensityRatio`."""
    raise NotImplementedError


@hookspec
def netmtp_targeting() -> Factories:
    """Register factories of `Targeting`."""
    raise NotImplementedError


@hookspec
def netmtp_variances() -> Factories:
    """Register factories of `Variance`."""
    raise NotImplementedError


@hookspec
def netmtp_diagnostics() -> Factories:
    """Register factories of `Diagnostic`."""
    raise NotImplementedError


@hookspec
def netmtp_network_readers() -> Factories:
    """Register factories of `NetworkReader`."""
    raise NotImplementedError


@hookspec
def netmtp_progress(event: Progress) -> None:
    """Hear that a piece of long work has advanced."""
