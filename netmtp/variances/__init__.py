"""Variances: how the units' influence values become standard errors."""

from netmtp.runtime import Factories, hookimpl
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.classical import Cluster, Independent, Paper
from netmtp.variances.hac import HAC
from netmtp.variances.network import NetworkVariance
from netmtp.variances.prewhitened import Prewhitened
from netmtp.variances.refitting import Resample
from netmtp.variances.scpc import SCPC

__all__ = [
    "HAC",
    "SCPC",
    "Cluster",
    "Covariance",
    "Independent",
    "NetworkVariance",
    "Paper",
    "Prewhitened",
    "Resample",
    "Variance",
]


@hookimpl
def netmtp_variances() -> Factories:
    return {
        "prewhitened": Prewhitened,
        "network": NetworkVariance,
        "hac": HAC,
        "scpc": SCPC,
        "paper": Paper,
        "independent": Independent,
        "cluster": Cluster,
    }
