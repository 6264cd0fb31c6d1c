"""Targeting rules: how the outcome model and the weights become an estimate."""

from netmtp.core import Correction, Nuisances, Setting, Targeted
from netmtp.runtime import Factories, hookimpl
from netmtp.targeting.balanced import Balanced
from netmtp.targeting.base import Targeting
from netmtp.targeting.simple import IPW, SDR, OneStep, Plugin
from netmtp.targeting.tmle import TMLE

__all__ = [
    "IPW",
    "SDR",
    "TMLE",
    "Balanced",
    "Correction",
    "Nuisances",
    "OneStep",
    "Plugin",
    "Setting",
    "Targeted",
    "Targeting",
]


@hookimpl
def netmtp_targeting() -> Factories:
    rules: Factories = {"balanced": Balanced, "tmle": TMLE, "onestep": OneStep, "sdr": SDR}
    return {**rules, "plugin": Plugin, "ipw": IPW}
