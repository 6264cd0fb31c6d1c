"""Variances: how the units' influence values become standard errors."""

from netmtp.hookspecs import Factories, hookimpl
from netmtp.variances.base import Covariance, Variance
from netmtp.variances.classical import Cluster, Independent, Paper
from netmtp.variances.network import NetworkVariance

__all__ = ["Cluster", "Covariance", "Independent", "NetworkVariance", "Paper", "Variance"]


@hookimpl
def netmtp_variances() -> Factories:
    return {
        "network": NetworkVariance,
        "paper": Paper,
        "independent": Independent,
        "cluster": Cluster,
    }
