"""Targeting rules: how the outcome model and the weights become an estimate."""

from netmtp.core import Correction, Nuisances, Setting, Targeted
from netmtp.runtime import Factories, hookimpl
from netmtp.targeting.balanced import Balanced
from netmtp.targeting.base import Targeting
from netmtp.targeting.simple import IPW, OneStep, Plugin
from netmtp.targeting.tmle import TMLE

__all__ = [
    "IPW",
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
    return {"balanced": Balanced, "tmle": TMLE, "onestep": OneStep, "plugin": Plugin, "ipw": IPW}
